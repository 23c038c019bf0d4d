// SPDX-License-Identifier: GPL-2.0-only
#include "try/trial.h"

#include <string.h>
#include <unistd.h>

#define PADDING "PAGEWALK_PADDING"

static bool is_replaced(const char *variable, const struct steps *steps)
{
	vector_for_each(step, steps) {
		if (string_starts(variable, step->name) && variable[strlen(step->name)] == '=')
			return true;
	}
	return false;
}

static void pad(struct environments *environments)
{
	size_t count = MAX(environments->of[SIDE_BASELINE].count,
			   environments->of[SIDE_FIXED].count);
	size_t bytes[SIDES] = {};

	for (enum side side = 0; side < SIDES; side++) {
		__auto_type variables = &environments->of[side];

		for (size_t i = variables->count; i < count; i++)
			*vector_add(variables) = string_format(PADDING "_%zu=", i);
		vector_for_each(variable, variables)
			bytes[side] += strlen(*variable);
	}
	for (enum side side = 0; side < SIDES; side++) {
		int missing = MAX(bytes[SIDE_BASELINE], bytes[SIDE_FIXED]) - bytes[side];

		*vector_add(&environments->of[side]) = string_format(PADDING "=%.*d", missing, 0);
		*vector_add(&environments->of[side]) = NULL;
	}
}

struct environments environments_make(const struct steps *steps)
{
	struct environments environments = {};

	for (char **variable = environ; *variable; variable++) {
		*vector_add(&environments.of[SIDE_BASELINE]) = string_copy(*variable);
		if (!is_replaced(*variable, steps))
			*vector_add(&environments.of[SIDE_FIXED]) = string_copy(*variable);
	}
	vector_for_each(step, steps)
		*vector_add(&environments.of[SIDE_FIXED]) = string_format("%s=%s", step->name,
									  step->value);
	pad(&environments);
	return environments;
}

void environments_free(struct environments *environments)
{
	for (enum side side = 0; side < SIDES; side++) {
		vector_for_each(variable, &environments->of[side])
			free(*variable);
		vector_free(&environments->of[side]);
	}
}
