// SPDX-License-Identifier: GPL-2.0-only
/* An array for each segment, from its lowest resident page to its highest. */
#include "model/design.h"
#include "util/sparse.h"

/* For a space that has no VMAs to take its segments from. */
#define DEFAULT_SEGMENTS 4
/* A space with more segments than this keeps their descriptors in memory. */
#define SEGMENT_REGISTERS 16
/* A base and two limits. */
#define DESCRIPTOR_ENTRIES 3

struct segment {
	u64 lower; /* as tags */
	u64 end;
	u64 base;
	u64 number; /* within its space */
	bool is_in_memory;
};

struct segmented {
	struct design design;
	VECTOR(struct segment) segments;
	struct sparse entries;
};

struct gap {
	u64 pages;
	u64 end;
};

static int widest_first(const void *a, const void *b)
{
	const struct gap *x = a, *y = b;

	return COMPARE(y->pages, x->pages) ?: COMPARE(x->end, y->end);
}

/* Returns a new array of the boundaries with which this many segments take the fewest entries. */
static u64 *best_cuts(const struct space *space, u64 segments, size_t *count)
{
	const struct extent *extents = space->extents.at;
	__autofree VECTOR(struct gap) gaps = {};
	u64 *cuts;

	for (size_t i = 1; i < space->extents.count; i++) {
		if (extents[i].page > extents[i - 1].end)
			*vector_add(&gaps) = (struct gap){
				.pages = extents[i].page - extents[i - 1].end,
				.end = extents[i].page,
			};
	}
	vector_sort(&gaps, widest_first);
	*count = MIN(gaps.count, segments - 1);
	cuts = zalloc(*count, sizeof(*cuts));
	for (size_t i = 0; i < *count; i++)
		cuts[i] = gaps.at[i].end;
	array_sort(cuts, *count, sizeof(*cuts), compare_u64);
	return cuts;
}

static void add_segments(struct segmented *table, u64 number, const u64 *cuts, size_t count)
{
	const struct model *model = table->design.model;
	struct segment *segment = NULL;
	size_t next = 0;

	vector_for_each(extent, &model->spaces.at[number].extents) {
		for (u64 page = extent->page; page < extent->end;) {
			for (; next < count && cuts[next] <= page; next++)
				segment = NULL;
			if (!segment) {
				segment = vector_add(&table->segments);
				segment->lower = tag_of(model, number, page);
			}
			page = next < count ? MIN(cuts[next], extent->end) : extent->end;
			segment->end = tag_of(model, number, page - 1) + 1;
		}
	}
}

static void assign_bases(struct segmented *table, size_t first)
{
	bool is_in_memory = table->segments.count - first > SEGMENT_REGISTERS;
	struct design_size *size = &table->design.size;

	for (size_t i = first; i < table->segments.count; i++) {
		struct segment *segment = &table->segments.at[i];
		u64 entries = segment->end - segment->lower;

		segment->number = i - first;
		segment->is_in_memory = is_in_memory;
		segment->base = size->entries;
		size->segments++;
		size->entries += entries;
		size->bytes += (entries + (is_in_memory ? DESCRIPTOR_ENTRIES : 0)) *
			       table->design.model->entry_bytes;
	}
}

static struct design *create(const struct model *model)
{
	struct segmented *table = zalloc(1, sizeof(*table));

	table->design.model = model;
	vector_for_each(space, &model->spaces) {
		size_t first = table->segments.count, count = space->vma_starts.count;
		__autofree u64 *cuts = NULL;

		if (model->segments || !count)
			cuts = best_cuts(space, model->segments ?: DEFAULT_SEGMENTS, &count);
		add_segments(table, space - model->spaces.at, cuts ?: space->vma_starts.at, count);
		assign_bases(table, first);
	}
	return &table->design;
}

static enum insert_result insert(struct design *design, const struct leaf *leaf, u64 *holder)
{
	struct segmented *table = (struct segmented *)design;
	struct segment *segment = &table->segments.at[vector_seek(&table->segments, leaf->tag)];

	*sparse_at(&table->entries, segment->base + leaf->tag - segment->lower) = leaf->frame + 1;
	return INSERT_DONE;
}

static bool translate(struct design *design, u64 tag, struct lookup *lookup)
{
	struct segmented *table = (struct segmented *)design;
	size_t at = vector_seek(&table->segments, tag);
	const struct segment *segment;

	if (at == table->segments.count || table->segments.at[at].lower > tag) {
		lookup_step(lookup, false, "limits", tag_page(design->model, tag),
			    "outside every segment");
		return false;
	}
	segment = &table->segments.at[at];
	lookup->references += segment->is_in_memory;
	lookup_step(lookup, segment->is_in_memory,
		    segment->is_in_memory ? "segment table" : "segment register", segment->number,
		    "base %llu, pages 0x%llx to 0x%llx", segment->base,
		    tag_page(design->model, segment->lower),
		    tag_page(design->model, segment->end - 1));
	return lookup_leaf(lookup, "array", tag - segment->lower,
			   *sparse_peek(&table->entries, segment->base + tag - segment->lower));
}

static void destroy(struct design *design)
{
	struct segmented *table = (struct segmented *)design;

	vector_free(&table->segments);
	sparse_free(&table->entries);
	free(table);
}

const struct design_ops segmented_design = {
	.name = "segmented",
	.create = create,
	.insert = insert,
	.translate = translate,
	.destroy = destroy,
};
