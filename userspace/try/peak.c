// SPDX-License-Identifier: GPL-2.0-only
#include "try/trial.h"

#include <math.h>

#include "proc/selector.h"

void peak_add(struct peak *peak, const struct usage *usage)
{
	u64 resident = usage_resident_bytes(usage);

	if (!resident || resident < peak->seen_bytes)
		return;
	peak->seen_bytes = resident;
	peak->resident_bytes = MAX(peak->resident_bytes, resident);
	peak->huge_bytes = MIN(usage_mapped_bytes(usage, PW_PMD), resident);
}

double peak_huge_share(const struct peak *peak)
{
	return peak->seen_bytes ? (double)peak->huge_bytes / peak->seen_bytes : NAN;
}

static void look_at(struct peak *peak, const struct process *process)
{
	struct source *source = source_open_live(process, peak->source);
	struct usage usage;

	if (source && !usage_read(source, &usage, NULL, NULL))
		peak_add(peak, &usage);
	source_close(source);
}

void peak_look(struct peak *peak, pid_t pid)
{
	struct selector tree = { .has_descendants = true };
	struct processes processes;

	if (process_open(pid, &tree.process))
		return;
	processes = selector_list(&tree);
	vector_for_each(process, &processes)
		look_at(peak, process);
	vector_free(&processes);
}
