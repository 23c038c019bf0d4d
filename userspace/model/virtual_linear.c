// SPDX-License-Identifier: GPL-2.0-only
/*
 * The array in virtual memory, as on the VAX: only its pages that are used take
 * frames, and a second array, in physical memory, maps those.
 */
#include "model/design.h"
#include "model/tlb.h"
#include "util/sparse.h"

/* TLB entries that are set aside for the array's pages. */
#define ARRAY_TLB_ENTRIES 16

struct virtual_linear {
	struct design design;
	unsigned int index_bits; /* of an entry within a page of the array */
	struct sparse second;
	struct sparse entries; /* the array's resident pages, end to end */
	struct tlb tlb;
};

static struct design *create(const struct model *model)
{
	struct virtual_linear *table = zalloc(1, sizeof(*table));
	unsigned int bits = page_number_bits(model);

	table->design.model = model;
	table->index_bits = MIN(model->page_bits - bits_for(model->entry_bytes), bits);
	table->design.size.bytes = model->spaces.count * model->entry_bytes
				   << (bits - table->index_bits);
	tlb_init(&table->tlb,
		 (struct tlb_shape){ .entries = ARRAY_TLB_ENTRIES, .ways = ARRAY_TLB_ENTRIES });
	return &table->design;
}

static u64 entry_index(const struct virtual_linear *table, u64 link, u64 tag)
{
	return (link - 1) << table->index_bits | (tag & ((1ULL << table->index_bits) - 1));
}

static enum insert_result insert(struct design *design, const struct leaf *leaf, u64 *holder)
{
	struct virtual_linear *table = (struct virtual_linear *)design;
	u64 *link = sparse_at(&table->second, leaf->tag >> table->index_bits);

	if (!*link) {
		*link = ++design->size.array_pages;
		design->size.bytes += 1ULL << design->model->page_bits;
	}
	*sparse_at(&table->entries, entry_index(table, *link, leaf->tag)) = leaf->frame + 1;
	return INSERT_DONE;
}

static bool translate(struct design *design, u64 tag, struct lookup *lookup)
{
	struct virtual_linear *table = (struct virtual_linear *)design;
	u64 page = tag_page(design->model, tag), array_page = page >> table->index_bits;
	u64 link = *sparse_peek(&table->second, tag >> table->index_bits);

	if (link && tlb_access(&table->tlb, 0, tag >> table->index_bits))
		lookup_step(lookup, false, "TLB", array_page, "holds this page of the array");
	else
		lookup_read(lookup, "second table", array_page, "this page of the array is %s",
			    link ? "resident" : "not present");
	return link && lookup_leaf(lookup, "array", page,
				   *sparse_peek(&table->entries, entry_index(table, link, tag)));
}

static void destroy(struct design *design)
{
	struct virtual_linear *table = (struct virtual_linear *)design;

	sparse_free(&table->second);
	sparse_free(&table->entries);
	tlb_free(&table->tlb);
	free(table);
}

const struct design_ops virtual_linear_design = {
	.name = "virtual-linear",
	.has_cache = true,
	.create = create,
	.insert = insert,
	.translate = translate,
	.destroy = destroy,
};
