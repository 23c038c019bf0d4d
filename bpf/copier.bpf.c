// SPDX-License-Identifier: GPL-2.0-only
/*
 * Copies page tables with no lock, so a table may be freed and reused at any
 * moment. But the kernel frees a user table only after it has unlinked it and
 * then flushed, and each flush calls inc_mm_tlb_gen(). So a copy is of a real
 * table if mm->context.tlb_gen is the same as before its parent's entry was read.
 */
#include <linux/bpf.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "compat.bpf.h"
#include "copier.h"
#include "module/geometry.h"
#include "space.bpf.h"

/* A flush of any other address in the mm also forces a retry, so allow many. */
#define ATTEMPTS 32
#define PAGE 4096

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, COPIER_TABLES);
	__type(key, __u32);
	__type(value, struct pw_table);
} tables SEC(".maps");

extern const void page_offset_base __ksym __weak;
extern const void vmalloc_base __ksym __weak;
extern const void vmemmap_base __ksym __weak;

struct cursor {
	struct copy_request request;
	struct mm_struct *mm;
	__u64 top;
	__u64 generation;
	__u64 parent; /* the siblings' parent as of that generation, or 0 */
	__u32 done;
	__u32 attempts;
};

/* With the cursor on the stack, the verifier would track its counters and take half a second. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct cursor);
} cursors SEC(".maps");

static __always_inline struct cursor *the_cursor(void)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(&cursors, &zero);
}

static __always_inline __u64 generation(const struct cursor *cursor)
{
	struct mm_struct *mm = cursor->mm;

	return peek((__u64)&mm->context.tlb_gen);
}

static __always_inline __u64 table_of(const struct cursor *cursor, __u64 link)
{
	return cursor->request.direct_map + (link & cursor->request.frame_mask);
}

/* The kernel's own tables have no generation; is_still_linked() checks those. */
static __always_inline bool is_current(const struct cursor *cursor)
{
	return pw_is_kernel(cursor->request.va) || generation(cursor) == cursor->generation;
}

/* Returns the parent table's address, or 0. tlb_gen is checked before each user link is used. */
static __u64 find_parent(const struct cursor *cursor)
{
	__u64 table = cursor->top;

	for (__u32 level = PW_MAX_LEVELS; level > PW_PMD; level--) {
		__u64 link;

		if (level > cursor->request.levels || level <= cursor->request.level + 1)
			continue;
		link = peek(table + sizeof(link) * pw_index(cursor->request.va, level));
		if (!pw_is_table(link, level) || !is_current(cursor))
			return 0;
		table = table_of(cursor, link);
	}
	return table;
}

static bool is_still_linked(const struct cursor *cursor)
{
	return pw_is_kernel(cursor->request.va) ? find_parent(cursor) == cursor->parent :
						  is_current(cursor);
}

static enum pw_table_status try_copy(struct cursor *cursor, struct pw_table *table)
{
	__u32 above = table->level + 1;
	__u64 slot;

	if (!cursor->parent) {
		cursor->generation = generation(cursor);
		cursor->parent = find_parent(cursor);
	}
	slot = cursor->parent + sizeof(__u64) * pw_index(table->va, above);
	table->link = cursor->parent ? peek(slot) : 0;
	if (!is_still_linked(cursor))
		return PW_TABLE_UNSTABLE;
	if (!pw_is_table(table->link, above))
		return PW_TABLE_GONE;
	table->phys = table->link & cursor->request.frame_mask;
	if (bpf_probe_read_kernel(table->entries, PAGE, (void *)table_of(cursor, table->link)) ||
	    !pw_same_link(peek(slot), table->link) || !is_still_linked(cursor))
		return PW_TABLE_UNSTABLE;
	return PW_TABLE_COPIED;
}

static long copy_next(__u32 index, void *unused)
{
	struct cursor *cursor = the_cursor();
	__u32 done = cursor ? cursor->done : 0;
	struct pw_table *table = bpf_map_lookup_elem(&tables, &done);

	if (!cursor || !table || done >= cursor->request.count)
		return 1;
	table->level = cursor->request.level;
	table->va = cursor->request.va + done * pw_table_size(table->level);
	if (table->level == cursor->request.levels) {
		table->link = 0;
		table->phys = cursor->top - cursor->request.direct_map;
		table->status = PW_TABLE_COPIED;
		bpf_probe_read_kernel(table->entries, PAGE, (void *)cursor->top);
		return 1;
	}
	table->status = try_copy(cursor, table);
	if (table->status == PW_TABLE_UNSTABLE) {
		cursor->parent = 0;
		if (++cursor->attempts < ATTEMPTS)
			return 0;
	}
	cursor->attempts = 0;
	cursor->done++;
	return 0;
}

DEFINE_LONG_LOOP(copy_next)

/* Here cursor->parent is the PTE table of the previous leaf, which is at request.va. */
static bool try_leaf(struct cursor *cursor, struct leaf_copy *leaf)
{
	__u64 table = cursor->parent, first = PW_PTE;

	if (!table || pw_table_va(leaf->va ^ cursor->request.va, PW_PTE)) {
		cursor->generation = generation(cursor);
		table = cursor->top;
		first = cursor->request.levels;
	}
	cursor->request.va = leaf->va;
	cursor->parent = 0;
	for (__u32 level = PW_MAX_LEVELS; level >= PW_PTE; level--) {
		if (level > first)
			continue;
		leaf->level = level;
		leaf->raw = peek(table + sizeof(leaf->raw) * pw_index(leaf->va, level));
		if (generation(cursor) != cursor->generation)
			return false;
		if (level == PW_PTE)
			cursor->parent = table;
		if (!pw_is_table(leaf->raw, level))
			break;
		table = table_of(cursor, leaf->raw);
	}
	return true;
}

static long copy_next_leaf(__u32 index, void *unused)
{
	struct cursor *cursor = the_cursor();
	__u32 zero = 0, done = cursor ? cursor->done : 0;
	struct pw_table *slot = bpf_map_lookup_elem(&tables, &zero);
	struct leaf_copy *leaf;

	if (!cursor || !slot || done >= cursor->request.count)
		return 1;
	leaf = (struct leaf_copy *)slot->entries + done % COPIER_LEAVES;
	if (!try_leaf(cursor, leaf)) {
		leaf->raw = 0;
		if (++cursor->attempts < ATTEMPTS)
			return 0;
	}
	cursor->attempts = 0;
	cursor->done++;
	return 0;
}

DEFINE_LONG_LOOP(copy_next_leaf)

/* Not in a global: Debian 12's bpftool and libbpf disagree on those in a light skeleton. */
static void find_bases(void)
{
	__u32 slot = BASES_SLOT;
	struct kernel_bases *bases = bpf_map_lookup_elem(&tables, &slot);

	if (!bases)
		return;
	bases->direct_map = peek((__u64)&page_offset_base);
	bases->vmalloc_start = peek((__u64)&vmalloc_base);
	bases->vmemmap_start = peek((__u64)&vmemmap_base);
}

/* This is run by BPF_PROG_TEST_RUN and never attached, but bpftool needs a section name. */
SEC("raw_tp/none")
int copy_tables(const struct copy_request *request)
{
	struct mm_struct *mm = space_of(request->pagemap_fd);
	struct cursor *cursor = the_cursor();

	if (!cursor)
		return COPY_SPACE_GONE;
	*cursor = (struct cursor){ .request = *request,
				   .mm = mm,
				   .top = (__u64)BPF_CORE_READ(mm, pgd) };
	if (!cursor->request.direct_map)
		find_bases();
	/* Under PTI user code runs on the PGD in the next page: see kernel_to_user_pgdp(). */
	cursor->top += PAGE * (cursor->request.has_pti & !pw_is_kernel(cursor->request.va));
	if (cursor->request.level == COPY_LEAVES)
		long_loop(COPIER_LEAVES * ATTEMPTS, copy_next_leaf);
	else
		long_loop(COPIER_TABLES * ATTEMPTS, copy_next);
	/* Check mm_users last, since exit_mmap() need not flush before it frees tables. */
	return BPF_CORE_READ(mm, mm_users.counter) ? 0 : COPY_SPACE_GONE;
}

/* Copies the page at a direct-map address into the first table's entries. */
SEC("raw_tp/none")
int copy_page(const __u64 *address)
{
	__u32 zero = 0;
	struct pw_table *table = bpf_map_lookup_elem(&tables, &zero);

	return !table || bpf_probe_read_kernel(table->entries, PAGE, (void *)*address);
}
