/* SPDX-License-Identifier: GPL-2.0-only */
/* Stalls as rows and as sentences, for the commands that show them. */
#ifndef VIEWS_STALLS_STALLS_H
#define VIEWS_STALLS_STALLS_H

#include "output/answer.h"
#include "output/format.h"
#include "profile/profile.h"

static inline struct human human_ns(u64 ns)
{
	return human_seconds(ns / 1e9);
}

/* "12:01:02.345", in local time. */
struct human stalls_clock_text(double unix_time);
/* Puts at, in Unix time; time, by ISO 8601; and clock, as above. */
void stalls_put_time(json_object *row, double unix_time);

/* The count and times are null for a kind that was not timed. */
json_object *stalls_kind_row(const struct stall_sums *sums, enum stall_kind kind);
/* The rows of all kinds, the most time first. */
json_object *stalls_kind_rows(const struct stall_sums *sums);
json_object *stalls_cause_row(const struct stall_cause *cause);
json_object *stalls_worst_row(const struct profile *profile, const struct stall *stall);
/* Puts what is said of the stalls as a whole. */
void stalls_put_summary(json_object *fields, const struct stalls *stalls);

/* "held by cat (812), reading smaps", as a new string; or NULL if there is nothing to add. */
char *stalls_culprit_text(enum stall_kind kind, const struct culprit *culprit);
/* Says one stall in a line, as a new string. */
char *stalls_worst_text(const struct profile *profile, const struct stall *stall);

/* Whether paging is the cause, and what to do. command is that which was run, or NULL. */
struct answer stalls_answer(const struct profile *profile, char *const *command);
/*
 * Adds what the stalls that were seen say about the price of huge pages, if anything.
 * shrinks_forks says that the memory in question is in 4K pages, whose tables a fork copies.
 */
void stalls_add_price(struct answer *answer, const struct stalls *stalls, bool shrinks_forks);
/* The same from two measurements, the second with huge pages. */
void stalls_add_comparison(struct answer *answer, const struct stall_sums *small,
			   const struct stall_sums *huge);

#endif
