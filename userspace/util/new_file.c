// SPDX-License-Identifier: GPL-2.0-only
#include "util/new_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "util/files.h"

#define MOST_LINKS 40

/* Where a path leads. The descriptors are O_PATH. */
struct place {
	int directory; /* the last that was reached, even after a failure */
	int entry; /* negative if nothing has the name */
	struct stat status; /* of the entry */
	char name[NAME_MAX + 1];
	bool is_descriptor; /* as /dev/stdout is, which the shell has opened already */
};

static void replace_fd(int *fd, int with)
{
	if (*fd >= 0)
		close(*fd);
	*fd = with;
}

static void place_close(struct place *place)
{
	replace_fd(&place->directory, -1);
	replace_fd(&place->entry, -1);
}

/* The rule of fs.protected_symlinks and fs.protected_fifos, whatever they are set to. */
static bool is_planted(const struct place *place)
{
	const struct stat *entry = &place->status;
	struct stat directory;

	return !S_ISREG(entry->st_mode) && !S_ISDIR(entry->st_mode) && entry->st_uid != geteuid() &&
	       !fstat(place->directory, &directory) && directory.st_mode & S_ISVTX &&
	       directory.st_mode & 0022 && entry->st_uid != directory.st_uid;
}

/* Only the kernel can follow the links in /proc. */
static int open_entry(struct place *place)
{
	struct statfs system;
	bool is_in_proc = !fstatfs(place->directory, &system) && system.f_type == PROC_SUPER_MAGIC;

	place->is_descriptor = is_in_proc;
	replace_fd(&place->entry, openat(place->directory, place->name,
					 O_PATH | O_CLOEXEC | (is_in_proc ? 0 : O_NOFOLLOW)));
	if (place->entry < 0 || fstat(place->entry, &place->status))
		return fail("%m");
	errno = EACCES;
	return is_planted(place) ?
		       fail("'%s' is another user's link or special file, in a sticky directory",
			    place->name) :
		       0;
}

/* A name at a time, so that nothing can be swapped between its check and its use. */
static int follow(struct place *place, const char *path, int *links)
{
	char target[PATH_MAX];

	if (*path == '/')
		replace_fd(&place->directory, file_open(O_PATH, "/"));
	for (;;) {
		size_t length = strcspn(path += strspn(path, "/"), "/");

		errno = ENAMETOOLONG;
		if (length > NAME_MAX)
			return fail("%m");
		snprintf(place->name, sizeof(place->name), "%.*s", (int)length ?: 1,
			 length ? path : ".");
		path += length;
		if (open_entry(place))
			return errno == ENOENT && !*path ? 0 : FAILED;
		if (S_ISLNK(place->status.st_mode)) {
			ssize_t size = readlinkat(place->entry, "", target, sizeof(target) - 1);

			target[MAX(size, 0)] = '\0';
			errno = ELOOP;
			if (++*links > MOST_LINKS)
				return fail("%m");
			if (follow(place, target, links))
				return FAILED;
		}
		if (!*path)
			return 0;
		errno = ENOENT;
		if (place->entry < 0)
			return fail("%m");
		replace_fd(&place->directory, place->entry);
		place->entry = -1;
	}
}

static int place_open(struct place *place, const char *path)
{
	*place = (struct place){ .directory = file_open(O_PATH, "."), .entry = -1 };
	return follow(place, path, &(int){ 0 });
}

static char *temporary_name(void)
{
	u32 number = 0;

	return string_format("pagewalk.%08x",
			     getrandom(&number, sizeof(number), 0) < 0 ? (u32)getpid() : number);
}

static int open_nameless(int directory, mode_t mode)
{
	int fd = openat(directory, ".", O_RDWR | O_TMPFILE | O_CLOEXEC, mode);
	__autofree char *name = NULL;

	/* NFS and 9p lack O_TMPFILE. */
	if (fd >= 0 || errno != EOPNOTSUPP)
		return fd;
	name = temporary_name();
	fd = openat(directory, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd >= 0)
		unlinkat(directory, name, 0);
	return fd;
}

struct new_file *new_file_open(const char *path, mode_t mode)
{
	struct new_file *file = zalloc(1, sizeof(*file));
	struct place place;
	int fd = FAILED;

	if (!place_open(&place, path)) {
		bool exists = place.entry >= 0;

		file->is_direct = exists && (place.is_descriptor || !S_ISREG(place.status.st_mode));
		/* A file's permissions are never widened. */
		file->mode = exists ? mode & (place.status.st_mode | 0600) : mode;
		fd = file->is_direct ?
			     file_open(O_WRONLY | O_APPEND, "/proc/self/fd/%d", place.entry) :
			     open_nameless(place.directory, file->mode);
		failure_set("%m");
	}
	place_close(&place);
	if (fd < 0) {
		failure_set("cannot write %s: %s", path, failure_text());
		free(file);
		return NULL;
	}
	file->path = string_copy(path);
	file->stream = alloc_or_die(fdopen(fd, "w"));
	return file;
}

void new_file_discard(struct new_file *file)
{
	if (!file)
		return;
	fclose(file->stream);
	free(file->path);
	free(file);
}

/* A file that was unlinked, or is on another file system, cannot be linked, and is copied. */
static int give_name(const struct new_file *file, int directory, const char *name)
{
	int from = fileno(file->stream), to, err;
	off_t offset = 0;
	char path[32];
	ssize_t sent;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", from);
	if (!linkat(AT_FDCWD, path, directory, name, AT_SYMLINK_FOLLOW))
		return 0;
	to = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, file->mode);
	if (to < 0)
		return FAILED;
	do
		sent = sendfile(to, from, &offset, INT_MAX);
	while (sent > 0);
	err = sent || fsync(to) ? FAILED : 0;
	if (err)
		unlinkat(directory, name, 0);
	close(to);
	return err;
}

/* The path is followed anew, as a command may have removed or replaced its directory. */
static int put_in_place(const struct new_file *file)
{
	__autofree char *name = temporary_name();
	char link[32], directory[PATH_MAX] = "";
	struct place place;
	int err = place_open(&place, file->path);

	if (give_name(file, place.directory, name)) {
		err = err ?: fail("%m");
	} else if (err || renameat(place.directory, name, place.directory, place.name)) {
		err = err ?: fail("%m");
		snprintf(link, sizeof(link), "/proc/self/fd/%d", place.directory);
		if (readlink(link, directory, sizeof(directory) - 1) > 0)
			failure_set("%s; it is in %s/%s instead", failure_text(), directory, name);
	}
	place_close(&place);
	return err;
}

int new_file_commit(struct new_file *file)
{
	sigset_t all, before;
	int err = 0;

	if (fflush(file->stream) || ferror(file->stream) ||
	    (!file->is_direct && fsync(fileno(file->stream)))) {
		err = fail("%m");
	} else if (!file->is_direct) {
		/* No signal may leave the temporary name behind. */
		sigfillset(&all);
		sigprocmask(SIG_BLOCK, &all, &before);
		err = put_in_place(file);
		sigprocmask(SIG_SETMASK, &before, NULL);
	}
	if (err)
		failure_set("cannot write %s: %s", file->path, failure_text());
	new_file_discard(file);
	return err;
}
