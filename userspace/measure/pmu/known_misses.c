// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/known_misses.h"

#include <sys/mman.h>

/* Gaps defeat Zen's coalescing and Intel's next-page prefetch; an odd stride uses every set. */
#define STRIDE (3 * PAGE_BYTES)
#define SPAN_BYTES (KNOWN_MISSES * STRIDE)
/* Odd, so that it visits every page, in an order that no prefetcher follows. */
#define STEP 167
#define RET 0xc3

/* The linker defines these for a section of that name. */
extern const char __start_known_misses[], __stop_known_misses[];

/* Returns the address to touch. The offsets vary, to spread over the cache's sets. */
static inline __attribute__((always_inline)) char *target(char *pages, unsigned int index)
{
	return pages + index * STEP % KNOWN_MISSES * STRIDE + 1024 + index % 32 * 64;
}

char *known_misses_map(void)
{
	char *pages = mmap(NULL, SPAN_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);

	if (pages == MAP_FAILED) {
		failure_set("cannot map memory for the self-test: %m");
		return NULL;
	}
	madvise(pages, SPAN_BYTES, MADV_NOHUGEPAGE);
	for (unsigned int i = 0; i < KNOWN_MISSES; i++)
		*target(pages, i) = (char)RET;
	return pages;
}

void known_misses_unmap(char *pages)
{
	if (pages)
		munmap(pages, SPAN_BYTES);
}

static __attribute__((noinline, section("known_misses"))) void touch(char *pages, enum event event,
								     unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		char *at = target(pages, i);

		if (event == EVENT_DTLB_LOAD)
			__atomic_load_n(at, __ATOMIC_RELAXED);
		else if (event == EVENT_DTLB_STORE)
			__atomic_store_n(at + 1, 0, __ATOMIC_RELAXED);
		else
			((void (*)(void))at)();
	}
}

int known_misses_make(char *pages, enum event event, int passes)
{
	static const int rights[MISS_EVENTS] = {
		[EVENT_DTLB_LOAD] = PROT_READ,
		[EVENT_DTLB_STORE] = PROT_READ | PROT_WRITE,
		[EVENT_ITLB] = PROT_READ | PROT_EXEC,
	};

	/* Removing all access makes change_protection() flush these pages from the TLB. */
	if (mprotect(pages, SPAN_BYTES, PROT_NONE) || mprotect(pages, SPAN_BYTES, rights[event]))
		return fail("cannot change the protection of the self-test's memory: %m");
	touch(pages, event, passes * KNOWN_MISSES);
	return 0;
}

struct span known_misses_pages(const char *pages)
{
	return (struct span){ .start = (u64)pages, .end = (u64)pages + SPAN_BYTES };
}

struct span known_misses_code(void)
{
	return (struct span){ .start = (u64)__start_known_misses, .end = (u64)__stop_known_misses };
}
