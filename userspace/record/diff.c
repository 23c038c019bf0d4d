// SPDX-License-Identifier: GPL-2.0-only
#include "record/diff.h"

#include <string.h>

#include "pagetable/shmem_file.h"
#include "pagetable/walk.h"

#define WINDOW pw_table_size(PW_PMD)
#define PERMISSIONS (PW_W | PW_U | PW_NX | (PW_PKEYS - 1U) << PW_PKEY_SHIFT)

const char *const diff_change_names[CHANGES] = {
	[CHANGE_MAPPED] = "mapped",	  [CHANGE_UNMAPPED] = "unmapped",
	[CHANGE_SWAPPED] = "swapped",	  [CHANGE_SWAPPED_IN] = "swapped-in",
	[CHANGE_COLLAPSED] = "collapsed", [CHANGE_SPLIT] = "split",
	[CHANGE_MOVED] = "moved",	  [CHANGE_REPROTECTED] = "reprotected",
	[CHANGE_OTHER] = "other",	  [CHANGE_UNKNOWN] = "unknown",
};

/* Consecutive entries with the same state, size and permissions, and contiguous frames. */
struct run {
	u64 start;
	u64 end;
	u64 shift; /* physical address (for a VMA, file offset) minus virtual address */
	struct side side;
};

DEFINE_VECTOR(runs, struct run);

struct differ {
	u32 (*compare)(const struct run *before, const struct run *after);
	const struct vmas *before;
	const struct vmas *after;
	struct difference open;
	difference_fn each;
	void *data;
};

static bool same_side(const struct side *a, const struct side *b)
{
	return a->state == b->state && a->level == b->level && a->permissions == b->permissions &&
	       a->vma == b->vma && a->is_shmem == b->is_shmem;
}

static void finish(struct differ *differ)
{
	if (differ->open.changes)
		differ->each(differ->data, &differ->open);
}

/* Whether one of vmas maps the object of like at span's start. Cuts span where that changes. */
static bool maps_object(const struct vmas *vmas, const struct vma *like, struct span *span)
{
	size_t index = vector_seek(vmas, span->start);
	const struct vma *vma;

	if (index == vmas->count)
		return false;
	vma = &vmas->at[index];
	span->end = MIN(span->end, vma->start > span->start ? vma->start : vma->end);
	return vma->start <= span->start && vma->device == like->device &&
	       vma->inode == like->inode;
}

/* Shared memory enters and leaves swap behind entries that stay empty, so nothing is mapped. */
static u32 changes_in(const struct differ *differ, struct span *span, const struct run *before,
		      const struct run *after)
{
	const struct side *was = &before->side, *is = &after->side;

	if (!was->vma && is->vma && is->is_shmem && is->state == PW_SWAP &&
	    maps_object(differ->before, is->vma, span))
		return 1 << CHANGE_SWAPPED;
	/* Another process may have read it in, or punched a hole. */
	if (was->vma && !is->vma && was->is_shmem && was->state == PW_SWAP &&
	    maps_object(differ->after, was->vma, span))
		return 1 << CHANGE_OTHER;
	return differ->compare(before, after);
}

static void add_span(struct differ *differ, struct span span, u32 changes, const struct run *before,
		     const struct run *after)
{
	struct difference next = {
		.span = span,
		.changes = changes,
		.before = before->side,
		.after = after->side,
	};
	struct difference *open = &differ->open;

	if (open->span.end == span.start && open->changes == next.changes &&
	    same_side(&open->before, &next.before) && same_side(&open->after, &next.after)) {
		open->span.end = span.end;
		return;
	}
	finish(differ);
	*open = next;
}

/* Returns the run that holds address, or an empty run. Lowers *end to where the answer changes. */
static const struct run *run_at(const struct runs *runs, size_t *index, u64 address, u64 *end)
{
	static const struct run nothing;
	const struct run *run;

	if (*index < runs->count && runs->at[*index].end <= address)
		++*index;
	if (*index == runs->count)
		return &nothing;
	run = &runs->at[*index];
	*end = MIN(*end, run->start > address ? run->start : run->end);
	return run->start > address ? &nothing : run;
}

static void sweep(struct differ *differ, const struct runs *before, const struct runs *after)
{
	size_t at_before = 0, at_after = 0;

	for (struct span span = {};; span.start = span.end) {
		const struct run *was, *is;
		u32 changes;

		span.end = UINT64_MAX;
		was = run_at(before, &at_before, span.start, &span.end);
		is = run_at(after, &at_after, span.start, &span.end);
		if (span.end == UINT64_MAX)
			return;
		changes = changes_in(differ, &span, was, is);
		add_span(differ, span, changes, was, is);
	}
}

static u32 compare_resident(const struct run *before, const struct run *after)
{
	const struct side *was = &before->side, *is = &after->side;
	/* change_prot_numa() removes access only until the next fault, so ignore it. */
	bool reprotected = (was->state == PW_PROTNONE) != (is->state == PW_PROTNONE) ||
			   (was->permissions != is->permissions && was->state != PW_NUMA &&
			    is->state != PW_NUMA);

	return (is->level > was->level) << CHANGE_COLLAPSED |
	       (is->level < was->level) << CHANGE_SPLIT |
	       (is->level == was->level && before->shift != after->shift) << CHANGE_MOVED |
	       reprotected << CHANGE_REPROTECTED;
}

static bool may_be_swapped(const struct side *side)
{
	return side->is_shmem && side->state == PW_NONE;
}

static bool has_entry(const struct side *side)
{
	return side->vma && !side->is_shmem;
}

static u32 compare_pages(const struct run *before, const struct run *after)
{
	enum pw_state was = before->side.state, is = after->side.state;

	if (pw_is_resident(was) && pw_is_resident(is))
		return compare_resident(before, after);
	if (was == PW_TABLE || is == PW_TABLE)
		return 1 << CHANGE_UNKNOWN;
	if (may_be_swapped(&before->side) || may_be_swapped(&after->side))
		return (has_entry(&before->side) || has_entry(&after->side)) << CHANGE_UNKNOWN;
	if (was == is)
		return 0;
	if (was == PW_NONE || is == PW_NONE)
		return 1 << (was == PW_NONE ? CHANGE_MAPPED : CHANGE_UNMAPPED);
	if (pw_is_resident(was) && is == PW_SWAP)
		return 1 << CHANGE_SWAPPED;
	return 1 << (was == PW_SWAP && pw_is_resident(is) ? CHANGE_SWAPPED_IN : CHANGE_OTHER);
}

static void add_run(struct runs *runs, const struct run *run)
{
	struct run *last = vector_last(runs);

	if (last && last->end == run->start && last->shift == run->shift &&
	    same_side(&last->side, &run->side))
		last->end = run->end;
	else
		*vector_add(runs) = *run;
}

/* One of the two address spaces. */
struct space {
	struct source *source;
	struct swap_stream shmem;
	struct runs runs;
};

static int add_shmem_below(struct space *space, u64 end)
{
	struct swap_range range;
	int found;

	while ((found = swap_stream_next(&space->shmem, end, &range)) > 0) {
		struct run run = {
			.start = range.start,
			.end = range.end,
			.side.state = range.bytes == SWAP_UNKNOWN ? PW_NONE : PW_SWAP,
			.side.level = PW_PTE,
			.side.vma = vmas_find(&space->source->vmas, range.start) ?: &unknown_vma,
			.side.is_shmem = true,
		};

		add_run(&space->runs, &run);
	}
	return found;
}

static int add_entries(struct space *space, const struct run *run)
{
	if (space->shmem.swap) {
		if (add_shmem_below(space, run->start))
			return FAILED;
		swap_stream_skip_to(&space->shmem, run->end);
	}
	add_run(&space->runs, run);
	return 0;
}

static int add_slice(void *space, const struct slice *slice)
{
	u64 size = pw_entry_size(slice->level);

	for (unsigned int i = 0; i < slice->count && slice->level <= PW_PUD; i++) {
		struct pw_entry entry = slice_entry(slice, i);
		u64 va = slice->va + i * size;
		struct run run = {
			.start = va,
			.end = va + size,
			.shift = pw_is_resident(entry.state) ? entry.frame - va : 0,
			.side.state = entry.state,
			.side.level = slice->level,
			.side.permissions = entry.flags & PERMISSIONS,
			.side.vma = slice->vma,
		};

		/* Moves cannot be told, and only the VMA's permissions can. */
		if (!sources_have_tables()) {
			run.shift = 0;
			run.side.permissions = slice->vma->access;
		}
		if (entry.state != PW_NONE && add_entries(space, &run))
			return FAILED;
	}
	return 0;
}

static int add_unread(void *space, const struct pw_table *table, u64 path)
{
	struct run run = {
		.start = table->va,
		.end = table->va + pw_table_size(table->level),
		.side = { .state = PW_TABLE, .vma = &unknown_vma },
	};

	return table->status == PW_TABLE_COPIED ? 0 : add_entries(space, &run);
}

DEFINE_VECTOR(windows, u64);

static int add_windows(void *windows, const struct pw_table *table, u64 path)
{
	for (u64 i = 0; i < PW_ENTRIES && table->level == PW_PUD; i++) {
		if (!pw_is_empty(table->entries[i]))
			*vector_add((struct windows *)windows) = table->va + i * WINDOW;
	}
	return 0;
}

/* The runs include the shared memory in swap since the last window, which has no tables. */
static int read_window(struct space *space, struct span window)
{
	struct walker walker = {
		.range = window,
		.table = add_unread,
		.slice = add_slice,
		.data = space,
	};

	space->runs.count = 0;
	if (window.start < window.end && walk_tables(space->source, &walker))
		return FAILED;
	return add_shmem_below(space, window.end);
}

static int diff_window(struct differ *differ, struct space *was, struct space *is,
		       struct span window)
{
	if (read_window(was, window) || read_window(is, window))
		return FAILED;
	sweep(differ, &was->runs, &is->runs);
	return 0;
}

static int diff_spaces(struct differ *differ, struct space *was, struct space *is)
{
	__autofree struct windows windows = {};
	struct walker lister = { .lowest = PW_PUD, .table = add_windows, .data = &windows };

	if (walk_tables(was->source, &lister) || walk_tables(is->source, &lister))
		return FAILED;
	vector_sort(&windows, compare_u64);
	vector_for_each(start, &windows) {
		if ((start == windows.at || *start != start[-1]) &&
		    diff_window(differ, was, is, (struct span){ *start, *start + WINDOW }))
			return FAILED;
	}
	return diff_window(differ, was, is, (struct span){ UINT64_MAX, UINT64_MAX });
}

int diff_pages(struct captured *before, struct captured *after, difference_fn each, void *data)
{
	struct space was = { before->source }, is = { after->source };
	struct differ differ = {
		.compare = compare_pages,
		.before = &was.source->vmas,
		.after = &is.source->vmas,
		.each = each,
		.data = data,
	};
	int err = captured_stream_swap(before, SWAP_EVERYWHERE, &was.shmem);

	err = err ?: captured_stream_swap(after, SWAP_EVERYWHERE, &is.shmem);
	err = err ?: diff_spaces(&differ, &was, &is);
	finish(&differ);
	swap_stream_close(&was.shmem);
	swap_stream_close(&is.shmem);
	vector_free(&was.runs);
	vector_free(&is.runs);
	return err;
}

static u32 compare_vmas(const struct run *before, const struct run *after)
{
	const struct vma *was = before->side.vma, *is = after->side.vma;

	if (!was || !is)
		return !!is << CHANGE_MAPPED | !!was << CHANGE_UNMAPPED;
	if (was->inode != is->inode || was->device != is->device ||
	    (was->inode && before->shift != after->shift))
		return 1 << CHANGE_MAPPED | 1 << CHANGE_UNMAPPED;
	return (was->access != is->access) << CHANGE_REPROTECTED;
}

static struct runs runs_of(const struct vmas *vmas)
{
	struct runs runs = {};

	vector_for_each(vma, vmas)
		*vector_add(&runs) = (struct run){
			.start = vma->start,
			.end = vma->end,
			.shift = vma->offset - vma->start,
			.side.vma = vma,
		};
	return runs;
}

void diff_vmas(const struct vmas *before, const struct vmas *after, difference_fn each, void *data)
{
	struct differ differ = { compare_vmas, before, after, .each = each, .data = data };
	__autofree struct runs was = runs_of(before), is = runs_of(after);

	sweep(&differ, &was, &is);
	finish(&differ);
}
