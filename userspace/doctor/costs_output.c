// SPDX-License-Identifier: GPL-2.0-only
/* doctor's rows for the calibration. Each function returns a string for the caller to free. */
#include "doctor/machine.h"

#include "output/format.h"
#include "profile/worth.h"

char *doctor_walk_text(const struct calibration *calibration)
{
	const struct page_costs *small = &calibration->small, *huge = &calibration->huge;

	if (!small->has_walks)
		return string_format("unavailable: %s", small->reason);
	if (!huge->has_walks)
		return string_format("%.0f ns in 4K pages; unavailable in 2M pages: %s",
				     small->walk_ns, huge->reason);
	return string_format("%.0f ns in 4K pages, %.0f ns in 2M pages%s", small->walk_ns,
			     huge->walk_ns,
			     calibration_walks_gain_nothing(calibration) ? ", which gain nothing" :
									   "");
}

char *doctor_reach_text(const struct calibration *calibration)
{
	const struct page_costs *small = &calibration->small, *huge = &calibration->huge;
	char *text;

	if (!small->has_walks)
		return NULL;
	text = string_format("%s in 4K pages (%s entries)", human_bytes(small->reach_bytes).text,
			     human_count(small->reach_bytes / PAGE_BYTES).text);
	if (huge->has_walks)
		string_append(&text, ", %s%s in 2M pages",
			      huge->reach_bytes == calibration->span_bytes ? "at least " : "",
			      human_bytes(huge->reach_bytes).text);
	return text;
}

static double ms_per_gib(const struct page_costs *costs)
{
	return costs->fault_ns / 1e6 * (1 << 30) / PAGE_BYTES;
}

char *doctor_fault_text(const struct calibration *calibration)
{
	const struct page_costs *small = &calibration->small, *huge = &calibration->huge;
	char *text;

	if (!small->has_faults)
		return string_format("unavailable: %s", small->reason);
	text = string_format("%s ms a GiB in 4K pages", human_count(ms_per_gib(small)).text);
	if (huge->has_faults)
		string_append(&text, ", %s ms in 2M pages", human_count(ms_per_gib(huge)).text);
	else
		string_append(&text, "; unavailable in 2M pages: %s", huge->reason);
	return text;
}
