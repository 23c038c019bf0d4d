// SPDX-License-Identifier: GPL-2.0-only
#include "util/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <stdarg.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

/* Before Linux 5.11, libbpf raises the second. */
static struct rlimit inherited_limit, inherited_memlock;

int file_open(int flags, const char *format, ...)
{
	char path[PATH_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	return open(path, flags | O_CLOEXEC);
}

/* Returns what read(2) returns, or -1 if the file cannot be opened. */
static ssize_t read_text(char *text, size_t size, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length;

	*text = '\0';
	if (fd < 0)
		return -1;
	length = read(fd, text, size - 1);
	close(fd);
	if (length > 0)
		text[length - (text[length - 1] == '\n')] = '\0';
	return length;
}

int file_read_text(char *text, size_t size, const char *format, ...)
{
	char path[PATH_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	return read_text(text, size, path) < 0 ? fail("cannot read %s: %m", path) : 0;
}

void file_read_or_empty(char *text, size_t size, const char *format, ...)
{
	char path[PATH_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	read_text(text, size, path);
}

/* Reading a file of the kernel's, such as /proc/kmsg, can have effects of its own. */
static bool is_ordinary(int fd)
{
	struct statfs system;
	struct stat status;

	return !fstat(fd, &status) && S_ISREG(status.st_mode) && !fstatfs(fd, &system) &&
	       system.f_type != PROC_SUPER_MAGIC && system.f_type != SYSFS_MAGIC &&
	       system.f_type != DEBUGFS_MAGIC && system.f_type != TRACEFS_MAGIC;
}

int file_open_ordinary(int path_fd)
{
	int fd = -1;

	if (path_fd < 0)
		return -1;
	errno = EINVAL;
	if (is_ordinary(path_fd))
		fd = file_open(O_RDONLY | O_NONBLOCK, "/proc/self/fd/%d", path_fd);
	close(path_fd);
	/* This takes the file's owner or CAP_FOWNER, and the file can be read without it. */
	if (fd >= 0)
		fcntl(fd, F_SETFL, O_NOATIME | O_NONBLOCK);
	return fd;
}

void files_init(void)
{
	struct rlimit raised;

	/* Or a file would get a closed one's number. Writes to these still fail. */
	for (int fd = 0; fd <= STDERR_FILENO; fd++) {
		if (fcntl(fd, F_GETFD) < 0)
			file_open(O_PATH, "/");
	}
	getrlimit(RLIMIT_NOFILE, &inherited_limit);
	getrlimit(RLIMIT_MEMLOCK, &inherited_memlock);
	raised = (struct rlimit){ inherited_limit.rlim_max, inherited_limit.rlim_max };
	setrlimit(RLIMIT_NOFILE, &raised);
}

void files_restore_limit(void)
{
	if (!inherited_limit.rlim_max)
		return;
	setrlimit(RLIMIT_NOFILE, &inherited_limit);
	setrlimit(RLIMIT_MEMLOCK, &inherited_memlock);
}

bool file_is_within_share(int fd, double share)
{
	struct rlimit limit;

	return getrlimit(RLIMIT_NOFILE, &limit) || fd < share * limit.rlim_cur;
}

int file_fail_no_descriptors(void)
{
	return fail("there are too few file descriptors; raise 'ulimit -Hn'");
}

int file_find_under(int root, const char *path)
{
	struct open_how how = {
		.flags = O_PATH | O_CLOEXEC,
		.resolve = RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS,
	};
	int fd, tries = 8;

	/* EAGAIN means that a rename or a mount raced with a "..". */
	do {
		fd = syscall(SYS_openat2, root, path, &how, sizeof(how));
	} while (fd < 0 && errno == EAGAIN && --tries);
	return fd;
}
