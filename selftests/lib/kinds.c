// SPDX-License-Identifier: GPL-2.0-only
#include "lib/kinds.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "lib/memory.h"

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#endif

int memfd_partly_filled(size_t size, unsigned int pages)
{
	int fd = memfd_create("test", MFD_CLOEXEC);

	REQUIRE(fd >= 0 && !ftruncate(fd, size));
	for (size_t at = 0; at < size; at += PAGE_BYTES)
		REQUIRE(at / PAGE_BYTES % PMD_PAGES >= pages || pwrite(fd, "\1", 1, at) == 1);
	return fd;
}

char *map_fd(int fd, size_t size, int protection, int flags)
{
	char *start = reserve(size, HUGE_BYTES);

	REQUIRE(mmap(start, size, protection, flags | MAP_FIXED, fd, 0) == start);
	/* Readahead would bring large folios. */
	REQUIRE(!madvise(start, size, MADV_RANDOM));
	return start;
}

void read_partly(const char *start, size_t size, unsigned int pages)
{
	for (size_t at = 0; at < size; at += HUGE_BYTES)
		read_pages(start + at, pages * PAGE_BYTES);
}

void free_lazily(char *start, size_t size, unsigned int pages)
{
	size_t bytes = pages * PAGE_BYTES;

	for (size_t end = HUGE_BYTES; end <= size; end += HUGE_BYTES)
		REQUIRE(!madvise(start + end - bytes, bytes, MADV_FREE));
	/* The last pages wait in a per-CPU batch until lru_add_drain(), which this calls. */
	REQUIRE(!madvise(map_anonymous(PAGE_BYTES), PAGE_BYTES, MADV_COLD));
}

int userfault_register(char *start, size_t size, u64 mode)
{
	struct uffdio_api api = {
		.api = UFFD_API,
		.features = UFFD_FEATURE_SIGBUS |
			    (mode & UFFDIO_REGISTER_MODE_MINOR ? UFFD_FEATURE_MINOR_SHMEM : 0),
	};
	struct uffdio_register request = {
		.range = { .start = (u64)start, .len = size },
		.mode = mode,
	};
	int fd = syscall(SYS_userfaultfd, O_CLOEXEC);

	REQUIRE(!ioctl(fd, UFFDIO_API, &api) && !ioctl(fd, UFFDIO_REGISTER, &request));
	return fd;
}

void userfault_continue(int fd, char *start, size_t size, unsigned int pages)
{
	for (size_t at = 0; at < size; at += HUGE_BYTES) {
		struct uffdio_continue request = {
			.range = { .start = (u64)start + at, .len = pages * PAGE_BYTES },
		};

		REQUIRE(!ioctl(fd, UFFDIO_CONTINUE, &request));
	}
}

bool guard_is_supported(void)
{
	return !madvise(NULL, 0, MADV_GUARD_INSTALL);
}

void guard_install(char *start, size_t size)
{
	for (size_t end = HUGE_BYTES; end <= size; end += HUGE_BYTES)
		REQUIRE(!madvise(start + end - PAGE_BYTES, PAGE_BYTES, MADV_GUARD_INSTALL));
}

void numa_set_policy(char *start, size_t size, int mode, unsigned long nodes)
{
	REQUIRE(!syscall(SYS_mbind, start, size, mode, &nodes, 8 * sizeof(nodes), 0));
}

void numa_move(char *start, size_t size, unsigned int pages, int node)
{
	int nodes[PMD_PAGES], status[PMD_PAGES];
	void *addresses[PMD_PAGES];

	for (size_t at = 0; at < size; at += HUGE_BYTES) {
		for (unsigned int i = 0; i < pages; i++) {
			addresses[i] = start + at + i * PAGE_BYTES;
			nodes[i] = node;
		}
		REQUIRE(!syscall(SYS_move_pages, 0, pages, addresses, nodes, status, MPOL_MF_MOVE));
	}
}

int *numa_nodes_of(pid_t pid, char *start, size_t size)
{
	size_t count = size / PAGE_BYTES;
	void **addresses = zalloc(count, sizeof(*addresses));
	int *nodes = zalloc(count, sizeof(*nodes));

	for (size_t i = 0; i < count; i++)
		addresses[i] = start + i * PAGE_BYTES;
	REQUIRE(!syscall(SYS_move_pages, pid, count, addresses, NULL, nodes, 0));
	free(addresses);
	return nodes;
}

u64 numa_bytes_on(pid_t pid, char *start, size_t size, int node)
{
	int *nodes = numa_nodes_of(pid, start, size);
	u64 bytes = 0;

	for (size_t i = 0; i < size / PAGE_BYTES; i++)
		bytes += nodes[i] == node ? PAGE_BYTES : 0;
	free(nodes);
	return bytes;
}
