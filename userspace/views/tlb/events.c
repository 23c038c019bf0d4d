// SPDX-License-Identifier: GPL-2.0-only
/* Shows the totals of a profile: events, walks and flushes. */
#include "views/tlb/tlb.h"

#include <math.h>
#include <string.h>

#include "module/names.h"
#include "output/format.h"
#include "output/output.h"

static const char *const status_names[COUNT_STATUSES] = {
	"unavailable",
	"counted",
	"partial",
	"not-counted",
};

static const char *const labels[SAMPLED_EVENTS] = {
	"dTLB load misses",
	"dTLB store misses",
	"iTLB misses",
	"Page faults",
};

static double estimate_of(const struct profile *profile, enum event event)
{
	return count_estimate(&profile->events[event].count);
}

/* This is used rather than a miss ratio, since CPUs differ in what counts as a TLB access. */
static double per_1000_instructions(const struct profile *profile, enum event event)
{
	return 1000 * estimate_of(profile, event) / estimate_of(profile, EVENT_INSTRUCTIONS);
}

static json_object *event_json(const struct profile *profile, enum event event)
{
	const struct event_result *result = &profile->events[event];
	const struct count *count = &result->count;
	json_object *row = json_new_object(), *samples = NULL;

	json_put_text(row, "name", event_names[event]);
	json_put_count_if(row, "count", count_is_known(count), count->value);
	json_put_text(row, "status", status_names[count->status]);
	json_put_text(row, "reason", result->reason);
	json_put_number(row, "running", count->status == COUNT_UNAVAILABLE ? NAN : count->running);
	json_put_number(row, "estimate",
			count->status == COUNT_PARTIAL ? count_estimate(count) : NAN);
	if (event >= SAMPLED_EVENTS)
		return row;
	json_put_number(row, "per_1000_instructions", per_1000_instructions(profile, event));
	if (result->period) {
		samples = json_new_object();
		json_put_count(samples, "period", result->period);
		json_put_count(samples, "taken", result->samples.seen);
		json_put_count(samples, "unplaced", result->samples.unplaced);
		json_put_count(samples, "lost", result->samples.lost);
		json_put_count(samples, "throttled", result->samples.throttled);
		json_put_number(samples, "running", result->sampled ?: NAN);
		json_put_text(samples, "reason", result->why_unsampled);
	}
	json_put(row, "samples", samples);
	return row;
}

json_object *tlb_event_list(const struct profile *profile, int first, int end)
{
	json_object *list = json_new_array();

	for (int event = first; event < end; event++)
		json_object_array_add(list, event_json(profile, event));
	return list;
}

/*
 * Returns the event's share of load walks or of cycles. Load, store and instruction walks overlap
 * in time, so their shares must not be added up.
 */
static double share_of(const struct profile *profile, enum event event)
{
	const struct ratio *ratio = &profile->events[event].ratio;

	return ratio->whole ? (double)ratio->part / ratio->whole : NAN;
}

/* Each size is counted in slots of its own, so the three are scaled to add up. */
static double size_share(const struct profile *profile, unsigned int level)
{
	return share_of(profile, EVENT_WALKS_4K + level - PW_PTE) /
	       (share_of(profile, EVENT_WALKS_4K) + share_of(profile, EVENT_WALKS_2M) +
		fmax(share_of(profile, EVENT_WALKS_1G), 0));
}

void tlb_put_thp_events(json_object *fields, const struct profile *profile)
{
	static const char *const keys[THP_EVENTS] = {
		[THP_EVENT_STALLS] = "compaction_stalls",
		[THP_EVENT_FAILED_STALLS] = "compaction_failures",
		[THP_EVENT_ALLOCATIONS] = "thp_allocations",
		[THP_EVENT_FALLBACKS] = "thp_fallbacks",
		[THP_EVENT_MTHP_FALLBACKS] = "mthp_fallbacks",
	};
	const struct thp_events *events = &profile->thp_events;
	json_object *counts = json_new_object();

	json_put_text(counts, "scope", "machine");
	for (int event = 0; event < THP_EVENTS; event++)
		json_put_count_if(counts, keys[event], events->is_known[event],
				  events->counts[event]);
	json_put(fields, "thp_events", counts);
}

char *tlb_thp_events_text(const struct profile *profile)
{
	const u64 *counts = profile->thp_events.counts;
	u64 stalls = counts[THP_EVENT_STALLS], fallbacks = counts[THP_EVENT_FALLBACKS];
	u64 smaller = counts[THP_EVENT_MTHP_FALLBACKS];
	char *text = NULL;

	if (stalls)
		string_append(&text, "%s compaction stall%s (%s failed)", human_count(stalls).text,
			      plural(stalls), human_count(counts[THP_EVENT_FAILED_STALLS]).text);
	if (fallbacks)
		string_append(&text, "%s%s THP fallback%s in %s tries for 2M", text ? ", " : "",
			      human_count(fallbacks).text, plural(fallbacks),
			      human_count(fallbacks + counts[THP_EVENT_ALLOCATIONS]).text);
	if (smaller)
		string_append(&text, "%s%s fallback%s from sizes below 2M", text ? ", " : "",
			      human_count(smaller).text, plural(smaller));
	if (text)
		string_append(&text, " on the whole machine during the measurement");
	return text;
}

void tlb_print_thp_events(const struct profile *profile)
{
	__autofree char *text = tlb_thp_events_text(profile);

	if (text)
		output_paragraph("Huge page supply: %s.", text);
}

void tlb_put_events(json_object *fields, const struct profile *profile)
{
	json_object *shares = json_new_object(), *sizes = json_new_object();

	json_put(fields, "events", tlb_event_list(profile, 0, SAMPLED_EVENTS));
	json_put(fields, "counters", tlb_event_list(profile, SAMPLED_EVENTS, EVENTS));
	json_put_number(shares, "load", share_of(profile, EVENT_LOAD_WALK_CYCLES));
	json_put_number(shares, "store", share_of(profile, EVENT_STORE_WALK_CYCLES));
	json_put_number(shares, "instruction", share_of(profile, EVENT_ITLB_WALK_CYCLES));
	json_put(fields, "walk_cycle_share", shares);
	for (unsigned int level = PW_PTE; level <= PW_PUD; level++)
		json_put_number(sizes, pw_size_name(level), size_share(profile, level));
	json_put(fields, "walk_size_share", sizes);
	tlb_put_flushes(fields, profile);
	tlb_put_thp_events(fields, profile);
}

void tlb_put_entries(json_object *fields, const u32 entries[PW_PUD + 1])
{
	json_object *sizes = json_new_object();

	for (int level = PW_PTE; level <= PW_PUD; level++)
		json_put_count_if(sizes, pw_size_name(level), entries[level], entries[level]);
	json_put(fields, "tlb_entries", sizes);
}

static void print_event(const struct profile *profile, enum event event)
{
	const struct event_result *result = &profile->events[event];
	double rate = per_1000_instructions(profile, event);
	const struct count *count = &result->count;
	char ratio[64] = "";

	if (event != EVENT_FAULTS && isfinite(rate))
		snprintf(ratio, sizeof(ratio), " (%.2f per 1,000 instructions)", rate);
	if (count->status == COUNT_EXACT)
		output_paragraph("%s: %s%s%s%s", labels[event], human_count(count->value).text,
				 ratio, result->reason ? "; " : "", result->reason ?: "");
	else if (count->status == COUNT_PARTIAL)
		output_paragraph("%s: about %s%s, scaled up from %s of the time: %s", labels[event],
				 human_rough(count_estimate(count)).text, ratio,
				 human_share(count->running).text, result->reason ?: "");
	else
		output_paragraph("%s: %s: %s", labels[event], status_names[count->status],
				 result->reason ?: "");
}

static bool misses_share_one_failure(const struct profile *profile)
{
	for (int event = 0; event <= EVENT_ITLB; event++) {
		const struct event_result *result = &profile->events[event];

		if (result->count.status != COUNT_UNAVAILABLE ||
		    strcmp(result->reason ?: "", profile->events[0].reason ?: "") != 0)
			return false;
	}
	return true;
}

static struct human share_or_unknown(double share)
{
	return isfinite(share) ? human_share(share) : (struct human){ .text = "unknown" };
}

/* These events are multiplexed, so their shares are estimates. */
static void print_walks(const struct profile *profile)
{
	const struct event_result *cycles = &profile->events[EVENT_LOAD_WALK_CYCLES];
	double loads = share_of(profile, EVENT_LOAD_WALK_CYCLES);
	double small = size_share(profile, PW_PTE);

	if (isfinite(small))
		output_paragraph("Load walks by page size, estimated: 4K %s, 2M %s, 1G %s",
				 human_share(small).text,
				 human_share(size_share(profile, PW_PMD)).text,
				 share_or_unknown(size_share(profile, PW_PUD)).text);
	if (isfinite(loads))
		output_paragraph(
			"Cycles spent walking, estimated from %s of the time: %s for loads, %s for stores, %s for instructions",
			human_share(cycles->count.running).text, human_share(loads).text,
			share_or_unknown(share_of(profile, EVENT_STORE_WALK_CYCLES)).text,
			share_or_unknown(share_of(profile, EVENT_ITLB_WALK_CYCLES)).text);
	else if (isfinite(small) && cycles->count.status == COUNT_NEVER_RAN)
		output_paragraph("Cycles spent walking: not counted: %s", cycles->reason ?: "");
}

void tlb_print_events(const struct profile *profile)
{
	int first = 0;

	if (misses_share_one_failure(profile)) {
		const char *reason = profile->events[0].reason ?: "";
		bool faults_too = !strcmp(reason, profile->events[EVENT_FAULTS].reason ?: "");

		output_paragraph("dTLB and iTLB miss counts%s: unavailable: %s",
				 faults_too ? ", and page faults" : "", reason);
		first = EVENT_FAULTS + faults_too;
	}
	for (int event = first; event < SAMPLED_EVENTS; event++)
		print_event(profile, event);
	print_walks(profile);
	tlb_print_flushes(profile);
	tlb_print_thp_events(profile);
}
