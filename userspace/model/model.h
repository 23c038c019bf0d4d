/* SPDX-License-Identifier: GPL-2.0-only */
/* The machine that is modelled: its parameters, and the address spaces in it. */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include "pagetable/source.h"

enum hash_kind {
	HASH_MIXED,
	HASH_MODULO,
};

/* Consecutive pages that map consecutive frames. */
struct extent {
	u64 page;
	u64 end;
	u64 frame;
	u32 order; /* each leaf is 2^order pages */
	u32 line; /* its line number, if it came from a page list */
};

struct space {
	char *name;
	VECTOR(struct extent) extents; /* sorted by page */
	VECTOR(u64) vma_starts; /* as page numbers; only a process has them */
	pid_t pid; /* 0 for a page list or a trace */
	u64 kernel_tables;
};

struct model {
	unsigned int address_bits;
	unsigned int page_bits;
	u64 entry_bytes;
	enum hash_kind hash;
	/* Any of these four that is 0 is derived from the other parameters. */
	u64 levels;
	u64 segments;
	u64 buckets;
	u64 memory;
	u64 budget; /* the most of our own memory that modelling may take */

	VECTOR(struct space) spaces;
	u64 pages;
	u64 frames_used; /* the highest PFN + 1 */
	u64 made_up_frames;
};

struct space *model_add_space(struct model *model, const char *name);
void model_map(struct model *model, struct space *space, struct extent extent);
/* Maps an extent to made-up frames, above all those in use. */
void model_map_anywhere(struct model *model, struct space *space, struct extent extent);
/* Adds a space with the resident pages of a process. Pages larger than 4K get made-up frames. */
int model_add_process(struct model *model, struct source *source);
/* Fails unless the parameters are consistent with each other, for this many spaces. */
int model_check_parameters(const struct model *model, size_t spaces);
/* Fails unless the pages that were added fit the parameters and the budget. */
int model_check_pages(const struct model *model);
void model_free(struct model *model);

void space_sort(struct space *space);
bool space_has(const struct space *space, u64 page);

/* The least n with 2^n >= value. */
static inline unsigned int bits_for(u64 value)
{
	return value > 1 ? 64 - __builtin_clzll(value - 1) : 0;
}

static inline unsigned int page_number_bits(const struct model *model)
{
	return model->address_bits - model->page_bits;
}

static inline bool model_has_address(const struct model *model, u64 address)
{
	return address <= UINT64_MAX >> (64 - model->address_bits);
}

static inline u64 model_frames(const struct model *model)
{
	return model->memory >> model->page_bits ?: model->frames_used;
}

/* A tag identifies a page of one space: the space's number is in the bits above the page number. */
static inline u64 tag_of(const struct model *model, u64 space, u64 page)
{
	return space << page_number_bits(model) | page;
}

static inline u64 tag_space(const struct model *model, u64 tag)
{
	return tag >> page_number_bits(model);
}

static inline u64 tag_page(const struct model *model, u64 tag)
{
	return tag & ((1ULL << page_number_bits(model)) - 1);
}

/* Whether a target names a page list, rather than a process or a recording. */
bool page_list_matches(const char *target);
int model_add_page_list(struct model *model, const char *path);
/* Parses a number that is decimal, or hex after 0x. Returns the text after it, or NULL. */
const char *page_list_number(const char *text, u64 *value);

#endif
