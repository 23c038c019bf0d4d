// SPDX-License-Identifier: GPL-2.0-only
/* A hot index beside a cold archive. Usage: sites SECONDS whole|nodes|thread|pool|bss */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define INDEX (48UL << 20)
#define ARCHIVE (16UL << 20)
#define NODE 256

char hot_table[INDEX], cold_table[ARCHIVE];
static char *volatile kept;
static int seconds;

static __attribute__((noinline)) void fill(char *bytes, size_t size)
{
	memset(bytes, 1, size);
	kept = bytes;
}

/* The compiler inlines these two, so only the debug information can name them. */
static char *build_index(size_t size)
{
	return malloc(size); /* the index */
}

static char *load_archive(size_t size)
{
	return malloc(size);
}

static __attribute__((noinline)) void carve_index(char *pool)
{
	kept = memset(pool, 1, INDEX);
}

static __attribute__((noinline)) void carve_archive(char *pool)
{
	kept = memset(pool + INDEX, 2, ARCHIVE);
}

static void search(const volatile char *index)
{
	unsigned long at = 1;

	puts("");
	fflush(stdout);
	for (time_t end = time(NULL) + seconds; time(NULL) < end;) {
		for (int i = 0; i < 100000; i++) {
			at = at * 6364136223846793005UL + 1;
			(void)index[(at >> 20) % INDEX];
		}
	}
}

static void *run(void *node)
{
	char *index = NULL;

	for (size_t at = 0, size = (size_t)node ?: ARCHIVE; at < ARCHIVE; at += size)
		fill(load_archive(size), size);
	for (size_t at = 0, size = (size_t)node ?: INDEX; at < INDEX; at += size) {
		fill(build_index(size), size);
		index = index ?: kept;
	}
	return index;
}

int main(int argc, char **argv)
{
	pthread_t thread;
	void *index;

	if (argc != 3)
		return 2;
	seconds = strtol(argv[1], NULL, 10);
	if (!strcmp(argv[2], "pool")) {
		index = malloc(INDEX + ARCHIVE);
		carve_index(index);
		carve_archive(index);
	} else if (!strcmp(argv[2], "bss")) {
		fill(cold_table, ARCHIVE);
		fill(hot_table, INDEX);
		index = hot_table;
	} else if (!strcmp(argv[2], "thread")) {
		if (pthread_create(&thread, NULL, run, (void *)NODE) ||
		    pthread_join(thread, &index))
			return 1;
	} else {
		index = run(strcmp(argv[2], "nodes") ? NULL : (void *)NODE);
	}
	search(index);
	return 0;
}
