// SPDX-License-Identifier: GPL-2.0-only
/* Shows TLB flushes: their totals, and the system calls and threads that caused them. */
#include "views/tlb/tlb.h"

#include "output/format.h"
#include "output/output.h"
#include "output/table.h"

/* Any program causes a few dozen as it starts, which are not worth a table. */
#define MANY_FLUSHES 100

static const struct column cause_columns[] = {
	{ .name = "FLUSHES", .key = "local", .type = COLUMN_COUNT },
	{ .name = "SHOOTDOWNS", .key = "shootdowns_sent", .type = COLUMN_COUNT },
	{ .name = "THREADS", .key = "threads", .type = COLUMN_COUNT },
	{ .name = "CAUSE", .key = "cause", .type = COLUMN_TEXT },
	{},
};

static const struct column thread_columns[] = {
	{ .name = "FLUSHES", .key = "local", .type = COLUMN_COUNT },
	{ .name = "SHOOTDOWNS", .key = "shootdowns_sent", .type = COLUMN_COUNT },
	{ .name = "TID", .key = "tid", .type = COLUMN_ID },
	{ .name = "CAUSE", .key = "cause", .type = COLUMN_TEXT },
	{ .name = "THREAD", .key = "name", .type = COLUMN_TEXT },
	{},
};

/* The flushes of one thread, or of all that share a cause. */
struct flush_row {
	struct caused_flushes sum;
	size_t threads;
};

DEFINE_VECTOR(flush_rows, struct flush_row);

static u64 local_flushes(const struct profile *profile)
{
	return profile->flushes[FLUSH_LOCAL] + profile->flushes[FLUSH_LOCAL_MM];
}

static int by_cause(const void *a, const void *b)
{
	const struct flush_cause *x = a, *y = b;

	return COMPARE(x->context, y->context) ?: COMPARE(x->call, y->call);
}

static int most_first(const void *a, const void *b)
{
	const struct caused_flushes *x = a, *y = b;
	int order = COMPARE(y->counts.local, x->counts.local);

	return order ?: COMPARE(x->cause.tid, y->cause.tid) ?: by_cause(a, b);
}

static struct flush_rows rank_rows(const struct profile *profile, bool merge_threads)
{
	struct flush_rows all = {}, rows = {};

	vector_for_each(caused, &profile->flush_causes)
		vector_add(&all)->sum = *caused;
	vector_sort(&all, by_cause);
	vector_for_each(one, &all) {
		struct flush_row *row = vector_last(&rows);

		if (row && merge_threads && !by_cause(row, one)) {
			row->sum.counts.local += one->sum.counts.local;
			row->sum.counts.sent += one->sum.counts.sent;
		} else {
			row = vector_add(&rows);
			*row = *one;
		}
		row->threads++;
	}
	vector_free(&all);
	vector_sort(&rows, most_first);
	return rows;
}

/* The local flushes for which the BPF map had no room. */
static u64 unattributed(const struct profile *profile)
{
	u64 left = local_flushes(profile);

	vector_for_each(caused, &profile->flush_causes)
		left -= MIN(left, caused->counts.local);
	return left;
}

void tlb_put_flushes(json_object *fields, const struct profile *profile)
{
	json_object *flushes = NULL;

	if (profile->has_flushes) {
		flushes = json_new_object();
		for (int reason = 0; reason < FLUSH_REASONS; reason++)
			json_put_count(flushes, flush_names[reason], profile->flushes[reason]);
		json_put_bool(flushes, "shootdowns_are_lower_bounds",
			      profile->lacks_broadcast_flushes);
		json_put_count_if(flushes, "unattributed", profile->flush_causes.is_known,
				  unattributed(profile));
	}
	json_put(fields, "flushes", flushes);
}

void tlb_print_flushes(const struct profile *profile)
{
	const u64 *flushes = profile->flushes;

	if (!profile->has_flushes)
		return;
	output_paragraph(
		"TLB flushes: %s local, %s at task switches; shootdowns: %s requested, %s received%s",
		human_count(local_flushes(profile)).text,
		human_count(flushes[FLUSH_TASK_SWITCH]).text, human_count(flushes[FLUSH_SENT]).text,
		human_count(flushes[FLUSH_RECEIVED]).text,
		profile->lacks_broadcast_flushes ?
			", not counting any by INVLPGB, which the kernel does not trace" :
			"");
}

static json_object *row_json(const struct flush_row *row, bool is_merged)
{
	const struct flush_cause *cause = &row->sum.cause;
	json_object *json = json_new_object();
	__autofree char *name = flush_cause_name(cause);

	if (is_merged) {
		json_put_count(json, "threads", row->threads);
	} else {
		json_put_count(json, "pid", cause->pid);
		json_put_count(json, "tid", cause->tid);
		json_put_text(json, "name", row->sum.counts.name);
	}
	json_put_text(json, "cause", name);
	json_put_count_if(json, "system_call", cause->context == FLUSH_IN_CALL, cause->call);
	json_put_count(json, "local", row->sum.counts.local);
	json_put_count(json, "shootdowns_sent", row->sum.counts.sent);
	return json;
}

static void show_rows(const struct profile *profile, bool merge_threads, size_t limit)
{
	__autofree struct flush_rows rows = rank_rows(profile, merge_threads);
	struct table *table;

	output_blank_line();
	table = merge_threads ? table_begin("flushes_by_cause", cause_columns) :
				table_begin("flushes_by_thread", thread_columns);
	table_limit(table, limit);
	vector_for_each(row, &rows)
		table_add(table, row_json(row, merge_threads));
	table_end(table);
}

static bool has_several_threads(const struct flush_causes *causes)
{
	vector_for_each(caused, causes) {
		if (caused->cause.tid != causes->at->cause.tid)
			return true;
	}
	return false;
}

void tlb_show_flush_causes(const struct profile *profile, size_t limit)
{
	if (!profile->flush_causes.is_known ||
	    (!output.json && local_flushes(profile) < MANY_FLUSHES))
		return;
	show_rows(profile, true, limit);
	if (output.json || has_several_threads(&profile->flush_causes))
		show_rows(profile, false, limit);
	if (unattributed(profile))
		output_paragraph("%s more flushes have no cause, as there were too many threads.",
				 human_count(unattributed(profile)).text);
	if (profile->flushes[FLUSH_SENT] > profile->flushes[FLUSH_RECEIVED])
		output_paragraph(
			"A flush requests a shootdown if the process has lately run on another CPU, as even one thread may have. Only a CPU that is still running it receives one, and none does if a hypervisor flushes instead.");
}

char *tlb_flushes_text(const struct profile *profile)
{
	__autofree struct flush_rows rows = rank_rows(profile, true);
	__autofree char *cause = rows.count ? flush_cause_name(&rows.at->sum.cause) : NULL;

	if (!cause || local_flushes(profile) < MANY_FLUSHES)
		return NULL;
	return string_format("%s TLB flushes and %s shootdowns; the main cause is %s",
			     human_count(local_flushes(profile)).text,
			     human_count(profile->flushes[FLUSH_SENT]).text, cause);
}
