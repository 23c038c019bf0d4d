// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: fixture small|dense|scattered|many|nodes
 *
 * Address spaces for the report. Prints "NAME START" for each mapping that a
 * test asks about, then an empty line, and lives until its input ends.
 */
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "lib/fixtures.h"
#include "lib/machine.h"
#include "lib/memory.h"

static char *named(const char *name, char *start)
{
	printf("%s %lx\n", name, (unsigned long)start);
	return start;
}

static char *map_at(char *address, int fd, size_t size, int flags)
{
	char *start = mmap(address, size, PROT_READ | PROT_WRITE, flags | MAP_FIXED, fd, 0);

	REQUIRE(start != MAP_FAILED);
	return start;
}

static int new_file(const char *name, size_t size)
{
	int fd = memfd_create(name, 0);

	REQUIRE(fd >= 0 && !ftruncate(fd, size));
	return fd;
}

static void make_small(void)
{
	char *half_dirty = named("half-dirty", reserve(16 * MIB, HUGE_BYTES));
	char *vast = reserve(20480 * GIB, GIB);

	prctl(PR_SET_NAME, "<b id=evil>\"&");
	named("plain", map_small(64 * MIB));
	map_at(half_dirty, new_file("half-dirty", 16 * MIB), 16 * MIB, MAP_PRIVATE);
	read_pages(half_dirty, 8 * MIB);
	write_pages(half_dirty + 8 * MIB, 8 * MIB);
	named("vast", vast);
	named("markup",
	      map_memfd("<img id=evil src=x onerror=alert(1)><\\/script><!--@DATA@'\"&amp;", MIB));
	named("script", map_memfd("</script><script id=evil>alert(1)</script>", MIB));
	named("bytes", map_memfd("bad\xff\033[1m\xe2\x80\xaetxt\xe2\x80\xac", MIB));
}

/* 64 GiB, as one file many times over. Its pages are all there, or a random half. */
static void make_large(bool is_scattered)
{
	static bool is_hole[256 * MIB / PAGE_BYTES];
	size_t size = ARRAY_SIZE(is_hole) * PAGE_BYTES;
	char *start = named("large", reserve(64 * GIB, GIB));
	int fd = new_file("large", size);

	for (size_t page = 0; page < ARRAY_SIZE(is_hole); page++) {
		is_hole[page] = is_scattered && random() % 2;
		REQUIRE(is_hole[page] || pwrite(fd, "x", 1, page * PAGE_BYTES) == 1);
	}
	for (char *copy = start; copy < start + 64 * GIB; copy += size) {
		map_at(copy, fd, size, MAP_SHARED);
		madvise(copy, size, MADV_NOHUGEPAGE);
		for (size_t page = 0; page < ARRAY_SIZE(is_hole); page++) {
			if (!is_hole[page])
				read_pages(copy + page * PAGE_BYTES, 1);
		}
	}
}

/* The worst case: each has a long name, a PTE table and a PMD table of its own. */
static void make_many(void)
{
	char *start = reserve(60000 * GIB, GIB), name[100];

	REQUIRE(!munmap(start, 60000 * GIB));
	for (size_t i = 0; i < 60000; i++) {
		int fd;

		snprintf(name, sizeof(name), "nodes/0/indices/%08lx/index/segment_%zu_%08lx.cfs",
			 random(), i, random());
		fd = new_file(name, PAGE_BYTES);
		*map_at(start + i * GIB + random() % 512 * HUGE_BYTES, fd, PAGE_BYTES,
			MAP_SHARED) = 1;
		close(fd);
	}
}

static void page_out(char *start, size_t size)
{
	/* The first call drains this CPU's batch of pages that are not yet on the LRU. */
	REQUIRE(!madvise(start, size, MADV_PAGEOUT) && !madvise(start, size, MADV_PAGEOUT));
}

/* For a guest with two nodes and a 1G page in its pool. It leaves some tables behind on node 0. */
static void make_nodes(void)
{
	swap_on();
	pin_to_cpu(0);
	map_small(4 * MIB);
	pin_to_cpu(1);
	map_huge(4 * MIB);
	REQUIRE(map_hugetlb(GIB, GIB));
	page_out(map_small(4 * MIB) + MIB / 2, MIB);
	page_out(map_memfd("swapped", 4 * MIB) + MIB / 2, MIB);
	read_pages(map_anonymous(MIB), MIB);
	REQUIRE(!mprotect(map_small(MIB), MIB, PROT_NONE));
}

int main(int argc, char **argv)
{
	char *busy = named("busy", map_small(8 * MIB));
	struct pollfd input = { STDIN_FILENO };
	bool is_small;

	REQUIRE(argc == 2);
	is_small = !strcmp(argv[1], "small");
	if (is_small)
		make_small();
	else if (!strcmp(argv[1], "many"))
		make_many();
	else if (!strcmp(argv[1], "nodes"))
		make_nodes();
	else
		make_large(!strcmp(argv[1], "scattered"));
	puts("");
	fflush(stdout);
	/* Page faults, which any machine can measure. */
	while (!poll(&input, 1, is_small ? 50 : -1)) {
		madvise(busy, MIB, MADV_DONTNEED);
		write_pages(busy, MIB);
	}
	return 0;
}
