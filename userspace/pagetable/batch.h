/* SPDX-License-Identifier: GPL-2.0-only */
/* The memory that fetched tables are in. It belongs to whoever fetched them. */
#ifndef PAGETABLE_BATCH_H
#define PAGETABLE_BATCH_H

#include "module/abi.h"
#include "pagetable/copier.h"

/* The most tables in one fetch: few enough to stay in the second-level cache. */
#define SOURCE_BATCH 64

/* The module's read() puts its reply directly after the request. */
struct table_buffer {
	struct pw_request request;
	struct pw_table tables[SOURCE_BATCH];
};

/*
 * All zero is empty. The tables stay valid until the next fetch into this same batch, or until
 * it is released. A source fills one of the two kinds of memory in place, with no further copy.
 */
struct table_batch {
	const struct pw_table *tables;
	struct table_buffer *buffer;
	struct copier *copier; /* BPF can write only to its own map */
};

/* For sources: returns the batch's buffer, allocated if need be, and points tables at it. */
struct table_buffer *table_batch_buffer(struct table_batch *batch);
void table_batch_release(struct table_batch *batch);

#endif
