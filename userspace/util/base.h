/* SPDX-License-Identifier: GPL-2.0-only */
/* Types, errors and memory: what every file of the tool uses. */
#ifndef UTIL_BASE_H
#define UTIL_BASE_H

#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/types.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __uint128_t u128;

#define PAGE_BYTES 4096ULL
#define HUGE_BYTES (2ULL << 20)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

/*
 * A function that can fail returns 0, or a result that is not negative, on success. On failure it
 * records one line, with the cause and the way out, and returns one of these values, or NULL if
 * it returns a pointer. Its caller passes that up, or uses failure_text() itself. Recording a
 * failure keeps errno.
 */
#define FAILED (-1)
#define BAD_USAGE (-2)

void failure_set(const char *format, ...) PRINTF(1);
const char *failure_text(void);
#define fail(...) (failure_set(__VA_ARGS__), FAILED)
#define fail_usage(...) (failure_set(__VA_ARGS__), BAD_USAGE)

/* Prints one line on stderr, after "pagewalk: ". */
void log_note(const char *format, ...) PRINTF(1);

/* These end the program when memory runs out. */
void *alloc_or_die(void *allocated) __attribute__((returns_nonnull));
void *zalloc(size_t count, size_t size) __attribute__((returns_nonnull));
char *string_copy(const char *text) __attribute__((returns_nonnull));
/* Returns a copy that is never freed. Equal texts give the same pointer. */
const char *string_intern(const char *text) __attribute__((returns_nonnull));
bool string_starts(const char *text, const char *prefix);
char *string_format(const char *format, ...) PRINTF(1);
/* Appends to an allocated string. *text may start as NULL. */
void string_append(char **text, const char *format, ...) PRINTF(2);

/* For a local variable, which must have an initialiser: undone when it goes out of scope. */
#define __autofree __attribute__((cleanup(free_at))) /* a pointer, or a vector */
#define __autoclose __attribute__((cleanup(close_at))) /* a descriptor, which may be negative */
void free_at(void *pointer);
void close_at(const int *fd);

/* A growing array. All zero is empty. */
#define VECTOR(type)          \
	struct {              \
		type *at;     \
		size_t count; \
		size_t room;  \
	}

/* Some items of a vector, which vector_for_each() can go through. */
#define SLICE(type)           \
	struct {              \
		type *at;     \
		size_t count; \
	}

/* One with a name, so that it can be passed on. */
#define DEFINE_VECTOR(name, type) \
	struct name {             \
		VECTOR(type);     \
	}

void *vector_enlarge(void *items, size_t *room, size_t size) __attribute__((returns_nonnull));

static inline void *vector_grow(void *items, size_t count, size_t *room, size_t size)
{
	if (!items || count == *room)
		items = vector_enlarge(items, room, size);
	__builtin_memset((char *)items + count * size, 0, size);
	return items;
}

void array_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));
size_t array_merge(void *items, size_t count, size_t size,
		   int (*compare)(const void *, const void *),
		   void (*add)(void *sum, const void *more));

/* Appends a zeroed item and returns its address. Pointers to earlier items become invalid. */
#define vector_add(v)                                                              \
	((v)->at = vector_grow((v)->at, (v)->count, &(v)->room, sizeof(*(v)->at)), \
	 &(v)->at[(v)->count++])
#define vector_last(v) ((v)->count ? &(v)->at[(v)->count - 1] : NULL)
#define vector_sort(v, compare) array_sort((v)->at, (v)->count, sizeof(*(v)->at), compare)
/* Sorts, and replaces each run of equal items by its first, to which add() has added the rest. */
#define vector_merge(v, compare, add) \
	((v)->count = array_merge((v)->at, (v)->count, sizeof(*(v)->at), compare, add))
#define vector_for_each(item, v) \
	for (__auto_type item = (v)->at; item && item < (v)->at + (v)->count; item++)
/* Drops the items for which the condition is false, and keeps the order of the rest. */
#define vector_keep(item, v, condition)                     \
	do {                                                \
		size_t kept_ = 0;                           \
		vector_for_each(item, v) {                  \
			if (condition)                      \
				(v)->at[kept_++] = *(item); \
		}                                           \
		(v)->count = kept_;                         \
	} while (0)
/* In a sorted vector, an item that equals key, or NULL. */
#define vector_search(v, key, compare) \
	((v)->count ? bsearch(key, (v)->at, (v)->count, sizeof(*(v)->at), compare) : NULL)
#define vector_free(v) (free((v)->at), (v)->at = NULL, (v)->count = (v)->room = 0)

/* In ranges sorted by address, the index of the first that ends above address. */
#define vector_seek(v, address)                                                                    \
	vector_seek_by_end((v)->at, (v)->count, sizeof(*(v)->at), offsetof(typeof(*(v)->at), end), \
			   address)
size_t vector_seek_by_end(const void *items, size_t count, size_t size, size_t offset, u64 address);

/* In ranges sorted by address, the one that holds address, or NULL. */
#define vector_find(v, address)                                                                \
	({                                                                                     \
		size_t index_ = vector_seek(v, address);                                       \
		index_ < (v)->count && (v)->at[index_].start <= (address) ? &(v)->at[index_] : \
									    NULL;              \
	})

/* For array_sort(): negative, zero or positive. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* For array_sort(): items that are a u64, or begin with one, as ranges do with their start. */
int compare_u64(const void *a, const void *b);
int compare_double(const void *a, const void *b);

/* Rounds an estimate to a count, and clamps it: a damaged recording may hold any value. */
static inline u64 count_from(double estimate)
{
	return estimate > 0 ? MIN(estimate + 0.5, 0x1p62) : 0;
}

u64 hash_bytes(const void *bytes, size_t size);

/* For tdestroy(), where the tree does not own its items. */
void tree_keep(void *item);

/* Seconds on CLOCK_MONOTONIC. */
double clock_now(void);
/* Seconds of CPU time that this thread has used. */
double clock_cpu(void);

#endif
