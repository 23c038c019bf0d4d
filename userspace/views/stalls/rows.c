// SPDX-License-Identifier: GPL-2.0-only
/* The rows of kinds, of causes and of single stalls, and the words for a culprit. */
#include "views/stalls/stalls.h"

#include <asm/unistd_64.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "symbols/symbols.h"
#include "util/names.h"
#include "views/stacks/stacks.h"

static const char *const relation_names[RELATIONS] = {
	[RELATION_OWN] = "own-thread",
	[RELATION_OTHER] = "other-process",
	[RELATION_KERNEL] = "kernel-thread",
	[RELATION_TOOL] = "pagewalk",
};

/* The milliseconds go between the two formats. */
static struct human time_text(double unix_time, const char *before, const char *after)
{
	u64 ms = count_from(1000 * unix_time - 0.5);
	char start[24] = "", end[8] = "";
	time_t seconds = ms / 1000;
	struct human text;
	struct tm local;

	if (localtime_r(&seconds, &local)) {
		strftime(start, sizeof(start), before, &local);
		strftime(end, sizeof(end), after, &local);
	}
	snprintf(text.text, sizeof(text.text), "%s.%03d%s", start, (int)(ms % 1000), end);
	return text;
}

struct human stalls_clock_text(double unix_time)
{
	return time_text(unix_time, "%T", "");
}

void stalls_put_time(json_object *row, double unix_time)
{
	/* The usual digits of a number would drop the fraction. */
	__autofree char *digits = string_format("%.6f", unix_time);

	json_put(row, "at", json_object_new_double_s(unix_time, digits));
	json_put_text(row, "time", time_text(unix_time, "%FT%T", "%z").text);
	json_put_text(row, "clock", stalls_clock_text(unix_time).text);
}

static json_object *histogram_of(const struct stall_sum *sum)
{
	json_object *list = json_new_array();

	for (int bucket = 0; bucket < STALL_BUCKETS; bucket++) {
		double end = ldexp(1e-9, FIRST_BUCKET_BITS + bucket);
		json_object *row;

		if (!sum->counts.histogram[bucket])
			continue;
		row = json_new_object();
		json_put_number(row, "from_seconds", bucket ? end / 2 : 0);
		json_put_number(row, "to_seconds", bucket < STALL_BUCKETS - 1 ? end : NAN);
		json_put_count(row, "count", sum->counts.histogram[bucket]);
		json_object_array_add(list, row);
	}
	return list;
}

/* Faults that were only counted have no longest. */
static void put_longest(json_object *row, u64 ns, bool has_untimed)
{
	json_put_number(row, "longest_seconds", !ns && has_untimed ? NAN : ns / 1e9);
}

json_object *stalls_kind_row(const struct stall_sums *sums, enum stall_kind kind)
{
	const struct stall_sum *sum = &sums->of[kind];
	const char *reason = sums->why_untimed[kind];
	json_object *row = json_new_object();

	json_put_text(row, "kind", stall_kind_names[kind]);
	json_put_count_if(row, "count", !reason, stall_count(sum));
	json_put_number(row, "seconds", reason ? NAN : sum->counts.ns / 1e9);
	put_longest(row, sum->longest_ns, reason || sum->counts.skipped > 0);
	json_put_bool(row, "estimated", sum->counts.skipped > 0);
	json_put(row, "histogram", reason ? NULL : histogram_of(sum));
	json_put_text(row, "reason", reason);
	return row;
}

json_object *stalls_kind_rows(const struct stall_sums *sums)
{
	json_object *list = json_new_array();

	for (u32 left = (1U << STALL_KINDS) - 1, next; left; left &= ~(1U << next)) {
		next = __builtin_ctz(left);
		for (u32 kind = next; kind < STALL_KINDS; kind++) {
			if (left >> kind & 1 && sums->of[kind].counts.ns > sums->of[next].counts.ns)
				next = kind;
		}
		json_object_array_add(list, stalls_kind_row(sums, next));
	}
	return list;
}

/* "munmap", or "reading smaps", as a new string; NULL if that is not known. */
static char *activity_of(const struct culprit *culprit)
{
	if (*culprit->file)
		return string_format("%s %s",
				     culprit->thread.call == __NR_write ? "writing" : "reading",
				     culprit->file);
	if (culprit->relation == RELATION_KERNEL && !strcmp(culprit->name, "khugepaged"))
		return string_copy("collapsing pages");
	return culprit->thread.context == FLUSH_IN_OTHER ? NULL :
							   flush_cause_name(&culprit->thread);
}

static void append_activity(char **text, const char *comma, const struct culprit *culprit)
{
	__autofree char *activity = activity_of(culprit);
	bool is_verb = *culprit->file || culprit->relation == RELATION_KERNEL;

	if (activity)
		string_append(text, "%s%s%s", comma,
			      is_verb					? "" :
			      culprit->thread.context == FLUSH_IN_FAULT ? "in a " :
									  "in ",
			      activity);
}

static char *holder_text(const struct culprit *holder)
{
	char *text = string_format("%sheld by ", holder->is_guess ? "probably " : "");

	if (holder->relation == RELATION_OWN)
		string_append(&text, "its thread %s (%u)", holder->name, holder->thread.tid);
	else if (holder->relation == RELATION_TOOL)
		string_append(&text, "pagewalk itself");
	else if (holder->relation == RELATION_OTHER && holder->thread.pid)
		string_append(&text, "%s (%u)", holder->name, holder->thread.pid);
	else
		string_append(&text, "%s", holder->name);
	append_activity(&text, ", ", holder);
	return text;
}

char *stalls_culprit_text(enum stall_kind kind, const struct culprit *culprit)
{
	char *text = NULL;

	if (!culprit->relation)
		return NULL;
	if (kind == STALL_MMAP_LOCK)
		return holder_text(culprit);
	if (kind == STALL_FORK && culprit->table_bytes)
		return string_format("copying %s of tables",
				     human_bytes(culprit->table_bytes).text);
	if (kind == STALL_RECLAIM || kind == STALL_THROTTLE)
		return string_copy(culprit->is_at_limit ? "at its cgroup's limit" :
							  "with the machine short of memory");
	append_activity(&text, "", culprit);
	return text;
}

static void put_culprit(json_object *row, enum stall_kind kind, const struct culprit *culprit)
{
	__autofree char *activity = activity_of(culprit);
	json_object *holder = NULL;

	if (kind == STALL_MMAP_LOCK && culprit->relation) {
		holder = json_new_object();
		json_put_text(holder, "thread", culprit->name);
		json_put_text(holder, "cause", activity);
		json_put_count_if(holder, "pid", culprit->thread.pid, culprit->thread.pid);
		json_put_count_if(holder, "tid", culprit->thread.tid, culprit->thread.tid);
		json_put_text(holder, "relation", relation_names[culprit->relation]);
		json_put_bool(holder, "is_guess", culprit->is_guess);
	}
	json_put(row, "holder", holder);
	json_put_text(row, "during", kind == STALL_MMAP_LOCK ? NULL : activity);
	json_put_count_if(row, "table_bytes", culprit->table_bytes, culprit->table_bytes);
	json_put_bool(row, "at_cgroup_limit", culprit->is_at_limit);
}

json_object *stalls_cause_row(const struct stall_cause *cause)
{
	__autofree char *text = stalls_culprit_text(cause->kind, &cause->culprit);
	json_object *row = json_new_object();

	json_put_text(row, "kind", stall_kind_names[cause->kind]);
	json_put_count(row, "count", cause->count);
	json_put_number(row, "seconds", cause->ns / 1e9);
	json_put_number(row, "longest_seconds", cause->longest_ns / 1e9);
	json_put_text(row, "culprit", text);
	put_culprit(row, cause->kind, &cause->culprit);
	return row;
}

/* What took its time, as a new string; or NULL. */
static char *cause_text(const struct stall *stall)
{
	const struct stall_event *event = &stall->event;
	__autofree char *culprit = stalls_culprit_text(event->cause, &event->culprit);

	if (stall_is_of_scheduler(stall))
		return string_copy("mostly waiting for a CPU");
	if (event->cause == event->kind)
		return culprit ? string_copy(culprit) : NULL;
	/* Compaction's culprit is the wait that it is within. */
	if (!culprit || event->cause == STALL_COMPACTION || event->cause == STALL_SHOOTDOWN)
		return string_format("mostly %s", stall_kind_names[event->cause]);
	return string_format("mostly %s, %s", stall_kind_names[event->cause], culprit);
}

/* Where none was taken, the function stands for it. */
static void put_stack(json_object *row, const struct stacks *stacks, const struct stall *stall)
{
	bool is_taken = stack_has_frames(stall->stack);
	__autofree char *name = stall->function ? name_as_utf8(stall->function) : NULL;

	stack_put(row, stacks, is_taken ? stall->stack : STACK_CUT);
	if (!is_taken && name)
		json_object_array_add(json_at(row, "stack"), json_object_new_string(name));
}

json_object *stalls_worst_row(const struct profile *profile, const struct stall *stall)
{
	const struct stalls *stalls = &profile->stalls;
	json_object *row = json_new_object();
	const struct stall_event *event = &stall->event;
	__autofree char *cause = cause_text(stall);

	json_put_text(row, "kind", stall_kind_names[event->kind]);
	json_put_number(row, "seconds", event->ns / 1e9);
	json_put_bool(row, "lower_bound", stall->is_unfinished);
	json_put_number(row, "runnable_seconds",
			stall->is_unfinished ? NAN : event->runnable_ns / 1e9);
	stalls_put_time(row, stalls->began_at + event->began_ns / 1e9);
	json_put_count(row, "pid", event->pid);
	json_put_count(row, "tid", event->tid);
	json_put_text(row, "thread", event->name);
	if (event->address)
		json_put_address(row, "address", event->address);
	else
		json_put(row, "address", NULL);
	json_put_text(row, "label", stall->label.text);
	json_put_bool(row, "label_is_guess", stall->label.is_guess);
	json_put_text(row, "function", stall->function);
	put_stack(row, &profile->stacks, stall);
	json_put_text(row, "cause",
		      stall_is_of_scheduler(stall) ? "scheduler" : stall_kind_names[event->cause]);
	json_put_text(row, "culprit", cause);
	put_culprit(row, event->cause, &event->culprit);
	return row;
}

/* The program's own frames if it has a stack, or else its function; as a new string, or NULL. */
static char *code_text(const struct stacks *stacks, const struct stall *stall)
{
	u32 own = stack_without_allocator(stacks, stall->stack);

	if (stack_has_frames(own))
		return stack_text(stacks, own, TEXT_WIDTH / 2);
	return stall->function ? symbol_short_name(stall->function) : NULL;
}

char *stalls_worst_text(const struct profile *profile, const struct stall *stall)
{
	const struct stalls *stalls = &profile->stalls;
	const struct stall_event *event = &stall->event;
	__autofree char *function = code_text(&profile->stacks, stall);
	__autofree char *cause = cause_text(stall);
	char *text = string_format("%s%s at %s: %s", stall->is_unfinished ? "over " : "",
				   human_ns(event->ns).text,
				   stalls_clock_text(stalls->began_at + event->began_ns / 1e9).text,
				   stall_kind_names[event->kind]);

	if (stall->label.text)
		string_append(&text, " on %s%s", stall->label.text,
			      stall->label.is_guess ? "?" : "");
	string_append(&text, ", in %s%s%s", function ?: "", function ? " of " : "", event->name);
	if (cause)
		string_append(&text, "; %s", cause);
	if (stall_paging_ns(stall) < event->ns && !stall_is_of_scheduler(stall))
		string_append(&text, "; %s was a wait for a CPU",
			      human_ns(event->runnable_ns).text);
	return text;
}

void stalls_put_summary(json_object *fields, const struct stalls *stalls)
{
	struct stall_sum total = stall_sums_total(&stalls->sums);
	struct blame blame = stalls_blame(stalls);
	enum stall_kind kind = blame_first(&blame);

	json_put_number(fields, "seconds", stalls->seconds);
	json_put_number(fields, "min_seconds", stalls->min_seconds);
	json_put_count(fields, "count", stall_count(&total));
	json_put_number(fields, "lost_seconds", total.counts.ns / 1e9);
	json_put_bool(fields, "estimated", total.counts.skipped > 0);
	put_longest(fields, stalls_longest_ns(stalls), total.counts.skipped > 0);
	json_put(fields, "paging_is_cause",
		 kind == STALL_KINDS && blame.is_blind ?
			 NULL :
			 json_object_new_boolean(kind != STALL_KINDS));
	json_put_text(fields, "cause", kind == STALL_KINDS ? NULL : stall_kind_names[kind]);
}
