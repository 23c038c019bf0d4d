// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: callers [churn]
 *
 * Faults on the same pages from callers at 90:10, and from stacks that are hard to take. With churn,
 * it maps and faults for ever, at random addresses and from ever new stacks.
 */
#include <signal.h>
#include <sys/mman.h>

#include "lib/memory.h"

#define ROUNDS 200
#define STEP (32 * PAGE_BYTES)
#define CHURN_DEPTH 24

/* Each counts differently after its call, so that the compiler neither merges nor jumps. */
#define NOINLINE __attribute__((noinline))
#define CALLER(name, call)                \
	static NOINLINE void name(void)   \
	{                                 \
		call;                     \
		calls += __COUNTER__ + 1; \
	}

static volatile u64 calls;
static char *pages;

static NOINLINE void touch(void)
{
	for (size_t at = 0; at < STEP; at += PAGE_BYTES)
		((volatile char *)pages)[at] = 1;
	madvise(pages, STEP, MADV_DONTNEED);
	calls++;
}

static void odd(void) __asm__("\"odd; <img src=x> \x1b[2J\xff 7\"");

/* clang-format off */
CALLER(often, touch())
CALLER(seldom, touch())
CALLER(odd, touch())
CALLER(handler, touch())
CALLER(interrupted, raise(SIGUSR1))
/* clang-format on */

static NOINLINE void descend(int depth)
{
	volatile char room[PAGE_BYTES];

	*room = 1;
	depth ? descend(depth - 1) : touch();
	calls += *room;
}

static NOINLINE void churn(int depth)
{
	if (!depth) {
		pages = mmap((void *)(lrand48() * HUGE_BYTES % (1ULL << 46)), STEP,
			     PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		touch();
		munmap(pages, STEP);
	} else if (lrand48() % 2) {
		churn(depth - 1);
		calls++;
	} else {
		calls--;
		churn(depth - 1);
		calls--;
	}
}

int main(int argc, char **argv)
{
	volatile char secret[64];

	for (size_t i = 0; i < sizeof(secret); i++)
		secret[i] = 'z' - i % 26;
	if (argc > 1) {
		for (;;)
			churn(CHURN_DEPTH);
	}
	pages = map_small(STEP);
	madvise(pages, STEP, MADV_DONTNEED);
	signal(SIGUSR1, (sighandler_t)(void *)handler);
	for (int round = 0; round < ROUNDS; round++) {
		for (int i = 0; i < 9; i++)
			often();
		seldom();
		odd();
		interrupted();
		descend(32);
	}
	return 0;
}
