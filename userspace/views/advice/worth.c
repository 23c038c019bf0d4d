// SPDX-License-Identifier: GPL-2.0-only
#include "views/advice/worth.h"

#include <math.h>

#include "output/format.h"
#include "output/output.h"
#include "profile/worth.h"

static const char *const action_names[WORTH_ACTIONS] = {
	[WORTH_UNKNOWN] = "unknown",
	[WORTH_LEAVE] = "leave",
	[WORTH_TRY] = "try",
};

static const char *const basis_names[BASES] = {
	[BASIS_FAULTS] = "faults",
	[BASIS_MISS_RATE] = "miss-rate",
	[BASIS_CYCLES] = "cycles",
};

/* Rounded up, as a ceiling must be. */
static int ceiling_percent(double share)
{
	return fmax(ceil(100 * share), 1);
}

char *worth_gain_text(const struct profile *profile)
{
	struct worth worth = worth_of(profile);

	if (worth.basis == BASIS_NONE)
		return NULL;
	if (!isnan(worth.ceiling))
		return string_format("at most %d%% of its CPU time, by estimate",
				     ceiling_percent(worth.ceiling));
	if (worth.why_no_walks && worth.fault_share >= WORTH_SHARE)
		return string_format("up to %d%% from page faults, and more from TLB misses",
				     ceiling_percent(worth.fault_share));
	return string_copy(worth.action == WORTH_TRY ? "may be large" : "unknown");
}

static void append_walks(char **text, const struct worth *worth, const struct profile *profile)
{
	if (worth->why_no_walks && isnan(miss_rate_of(profile).per_second))
		string_append(text, "Page walks were not measured.");
	else if (worth->why_no_walks)
		string_append(text, "The cost of a page walk is unavailable: %s.",
			      worth->why_no_walks);
	else
		string_append(text, "Page walks take %s%s of its CPU time, %s.",
			      human_share(worth->walk_share).text,
			      worth->walks_are_lower_bound ? " or more" : "",
			      worth->basis == BASIS_CYCLES ? "by counted cycles" :
							     "as estimated from the miss rate");
}

char *worth_sentence(const struct profile *profile)
{
	struct worth worth = worth_of(profile);
	char *text = NULL;

	if (worth.basis == BASIS_NONE)
		return string_format("The time at stake is unavailable: %s.", worth.why_no_faults);
	append_walks(&text, &worth, profile);
	if (worth.why_no_faults)
		string_append(&text, " The cost of its page faults is unavailable: %s.",
			      worth.why_no_faults);
	else
		string_append(&text, " In page faults, huge pages could save %s of its CPU time.",
			      human_share(worth.fault_share).text);
	return text;
}

void worth_print(const struct profile *profile)
{
	__autofree char *text = worth_sentence(profile);

	if (profile->seconds)
		output_paragraph("%s", text);
}

static json_object *costs_json(const struct calibration *calibration,
			       const struct page_costs *costs)
{
	json_object *fields = json_new_object();

	json_put_number(fields, "walk_ns", costs->has_walks ? costs->walk_ns : NAN);
	json_put_count_if(fields, "tlb_reach_bytes", costs->has_walks, costs->reach_bytes);
	json_put_bool(fields, "tlb_reach_is_lower_bound",
		      costs->has_walks && costs->reach_bytes == calibration->span_bytes);
	json_put_number(fields, "fault_ns_per_byte",
			costs->has_faults ? costs->fault_ns / PAGE_BYTES : NAN);
	json_put_text(fields, "reason", *costs->reason ? costs->reason : NULL);
	return fields;
}

json_object *worth_calibration_json(const struct calibration *calibration)
{
	json_object *fields;

	if (!calibration->seconds)
		return NULL;
	fields = json_new_object();
	json_put(fields, "4K", costs_json(calibration, &calibration->small));
	json_put(fields, "2M", costs_json(calibration, &calibration->huge));
	json_put_count_if(fields, "tlb_entries", calibration->small.has_walks,
			  calibration->small.reach_bytes / PAGE_BYTES);
	json_put_count_if(fields, "span_bytes", calibration->span_bytes, calibration->span_bytes);
	json_put_count_if(fields, "hot_bytes", calibration->hot.ns, calibration->hot.bytes);
	json_put_number(fields, "hot_walk_ns", calibration->hot.ns ?: NAN);
	json_put_number(fields, "seconds", calibration->seconds);
	return fields;
}

json_object *worth_json(const struct profile *profile)
{
	json_object *fields = json_new_object();
	struct worth worth = worth_of(profile);
	__autofree char *text = worth_sentence(profile);

	json_put_text(fields, "action", action_names[worth.action]);
	json_put_text(fields, "basis", basis_names[worth.basis]);
	json_put_number(fields, "ceiling", worth.ceiling);
	json_put_number(fields, "walk_share", worth.walk_share);
	json_put_text(fields, "walk_reason", worth.why_no_walks);
	json_put_bool(fields, "walk_share_is_lower_bound", worth.walks_are_lower_bound);
	json_put_bool(fields, "walks_gain_nothing",
		      calibration_walks_gain_nothing(&profile->calibration));
	json_put_number(fields, "fault_share", worth.fault_share);
	json_put_text(fields, "fault_reason", worth.why_no_faults);
	json_put_number(fields, "cpu_seconds",
			profile->has_cpu_time && profile->seconds ? profile->cpu_seconds : NAN);
	json_put(fields, "calibration", worth_calibration_json(&profile->calibration));
	json_put_text(fields, "text", text);
	return fields;
}
