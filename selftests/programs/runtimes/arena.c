// SPDX-License-Identifier: GPL-2.0-only
/* Looks as a program of Go 1.26 does: its heap is at a random address, and its threads run in it. */
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define ARENA (64UL << 20)
#define ADDRESS ((void *)(0x3a5UL << 32))
#define IN_USE (16UL << 20)

static const char mark[] __attribute__((used, section(".go.buildinfo"))) = "go1.26";

static int rest(void *unused)
{
	return pause();
}

int main(void)
{
	char *arena = mmap(ADDRESS, ARENA, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1,
			   0);
	char *heap = arena + IN_USE;

	if (arena == MAP_FAILED || mprotect(heap, IN_USE, PROT_READ | PROT_WRITE))
		return 1;
	memset(heap, 1, IN_USE);
	if (clone(rest, heap + IN_USE, CLONE_VM | CLONE_SIGHAND | CLONE_THREAD, NULL) < 0)
		return 1;
	puts("");
	fflush(stdout);
	return pause();
}
