// SPDX-License-Identifier: GPL-2.0-only
#include "util/base.h"

#include <errno.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "util/names.h"

static __thread char last_failure[1024];

void failure_set(const char *format, ...)
{
	/* The arguments may include the failure that this one explains. */
	char message[sizeof(last_failure)];
	int saved = errno;
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	memcpy(last_failure, message, sizeof(message));
	errno = saved;
}

const char *failure_text(void)
{
	return last_failure;
}

void log_note(const char *format, ...)
{
	char message[2 * sizeof(last_failure)], *safe;
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	safe = name_for_terminal(message);
	fprintf(stderr, "pagewalk: %s\n", safe);
	free(safe);
}

void *alloc_or_die(void *allocated)
{
	if (!allocated) {
		fputs("pagewalk: out of memory\n", stderr);
		exit(1);
	}
	return allocated;
}

void *zalloc(size_t count, size_t size)
{
	return alloc_or_die(calloc(count ?: 1, size));
}

void free_at(void *pointer)
{
	free(*(void **)pointer);
}

void close_at(const int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	errno = saved;
}

char *string_copy(const char *text)
{
	return alloc_or_die(strdup(text));
}

static int compare_texts(const void *a, const void *b)
{
	return strcmp(a, b);
}

const char *string_intern(const char *text)
{
	static void *tree;
	const char **node = tfind(text, &tree, compare_texts);

	if (!node)
		node = alloc_or_die(tsearch(string_copy(text), &tree, compare_texts));
	return *node;
}

bool string_starts(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

char *string_format(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return alloc_or_die(text);
}

void string_append(char **text, const char *format, ...)
{
	size_t length = *text ? strlen(*text) : 0;
	va_list args;
	char *more;

	va_start(args, format);
	if (vasprintf(&more, format, args) < 0)
		more = NULL;
	va_end(args);
	*text = alloc_or_die(realloc(*text, length + strlen(alloc_or_die(more)) + 1));
	memcpy(*text + length, more, strlen(more) + 1);
	free(more);
}

void *vector_enlarge(void *items, size_t *room, size_t size)
{
	*room = 2 * *room ?: 2;
	return alloc_or_die(reallocarray(items, *room, size));
}

void array_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	const char *at = items;
	size_t sorted = 1;

	/* Lists of VMAs are often in order already, and may be long. */
	while (sorted < count && compare(at + (sorted - 1) * size, at + sorted * size) <= 0)
		sorted++;
	if (sorted < count)
		qsort(items, count, size, compare);
}

int compare_u64(const void *a, const void *b)
{
	return COMPARE(*(const u64 *)a, *(const u64 *)b);
}

/* A walk asks in order of address, so the items around the last answer are tried first. */
size_t vector_seek_by_end(const void *items, size_t count, size_t size, size_t offset, u64 address)
{
	static __thread size_t last_answers[64];
	size_t *last = &last_answers[(uintptr_t)items * 0x9e3779b97f4a7c15ULL >> 58];
	size_t low = 0, high = count;

	for (size_t near = *last + 1; low < high; near--) {
		size_t middle = near + 1 >= *last && near >= low && near < high ? near :
										  (low + high) / 2;

		if (*(const u64 *)((const char *)items + middle * size + offset) > address)
			high = middle;
		else
			low = middle + 1;
	}
	*last = low;
	return low;
}

int compare_double(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

double clock_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

u64 hash_bytes(const void *bytes, size_t size)
{
	u64 hash = size;

	for (size_t at = 0; at < size; at += sizeof(u64)) {
		u64 word = 0;

		memcpy(&word, (const char *)bytes + at, MIN(size - at, sizeof(word)));
		hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
		hash ^= hash >> 32;
	}
	return hash;
}

void tree_keep(void *item)
{
}

double clock_cpu(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

size_t array_merge(void *items, size_t count, size_t size,
		   int (*compare)(const void *, const void *),
		   void (*add)(void *sum, const void *more))
{
	size_t kept = 0;
	char *at = items;

	array_sort(items, count, size, compare);
	for (size_t i = 0; i < count; i++) {
		if (kept && !compare(at + (kept - 1) * size, at + i * size))
			add(at + (kept - 1) * size, at + i * size);
		else
			memmove(at + kept++ * size, at + i * size, size);
	}
	return kept;
}
