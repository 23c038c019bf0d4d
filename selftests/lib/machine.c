// SPDX-License-Identifier: GPL-2.0-only
#include "lib/machine.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/utsname.h>

#include "measure/accessed/clearing.h"

/* Each test is a child of the harness, which undoes these however it ends. */
struct changes {
	pid_t harness;
	size_t count;
	struct {
		char path[128];
		char value[128];
	} at[64];
};

static struct changes *changes;

char *read_file(const char *path, ...)
{
	char name[PATH_MAX], *text = NULL;
	size_t length = 0, room = 0;
	va_list args;
	ssize_t more;
	int fd;

	va_start(args, path);
	vsnprintf(name, sizeof(name), path, args);
	va_end(args);
	fd = open(name, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		dprintf(2, "# cannot read %s\n", name);
	REQUIRE(fd >= 0);
	do {
		if (room - length < PAGE_BYTES) {
			room = 2 * room + PAGE_BYTES;
			text = alloc_or_die(realloc(text, room));
		}
		more = read(fd, text + length, room - length - 1);
		REQUIRE(more >= 0);
		length += more;
	} while (more);
	text[length] = '\0';
	close(fd);
	return text;
}

int write_file(const char *path, const char *format, ...)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC), length, error;
	char text[PAGE_BYTES];
	va_list args;

	if (fd < 0)
		return errno;
	va_start(args, format);
	length = vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	error = write(fd, text, length) == length ? 0 : errno;
	close(fd);
	return error;
}

u64 number_after(const char *text, const char *key)
{
	const char *found = strstr(text, key);

	REQUIRE(found);
	return strtoull(found + strlen(key), NULL, 0);
}

static void undo_changes(void)
{
	while (getpid() == changes->harness && changes->count) {
		changes->count--;
		write_file(changes->at[changes->count].path, "%s",
			   changes->at[changes->count].value);
	}
}

static __attribute__((constructor)) void prepare(void)
{
	changes = mmap(NULL, sizeof(*changes), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
		       -1, 0);
	REQUIRE(changes != MAP_FAILED);
	changes->harness = getpid();
	pthread_atfork(undo_changes, NULL, NULL);
	atexit(undo_changes);
}

void change_setting(const char *path, const char *value)
{
	char *before = read_file("%s", path), *chosen = strchr(before, '[');

	REQUIRE(getenv("PAGEWALK_GUEST") && changes->count < ARRAY_SIZE(changes->at));
	chosen = chosen ? chosen + 1 : before;
	snprintf(changes->at[changes->count].path, sizeof(changes->at->path), "%s", path);
	snprintf(changes->at[changes->count].value, sizeof(changes->at->value), "%.*s",
		 (int)strcspn(chosen, "]"), chosen);
	changes->count++;
	errno = write_file(path, "%s", value);
	REQUIRE(!errno);
}

unsigned int paging_levels(void)
{
	void *page = mmap((void *)(1ULL << 52), PAGE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS,
			  -1, 0);

	munmap(page, PAGE_BYTES);
	return (u64)page >> 47 ? 5 : 4;
}

bool kernel_is_at_least(int major, int minor)
{
	struct utsname name;

	uname(&name);
	return strverscmp(name.release, string_format("%d.%d", major, minor)) >= 0;
}

bool kernel_has_thp(void)
{
	return !access(THP_DIR, F_OK);
}

bool kernel_has_page_idle(void)
{
	return !access(PAGE_IDLE_BITMAP, F_OK);
}

void pin_to_cpu(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	REQUIRE(!sched_setaffinity(0, sizeof(set), &set));
}
