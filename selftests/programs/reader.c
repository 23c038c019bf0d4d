// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: reader PATTERN MIB. Fills that much from malloc(), and reads it for ever, as a service
 * would. It writes a newline after each call of serve(), which makes READS reads.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define READS 4096
#define STEP(state) ((state)*6364136223846793005UL + 1442695040888963407UL)

enum pattern {
	CHAIN, /* each address depends on the last read, so that no two walks overlap */
	LINES, /* the same, with one cache line of each page */
	MIXED, /* a chain, with about a microsecond of arithmetic for each read */
	APART, /* no address depends on a read */
	SWEEP,
	NONE, /* arithmetic alone */
	PATTERNS
};

static const char *const names[PATTERNS] = { "chain", "lines", "mixed", "apart", "sweep", "none" };
static volatile unsigned char *memory;
static size_t bytes, position;
static unsigned long state = 1;

static size_t random_offset(void)
{
	state = STEP(state);
	return (state >> 32) * (bytes >> 6) >> 32 << 6;
}

static void compute(void)
{
	for (int i = 0; i < 800; i++)
		state = STEP(state) ^ state >> 17;
}

__attribute__((noinline)) void serve(enum pattern pattern);

void serve(enum pattern pattern)
{
	for (int i = 0; i < READS; i++) {
		size_t offset = random_offset();

		if (pattern == MIXED || pattern == NONE)
			compute();
		if (pattern == LINES)
			offset = (offset & -4096UL) |
				 ((offset >> 12) * 0x9e3779b97f4a7c15 >> 58 << 6);
		if (pattern <= MIXED)
			state += memory[offset];
		else if (pattern == APART)
			(void)memory[offset];
		for (int j = 0; pattern == SWEEP && j < 16; j++)
			(void)memory[position + 64UL * j];
		position = position + 1024 < bytes ? position + 1024 : 0;
	}
}

int main(int argc, char **argv)
{
	enum pattern pattern = 0;

	while (argc == 3 && pattern < PATTERNS && strcmp(argv[1], names[pattern]) != 0)
		pattern++;
	bytes = argc == 3 && pattern < PATTERNS ? strtoul(argv[2], NULL, 10) << 20 : 0;
	memory = bytes ? malloc(bytes) : NULL;
	if (!memory) {
		fputs("usage: reader chain|lines|mixed|apart|sweep|none MIB\n", stderr);
		return 2;
	}
	memset((void *)memory, 1, bytes);
	do
		serve(pattern);
	while (write(STDOUT_FILENO, "\n", 1) == 1);
	return 0;
}
