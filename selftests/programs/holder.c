// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: holder anonymous|mappings|memfd
 *
 * Holds 16 GiB in 4K pages, 60,000 VMAs, or 1 GiB that is mapped 64 times. It prints a line once it
 * does. For each line that it reads, it then reads half of its pages, at random, and prints another.
 */
#include <sys/mman.h>

#include "lib/memory.h"
#include "lib/timing.h"

#define MAPPINGS 60000ULL

int main(int argc, char **argv)
{
	u64 bytes = 16 * GIB;
	char *start, line[8];

	REQUIRE(argc == 2);
	if (!strcmp(argv[1], "memfd")) {
		bytes = 64 * GIB;
		start = map_many_times(GIB, 64, reserve(bytes, GIB));
	} else if (!strcmp(argv[1], "mappings")) {
		/* Each has four pages, and other permissions than the last. */
		bytes = MAPPINGS * 4 * PAGE_BYTES;
		start = map_small(bytes);
		for (u64 at = 0; at < bytes; at += 8 * PAGE_BYTES)
			REQUIRE(!mprotect(start + at, 4 * PAGE_BYTES, PROT_READ));
	} else {
		start = map_small(bytes);
	}
	while (puts("") >= 0 && !fflush(stdout) && fgets(line, sizeof(line), stdin)) {
		for (u64 at = 0; at < bytes; at += PAGE_BYTES) {
			if (lrand48() % 2)
				read_pages(start + at, 1);
		}
	}
	return 0;
}
