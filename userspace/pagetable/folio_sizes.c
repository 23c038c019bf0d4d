// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/folio_sizes.h"

#include "pagetable/walk.h"
#include "proc/folio.h"
#include "proc/mounts.h"
#include "proc/thp_policy.h"

#define CACHED_BLOCKS (1 << 15)

struct reading {
	struct folio_sizes *sizes;
	struct seen_pages *seen;
	struct page_file kpageflags;
	const struct process *process;
	unsigned int anonymous_order;
	unsigned int shmem_order;
	/* A block is an aligned physical range of the least size of a large folio of this VMA. */
	const struct vma *block_vma;
	unsigned int block_order; /* 0 if each page must be read */
	u64 *small_blocks; /* a direct-mapped cache of the middles of blocks that are in no such folio */
	struct sparse file_singles; /* a bit for each PFN that is a file's folio of one page */
	struct folio folio;
	/* The run: neighbouring pages of that folio, which one VMA maps in order. */
	const struct vma *vma;
	u64 va;
	u64 physical;
	u64 bytes;
	bool has_huge_entry;
};

struct folio_row *folio_sizes_row(struct folio_sizes *sizes, struct folio_row key)
{
	struct folio_row *row;

	for (size_t i = sizes->count; i-- && sizes->at[i].vma_start == key.vma_start;) {
		row = &sizes->at[i];
		if (row->order == key.order && row->is_anonymous == key.is_anonymous)
			return row;
	}
	row = vector_add(sizes);
	row->vma_start = key.vma_start;
	row->order = key.order;
	row->is_anonymous = key.is_anonymous;
	return row;
}

static enum folio_fit fit_of_run(const struct reading *reading)
{
	u64 size = PAGE_BYTES << reading->folio.order;

	if (reading->bytes < size)
		return FOLIO_PARTIAL;
	if (reading->has_huge_entry)
		return FOLIO_HUGE_ENTRY;
	return reading->va & (size - 1) ? FOLIO_UNALIGNED : FOLIO_ALIGNED;
}

static void end_run(struct reading *reading)
{
	struct folio_row key;

	if (!reading->bytes)
		return;
	key = (struct folio_row){
		.vma_start = reading->vma->start,
		.order = reading->folio.order,
		.is_anonymous = folio_has(&reading->folio, KPF_ANON),
	};
	folio_sizes_row(reading->sizes, key)->bytes[fit_of_run(reading)] += reading->bytes;
	reading->bytes = 0;
}

/*
 * The kernel's time goes by the word, so among single pages this reads only those that the next
 * entries map. The allocator hands out neighbouring pages in either direction.
 */
static void read_ahead(struct reading *reading, const struct slice *slice, unsigned int index,
		       u64 frame)
{
	u64 low = frame, high = frame;

	if (page_file_holds(&reading->kpageflags, frame))
		return;
	while (++index < slice->count) {
		u64 next = pw_leaf_frame(slice->facts, slice->entries[index], PW_PTE);

		if (next == high + PAGE_BYTES)
			high = next;
		else if (next == low - PAGE_BYTES)
			low = next;
		else
			break;
	}
	page_file_fetch(&reading->kpageflags, low, (high - low) / PAGE_BYTES + 1);
}

/* A file may be mapped many times over, and asking the kernel about a page is slow. */
static inline u64 *file_singles_word(struct reading *reading, u64 frame)
{
	return sparse_at(&reading->file_singles, frame / PAGE_BYTES / 64);
}

static u64 bit_of_frame(u64 frame)
{
	return 1ULL << frame / PAGE_BYTES % 64;
}

static void add_entry(struct reading *reading, const struct slice *slice, unsigned int index)
{
	u64 size = pw_entry_size(slice->level), va = slice->va + index * size;
	struct pw_entry entry = slice_entry(slice, index);

	/* vm_normal_page() gives no page for a special entry. */
	if (!pw_is_resident(entry.state) || entry.flags & PW_ZERO ||
	    slice->entries[index] & PW_BIT_SPECIAL)
		return;
	if (reading->bytes && slice->vma == reading->vma && va == reading->va + reading->bytes &&
	    entry.frame == reading->physical + reading->bytes && entry.frame < reading->folio.end) {
		reading->bytes += size;
		return;
	}
	end_run(reading);
	if (slice->level == PW_PTE && !reading->folio.order)
		read_ahead(reading, slice, index, entry.frame);
	if (folio_find(&reading->kpageflags, entry.frame, &reading->folio) ||
	    folio_has(&reading->folio, KPF_NOPAGE))
		return;
	if (!reading->folio.order && !folio_has(&reading->folio, KPF_ANON))
		*file_singles_word(reading, entry.frame) |= bit_of_frame(entry.frame);
	reading->vma = slice->vma;
	reading->va = va;
	reading->physical = entry.frame;
	reading->bytes = size;
	reading->has_huge_entry = slice->level != PW_PTE;
}

/* A folio covers a whole block exactly if the page in its middle is a tail. */
static bool is_in_small_block(struct reading *reading, u64 frame)
{
	u64 size = PAGE_BYTES << reading->block_order, middle = (frame & -size) + size / 2, flags;
	u64 *cached = &reading->small_blocks[(frame / PAGE_BYTES >> reading->block_order) %
					     CACHED_BLOCKS];

	if (*cached == middle)
		return true;
	/* Large folios come in runs, and folio_find() has to read each of them anyway. */
	if (reading->bytes && reading->folio.order)
		return false;
	page_file_fetch(&reading->kpageflags, middle, 1);
	if (page_file_read(&reading->kpageflags, middle, &flags) ||
	    flags & 1ULL << KPF_COMPOUND_TAIL)
		return false;
	*cached = middle;
	return true;
}

/* The kernel's own VMAs with no file, such as [vdso], are all smaller than 2M. */
static bool is_anonymous(const struct vma *vma)
{
	return !vma->inode && !vma->device && vma->end - vma->start >= HUGE_BYTES;
}

static unsigned int block_order_of(const struct reading *reading, const struct vma *vma)
{
	if (is_anonymous(vma))
		return reading->anonymous_order;
	if (reading->shmem_order > 1 && vma->access & VMA_SHARED &&
	    vma->end - vma->start >= HUGE_BYTES && mounts_is_shmem(reading->process, vma->device))
		return reading->shmem_order;
	return 0;
}

/* One read for each block shows most pages to be single, and so spares one for each. */
static int add_slice(void *data, const struct slice *slice)
{
	struct reading *reading = data;
	struct folio_row key = { .vma_start = slice->vma->start,
				 .is_anonymous = is_anonymous(slice->vma) };
	u64 singles = 0, block_mask, small_block = 0;

	if (slice->vma != reading->block_vma)
		reading->block_order = block_order_of(reading, slice->vma);
	reading->block_vma = slice->vma;
	block_mask = (slice->facts->frame_mask & -(PAGE_BYTES << reading->block_order)) |
		     PW_BIT_PRESENT | PW_BIT_SPECIAL;
	for (unsigned int i = 0; slice->vma != &unknown_vma && i < slice->count; i++) {
		u64 raw = slice->entries[i], frame = raw & slice->facts->frame_mask;

		if (small_block && (raw & block_mask) == small_block) {
			singles++;
		} else if (!key.is_anonymous && slice_is_plain(slice, i) &&
			   *file_singles_word(reading, frame) & bit_of_frame(frame)) {
			end_run(reading);
			singles++;
		} else if (reading->block_order && slice_is_plain(slice, i) &&
			   is_in_small_block(reading, frame)) {
			end_run(reading);
			small_block = raw & block_mask;
			singles++;
		} else if (raw) {
			small_block = 0;
			add_entry(reading, slice, i);
		}
	}
	if (singles)
		folio_sizes_row(reading->sizes, key)->bytes[FOLIO_ALIGNED] += singles * PAGE_BYTES;
	return 0;
}

static int add_unseen(void *data, const struct slice *slice)
{
	struct slice fresh = seen_pages_add_slice(((struct reading *)data)->seen, slice,
						  &(struct usage){});

	return add_slice(data, &fresh);
}

int folio_sizes_read(struct source *source, struct seen_pages *seen, struct folio_sizes *sizes)
{
	struct reading reading = { .sizes = sizes,
				   .seen = seen,
				   .kpageflags = page_file_open("kpageflags") };
	int err;

	*sizes = (struct folio_sizes){ .counts_shared_once = seen };
	if (sources_require_tables("--folios")) {
		page_file_close(&reading.kpageflags);
		return FAILED;
	}
	if (reading.kpageflags.fd < 0)
		return fail("cannot open /proc/kpageflags: %m");
	reading.process = &source->process;
	reading.anonymous_order = thp_least_anonymous_order();
	reading.shmem_order = thp_least_shmem_order();
	reading.small_blocks = zalloc(CACHED_BLOCKS, sizeof(*reading.small_blocks));
	err = walk_tables(source, &(struct walker){ .slice = seen ? add_unseen : add_slice,
						    .data = &reading });
	end_run(&reading);
	free(reading.small_blocks);
	sparse_free(&reading.file_singles);
	page_file_close(&reading.kpageflags);
	return err;
}
