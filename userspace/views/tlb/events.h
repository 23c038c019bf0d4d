/* SPDX-License-Identifier: GPL-2.0-only */
/* Shows the totals of a profile: events, walks and flushes. */
#ifndef VIEWS_TLB_EVENTS_H
#define VIEWS_TLB_EVENTS_H

#include "output/json.h"
#include "profile/profile.h"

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

#endif
