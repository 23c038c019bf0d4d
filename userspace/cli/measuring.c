// SPDX-License-Identifier: GPL-2.0-only
#include "cli/measuring.h"

#include "capture/file/profile_codec.h"

#include <math.h>

#define DEFAULT_SECONDS 3

struct measuring_options measuring = { .seconds = -1, .method = -1 };

static const char *method_choice(int index)
{
	return method_names[index];
}

const struct choices measuring_methods = {
	.noun = "method",
	.count = METHODS,
	.name = method_choice,
};

static int read_profile(struct source *recording, struct profile *profile)
{
	*profile = (struct profile){ .source = SOURCE_RECORDING };
	if (!recording_has(recording, SECTION_PROFILE))
		return fail("the recording holds no measurement: record it again");
	if (!recording_read(recording, SECTION_PROFILE, code_profile, profile) &&
	    (!recording_has(recording, SECTION_THP_EVENTS) ||
	     !recording_read(recording, SECTION_THP_EVENTS, code_thp_events,
			     &profile->thp_events)) &&
	    (!recording_has(recording, SECTION_TIME) ||
	     !recording_read(recording, SECTION_TIME, code_profile_time, profile)) &&
	    (!recording_has(recording, SECTION_FLUSHES) ||
	     !recording_read(recording, SECTION_FLUSHES, code_flush_causes,
			     &profile->flush_causes)))
		return 0;
	profile_free(profile);
	return FAILED;
}

int measuring_get_profile(const struct targets *targets, const struct arguments *arguments,
			  struct measurement *measurement, struct profile *profile)
{
	if (targets_are_recorded(targets)) {
		if (measuring.seconds > 0 || measurement->interval)
			log_note(
				"a recording gives what was measured then; --duration and --interval do not apply");
		return read_profile(targets->at->source, profile);
	}
	measurement->selector = &targets->selector;
	measurement->command = arguments->command;
	measurement->kind = arguments->source;
	measurement->method = measuring.method < 0 ? METHOD_BEST : measuring.method;
	measurement->allows_clear_refs = measuring.clear_refs;
	measurement->seconds = measuring.seconds;
	if (measuring.seconds < 0)
		measurement->seconds = arguments->command ? INFINITY : DEFAULT_SECONDS;
	return measurement_run(measurement, profile);
}
