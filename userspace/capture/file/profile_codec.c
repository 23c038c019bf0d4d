// SPDX-License-Identifier: GPL-2.0-only
/* The sections of a recording that hold a profile. They are released: only add at their ends. */

#include "capture/file/recording.h"

#include <string.h>

#include "profile/profile.h"

/* Version 1 of the format has this many of each, whatever the enums grow to. */
_Static_assert(EVENTS == 12 && SAMPLED_EVENTS == 4 && FLUSH_REASONS == 5 && PW_STATES == 11 &&
		       BATCHES == 8,
	       "store what is new after all that is there, or in a section of its own");

static void code_counts(struct codec *codec, u64 *counts, size_t count)
{
	for (size_t i = 0; i < count; i++)
		code_u64(codec, counts[i]);
}

#define code_array(codec, array) code_counts(codec, array, ARRAY_SIZE(array))

static void code_usage(struct codec *codec, struct usage *usage)
{
	code_array(codec, usage->pages);
	code_array(codec, usage->tables);
	code_u64(codec, usage->unread_tables);
	code_array(codec, usage->state_bytes);
	code_u64(codec, usage->accessed_bytes);
	code_u64(codec, usage->dirty_bytes);
	code_u64(codec, usage->zero_bytes);
}

static void code_count(struct codec *codec, struct count *count)
{
	code_up_to(codec, count->status, COUNT_STATUSES - 1);
	code_u64(codec, count->value);
	code_double(codec, &count->running);
	codec_check(codec, !count_is_known(count) || count->running > 0);
}

static void code_event(struct codec *codec, struct event_result *event)
{
	code_count(codec, &event->count);
	code_string_or_null(codec, &event->reason);
	code_u64(codec, event->period);
	code_u64(codec, event->samples.seen);
	code_u64(codec, event->samples.unplaced);
	code_u64(codec, event->samples.lost);
	code_u64(codec, event->samples.throttled);
}

/* Codes a range as its distance from the last and its length, which repeat and so compress. */
static void code_gap_and_length(struct codec *codec, u64 *after, u64 *start, u64 *end)
{
	u64 most = pw_user_end(PW_MAX_LEVELS);

	*start = *after + codec_number(codec, *start - *after, most);
	*end = *start + codec_number(codec, *end - *start, most);
	codec_check(codec, *start < *end && *end <= most && (*start | *end) % PAGE_BYTES == 0);
	*after = *end;
}

static void code_pmd_range(struct codec *codec, u64 *after, struct pmd_range *pmd_range)
{
	unsigned int present = 0;

	code_gap_and_length(codec, after, &pmd_range->start, &pmd_range->end);
	code_up_to(codec, pmd_range->level, PW_PUD);
	code_up_to(codec, pmd_range->resident, PW_ENTRIES);
	code_up_to(codec, pmd_range->zero, pmd_range->resident);
	code_up_to(codec, pmd_range->swapped, PW_ENTRIES);
	code_up_to(codec, pmd_range->accessed, pmd_range->resident);
	code_up_to(codec, pmd_range->dirty, pmd_range->resident);
	code_up_to(codec, pmd_range->present, pmd_range->resident);
	for (size_t i = 0; i < ARRAY_SIZE(pmd_range->present_bits); i++) {
		/* Inverted, since most words are full. */
		pmd_range->present_bits[i] = ~codec_number(codec, ~pmd_range->present_bits[i],
							   UINT64_MAX);
		present += __builtin_popcountll(pmd_range->present_bits[i]);
	}
	codec_check(codec, pmd_range->level >= PW_PTE && present <= pmd_range->present &&
				   pmd_range->end - pmd_range->start <=
					   pw_entry_size(MAX(pmd_range->level, PW_PMD)));
}

static void code_range_samples(struct codec *codec, u64 *after, struct pmd_range_samples *range)
{
	code_gap_and_length(codec, after, &range->start, &range->end);
	code_array(codec, range->samples);
	code_u64(codec, range->returns);
	code_double(codec, &range->walks);
	code_bool(codec, range->lower_bound);
}

static void code_vma_profile(struct codec *codec, struct vma_profile *vma_profile)
{
	u64 after = 0;

	code_up_to(codec, vma_profile->pid, INT32_MAX);
	code_vma(codec, &vma_profile->vma);
	code_up_to(codec, vma_profile->presence, VMA_PRESENCES - 1);
	code_length(codec, &vma_profile->pmd_ranges);
	vector_for_each(pmd_range, &vma_profile->pmd_ranges)
		code_pmd_range(codec, &after, pmd_range);
	after = 0;
	code_length(codec, &vma_profile->sampled_ranges);
	vector_for_each(range, &vma_profile->sampled_ranges)
		code_range_samples(codec, &after, range);
}

static void code_thread(struct codec *codec, struct thread *thread)
{
	code_up_to(codec, thread->pid, INT32_MAX);
	code_up_to(codec, thread->tid, INT32_MAX);
	code_name(codec, thread->name, sizeof(thread->name));
	for (size_t event = 0; event < ARRAY_SIZE(thread->counts); event++)
		code_count(codec, &thread->counts[event]);
}

static void code_function(struct codec *codec, struct function *function)
{
	code_string_or_null(codec, &function->name);
	code_string(codec, &function->vma_name);
	code_array(codec, function->samples);
}

static void code_range_estimates(struct codec *codec, struct pmd_range_samples *range)
{
	for (int event = 0; event < MISS_EVENTS; event++) {
		if (range->samples[event])
			code_array(codec, range->misses[event]);
	}
	code_double(codec, &range->walks_above);
	code_double(codec, &range->walks_below);
}

/* What samples stand for, and how the events were scheduled and tested. */
static void code_estimates(struct codec *codec, struct profile *profile)
{
	for (struct event_result *event = profile->events; event < profile->events + EVENTS;
	     event++) {
		code_u64(codec, event->ratio.part);
		code_u64(codec, event->ratio.whole);
		code_double(codec, &event->sampled);
		code_string_or_null(codec, &event->why_unsampled);
		code_array(codec, event->batches);
	}
	for (int method = 0; method < PMU_METHODS; method++)
		code_string_or_null(codec, &profile->refusals[method]);
	code_double(codec, &profile->self_test_seconds);
	code_u32(codec, profile->sample_rate_limit_before);
	code_u32(codec, profile->sample_rate_limit_after);
	code_double(codec, &profile->stalled_share);
	code_bool(codec, profile->lacks_broadcast_flushes);
	vector_for_each(vma_profile, &profile->vmas) {
		vector_for_each(range, &vma_profile->sampled_ranges)
			code_range_estimates(codec, range);
	}
	vector_for_each(function, &profile->functions)
		code_array(codec, function->events);
}

static double even_weight(const struct event_result *result)
{
	if (!count_is_known(&result->count) || !result->count.value || !result->samples.seen)
		return result->period;
	return count_estimate(&result->count) / result->samples.seen;
}

static void weigh_evenly(struct profile *profile, enum event event)
{
	double weight = event == EVENT_FAULTS ? 1 : even_weight(&profile->events[event]);

	vector_for_each(function, &profile->functions)
		function->events[event] = count_from(function->samples[event] * weight);
	vector_for_each(vma_profile, &profile->vmas) {
		vector_for_each(range, &vma_profile->sampled_ranges) {
			for (int batch = 0; event < MISS_EVENTS && batch < BATCHES; batch++)
				profile_add_misses(profile, range, event, batch,
						   range->samples[event] * weight / BATCHES);
		}
	}
}

/* A recording without estimates had one period for each event, and each extra counted alone. */
static void derive_estimates(struct profile *profile)
{
	for (enum event event = 0; event < SAMPLED_EVENTS; event++)
		weigh_evenly(profile, event);
	for (enum event event = EVENT_WALKS_4K; event < EVENTS; event++) {
		const struct count *part = &profile->events[event].count;

		if (count_is_known(part))
			profile->events[event].ratio = (struct ratio){
				.part = count_from(count_estimate(part)),
				.whole = count_from(
					count_estimate(&profile->events[event_whole(event)].count)),
			};
	}
}

static void code_site(struct codec *codec, const struct profile *profile, struct site *site)
{
	site->address = codec_number(codec, site->address / PAGE_BYTES, UINT64_MAX) * PAGE_BYTES;
	code_u32(codec, site->function);
	code_up_to(codec, site->tid, INT32_MAX);
	code_up_to(codec, site->event, SAMPLED_EVENTS - 1);
	code_u64(codec, site->samples);
	code_u64(codec, site->events);
	codec_check(codec, site->function < profile->functions.count);
}

/* The processes of a set, the labels of their memory, and who missed in it. */
static void code_members(struct codec *codec, struct profile *profile)
{
	code_length(codec, &profile->members);
	vector_for_each(member, &profile->members) {
		code_process(codec, &member->process);
		code_bool(codec, member->has_ended);
		code_bool(codec, member->was_walked);
		code_usage(codec, &member->usage);
	}
	vector_for_each(function, &profile->functions) {
		code_u32(codec, function->why_unnamed);
		code_label(codec, &function->label);
		code_up_to(codec, function->pid, INT32_MAX);
	}
	vector_for_each(vma_profile, &profile->vmas) {
		code_label(codec, &vma_profile->vma.label);
		code_length(codec, &vma_profile->sites);
		vector_for_each(site, &vma_profile->sites)
			code_site(codec, profile, site);
	}
}

/* A recording without members has one process, and perhaps a command's children as threads. */
static void derive_members(struct profile *profile)
{
	*vector_add(&profile->members) = (struct profile_member){
		.process = profile->process,
		.was_walked = true,
		.usage = profile->usage,
	};
	vector_for_each(thread, &profile->threads) {
		struct profile_member member = { .process.pid = thread->pid, .has_ended = true };

		memcpy(member.process.name, thread->name, sizeof(thread->name));
		if (thread->tid == thread->pid && thread->pid != profile->process.pid)
			*vector_add(&profile->members) = member;
	}
}

/* Without this part, a recording's bits were cleared by the module. */
static void code_clearing(struct codec *codec, struct profile *profile)
{
	code_up_to(codec, profile->way, WAYS - 1);
	code_u64(codec, profile->clears.count);
	code_double(codec, &profile->clears.longest);
	code_double(codec, &profile->clears.seconds);
	vector_for_each(vma_profile, &profile->vmas)
		code_bool(codec, vma_profile->is_untracked);
}

void code_profile(struct codec *codec, void *data)
{
	struct profile *profile = data;

	code_process(codec, &profile->process);
	code_up_to(codec, profile->levels, PW_MAX_LEVELS);
	code_usage(codec, &profile->usage);
	code_u32(codec, profile->processes);
	code_double(codec, &profile->seconds);
	code_up_to(codec, profile->method, METHODS - 1);
	code_string_or_null(codec, &profile->no_method);
	code_u64(codec, profile->probes);
	for (int level = PW_PTE; level <= PW_PUD; level++)
		code_u32(codec, profile->tlb_entries[level]);
	for (int event = 0; event < EVENTS; event++)
		code_event(codec, &profile->events[event]);
	code_bool(codec, profile->has_flushes);
	code_array(codec, profile->flushes);
	code_length(codec, &profile->vmas);
	vector_for_each(vma_profile, &profile->vmas)
		code_vma_profile(codec, vma_profile);
	code_length(codec, &profile->threads);
	vector_for_each(thread, &profile->threads)
		code_thread(codec, thread);
	code_length(codec, &profile->functions);
	vector_for_each(function, &profile->functions)
		code_function(codec, function);
	codec_check(codec, profile->levels >= 4);
	if (codec_has_ended(codec))
		derive_estimates(profile);
	else
		code_estimates(codec, profile);
	if (codec_has_ended(codec))
		derive_members(profile);
	else
		code_members(codec, profile);
	if (!codec_has_ended(codec))
		code_clearing(codec, profile);
	for (size_t i = 0; i < profile->vmas.count && !codec_has_ended(codec); i++) {
		code_up_to(codec, profile->vmas.at[i].more_processes, INT32_MAX);
		code_up_to(codec, profile->vmas.at[i].more_mappings, INT32_MAX);
	}
	if (!codec_has_ended(codec))
		code_bool(codec, profile->is_of_command);
	profile_index(profile);
}

static void code_page_costs(struct codec *codec, struct page_costs *costs)
{
	code_bool(codec, costs->has_faults);
	code_bool(codec, costs->has_walks);
	code_name(codec, costs->reason, sizeof(costs->reason));
	code_double(codec, &costs->fault_ns);
	code_double(codec, &costs->walk_ns);
	code_u64(codec, costs->reach_bytes);
}

void code_profile_time(struct codec *codec, void *data)
{
	struct profile *profile = data;

	code_bool(codec, profile->has_cpu_time);
	code_double(codec, &profile->cpu_seconds);
	code_page_costs(codec, &profile->calibration.small);
	code_page_costs(codec, &profile->calibration.huge);
	code_u64(codec, profile->calibration.span_bytes);
	code_double(codec, &profile->calibration.seconds);
	if (codec_has_ended(codec))
		return;
	code_u64(codec, profile->calibration.hot.bytes);
	code_double(codec, &profile->calibration.hot.ns);
	code_name(codec, profile->calibration.hot.reason, sizeof(profile->calibration.hot.reason));
	code_double(codec, &profile->slowed_share);
	code_bool(codec, profile->has_first_touches);
	code_u64(codec, profile->first_touches);
}

void code_flush_cause(struct codec *codec, struct flush_cause *cause)
{
	code_u32(codec, cause->pid);
	code_u32(codec, cause->tid);
	code_u32(codec, cause->context);
	code_u32(codec, cause->call);
}

void code_flush_causes(struct codec *codec, void *data)
{
	struct flush_causes *causes = data;

	code_bool(codec, causes->is_known);
	code_length(codec, causes);
	vector_for_each(row, causes) {
		code_flush_cause(codec, &row->cause);
		code_name(codec, row->counts.name, sizeof(row->counts.name));
		code_u64(codec, row->counts.local);
		code_u64(codec, row->counts.sent);
	}
}

void code_thp_events(struct codec *codec, void *data)
{
	struct thp_events *events = data;

	for (int event = 0; event < THP_EVENTS; event++) {
		code_bool(codec, events->is_known[event]);
		if (events->is_known[event])
			code_u64(codec, events->counts[event]);
	}
}
