// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: grower KIND COUNT. Makes that many of one thing.
 *
 * It says "ready" and waits, with: mappings, files (memfds, each with its own name), threads or
 * processes. It makes one after another and exits, with: brief-mappings, brief-threads or
 * brief-processes.
 */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "lib/require.h"
#include "util/base.h"

static char *map_page(char *at, int flags, int fd)
{
	at = mmap(at, PAGE_BYTES, PROT_READ | PROT_WRITE, flags | MAP_FIXED, fd, 0);
	REQUIRE(at != MAP_FAILED);
	*at = 1;
	return at;
}

static void *touch(void *page)
{
	map_page(page, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	return NULL;
}

static void *rest(void *unused)
{
	pause();
	return NULL;
}

static void make_one(const char *kind, char *page)
{
	pthread_attr_t small;
	pthread_t thread;
	pid_t pid;
	int fd;

	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 64 << 10);
	if (!strcmp(kind, "mappings")) {
		touch(page);
	} else if (!strcmp(kind, "brief-mappings")) {
		touch(page);
		munmap(page, PAGE_BYTES);
	} else if (!strcmp(kind, "files")) {
		fd = memfd_create(string_format("%p", page), 0);
		REQUIRE(!ftruncate(fd, PAGE_BYTES) && map_page(page, MAP_SHARED, fd) && !close(fd));
	} else if (!strcmp(kind, "threads")) {
		REQUIRE(!pthread_create(&thread, &small, rest, NULL));
	} else if (!strcmp(kind, "brief-threads")) {
		REQUIRE(!pthread_create(&thread, &small, touch, page) &&
			!pthread_join(thread, NULL));
	} else if (!strcmp(kind, "processes")) {
		pid = fork();
		if (!pid && !prctl(PR_SET_PDEATHSIG, SIGKILL))
			pause();
	} else {
		REQUIRE(!strcmp(kind, "brief-processes"));
		REQUIRE(!posix_spawn(&pid, "/bin/true", NULL, NULL, (char *[]){ "true", NULL },
				     NULL));
		REQUIRE(waitpid(pid, NULL, 0) == pid);
	}
}

int main(int argc, char **argv)
{
	u64 count = strtoul(argv[2], NULL, 10);
	char *pages = (char *)(1ULL << 40);

	/* A page apart, so that the kernel does not merge them. */
	for (u64 i = 0; i < count; i++)
		make_one(argv[1], pages + (strstr(argv[1], "threads") ? 0 : 2 * i * PAGE_BYTES));
	if (string_starts(argv[1], "brief"))
		return 0;
	dprintf(STDOUT_FILENO, "ready\n");
	pause();
}
