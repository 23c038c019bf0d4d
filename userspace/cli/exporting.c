// SPDX-License-Identifier: GPL-2.0-only
#include "cli/exporting.h"

#include <unistd.h>

#include "cli/measuring.h"

int export_format = -1;

static const char *format_choice(int index)
{
	return index == FORMAT_FOLDED ? "folded" : "pprof";
}

const struct choices export_formats = {
	.noun = "format",
	.count = STACK_FORMATS,
	.name = format_choice,
};

int export_prepare(bool has_interval)
{
	if (export_format < 0)
		return 0;
	if (output.json || has_interval)
		return fail_usage("--format writes the stacks alone: leave out %s",
				  output.json ? "--json" : "--interval");
	if (export_format == FORMAT_PPROF && isatty(fileno(output_stream())))
		return fail_usage("--format: pprof is binary, so name a file for it, with -o FILE");
	measuring.stacks = true;
	return 0;
}

void export_stacks(struct stack_list list)
{
	if (list.is_of_allocations)
		log_note(
			"Accessed bits have no stacks, so these are the stacks that allocated the memory, weighed by its estimated misses");
	if (!list.count)
		log_note("there were no %s to write", list.type);
	if (export_format == FORMAT_FOLDED)
		stack_list_write_folded(&list, output_stream());
	else
		stack_list_write_pprof(&list, output_stream());
	stack_list_free(&list);
}
