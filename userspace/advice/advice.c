// SPDX-License-Identifier: GPL-2.0-only
#include "advice/advice.h"

void cost_add(struct cost *sum, const struct cost *more)
{
	sum->share += more->share;
	estimate_add(&sum->misses, &more->misses);
	sum->entries += more->entries;
	sum->entries_after += more->entries_after;
	sum->huge_pages += more->huge_pages;
	sum->extra_bytes += more->extra_bytes;
	sum->lazily_freed_bytes += more->lazily_freed_bytes;
	sum->recharged_bytes += more->recharged_bytes;
	sum->rss_bytes += more->rss_bytes;
	sum->table_bytes += more->table_bytes;
}

void finding_sum_add(struct finding_sum *sum, const struct finding *finding)
{
	sum->count += finding->vmas;
	sum->bytes += finding->bytes;
	cost_add(&sum->cost, &finding->cost);
}

void advice_free(struct advice *advice)
{
	vector_free(&advice->processes);
	vector_free(&advice->findings);
	vector_free(&advice->ranges);
	vector_free(&advice->parts);
	vector_free(&advice->waste);
	free(advice->apply_line);
	advice->apply_line = NULL;
}
