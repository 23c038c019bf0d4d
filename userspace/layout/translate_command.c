// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk translate: the walk for some addresses, level by level. */
#include "cli/command.h"
#include "layout/translate.h"
#include "output/document.h"
#include "output/output.h"
#include "util/parse.h"
#include "views/layout/fields.h"
#include "views/layout/nodes.h"

static VECTOR(u64) addresses;

static int show_walks(struct captured *target)
{
	const struct node_map *nodes = &target->nodes;
	struct source *source = target->source;
	json_object *fields = layout_source_fields(source);

	nodes_put_threads(fields, nodes);
	document_add(fields);
	document_begin_list("translations");
	vector_for_each(address, &addresses) {
		struct translation translation;

		if (translation_read(target, *address, &translation))
			return FAILED;
		if (address != addresses.at)
			output_blank_line();
		translation_print(&source->facts, &translation, nodes);
		document_add_item(translation_json(&source->facts, &translation, nodes));
	}
	document_end_list();
	return 0;
}

static int show(struct captured *target)
{
	unsigned int levels = target->source->facts.levels;
	bool has_kernel = false;

	vector_for_each(address, &addresses) {
		if (!pw_is_canonical(*address, levels))
			return fail_usage(
				"0x%llx is not canonical: with %u levels, addresses are below 0x%llx or from 0x%llx up",
				*address, levels, pw_user_end(levels), pw_kernel_start(levels));
		has_kernel |= pw_is_kernel(*address);
	}
	if (has_kernel && source_add_kernel_areas(target->source))
		return FAILED;
	return captured_read(target, (struct request){ PART(NODES) }) ?: show_walks(target);
}

static int run(const struct arguments *arguments)
{
	for (int i = 1; i < arguments->count; i++) {
		if (parse_address(arguments->words[i], vector_add(&addresses)))
			return BAD_USAGE;
	}
	return command_with_target(arguments, show);
}

const struct command translate_command = {
	.name = "translate",
	.usage = "TARGET ADDRESS...",
	.summary = "the walk from a virtual address to a physical one, level by level",
	.examples = "  pagewalk translate 812 0x7f3a40012345\n"
		    "  pagewalk translate 812 55d0c4a00000-55d0c8a00000     a range's start\n",
	.min_words = 2,
	.max_words = ANY_NUMBER,
	.only_first_is_target = true,
	.needs_tables = true,
	.run = run,
};
