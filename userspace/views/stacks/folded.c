// SPDX-License-Identifier: GPL-2.0-only
/* Folded stacks, as flamegraph.pl and speedscope read them. */
#include "views/stacks/stacks.h"

#include "util/names.h"

static void write_name(const char *name, FILE *stream)
{
	__autofree char *safe = name_for_terminal(name);

	for (const char *at = safe; *at; at++) {
		if (*at == ';')
			fputs("\\x3b", stream);
		else
			fputc(*at, stream);
	}
}

static void write_path(const struct stacks *paths, u32 path, FILE *stream)
{
	if (!stack_has_frames(path))
		return;
	write_path(paths, paths->frames.at[path].caller, stream);
	fputc(';', stream);
	write_name(stack_place(paths, path)->function, stream);
}

/* The last frame is always in brackets: one that ended in a number would be read as a count. */
void stack_list_write_folded(struct stack_list *list, FILE *stream)
{
	stack_list_merge(list, DETAIL_MEMORY);
	vector_for_each(item, list) {
		const char *facts[] = { item->stall_kind, item->label, item->page_size };
		__autofree char *memory = NULL;

		for (size_t i = 0; i < ARRAY_SIZE(facts); i++) {
			if (facts[i])
				string_append(&memory, "%s%s", memory ? ", " : "", facts[i]);
		}
		write_name(item->program ?: list->profile->process.name, stream);
		write_path(&list->paths, item->path, stream);
		fputs(";[", stream);
		write_name(memory ?: "unknown memory", stream);
		fprintf(stream, "] %llu\n", item->weight);
	}
}
