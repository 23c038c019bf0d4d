// SPDX-License-Identifier: GPL-2.0-only
/* The table of counts by thread. */
#include "views/tlb/tlb.h"

#include <math.h>

#include "output/json.h"
#include "output/output.h"
#include "output/table.h"

static const struct column thread_columns[] = {
	{ .name = "TID", .key = "tid", .type = COLUMN_ID },
	{ .name = "DTLB-LOAD", .key = "counts.dtlb-load-misses", .type = COLUMN_COUNT },
	{ .name = "DTLB-STORE", .key = "counts.dtlb-store-misses", .type = COLUMN_COUNT },
	{ .name = "ITLB", .key = "counts.itlb-misses", .type = COLUMN_COUNT },
	{ .name = "~DTLB-LOAD", .key = "estimates.dtlb-load-misses", .type = COLUMN_ROUGH },
	{ .name = "~DTLB-STORE", .key = "estimates.dtlb-store-misses", .type = COLUMN_ROUGH },
	{ .name = "~ITLB", .key = "estimates.itlb-misses", .type = COLUMN_ROUGH },
	{ .name = "FAULTS", .key = "counts.page-faults", .type = COLUMN_COUNT },
	{ .name = "THREAD", .key = "name", .type = COLUMN_TEXT },
	{},
};

static double thread_misses(const struct thread *thread)
{
	double sum = 0;

	for (int event = 0; event <= EVENT_ITLB; event++)
		sum += fmax(count_estimate(&thread->counts[event]), 0);
	return sum;
}

static int busiest_first(const void *a, const void *b)
{
	const struct thread *x = a, *y = b;

	return COMPARE(thread_misses(y), thread_misses(x))				     ?:
		       COMPARE(y->counts[EVENT_FAULTS].value, x->counts[EVENT_FAULTS].value) ?:
		       COMPARE(x->tid, y->tid);
}

void tlb_put_counts(json_object *row, const struct thread *thread)
{
	json_object *counts = json_new_object(), *estimates = json_new_object();

	for (size_t event = 0; event < ARRAY_SIZE(thread->counts); event++) {
		const struct count *count = &thread->counts[event];

		json_put_count_if(counts, event_names[event], count->status == COUNT_EXACT,
				  count->value);
		json_put_number(estimates, event_names[event], count_estimate(count));
	}
	json_put(row, "counts", counts);
	json_put(row, "estimates", estimates);
}

static json_object *thread_row(const struct thread *thread)
{
	json_object *row = json_new_object();

	json_put_count(row, "pid", thread->pid);
	json_put_count(row, "tid", thread->tid);
	json_put_text(row, "name", thread->name);
	tlb_put_counts(row, thread);
	return row;
}

static bool any_miss_is_available(const struct profile *profile)
{
	for (int event = 0; event < MISS_EVENTS; event++) {
		if (profile->events[event].count.status != COUNT_UNAVAILABLE)
			return true;
	}
	return false;
}

void tlb_show_threads(const struct profile *profile, size_t limit)
{
	size_t count = profile->threads.count;
	__autofree struct thread *threads = NULL;
	struct table *table;

	if (!output.json &&
	    (count < 2 || count <= profile->members.count || !any_miss_is_available(profile)))
		return;
	threads = zalloc(count, sizeof(*threads));
	for (size_t i = 0; i < count; i++)
		threads[i] = profile->threads.at[i];
	array_sort(threads, count, sizeof(*threads), busiest_first);

	output_blank_line();
	table = table_begin("threads", thread_columns);
	table_limit(table, limit);
	for (int event = 0; event <= EVENT_ITLB; event++) {
		enum count_status status = profile->events[event].count.status;

		table_show(table, thread_columns[1 + event].name, status == COUNT_EXACT);
		table_show(table, thread_columns[4 + event].name, status == COUNT_PARTIAL);
	}
	for (size_t i = 0; i < count; i++)
		table_add(table, thread_row(&threads[i]));
	table_end(table);
}
