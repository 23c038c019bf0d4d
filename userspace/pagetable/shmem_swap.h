/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shared memory that is in swap. shmem_writepage() keeps the swap entry in the file, and the PTE
 * is left empty, so the page tables cannot tell such a page from one that was never touched.
 */
#ifndef PAGETABLE_SHMEM_SWAP_H
#define PAGETABLE_SHMEM_SWAP_H

#include "pagetable/usage.h"

/* Addresses within one VMA. */
struct swap_range {
	u64 start;
	u64 end;
	u64 bytes; /* never 0; may be SWAP_UNKNOWN */
};

/* In address order. */
DEFINE_VECTOR(shmem_swap, struct swap_range);

#define SWAP_UNKNOWN_REASON \
	"it leaves its entries empty, and the kernel or the recording does not tell"

/* For shmem_swap_read(): a count for each VMA, which is the cheapest. */
#define SWAP_BY_VMA (1ULL << 63)
#define SWAP_EVERYWHERE ((struct span){ .end = UINT64_MAX })

/*
 * Reads enough to answer for any VMA in span, and for its parts that are aligned to grain, a power
 * of two. It costs nothing while no swap is in use. swap must start empty.
 */
int shmem_swap_read(struct source *source, struct span span, u64 grain, struct shmem_swap *swap);
/* Without asking the kernel: marks as unknown the empty entries of what looks like shared memory. */
int shmem_swap_guess(struct source *source, struct span span, struct shmem_swap *swap);
/* Returns the bytes in swap from start to end, or SWAP_UNKNOWN. */
u64 shmem_swap_in(const struct shmem_swap *swap, u64 start, u64 end);
/* Adds that to a usage. */
void shmem_swap_add_to(const struct shmem_swap *swap, u64 start, u64 end, struct usage *usage);
/* Reads the count of the whole process, and adds it to a usage. */
int shmem_swap_add_all(struct source *source, struct usage *usage);
/* Notes that the result does not say whether some empty entries stand for pages in swap. */
void shmem_swap_leave_out(void);

/* Gives out the pages in swap that lie between a walk's entries, in address order. */
struct swap_stream {
	const struct shmem_swap *swap; /* all that is known so far; NULL if none is in swap */
	struct span left;
	struct swap_reading *reading; /* if not NULL, it reads ahead into swap */
};

/* Asks the kernel as the stream advances, and only if swap is in use. */
void swap_stream_open_live(struct swap_stream *stream, struct source *source);
/*
 * Returns 1 and the next range below end, or else 0, or FAILED. All of the range is in swap, unless
 * its bytes are SWAP_UNKNOWN.
 */
int swap_stream_next(struct swap_stream *stream, u64 end, struct swap_range *next);
void swap_stream_close(struct swap_stream *stream);

/* Passes over entries that are not empty: they hide the file's pages. */
static inline void swap_stream_skip_to(struct swap_stream *stream, u64 address)
{
	stream->left.start = MAX(stream->left.start, address);
}

#endif
