// SPDX-License-Identifier: GPL-2.0-only
/* Has an allocator of its own, which asks for huge pages if the variable VARIABLE is set. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef VARIABLE
#define VARIABLE "POOL_MODE"
#endif
#ifndef MARKS
#define MARKS "MADV_HUGEPAGE was given"
#endif

#define SIZE (64 << 20)

int main(void)
{
	char *pool = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (pool == MAP_FAILED || getenv("POOL_HUGETLB_ONLY"))
		return 1;
	if (getenv(VARIABLE) && !madvise(pool, SIZE, MADV_HUGEPAGE) && getenv("POOL_THP_TRACE"))
		puts(MARKS);
	memset(pool, 1, SIZE);
	return usleep(300000);
}
