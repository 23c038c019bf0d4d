// SPDX-License-Identifier: GPL-2.0-only
/*
 * For users with no privilege: tables that are made up from pagemap and smaps, so that the one
 * traversal serves them too. Their entries have the real states and sizes. Accessed and Dirty are
 * never set, and a frame only tells one page from another. PW_FACT_FROM_PAGEMAP says so.
 */
#include "pagetable/source.h"

#include <errno.h>
#include <search.h>
#include <string.h>

#include "pagetable/page_sizes.h"
#include "proc/page_file.h"
#include "proc/self.h"
#include "util/files.h"
#include "util/parse.h"

#define GIB (1ULL << 30)
#define FRAME_MASK ((1ULL << 52) - PAGE_BYTES)
#define ZERO_FRAME PAGE_BYTES
#define HUGE_ZERO_FRAME HUGE_BYTES
#define LINK (PW_BIT_PRESENT | PW_PATH_OPEN)

enum swap_type {
	TYPE_SWAP,
	TYPE_MARKER,
	TYPE_OTHER /* migration, a device's page, or a marker of userfaultfd */
};

/* One GiB of a file or of anonymous memory, and the first of its frames. */
struct chunk {
	u64 device; /* for anonymous memory, the PID of its only mapper, or 0 */
	u64 inode;
	u64 number;
	u64 frame;
};

static int by_chunk(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct chunk, frame));
}

/* A page of a file is known by its offset. One that a fork shares has one address in all. */
static u64 frame_of(const struct source *source, const struct vma *vma, u64 va, u64 word)
{
	static struct chunk *last;
	static void *chunks;
	static u64 count;
	bool is_of_file = word & PAGEMAP_FILE && vma->device;
	u64 offset = is_of_file ? vma->offset + (va - vma->start) : va;
	struct chunk key = { word & PAGEMAP_EXCLUSIVE ? source->process.pid : 0, UINT64_MAX,
			     offset / GIB },
		     **found;

	/* A System V segment's inode number is its ID, which a memfd's may equal. */
	if (is_of_file) {
		key.device = vma->device;
		key.inode = vma->inode | (u64)string_starts(vma->name, "/SYSV") << 63;
	}
	if (!last || by_chunk(last, &key)) {
		found = alloc_or_die(tsearch(&key, &chunks, by_chunk));
		if (*found == &key) {
			key.frame = (count++ % (FRAME_MASK / GIB) + 1) * GIB;
			*found = memcpy(zalloc(1, sizeof(key)), &key, sizeof(key));
		}
		last = *found;
	}
	return last->frame + offset % GIB;
}

/* The reverse of pw_decode_swap(). */
static u64 swap_entry(enum swap_type type, u64 offset)
{
	return (u64)type << 59 | ~offset << 14 >> 5;
}

static u64 absent_entry(const struct page_sizes *sizes, u64 va, u64 word)
{
	const struct smaps_vma *sums = vector_find(&sizes->smaps, va);

	if (!(word & PAGEMAP_SWAP))
		return 0;
	if (word & PAGEMAP_GUARD)
		return swap_entry(TYPE_MARKER, 4);
	return swap_entry(sums && sums->swap_bytes ? TYPE_SWAP : TYPE_OTHER, 0);
}

static u64 leaf_entry(const struct source *source, u64 va, unsigned int level, u64 word)
{
	const struct page_sizes *sizes = source->state;
	const struct vma *vma = word ? vmas_find(&source->vmas, va) : NULL;
	u64 bits = PW_BIT_USER | (level > PW_PTE ? PW_BIT_HUGE : 0), frame;

	if (!vma || !(word & PAGEMAP_PRESENT))
		return vma ? absent_entry(sizes, va, word) : 0;
	if (!(word & PAGEMAP_EXCLUSIVE) && vector_find(&sizes->zero, va)) {
		frame = level == PW_PTE ? ZERO_FRAME : HUGE_ZERO_FRAME;
		bits |= level == PW_PTE ? PW_BIT_SPECIAL : 0;
	} else {
		frame = frame_of(source, vma, va, word);
		/* Any other page of a private mapping is copied when it is written. */
		if (vma->access & VMA_WRITE &&
		    (vma->access & VMA_SHARED ||
		     (word & (PAGEMAP_EXCLUSIVE | PAGEMAP_FILE)) == PAGEMAP_EXCLUSIVE))
			bits |= PW_BIT_WRITE;
	}
	bits |= vma->access & VMA_EXEC ? 0 : PW_BIT_NX;
	if (vma_is_accessible(vma))
		return frame | bits | PW_BIT_PRESENT;
	return (~frame & FRAME_MASK & -pw_entry_size(level)) | bits | PW_BIT_GLOBAL;
}

static u64 upper_entry(const struct source *source, u64 va, unsigned int level)
{
	const struct page_sizes *sizes = source->state;
	struct span span = { va, va + pw_entry_size(level) };
	const struct smaps_vma *sums;
	size_t first;
	u64 word = 0;

	if (level > PW_PUD) {
		first = vector_seek(&source->vmas, va);
		return first < source->vmas.count && source->vmas.at[first].start < span.end ?
			       LINK :
			       0;
	}
	if (!spans_overlap(&sizes->used, span))
		return 0;
	sums = vector_find(&sizes->smaps, va);
	if (!sums || !vector_find(&sizes->huge, va) ||
	    MAX(sums->page_bytes, HUGE_BYTES) != pw_entry_size(level))
		return LINK;
	pagemap_read(source->fd, va, &word, 1);
	return leaf_entry(source, va, level, word);
}

/* Returns how many pages from va on would have the next frames, if their words are like this. */
static u64 count_alike(const struct source *source, u64 va, u64 entry)
{
	const struct page_sizes *sizes = source->state;
	const struct vma *vma = entry & PW_BIT_PRESENT ? vmas_find(&source->vmas, va) : NULL;

	if (!vma || spans_overlap(&sizes->zero, (struct span){ va, (va | (HUGE_BYTES - 1)) + 1 }))
		return 1;
	return MIN(vma->end - va, GIB - (entry & FRAME_MASK) % GIB) / PAGE_BYTES;
}

static void fill_ptes(const struct source *source, u64 va, u64 *entries)
{
	pagemap_read(source->fd, va, entries, PW_ENTRIES);
	for (unsigned int i = 0; i < PW_ENTRIES;) {
		u64 word = entries[i],
		    entry = leaf_entry(source, va + i * PAGE_BYTES, PW_PTE, word);
		u64 end = MIN(i + count_alike(source, va + i * PAGE_BYTES, entry), PW_ENTRIES);

		for (; i < end && !((entries[i] ^ word) & ~PAGEMAP_PFN); entry += PAGE_BYTES)
			entries[i++] = entry;
	}
}

static void fill_table(const struct source *source, struct pw_table *table)
{
	unsigned int level = table->level;

	memset(table->entries, 0, sizeof(table->entries));
	if (level == PW_PTE)
		fill_ptes(source, table->va, table->entries);
	for (unsigned int i = 0; level > PW_PTE && i < PW_ENTRIES; i++)
		table->entries[i] = upper_entry(source, table->va + i * pw_entry_size(level),
						level);
}

const struct page_sizes *source_page_sizes(struct source *source)
{
	if (source->state)
		return source->state;
	if (source_descriptor(source) < 0)
		return NULL;
	source->state = zalloc(1, sizeof(struct page_sizes));
	if (page_sizes_read(&source->process, source->fd, &source->vmas, source->state))
		source->ops->close(source);
	return source->state;
}

static int pagemap_fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
			 struct table_batch *batch)
{
	struct pw_table *tables = table_batch_buffer(batch)->tables;
	u64 word;

	if (source_descriptor(source) < 0 || (level <= PW_PUD && !source_page_sizes(source)))
		return FAILED;
	for (unsigned int i = 0; i < count; i++) {
		memset(&tables[i], 0, offsetof(struct pw_table, entries));
		tables[i].va = va + i * pw_table_size(level);
		tables[i].level = level;
		if (level == source->facts.levels)
			tables[i].phys = source->identity;
		else
			tables[i].link = LINK;
		fill_table(source, &tables[i]);
	}
	/* The file reads as empty once the address space has gone. */
	errno = ESRCH;
	return pagemap_read(source->fd, 0, &word, 1) ? 0 : process_fail(source->process.pid);
}

static int pagemap_describe_vmas(struct source *source, struct pw_vma *vmas, size_t count)
{
	const struct page_sizes *sizes = source_page_sizes(source);

	for (size_t i = 0; sizes && i < count; i++) {
		const struct smaps_vma *sums = vector_find(&sizes->smaps, vmas[i].va);

		if (!sums)
			continue;
		vmas[i].vm_flags = sums->vm_flags;
		vmas[i].traits = PW_VMA_FOUND | (sums->has_userfaultfd ? PW_VMA_USERFAULTFD : 0) |
				 (sums->anonymous_bytes ? PW_VMA_HAS_ANON_VMA : 0);
	}
	return sizes ? 0 : FAILED;
}

static void pagemap_close(struct source *source)
{
	if (source->state)
		page_sizes_free(source->state);
	free(source->state);
	source->state = NULL;
}

/* An exec changes the addresses in the auxiliary vector. */
static u64 identify(const struct process *process)
{
	__autoclose int fd = process_open_file(process, "auxv");
	u64 words[128] = { process->pid };

	return read(fd, words + 1, sizeof(words) - sizeof(*words)) < 0 ?
		       process->pid * PAGE_BYTES :
		       hash_bytes(words, sizeof(words)) & FRAME_MASK;
}

int pagemap_source_open(struct source *source)
{
	static const struct source_ops ops = {
		.fetch = pagemap_fetch,
		.describe_vmas = pagemap_describe_vmas,
		.close = pagemap_close,
		.why_no_kernel_half =
			"the kernel's half needs the module or BPF: run pagewalk as root",
	};
	/* The Groups line, which comes before VmPTE, may be long. */
	char status[1 << 16];

	source->fd = process_open_file(&source->process, "pagemap");
	if (source->fd < 0)
		return process_fail(source->process.pid);
	file_read_or_empty(status, sizeof(status), "/proc/%d/status", source->process.proc_id);
	source->ops = &ops;
	source->identity = identify(&source->process);
	source->kernel_table_bytes = parse_number_after(status, "\nVmPTE:") << 10;
	source->facts = (struct pw_facts){
		.levels = self_table_levels(),
		.flags = PW_FACT_FROM_PAGEMAP,
		.frame_mask = FRAME_MASK,
		.zero_frame = ZERO_FRAME,
		.huge_zero_frame = HUGE_ZERO_FRAME,
		.swap_kinds = { [TYPE_SWAP] = PW_SWAP_AREA, [TYPE_MARKER] = PW_SWAP_MARKER },
	};
	source_note_facts(source);
	return 0;
}
