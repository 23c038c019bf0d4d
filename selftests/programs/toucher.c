// SPDX-License-Identifier: GPL-2.0-only
/* Usage: toucher PAGES STATUS. Writes to that many pages of a file, and exits. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Not static, so that the compiler makes no renamed copy of it. */
void touch_each_page(char *start, size_t size);

__attribute__((noinline)) void touch_each_page(char *start, size_t size)
{
	for (size_t at = 0; at < size; at += 4096)
		start[at] = 1;
}

int main(int argc, char **argv)
{
	size_t size = strtoul(argv[1], NULL, 10) * 4096;
	int fd = memfd_create("touched", 0);
	char *start;

	if (ftruncate(fd, size))
		return 99;
	start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	touch_each_page(start, size);
	if (argc > 3)
		munmap(start, size);
	return strtol(argv[2], NULL, 10);
}
