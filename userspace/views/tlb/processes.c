// SPDX-License-Identifier: GPL-2.0-only
/* The misses of a set of processes, by process and by program. */

#include "views/tlb/tlb.h"

#include <math.h>
#include <string.h>

#include "output/output.h"

static const struct column columns[] = {
	{ .name = "SHARE", .key = "share", .type = COLUMN_SHARE },
	{ .name = "FAULTS", .key = "counts.page-faults", .type = COLUMN_COUNT },
	{ .name = "~FAULTS", .key = "estimates.page-faults", .type = COLUMN_ROUGH },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "PT-MEM", .key = "table_bytes", .type = COLUMN_BYTES },
	{ .name = "PID", .key = "pid", .type = COLUMN_ID },
	{ .name = "PROCESSES", .key = "processes", .type = COLUMN_COUNT },
	{ .name = "NAME", .key = "name", .type = COLUMN_TEXT },
	{},
};

struct sum {
	const struct profile_member *member; /* the first */
	bool is_program;
	unsigned int processes;
	unsigned int ended;
	struct estimate estimate;
	u64 faults; /* samples */
	struct thread thread; /* only its counts */
};

DEFINE_VECTOR(sums, struct sum);

/* A sum of counts is exact only if each is. Otherwise it keeps the value and the estimate. */
static void add_counts(struct thread *sum, const struct thread *more)
{
	for (size_t event = 0; event < ARRAY_SIZE(sum->counts); event++) {
		const struct count *count = &more->counts[event];
		struct count *to = &sum->counts[event];
		double estimate = fmax(count_estimate(to), 0) + fmax(count_estimate(count), 0);

		if (count->status != COUNT_EXACT && count->status != COUNT_UNAVAILABLE)
			to->status = COUNT_PARTIAL;
		to->value += count->value;
		to->running = estimate ? to->value / estimate : 1;
	}
}

/* A process that never ran has counts of 0, for the events that were counted. */
static struct sums sum_members(const struct profile *profile, unsigned int ranking)
{
	struct sums sums = { .at = zalloc(profile->members.count, sizeof(struct sum)) };

	vector_for_each(member, &profile->members) {
		struct sum *sum = &sums.at[sums.count++];

		*sum = (struct sum){ .member = member, .processes = 1, .ended = member->has_ended };
		for (size_t event = 0; event < ARRAY_SIZE(sum->thread.counts); event++) {
			if (count_is_known(&profile->events[event].count))
				sum->thread.counts[event] = (struct count){ .status = COUNT_EXACT,
									    .running = 1 };
		}
	}
	vector_for_each(vma, &profile->vmas) {
		const struct profile_member *member = profile_member(profile, vma->pid);
		struct estimate one = vma_profile_estimate(profile, ranking, vma,
							   vma_span(&vma->vma));

		if (!member)
			continue;
		estimate_add(&sums.at[member - profile->members.at].estimate, &one);
		vector_for_each(range, &vma->sampled_ranges)
			sums.at[member - profile->members.at].faults +=
				range->samples[EVENT_FAULTS];
	}
	vector_for_each(thread, &profile->threads) {
		const struct profile_member *member = profile_member(profile, thread->pid);

		if (member)
			add_counts(&sums.at[member - profile->members.at].thread, thread);
	}
	return sums;
}

/*
 * Every fault is placed, so these counts are exact where those of threads may not be: when their
 * map was full, or in an older recording that missed a context switch.
 */
static void count_faults_by_samples(const struct profile *profile, struct sums *sums)
{
	const struct event_result *faults = &profile->events[EVENT_FAULTS];

	if (!faults->period || faults->why_unsampled || faults->samples.lost ||
	    faults->samples.unplaced)
		return;
	vector_for_each(sum, sums)
		sum->thread.counts[EVENT_FAULTS] = (struct count){
			.status = COUNT_EXACT,
			.value = sum->faults,
			.running = 1,
		};
}

/* Only those that are summed by program can be equal. */
static int compare_programs(const void *a, const void *b)
{
	const struct sum *x = a, *y = b;

	if (x->is_program && y->is_program)
		return strcmp(x->member->process.name, y->member->process.name);
	return x->is_program - y->is_program ?: COMPARE(x->member, y->member);
}

static void add_sum(void *data, const void *other)
{
	const struct sum *more = other;
	struct sum *sum = data;

	sum->processes += more->processes;
	sum->ended += more->ended;
	estimate_add(&sum->estimate, &more->estimate);
	add_counts(&sum->thread, &more->thread);
}

static int heaviest_first(const void *a, const void *b)
{
	const struct sum *x = a, *y = b;

	return COMPARE(y->estimate.events, x->estimate.events) ?:
		       COMPARE(y->thread.counts[EVENT_FAULTS].value, x->thread.counts[EVENT_FAULTS].value) ?:
		       COMPARE(x->member->process.pid, y->member->process.pid);
}

/* Sizes are those of one process, since a sum would count shared pages many times. */
static json_object *sum_row(const struct sum *sum, const struct estimate *total)
{
	const struct profile_member *member = sum->member;
	bool has_layout = sum->processes == 1 && member->was_walked;
	json_object *row = json_new_object();

	json_put_count_if(row, "pid", sum->processes == 1, member->process.pid);
	json_put_text(row, "name", *member->process.name ? member->process.name : NULL);
	json_put_count(row, "processes", sum->processes);
	json_put_count(row, "ended", sum->ended);
	tlb_put_share(row, &sum->estimate, total);
	tlb_put_counts(row, &sum->thread);
	json_put_count_if(row, "resident_bytes", has_layout, usage_resident_bytes(&member->usage));
	json_put_count_if(row, "table_bytes", has_layout && sources_have_tables(),
			  usage_table_bytes(&member->usage));
	return row;
}

json_object *tlb_process_rows(const struct profile *profile, unsigned int ranking, bool by_program)
{
	__autofree struct sums sums = sum_members(profile, ranking);
	json_object *rows = json_new_array();
	struct estimate total = {};

	vector_for_each(sum, &sums) {
		sum->is_program = by_program || sum->member->is_short_lived;
		estimate_add(&total, &sum->estimate);
	}
	count_faults_by_samples(profile, &sums);
	vector_merge(&sums, compare_programs, add_sum);
	vector_sort(&sums, heaviest_first);
	vector_for_each(sum, &sums)
		json_object_array_add(rows, sum_row(sum, &total));
	return rows;
}

/* Frees the rows. */
static void show_rows(const char *key, json_object *rows, bool has_shares, size_t limit)
{
	struct table *table = table_begin(key, columns);
	bool has_one = false, has_several = false, has_estimates = false;

	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);

		has_one |= !!json_at(row, "pid");
		has_several |= !json_at(row, "pid");
		has_estimates |= !json_at(row, "counts.page-faults") &&
				 json_at(row, "estimates.page-faults");
	}
	table_show(table, "FAULTS", !has_estimates);
	table_show(table, "~FAULTS", has_estimates);
	table_show(table, "SHARE", has_shares);
	table_show(table, "RSS", has_one);
	table_show(table, "PT-MEM", has_one);
	table_show(table, "PID", has_one);
	table_show(table, "PROCESSES", has_several);
	table_limit(table, limit);
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		table_add(table, json_object_get(json_object_array_get_idx(rows, i)));
	table_print_left_out(table_end(table));
	json_object_put(rows);
}

void tlb_show_processes(const struct profile *profile, unsigned int ranking, size_t limit)
{
	bool has_shares = profile_method(profile, ranking) != METHOD_NONE, shows_programs;
	json_object *processes, *programs;

	if (profile->members.count < 2)
		return;
	processes = tlb_process_rows(profile, ranking, false);
	programs = tlb_process_rows(profile, ranking, true);
	shows_programs = limit && json_object_array_length(processes) > limit &&
			 json_object_array_length(programs) > 1;
	output_blank_line();
	if (output.json || !shows_programs)
		show_rows("by_process", json_object_get(processes), has_shares, limit);
	if (output.json || shows_programs)
		show_rows("by_program", json_object_get(programs), has_shares, limit);
	json_object_put(processes);
	json_object_put(programs);
}

char *tlb_programs_text(const struct profile *profile, unsigned int ranking)
{
	json_object *rows = tlb_process_rows(profile, ranking, true);

	if (json_object_array_length(rows) > 1)
		return tlb_shares_text(rows, column_find(columns, "NAME"));
	json_object_put(rows);
	return NULL;
}
