/* SPDX-License-Identifier: GPL-2.0-only */
/* The totals of a profile: events, walks, flushes and threads. */
#ifndef OUTPUT_EVENTS_H
#define OUTPUT_EVENTS_H

#include "analysis/profile.h"
#include "output/json.h"

/* events, counters, walk_cycle_share and flushes. */
void put_events(json_object *fields, const struct profile *profile);
void say_events(const struct profile *profile);
/* In text, only if there are several. */
void show_threads(const struct profile *profile, size_t limit);

#endif
