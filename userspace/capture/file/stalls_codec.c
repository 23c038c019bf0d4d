// SPDX-License-Identifier: GPL-2.0-only
/* The section of a recording that holds stalls. Once released, only add at its end. */
#include "capture/file/recording.h"

_Static_assert(STALL_KINDS == 11 && STALL_BUCKETS == 26,
	       "store what is new after all that is there, or in a section of its own");

static void code_culprit(struct codec *codec, struct culprit *culprit)
{
	code_flush_cause(codec, &culprit->thread);
	code_name(codec, culprit->name, sizeof(culprit->name));
	code_name(codec, culprit->file, sizeof(culprit->file));
	code_u64(codec, culprit->table_bytes);
	code_up_to(codec, culprit->relation, RELATIONS - 1);
	code_bool(codec, culprit->is_guess);
	code_bool(codec, culprit->is_at_limit);
}

static void code_sums(struct codec *codec, struct stall_sums *sums)
{
	for (int kind = 0; kind < STALL_KINDS; kind++) {
		struct stall_sum *sum = &sums->of[kind];

		code_string_or_null(codec, &sums->why_untimed[kind]);
		code_u64(codec, sum->counts.ns);
		code_up_to(codec, sum->counts.skipped, INT64_MAX);
		code_u64(codec, sum->longest_ns);
		for (int bucket = 0; bucket < STALL_BUCKETS; bucket++)
			code_u64(codec, sum->counts.histogram[bucket]);
	}
}

static void code_cause(struct codec *codec, struct stall_cause *cause)
{
	code_up_to(codec, cause->kind, STALL_KINDS - 1);
	code_u64(codec, cause->count);
	code_u64(codec, cause->ns);
	code_u64(codec, cause->longest_ns);
	code_culprit(codec, &cause->culprit);
}

static void code_stall(struct codec *codec, struct stall *stall)
{
	struct stall_event *event = &stall->event;

	code_up_to(codec, event->kind, STALL_KINDS - 1);
	code_up_to(codec, event->cause, STALL_KINDS - 1);
	code_u64(codec, event->began_ns);
	code_u64(codec, event->ns);
	code_u64(codec, event->runnable_ns);
	code_u64(codec, event->address);
	code_u64(codec, event->ip);
	code_up_to(codec, event->pid, INT32_MAX);
	code_up_to(codec, event->tid, INT32_MAX);
	code_name(codec, event->name, sizeof(event->name));
	code_culprit(codec, &event->culprit);
	code_bool(codec, stall->is_unfinished);
	code_string_or_null(codec, &stall->function);
	code_label(codec, &stall->label);
}

void code_stalls(struct codec *codec, void *data)
{
	struct stalls *stalls = data;

	code_bool(codec, stalls->is_known);
	code_string_or_null(codec, &stalls->why_unknown);
	if (!stalls->is_known)
		return;
	code_double(codec, &stalls->began_at);
	code_double(codec, &stalls->seconds);
	code_double(codec, &stalls->min_seconds);
	code_double(codec, &stalls->slot_seconds);
	codec_check(codec, stalls->began_at < 1e11 && stalls->seconds < 1e11 &&
				   stalls->slot_seconds > 0 && stalls->slot_seconds < 1e11);
	code_up_to(codec, stalls->defrag, THP_MODES - 1);
	code_sums(codec, &stalls->sums);
	code_length(codec, &stalls->causes);
	vector_for_each(cause, &stalls->causes)
		code_cause(codec, cause);
	code_length(codec, &stalls->worst);
	vector_for_each(stall, &stalls->worst)
		code_stall(codec, stall);
	code_length(codec, &stalls->timeline);
	vector_for_each(slot, &stalls->timeline) {
		for (int kind = 0; kind < STALL_KINDS; kind++)
			code_u64(codec, slot->ns[kind]);
	}
}
