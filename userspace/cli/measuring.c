// SPDX-License-Identifier: GPL-2.0-only
#include "cli/measuring.h"

#include <math.h>

#include "measure/method.h"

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

struct measurement measuring_plan(const struct arguments *arguments)
{
	return (struct measurement){
		.command = arguments->command,
		.seconds = measuring.seconds,
		.method = measuring.method < 0 ? METHOD_BEST : measuring.method,
		.min_stall_seconds = NOTABLE_STALL_SECONDS,
		.takes_stacks = measuring.stacks,
		.allows_clear_refs = measuring.clear_refs,
	};
}
