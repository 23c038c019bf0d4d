/* SPDX-License-Identifier: GPL-2.0-only */
/* Running pagewalk as a user does, and reading what it prints. Nothing is freed. */
#ifndef LIB_TOOL_H
#define LIB_TOOL_H

#include <json-c/json.h>

#include "lib/require.h"

struct result {
	int status; /* as a shell gives it */
	char *out;
	char *err;
};

struct job {
	pid_t pid;
	int out;
	int err;
};

/*
 * Shell commands. PATH starts with the pagewalk that was built or installed with
 * the test, and with selftests/programs; $DATA is selftests/data. No page of the
 * caller becomes copy-on-write, so a test can look at itself.
 */
struct job job_start(const char *format, ...) PRINTF(1);
/* The tool waits for signals once its counters and samplers are open. */
struct job job_await_measuring(struct job job);
struct result job_finish(struct job job);
struct result run(const char *format, ...) PRINTF(1);
/* The output of a command that must succeed. */
char *output_of(const char *format, ...) PRINTF(1);

/* Before a command, makes it alone see kernel.modules_disabled as set. */
#define AS_IF_MODULES_DISABLED                                              \
	"unshare -m sh -c 'mount -t tmpfs none /mnt && echo 1 >/mnt/one &&" \
	"mount --bind /mnt/one /proc/sys/kernel/modules_disabled && exec \"$@\"' sh "

/* Runs "pagewalk --json ARGUMENTS", which must succeed. */
json_object *pagewalk(const char *format, ...) PRINTF(1);
/* Strictly: valid UTF-8, and nothing after the object. */
json_object *parse_json(const char *text);
/* What "pagewalk translate" says of an address of the caller's. */
json_object *translation_of(const void *address);

/* A path is such as "pages.4K" or "regions.0.share". Each must exist. */
json_object *value_at(json_object *json, const char *path);
u64 count_at(json_object *json, const char *path);
double real_at(json_object *json, const char *path);
const char *text_at(json_object *json, const char *path);
u64 address_at(json_object *json, const char *path);
size_t length_at(json_object *json, const char *path);

#define for_each_row(row, json, path)                                      \
	for (json_object *list_ = value_at(json, path), *row, *at_ = NULL; \
	     (row = json_object_array_get_idx(list_, (size_t)at_));        \
	     at_ = (void *)((size_t)at_ + 1))

/* The first row of a list whose start and end hold address, or NULL. */
json_object *row_holding(json_object *json, const char *path, const void *address);
/* The first row whose key has this text, or NULL. */
json_object *row_with(json_object *json, const char *path, const char *key, const char *text);
/* Whether "flags" has all of a list such as "P,W,-D", where -D means not D. */
bool has_flags(json_object *row, const char *list);

/* The text may be wrapped where the part has a space. */
bool text_has(const char *text, const char *part);
int count_lines(const char *text);
/* A path in a directory that goes when the test program ends. */
char *scratch(const char *name);

static inline json_object *event_of(json_object *json, const char *name)
{
	return row_with(json, "events", "name", name);
}

#endif
