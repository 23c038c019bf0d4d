/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Builds each design from a model's pages, checks it, and counts the references that misses
 * cost.
 */
#ifndef MODEL_COMPARE_H
#define MODEL_COMPARE_H

#include "model/design.h"
#include "output/columns.h"
#include "util/sparse.h"

/* A run of pages that a design could not hold, because other pages already map their frames. */
struct alias {
	u64 tag;
	u64 end;
	u64 holder; /* the tag of the page that has the first frame */
	u64 frame;
};

/* An address whose translation is wanted step by step. */
struct shown_lookup {
	u64 address;
	u64 tag;
	bool is_mapped;
	struct lookup lookup;
};

struct design_result {
	const struct design_ops *ops;
	struct design_size size;
	u64 translated; /* pages that translated to the right frame */
	u64 alias_pages;
	VECTOR(struct alias) aliases; /* sorted by tag */
	VECTOR(struct shown_lookup) shown;
	u64 misses; /* without those on aliases, which are faults */
	u64 references;
	u64 worst;
};

struct comparison {
	VECTOR(struct design_result) results;
	VECTOR(u64) addresses; /* to show, in every space */
	VECTOR(u64) misses; /* the tags of misses not yet processed, in order */
	struct sparse miss_counts; /* by tag: the misses processed so far */
	u64 total_misses;
};

/* Queues one miss for each page, or for an even sample of millions, in a shuffled order. */
void comparison_miss_evenly(struct comparison *comparison, const struct model *model);
/*
 * Processes the queued misses. A design with a cache replays them now, since their order
 * matters to it. For the other designs they are only counted, until comparison_finish().
 */
int comparison_take_misses(struct comparison *comparison, const struct model *model);
/* Completes the results; call it once, after the last miss. It builds one design at a time. */
int comparison_finish(struct comparison *comparison, const struct model *model);
void comparison_free(struct comparison *comparison);
/* Returns the run of aliases that contains this page, or NULL. */
const struct alias *design_result_alias(const struct design_result *result, u64 tag);

extern const struct column design_columns[];

/* Shows the address spaces and the parameters of the model. */
void model_show(const struct model *model);
void designs_show(const struct comparison *comparison, const struct model *model, bool are_traced);
void designs_show_aliases(const struct comparison *comparison, const struct model *model);
void designs_show_steps(const struct comparison *comparison, const struct model *model,
			bool with_decimal);

/* Returns a new string such as "redis-server (812)", or the name of a file. */
char *model_space_label(const struct model *model, u64 number);

#endif
