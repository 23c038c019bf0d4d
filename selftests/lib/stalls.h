/* SPDX-License-Identifier: GPL-2.0-only */
/* Running pagewalk stalls on the test itself, and setting it against the test's own clock. */
#ifndef LIB_STALLS_H
#define LIB_STALLS_H

#include "lib/machine.h"
#include "lib/tool.h"

#define FIX_FOR_COMPACTION "echo defer >" THP_DIR "/defrag"

struct call {
	double began; /* in Unix time */
	double seconds;
};

DEFINE_VECTOR(calls, struct call);

double unix_now(void);

/* Adds to a struct calls how long the statement takes. */
#define TIME_CALL(calls, statement)                         \
	do {                                                \
		struct call *call_ = vector_add(calls);     \
		call_->began = unix_now();                  \
		statement;                                  \
		call_->seconds = unix_now() - call_->began; \
	} while (0)

/* Returns once it is watching. */
struct job stalls_begin(const char *min);
json_object *stalls_end(struct job job);

static inline json_object *stalls_of(json_object *json, const char *kind)
{
	return row_with(json, "stalls", "kind", kind);
}

/* Of the single stalls of that cause which began in one of the calls, the median share of it. */
double stalls_share_of_calls(json_object *json, const char *cause, const struct calls *calls);
/* The holder of the mmap lock that the calling thread waited for longest in all. */
json_object *stalls_main_holder(json_object *json);

#endif
