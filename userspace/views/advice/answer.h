/* SPDX-License-Identifier: GPL-2.0-only */
/* The answer that advise and the report open with. */
#ifndef VIEWS_ADVICE_ANSWER_H
#define VIEWS_ADVICE_ANSWER_H

#include "advice/plan.h"
#include "output/answer.h"

/* With --verbose it also says how to check, keep and undo the fix. */
struct answer advice_answer(const struct advice *advice, const struct profile *profile);
/* Prints the table that goes with it: the memory by label, with at most so many rows. */
void advice_print_labels(const struct advice *advice, const struct profile *profile, size_t rows);
/* "mariadbd (code)", or among several programs "heap of cc1", as a new string. */
char *advised_label_text(const struct advice *advice, const struct advised_label *label);

/* Ends the words before a command that changes a process, for a reader with no privilege. */
static inline const char *advice_as_root(void)
{
	return sources_have_tables() ? "" : ", as root";
}

/* Adds the lines of some steps, the first under this label. */
void answer_add_steps(struct answer *answer, const char *label, const struct advice *advice,
		      const struct steps *steps);
/* Adds how to check the steps, to keep them over a reboot, and to undo them. check leads a command. */
void answer_add_upkeep(struct answer *answer, const struct advice *advice,
		       const struct steps *steps, const char *check);

#endif
