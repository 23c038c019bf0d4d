// SPDX-License-Identifier: GPL-2.0-only
/* Shows how a profile's misses were attributed to addresses, and how far to trust that. */
#include "views/tlb/tlb.h"

#include <math.h>
#include <string.h>

#include "measure/accessed/clearing.h"
#include "output/format.h"
#include "output/output.h"
#include "views/layout/fields.h"

/* A smaller stall is within the interval, and not worth a sentence. */
#define NOTABLE_STALL 0.05
/* Every process has a few pages of the kernel's, such as the vDSO. */
#define NOTABLE_UNTRACKED_BYTES HUGE_BYTES

static const char *const miss_nouns[MISS_EVENTS] = {
	[EVENT_DTLB_LOAD] = "loads",
	[EVENT_DTLB_STORE] = "stores",
	[EVENT_ITLB] = "instructions",
};

static json_object *self_test_json(const struct profile *profile)
{
	json_object *object = json_new_object(), *refused = json_new_array();

	for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
		json_object *row = profile->refusals[method] ? json_new_object() : NULL;

		if (!row)
			continue;
		json_put_text(row, "method", method_names[method]);
		json_put_text(row, "reason", profile->refusals[method]);
		json_object_array_add(refused, row);
	}
	json_put_number(object, "seconds", profile->self_test_seconds ?: NAN);
	json_put(object, "refused", refused);
	return object;
}

void tlb_put_clearing(json_object *fields, bool was_used, enum clearing_way way,
		      const struct clearing_stalls *stalls)
{
	json_object *cost = was_used && way == WAY_CLEAR_REFS ? json_new_object() : NULL;

	if (cost) {
		json_put_count(cost, "clears", stalls->count);
		json_put_number(cost, "stall_seconds", stalls->seconds);
		json_put_number(cost, "longest_stall_seconds", stalls->longest);
	}
	json_put_text(fields, "cleared_by", was_used ? clearing_way_names[way] : NULL);
	json_put(fields, "clear_refs", cost);
}

static u64 untracked_in(const struct vma_profile *vma_profile)
{
	struct usage usage = {};

	if (vma_profile->is_untracked)
		usage = pmd_ranges_usage(&vma_profile->pmd_ranges, vma_span(&vma_profile->vma));
	return usage_resident_bytes(&usage);
}

static json_object *untracked_json(const struct profile *profile)
{
	json_object *rows = json_new_array();

	vector_for_each(vma_profile, &profile->vmas) {
		json_object *row = untracked_in(vma_profile) ? json_new_object() : NULL;

		if (!row)
			continue;
		json_put_count(row, "pid", vma_profile->pid);
		json_put_span(row, vma_profile->vma.start, vma_profile->vma.end);
		layout_put_vma(row, &vma_profile->vma);
		json_put_count(row, "untracked_bytes", untracked_in(vma_profile));
		json_object_array_add(rows, row);
	}
	return rows;
}

void tlb_put_method(json_object *fields, const struct profile *profile, unsigned int ranking)
{
	json_object *names = json_new_array(), *limit = json_new_object();
	enum method method = profile_method(profile, ranking);

	json_put_text(fields, "method", method_names[method]);
	json_put_text(fields, "reason", method == METHOD_NONE ? profile->no_method : NULL);
	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		if (ranking & 1U << event && method != METHOD_NONE)
			json_object_array_add(names, json_object_new_string(event_names[event]));
	}
	json_put(fields, "ranked_by", names);
	json_put_number(fields, "seconds", profile->seconds);
	json_put(fields, "self_test", self_test_json(profile));
	json_put_count_if(limit, "before", profile->sample_rate_limit_before,
			  profile->sample_rate_limit_before);
	json_put_count_if(limit, "after", profile->sample_rate_limit_after,
			  profile->sample_rate_limit_after);
	json_put(fields, "sample_rate_limit", limit);
	json_put_number(fields, "stalled_share",
			method == METHOD_ACCESSED ? profile->stalled_share ?: NAN : NAN);
	tlb_put_clearing(fields, method == METHOD_ACCESSED, profile->way, &profile->clears);
	json_put(fields, "untracked", untracked_json(profile));
}

static void print_sampler_times(const struct profile *profile, unsigned int ranking)
{
	const char *last_reason = "";
	char *times = NULL;

	for (enum event event = 0; event < MISS_EVENTS; event++) {
		if (ranking & 1U << event && profile->events[event].sampled)
			string_append(&times, times ? ", %s %.0f%%" : "%s had %.0f%% of the time",
				      miss_nouns[event],
				      ceil(100 * profile->events[event].sampled));
	}
	if (times)
		output_paragraph("The samplers were multiplexed: %s.", times);
	free(times);
	for (enum event event = 0; event < SAMPLED_EVENTS; event++) {
		const struct event_result *result = &profile->events[event];

		/* Do not repeat a reason that has just been printed. */
		if (!(ranking & 1U << event) || !result->why_unsampled ||
		    !strcmp(result->why_unsampled, result->reason ?: "") ||
		    !strcmp(result->why_unsampled, last_reason))
			continue;
		last_reason = result->why_unsampled;
		output_paragraph("Samples of %s are missing: %s.", event_names[event], last_reason);
	}
}

static void print_samples(const struct profile *profile, unsigned int ranking, const char *what)
{
	struct sample_totals sum = {};

	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		const struct sample_totals *samples = &profile->events[event].samples;

		if (!(ranking & 1U << event))
			continue;
		sum.seen += samples->seen;
		sum.unplaced += samples->unplaced;
		sum.lost += samples->lost;
		sum.throttled += samples->throttled;
	}
	output_paragraph("Ranked by %s: %s sample%s in %s, %s unplaced, %s lost.", what,
			 human_count(sum.seen).text, plural(sum.seen),
			 human_duration(profile->seconds).text, human_count(sum.unplaced).text,
			 human_count(sum.lost).text);
	print_sampler_times(profile, ranking);
	if (sum.throttled)
		output_paragraph(
			"The kernel throttled sampling %s time%s, so bursts have too few samples; the totals are not affected.",
			human_count(sum.throttled).text, plural(sum.throttled));
}

/* The processes of a set may each map the same memory, so only the largest mapping is sized. */
char *tlb_describe_untracked(const struct profile *profile)
{
	const struct vma_profile *largest = NULL;
	size_t count = 0;

	vector_for_each(vma_profile, &profile->vmas) {
		if (untracked_in(vma_profile) < NOTABLE_UNTRACKED_BYTES)
			continue;
		if (!count++ || untracked_in(vma_profile) > untracked_in(largest))
			largest = vma_profile;
	}
	if (!largest)
		return NULL;
	return string_format(
		"The misses in %s mapping%s are untracked, and left out: %s%s of %s. %s.",
		human_count(count).text, plural(count), count > 1 ? "the largest is " : "",
		human_bytes(untracked_in(largest)).text, vma_label_words(&largest->vma),
		largest->vma.label.kind == KIND_GUEST_RAM ? "Measure a KVM guest from inside" :
		profile->way == WAY_MODULE		  ? "They are not ordinary memory" :
							    "Only the module tracks hugetlb pages");
}

void tlb_print_clearing(const struct profile *profile)
{
	const struct clearing_stalls *stalls = &profile->clears;
	__autofree char *untracked = tlb_describe_untracked(profile);

	if (profile->way == WAY_CLEAR_REFS)
		output_paragraph(
			"The bits were cleared by %s write%s to clear_refs. The longest stall was %s, and all took %s. Clears after the first are spaced to stall a process for at most %.0f%% of the time.",
			human_count(stalls->count).text, plural(stalls->count),
			human_seconds(stalls->longest).text, human_seconds(stalls->seconds).text,
			100 * STALL_BUDGET);
	if (untracked)
		output_paragraph("%s", untracked);
}

static void print_walk_rate(const struct profile *profile, unsigned int ranking,
			    const struct estimate *total)
{
	const char *where = ranking == RANK_MISSES     ? "" :
			    ranking & 1U << EVENT_ITLB ? " in code" :
							 " in data";
	struct interval interval = estimate_interval(total);

	if (!total->samples)
		output_paragraph(
			"None of %s Accessed bits%s came back in %s: too few page walks to estimate.",
			human_count(profile->probes).text, where,
			human_duration(profile->seconds).text);
	else if (total->lower_bound)
		output_paragraph(
			"Ranked by page walks%s, estimated from Accessed bits over %s: at least %s a second.",
			where, human_duration(profile->seconds).text,
			human_rough(total->events / profile->seconds).text);
	else
		output_paragraph(
			"Ranked by page walks%s, estimated from Accessed bits over %s: about %s a second (95%% interval: %s to %s).",
			where, human_duration(profile->seconds).text,
			human_rough(total->events / profile->seconds).text,
			human_rough(interval.low / profile->seconds).text,
			human_rough(interval.high / profile->seconds).text);
	if (total->samples && profile->stalled_share > NOTABLE_STALL)
		output_paragraph(
			"The process or its CPU was stalled for %s of the time, which makes the estimate less certain.",
			human_share(profile->stalled_share).text);
}

static void print_refusals(const struct profile *profile)
{
	const char *counts = profile->events[EVENT_DTLB_LOAD].reason ?: "";

	/* If counting failed for the same reason, that has been printed already. */
	if (profile->events[EVENT_DTLB_LOAD].count.status == COUNT_UNAVAILABLE &&
	    !strcmp(profile->refusals[METHOD_IP] ?: "", counts))
		return;
	for (enum method method = METHOD_PEBS; method < PMU_METHODS; method++) {
		if (profile->refusals[method])
			output_paragraph("The %s method failed the self-test: %s.",
					 method_names[method], profile->refusals[method]);
	}
}

static const char *why_unranked(const struct profile *profile, unsigned int ranking)
{
	if (ranking == RANK_FAULTS)
		return profile->events[EVENT_FAULTS].reason ?: "none were sampled";
	return profile_why_unplaced(profile);
}

void tlb_print_method(const struct profile *profile, unsigned int ranking,
		      const struct estimate *total)
{
	print_refusals(profile);
	switch (profile_method(profile, ranking)) {
	case METHOD_PEBS:
		print_samples(profile, ranking, "the addresses that missed (pebs)");
		break;
	case METHOD_IBS:
		print_samples(profile, ranking, "the addresses that missed (ibs)");
		break;
	case METHOD_IP:
		print_samples(profile, ranking, "the code that missed (ip), not by its data");
		break;
	case METHOD_FAULTS:
		print_samples(profile, ranking, "page faults, which are not TLB misses");
		break;
	case METHOD_ACCESSED:
		print_walk_rate(profile, ranking, total);
		tlb_print_clearing(profile);
		break;
	default:
		output_paragraph("Listed by the TLB entries they need. Misses are not placed: %s.",
				 why_unranked(profile, ranking));
	}
}

void tlb_add_rate_limit(struct answer *answer, const struct profile *profile)
{
	u32 before = profile->sample_rate_limit_before, after = profile->sample_rate_limit_after;
	__autofree char *undo = string_format("sysctl kernel.perf_event_max_sample_rate=%u",
					      before);

	if (!after || after >= before)
		return;
	answer_add(
		answer, "Note",
		"the kernel found the sampling interrupts slow, and lowered its limit for all users of perf to %u a second. To undo that:",
		after);
	answer_add_command(answer, undo);
}

bool tlb_has_shares(const struct profile *profile, unsigned int ranking,
		    const struct estimate *total)
{
	enum method method = profile_method(profile, ranking);

	/* Every fault is placed, so their shares are exact. */
	return method == METHOD_FAULTS || (method != METHOD_NONE && total->samples >= FEW_SAMPLES);
}

char *tlb_method_line(const struct profile *profile, unsigned int ranking,
		      const struct estimate *total)
{
	enum method method = profile_method(profile, ranking);

	if (method == METHOD_NONE && !sources_have_tables())
		return string_copy(TLB_ROOT_WOULD_ADD);
	if (method == METHOD_NONE && !profile->seconds)
		return string_copy("Ranked by size, as --duration is 0.");
	if (method == METHOD_NONE)
		return string_copy(profile->needs_clear_refs && ranking != RANK_FAULTS ?
					   "Ranked by size. Add --clear-refs to rank by misses." :
					   "Ranked by size, as misses were not measured.");
	if (method == METHOD_FAULTS)
		return string_format("Ranked by the page faults of %s, which are not TLB misses.",
				     human_duration(profile->seconds).text);
	if (!tlb_has_shares(profile, ranking, total))
		return string_format(
			"Too few samples (%llu) to rank by misses: add load, or give --duration %.0f.",
			total->samples, ceil(10 * profile->seconds));
	if (method == METHOD_ACCESSED)
		return string_format("Estimated from Accessed bits over %s.",
				     human_duration(profile->seconds).text);
	return string_format("Estimated from %s %s samples over %s.",
			     human_count(total->samples).text, method_names[method],
			     human_duration(profile->seconds).text);
}
