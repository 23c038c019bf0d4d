// SPDX-License-Identifier: GPL-2.0-only
#include "analysis/waste.h"

/* A table with so few entries takes a sixteenth or more of what it maps. */
#define THIN_TABLE 16
#define MANY_TABLES 32

/* Stacks are one finding however many there are, since they have one cause. */
static bool continues(const struct waste *last, const struct mapping *mapping, enum waste_kind kind,
		      u64 start)
{
	return last && last->kind == kind &&
	       (kind == WASTE_STACKS || (last->mapping == mapping && last->end == start));
}

static void add_huge_page(struct advice *advice, const struct thp_stretch *stretch)
{
	const struct mapping *mapping = mappings_find(&advice->source->mappings, stretch->start);
	const struct thp_mapping *thp = thp_mapping_at(advice->facts, stretch->start);
	struct waste *waste = vector_last(&advice->waste);
	enum waste_kind kind;

	if (!mapping || !thp)
		return;
	kind = thp->flags & THP_STACK ? WASTE_STACKS : WASTE_HUGE_PAGES;
	if (!continues(waste, mapping, kind, stretch->start)) {
		waste = vector_add(&advice->waste);
		*waste =
			(struct waste){ .start = stretch->start, .mapping = mapping, .kind = kind };
	}
	waste->mappings += waste->end <= mapping->start;
	waste->end = stretch->end;
	waste->count++;
	waste->mapped_bytes += HUGE_BYTES;
	waste->wasted_bytes += stretch->unused * PAGE_BYTES;
}

static void add_tables(struct advice *advice, const struct piece *first, size_t count)
{
	struct waste waste = { .mapping = first->mapping, .kind = WASTE_TABLES, .mappings = 1 };
	u64 used = 0;

	for (const struct piece *piece = first; piece < first + count; piece++) {
		if (piece->contents.entries + piece->contents.swapped > THIN_TABLE)
			continue;
		if (!waste.count++)
			waste.start = piece->start;
		waste.end = piece->end;
		waste.mapped_bytes += piece->contents.entries * PAGE_BYTES;
		used += piece->contents.entries + piece->contents.swapped;
	}
	/* Against the same pages side by side. */
	waste.wasted_bytes = (waste.count - (used + PW_ENTRIES - 1) / PW_ENTRIES) * PAGE_BYTES;
	if (waste.count >= MANY_TABLES)
		*vector_add(&advice->waste) = waste;
}

static int largest_first(const void *a, const void *b)
{
	const struct waste *x = a, *y = b;

	return COMPARE(y->wasted_bytes, x->wasted_bytes) ?: COMPARE(x->start, y->start);
}

void waste_find(struct advice *advice, const struct pieces *pieces)
{
	size_t count;

	vector_for_each(stretch, &advice->facts->stretches) {
		if (stretch->unused)
			add_huge_page(advice, stretch);
	}
	for (size_t i = 0; i < pieces->count; i += count) {
		count = pieces_of_mapping(pieces, &pieces->at[i]);
		add_tables(advice, &pieces->at[i], count);
	}
	vector_sort(&advice->waste, largest_first);
}
