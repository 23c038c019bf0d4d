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

static const char *const action_words[WORTH_ACTIONS] = {
	[WORTH_UNKNOWN] = "No verdict",
	[WORTH_LEAVE] = "Leave it",
	[WORTH_TRY] = "Worth a try",
};

static const char *const basis_names[BASES] = {
	[BASIS_FAULTS] = "faults",
	[BASIS_MISS_RATE] = "miss-rate",
	[BASIS_CYCLES] = "cycles",
};

/* Rounded up, as a ceiling must be, and to no more digits than it deserves. */
static struct human ceiling_text(double share)
{
	struct human human;

	if (share > 0.099)
		snprintf(human.text, sizeof(human.text), "%.0f%%", ceil(100 * share));
	else
		snprintf(human.text, sizeof(human.text), "%.1f%%",
			 fmax(ceil(1000 * share), 1) / 10);
	return human;
}

/* Follows a ceiling that covers page faults alone. */
static void append_walks_left_out(char **text, const struct worth *worth,
				  const struct profile *profile)
{
	const struct calibration *calibration = &profile->calibration;

	if (worth->walks_gain_nothing)
		string_append(text, "A page walk takes %.0f ns here in 4K pages, and %.0f in 2M.",
			      calibration->small.walk_ns, calibration->huge.walk_ns);
	else if (isnan(miss_rate_of(profile).per_second))
		string_append(text, "Page walks were not measured.");
	else
		string_append(text, "The cost of a page walk is unavailable: %s.",
			      worth->why_no_walks);
}

char *worth_sentence(const struct profile *profile)
{
	struct worth worth = worth_of(profile);
	const char *bound = worth.walks_are_lower_bound ? " or more" : "";
	char *text;

	if (worth.basis == BASIS_NONE)
		return string_format("The time at stake is unavailable: %s.", worth.why_no_faults);
	text = string_format("%s: ", action_words[worth.action]);
	if (worth.why_no_faults) {
		string_append(&text, "page walks take up to %s%s of its CPU time. ",
			      ceiling_text(worth.walk_share).text, bound);
		string_append(&text, "The cost of its page faults is unavailable: %s.",
			      worth.why_no_faults);
	} else if (worth.why_no_walks || worth.walks_gain_nothing) {
		string_append(&text,
			      "in page faults, huge pages could save at most %s of its CPU time. ",
			      ceiling_text(worth.ceiling).text);
		append_walks_left_out(&text, &worth, profile);
	} else {
		string_append(&text,
			      "the ceiling on what huge pages could save is %s%s of its CPU time: ",
			      ceiling_text(worth.ceiling).text, bound);
		string_append(&text, "%s in page walks (%s), and %s in page faults.",
			      ceiling_text(worth.walk_share).text,
			      worth.basis == BASIS_CYCLES ? "counted cycles" : "by the miss rate",
			      ceiling_text(worth.fault_share).text);
	}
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
	json_put_bool(fields, "walks_gain_nothing", worth.walks_gain_nothing);
	json_put_number(fields, "fault_share", worth.fault_share);
	json_put_text(fields, "fault_reason", worth.why_no_faults);
	json_put_number(fields, "cpu_seconds",
			profile->has_cpu_time && profile->seconds ? profile->cpu_seconds : NAN);
	json_put(fields, "calibration", worth_calibration_json(&profile->calibration));
	json_put_text(fields, "text", text);
	return fields;
}
