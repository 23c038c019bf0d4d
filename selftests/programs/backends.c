// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: backends COUNT MIB. That many processes map all of one shared memory,
 * in 4K pages, as a database's backends do. The first says "ready", and takes the
 * rest with it when it is killed.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/child.h"
#include "lib/memory.h"

int main(int argc, char **argv)
{
	size_t size = strtoul(argv[2], NULL, 10) * MIB;
	long count = strtol(argv[1], NULL, 10);
	char *buffers = shared_memory(size);

	madvise(buffers, size, MADV_NOHUGEPAGE);
	write_pages(buffers, size);
	while (--count > 0) {
		if (child_start())
			continue;
		read_pages(buffers, size);
		child_rest();
	}
	dprintf(STDOUT_FILENO, "ready\n");
	pause();
}
