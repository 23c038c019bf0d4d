// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: scatter PAGES READS. Reads that many pages at random, one time in
 * eight across the end of a page. Every run reads the same.
 */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

int main(int argc, char **argv)
{
	uint64_t pages = strtoull(argv[1], NULL, 10), reads = strtoull(argv[2], NULL, 10);
	char *start = mmap(NULL, (pages + 1) * 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	uint64_t state = 1, sum = 0, word;

	if (start == MAP_FAILED)
		return 1;
	while (reads--) {
		state = state * 6364136223846793005 + 1;
		memcpy(&word, start + ((state >> 32) * pages >> 32) * 4096 + (reads % 8 ? 0 : 4092),
		       sizeof(word));
		sum += word;
	}
	return sum != 0;
}
