/* SPDX-License-Identifier: GPL-2.0-only */
/* For the tests of "pagewalk model". */
#ifndef LIB_MODEL_H
#define LIB_MODEL_H

#include "lib/tool.h"

/* A scratch file with this text. */
static inline char *file_with(const char *name, const char *text)
{
	char *path = scratch(name);
	FILE *file = fopen(path, "w");

	REQUIRE(file && fputs(text, file) >= 0 && !fclose(file));
	return path;
}

/* A figure of a design, or of a variant. */
static inline u64 design_count(json_object *json, const char *name, const char *path)
{
	json_object *row = row_with(json, "designs", "name", name);

	return count_at(row ?: row_with(json, "variants", "name", name), path);
}

static inline double design_mean(json_object *json, const char *name)
{
	return (double)design_count(json, name, "references") / design_count(json, name, "misses");
}

#endif
