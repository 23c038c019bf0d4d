/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows a profile, as text and as JSON: whole, or in the pieces that other commands use. */
#ifndef VIEWS_TLB_TLB_H
#define VIEWS_TLB_TLB_H

#include "output/answer.h"
#include "output/format.h"
#include "output/json.h"
#include "output/table.h"
#include "profile/estimate.h"
#include "profile/profile.h"
#include "profile/regions.h"

extern const struct column tlb_region_columns[];

/* Adds the fields share, share_low, share_high and share_is_rough. */
void tlb_put_share(json_object *row, const struct estimate *part, const struct estimate *whole);
/* Returns those fields of a row as the SHARE column shows them, in a new string. */
char *tlb_share_text(json_object *row);
/* "~70%", or "9-91%" if it rests on few samples. */
struct human tlb_share_words(const struct estimate *part, const struct estimate *whole);
json_object *tlb_samples_by_event(const struct profile *profile, const u64 *samples);
/* Adds the fields of tlb_put_method(), and the total rate as "placed". */
void tlb_put_ranking(json_object *fields, const struct profile *profile, unsigned int ranking,
		     const struct regions *regions);
json_object *tlb_region_row(const struct profile *profile, unsigned int ranking,
			    const struct regions *regions, const struct region *region);

/* Whether there are enough samples to speak of shares. */
bool tlb_has_shares(const struct profile *profile, unsigned int ranking,
		    const struct estimate *total);
struct answer tlb_answer(const struct profile *profile, unsigned int ranking,
			 const struct regions *regions);
/* Shows the first screen, or with --verbose all. limit is 0 for all rows, or LIMIT_NOT_GIVEN. */
void tlb_show(const struct profile *profile, unsigned int ranking, u64 limit);

/* Writes the row of an interval that has just ended. *table starts as NULL. */
void tlb_show_interval(struct table **table, const struct profile *recent, unsigned int ranking,
		       double elapsed);

/* Returns the rows of by_label, the heaviest first. There are none if nothing was sampled. */
json_object *tlb_label_rows(const struct regions *regions);
/*
 * These list the heaviest labels, functions and programs with their shares, and sum up the
 * flushes. Each returns a new string, or NULL if there is nothing to tell.
 */
char *tlb_labels_text(const struct regions *regions);
char *tlb_functions_text(const struct profile *profile, unsigned int ranking);
char *tlb_programs_text(const struct profile *profile, unsigned int ranking);
char *tlb_flushes_text(const struct profile *profile);
/* For those: lists the first rows as "NAME 70%", where the column gives the name. Frees them. */
char *tlb_shares_text(json_object *rows, const struct column *name);

/* Adds the lists functions and threads, the heaviest first, with their shares of the region. */
void tlb_put_who(json_object *row, const struct profile *profile, unsigned int ranking,
		 const struct region *region);
/* Prints those lists of a region's row, after its label. */
void tlb_print_who(json_object *row);
/* Lists the functions, and says why any has no name. */
void tlb_show_functions(const struct profile *profile, unsigned int ranking, size_t limit);

/*
 * Returns the rows of by_process, the heaviest first. Short-lived processes are summed by program;
 * with by_program, all are.
 */
json_object *tlb_process_rows(const struct profile *profile, unsigned int ranking, bool by_program);
/* Shows both lists in JSON, and in text whichever fits. Nothing for a single process. */
void tlb_show_processes(const struct profile *profile, unsigned int ranking, size_t limit);

/* Shows up to limit threads. Text has the table only if several threads' misses were counted. */
void tlb_show_threads(const struct profile *profile, size_t limit);
/* Adds the fields counts and estimates. */
void tlb_put_counts(json_object *row, const struct thread *thread);

/* Adds method, and the fields that say how it went. */
void tlb_put_method(json_object *fields, const struct profile *profile, unsigned int ranking);
/* Prints the same as text. total is the estimate for all regions together. */
void tlb_print_method(const struct profile *profile, unsigned int ranking,
		      const struct estimate *total);
#define TLB_ROOT_WOULD_ADD "Ranked by size. Root would add where the misses are."

/* Says the same in one short line, as a new string. */
char *tlb_method_line(const struct profile *profile, unsigned int ranking,
		      const struct estimate *total);
/* Says if sampling made the kernel lower its limit for all, and how to undo that. */
void tlb_add_rate_limit(struct answer *answer, const struct profile *profile);
/* Adds cleared_by and clear_refs, which are null unless was_used. */
void tlb_put_clearing(json_object *fields, bool was_used, enum clearing_way way,
		      const struct clearing_stalls *stalls);
/* Returns a new sentence on the memory that Accessed bits could not track, or NULL if it is little. */
char *tlb_describe_untracked(const struct profile *profile);
/* Says what a measurement by Accessed bits cost the target, and what it could not see. */
void tlb_print_clearing(const struct profile *profile);

/* Returns a new JSON array of the events from first up to end. */
json_object *tlb_event_list(const struct profile *profile, int first, int end);
/* Adds the fields events, counters, walk_cycle_share, walk_size_share and flushes. */
void tlb_put_events(json_object *fields, const struct profile *profile);
/* Adds the field tlb_entries, by page size. */
void tlb_put_entries(json_object *fields, const u32 entries[PW_PUD + 1]);
void tlb_print_events(const struct profile *profile);

/* Adds thp_events, as tlb_put_events() does too. */
void tlb_put_thp_events(json_object *fields, const struct profile *profile);
/* Returns a new string, or NULL if there was no compaction stall and no THP fallback. */
char *tlb_thp_events_text(const struct profile *profile);
/* Prints that text, as tlb_print_events() does too. */
void tlb_print_thp_events(const struct profile *profile);

/* Adds the field flushes. */
void tlb_put_flushes(json_object *fields, const struct profile *profile);
void tlb_print_flushes(const struct profile *profile);
/* The tables flushes_by_cause and flushes_by_thread. Text has them only if flushes are many. */
void tlb_show_flush_causes(const struct profile *profile, size_t limit);

#endif
