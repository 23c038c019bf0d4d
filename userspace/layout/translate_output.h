/* SPDX-License-Identifier: GPL-2.0-only */
/* A translation as text and as JSON, with a row for each level. */
#ifndef LAYOUT_TRANSLATE_OUTPUT_H
#define LAYOUT_TRANSLATE_OUTPUT_H

#include "layout/translate.h"
#include "output/json.h"
#include "proc/numa.h"

json_object *translation_json(const struct pw_facts *facts, const struct translation *translation,
			      const struct node_map *nodes);
void translation_print(const struct pw_facts *facts, const struct translation *translation,
		       const struct node_map *nodes);

#endif
