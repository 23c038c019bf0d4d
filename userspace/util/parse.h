/* SPDX-License-Identifier: GPL-2.0-only */
/* Values as people type and paste them. Each fails with BAD_USAGE. */
#ifndef UTIL_PARSE_H
#define UTIL_PARSE_H

#include "util/base.h"
#include "util/spans.h"

/* Hex, with or without 0x. For a range or a line of /proc/PID/maps, takes the start. */
int parse_address(const char *text, u64 *address);
int parse_range(const char *text, struct span *range);
/* Seconds, or a number with us, ms, s or m. */
int parse_seconds(const char *text, double *seconds);
int parse_count(const char *text, u64 *count);
/* "90%" gives 0.9. Without the sign, 0.9 could mean either, so a number up to 1 needs it. */
int parse_percent(const char *text, double *share);
/* Bytes, or a number with K, M, G or T, optionally followed by B or iB. */
int parse_bytes(const char *text, u64 *bytes);
/* Returns the index of text among names, ignoring case. what is the noun for the error. */
int parse_choice(const char *text, const char *what, const char *const *names, size_t count);

/* Calls parse_item for each comma-separated item, trimmed, and stops at the first failure. */
int parse_list(const char *text, int (*parse_item)(char *item, void *data), void *data);

/* For the kernel's own files: the number after a key such as "MemAvailable:", or 0. */
u64 parse_number_after(const char *text, const char *key);
/* Whether a list such as "0-2,5" has the number. */
bool parse_list_has(const char *list, long number);

#endif
