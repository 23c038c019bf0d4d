// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/inspector.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "pagetable/scan.h"
#include "pagetable/vma_query.h"
#include "proc/cgroup.h"
#include "proc/folio.h"
#include "proc/page_file.h"

/* Advice asks whose charge one page in this many is. */
#define CHARGE_STRIDE 256
/* After this many ranges of a VMA in a row with the same answer, it checks one in this many. */
#define CHARGE_RANGES 16

int inspector_open(struct inspector *inspector, const struct process *process,
		   const struct node_map *nodes)
{
	struct memory_cgroup cgroup;

	*inspector = (struct inspector){
		.process = process,
		.nodes = nodes,
		.pagemap = process_open_file(process, "pagemap"),
	};
	if (inspector->pagemap < 0)
		return process_fail(process->pid);
	inspector->page_flags = page_file_open("kpageflags");
	inspector->page_cgroups = page_file_open("kpagecgroup");
	inspector->is_cgroup_unknown = memory_cgroup_find(process, &cgroup);
	if (!isnan(memory_cgroup_charge(&cgroup)))
		inspector->cgroup_inode = cgroup.inode;
	memory_cgroup_free(&cgroup);
	inspector->can_query = sources_have_tables() &&
			       !vma_query_threads(process, &inspector->threads);
	return 0;
}

void inspector_close(struct inspector *inspector)
{
	close(inspector->pagemap);
	page_file_close(&inspector->page_flags);
	page_file_close(&inspector->page_cgroups);
	file_view_close(&inspector->view);
}

/* A private mapping of /dev/zero keeps the name, but is anonymous. */
static bool has_file(const struct vma *vma)
{
	return (vma->inode || vma->device) && strcmp(vma->name, "/dev/zero") != 0;
}

void inspector_enter(struct inspector *inspector, const struct vma *vma, struct thp_vma *thp)
{
	file_view_close(&inspector->view);
	inspector->vma = vma;
	inspector->query = (struct vma_query){};
	inspector->like_ranges = 0;
	if (thp->backing == BACKING_SPECIAL || thp->backing == BACKING_HUGETLB || !has_file(vma))
		return;
	thp->backing = BACKING_FILE;
	if (vma->end - vma->start >= THP_SIZEABLE || vma->access & VMA_SHARED)
		file_view_open(&inspector->view, inspector->process, vma, thp);
}

/* smaps tells less, but enough for advice: --apply needs root, and checks each VMA again. */
static int query_vma(struct inspector *inspector, u64 address, const struct thp_vma *thp)
{
	const struct smaps_vma *sums = inspector->smaps ? vector_find(inspector->smaps, address) :
							  NULL;

	if (inspector->can_query)
		return vma_query_at(inspector->process, address, &inspector->query);
	if (!sums)
		return fail("BPF cannot be used to check it");
	inspector->query = (struct vma_query){
		.vm_flags = sums->vm_flags,
		.has_userfaultfd = sums->has_userfaultfd,
		.has_anon_vma = sums->anonymous_bytes > 0,
		.inode = thp->backing == BACKING_ANON ? 0 :
			 inspector->vma->inode	      ?:
							1,
		.file_end = sums->end,
		.all_mappers_seen = true,
	};
	return 0;
}

int inspector_check_vma(struct inspector *inspector, u64 address, struct thp_vma *thp)
{
	const struct vma_query *query = &inspector->query;

	thp->hazards = HAZARD(UNCHECKED);
	if (query_vma(inspector, address, thp))
		return FAILED;
	if (!!query->inode != (thp->backing != BACKING_ANON) ||
	    (thp->inode && thp->inode != query->inode))
		return fail("something else has been mapped there");
	thp->inode = query->inode;
	thp->shared_vmas = query->all_mappers_seen ? query->shared_vmas : 0;
	thp->hazards = hazards_of_vma(query, thp);
	return 0;
}

/* Counts the present pages that lack a bit in pagemap, except pte_special() ones, such as zero. */
static u16 count_without(const struct inspector *inspector, const struct slice *slice, u64 bit)
{
	u64 entries[PW_ENTRIES];
	size_t count = pagemap_read(inspector->pagemap, slice->va, entries, slice->count);
	u16 lacking = 0;

	for (size_t i = 0; i < count; i++)
		lacking += (entries[i] & (PAGEMAP_PRESENT | bit)) == PAGEMAP_PRESENT &&
			   !slice_is_special(slice, i);
	return lacking;
}

void inspector_note_pages(struct inspector *inspector, const struct slice *slice,
			  struct thp_vma *thp)
{
	if (thp->backing >= BACKING_HUGETLB)
		return;
	if (thp->has_anon_vma && !(thp->flags & THP_HAS_ANON) &&
	    (thp->backing == BACKING_ANON || count_without(inspector, slice, PAGEMAP_FILE))) {
		thp->flags |= THP_HAS_ANON;
		/* The hazards of a file's VMA depend on this. */
		if (inspector->query.inode)
			inspector_check_vma(inspector, slice->va, thp);
	}
	if (slice->vma->access & VMA_SHARED && !thp->shared_vmas &&
	    !(thp->flags & THP_HAS_SHARED) && count_without(inspector, slice, PAGEMAP_EXCLUSIVE))
		thp->flags |= THP_HAS_SHARED;
}

/*
 * MADV_FREE clears the Dirty bit and PG_swapbacked, and a later store sets only the first
 * again. That flag is the folio's, and 6.1 does not show it for tail pages. A clean page whose
 * flags cannot be read is taken to be freed.
 */
u16 inspector_count_lazily_freed(struct inspector *inspector, const struct slice *slice)
{
	struct folio folio = {};
	u16 freed = 0;

	page_file_forget(&inspector->page_flags);
	for (unsigned int i = 0; i < slice->count; i++) {
		u64 page = !slice->entries[i] || slice_is_dirty(slice, i) ? 0 :
									    slice_page(slice, i);

		freed += page && (folio_find(&inspector->page_flags, page, &folio) ||
				  !folio_has(&folio, KPF_SWAPBACKED));
	}
	return freed;
}

/* Of all 512, how many pages are charged to another cgroup, going by those that are known. */
static u16 count_foreign(struct inspector *inspector, const u64 *pages)
{
	unsigned int seen = 0, foreign = 0;

	page_file_forget(&inspector->page_cgroups);
	for (unsigned int i = 0; i < PW_ENTRIES; i++) {
		u64 inode;

		if (pages[i] && !inspector->checks_every_page)
			page_file_fetch(&inspector->page_cgroups, pages[i], 1);
		if (!pages[i] || page_file_read(&inspector->page_cgroups, pages[i], &inode))
			continue;
		seen++;
		foreign += inode != inspector->cgroup_inode;
		if (!inspector->checks_every_page)
			i |= CHARGE_STRIDE - 1;
	}
	return seen ? (foreign * PW_ENTRIES + seen - 1) / seen : 0;
}

/* Boyer and Moore's vote finds the node, if one has more than half. If none has, any will do. */
static struct placement find_placement(const struct node_map *map, const u64 *pages)
{
	struct placement placement = {};
	int nodes[PW_ENTRIES], count = 0, lead = 0;

	for (unsigned int i = 0; i < PW_ENTRIES; i++) {
		if (!pages[i])
			continue;
		nodes[count] = node_map_find(map, pages[i]);
		if (nodes[count] == NODE_UNKNOWN)
			return (struct placement){ .node = NODE_UNKNOWN };
		if (!lead)
			placement.node = nodes[count];
		lead += nodes[count++] == placement.node ? 1 : -1;
	}
	while (count--)
		placement.elsewhere += nodes[count] != placement.node;
	return placement;
}

static void list_pages(const struct slice *slice, u64 *pages)
{
	for (unsigned int i = 0; i < PW_ENTRIES; i++)
		pages[i] = i < slice->count ? slice_page(slice, i) : 0;
}

struct placement inspector_placement(const struct node_map *map, const struct slice *slice)
{
	u64 pages[PW_ENTRIES];

	list_pages(slice, pages);
	return find_placement(map, pages);
}

static u32 range_hazards(struct inspector *inspector, u64 address, const u64 *pages,
			 const struct thp_vma *thp)
{
	const struct vma_query *query = &inspector->query;
	struct placement placement;
	u32 hazards = 0;

	if (query->inode && (__s64)(query->file_end - address) < (__s64)HUGE_BYTES)
		hazards = HAZARD(PAST_EOF);
	if (inspector->nodes->nodes == 1)
		return hazards;
	placement = find_placement(inspector->nodes, pages);
	inspector->node = placement.node;
	return hazards | hazards_of_placement(&placement,
					      query->policy.is_set ? &query->policy :
								     &inspector->threads.policy,
					      thp->backing);
}

u32 inspector_huge_hazards(struct inspector *inspector, const struct slice *slice,
			   const struct thp_vma *thp)
{
	u64 pages[PW_ENTRIES] = { slice_page(slice, 0) }, all_flags = 0, flags;

	/* Some kernels look for zeros even in a poisoned page, which is a machine check. */
	page_file_fetch(&inspector->page_flags, *pages, PW_ENTRIES);
	for (u64 at = 0; at < HUGE_BYTES; at += PAGE_BYTES)
		all_flags |= page_file_read(&inspector->page_flags, *pages + at, &flags) ? 0 :
											   flags;
	return range_hazards(inspector, slice->va, pages, thp) |
	       (all_flags >> KPF_HWPOISON & 1 ? HAZARD(SPECIAL_ENTRIES) : 0);
}

bool inspector_is_exclusive(const struct inspector *inspector, u64 address)
{
	u64 word;

	return pagemap_read(inspector->pagemap, address, &word, 1) && word & PAGEMAP_EXCLUSIVE;
}

static bool is_charge_due(const struct inspector *inspector)
{
	return inspector->cgroup_inode &&
	       (inspector->checks_every_page || inspector->like_ranges < CHARGE_RANGES ||
		inspector->like_ranges % CHARGE_RANGES == 0);
}

static void check_pages(struct inspector *inspector, const struct slice *slice,
			const struct thp_vma *thp, struct thp_pmd_range *range)
{
	u64 pages[PW_ENTRIES];

	if (inspector->checks_every_page || is_charge_due(inspector) ||
	    inspector->nodes->nodes != 1)
		list_pages(slice, pages);
	/* collapse_file() also copies the cached pages that no entry points to. */
	if (inspector->checks_every_page && range->cached &&
	    !file_view_locate(&inspector->view, slice->va, pages))
		range->hazards = HAZARD(UNCHECKED);
	range->foreign = is_charge_due(inspector) ? count_foreign(inspector, pages) :
						    inspector->last_foreign;
	inspector->like_ranges = range->foreign == inspector->last_foreign ?
					 inspector->like_ranges + 1 :
					 0;
	inspector->last_foreign = range->foreign;
	/* Anyone may have paid for a file's pages. */
	if (inspector->is_cgroup_unknown && thp->backing != BACKING_ANON)
		range->foreign = PW_ENTRIES;
	/* Root is exempt from quotas, so the owner's next fault could be a SIGBUS. */
	if (inspector->view.has_quotas && range->cached < PW_ENTRIES)
		range->hazards |= HAZARD(QUOTA);
	range->hazards |= range_hazards(inspector, slice->va, pages, thp);
}

struct thp_pmd_range inspector_count(struct inspector *inspector, const struct slice *slice,
				     const struct thp_vma *thp)
{
	struct thp_pmd_range range = {
		.start = slice->va,
		.end = slice->va + slice->count * PAGE_BYTES,
	};
	struct common_bits bits = scan_common_bits(slice->entries, slice->count);

	if (thp->backing == BACKING_ANON) {
		/* fork() and KSM both write-protect what they share. */
		if (!bits.all_used_are_writable)
			range.shared = count_without(inspector, slice, PAGEMAP_EXCLUSIVE);
		if (!bits.all_used_are_dirty)
			range.lazily_freed = inspector_count_lazily_freed(inspector, slice);
	} else if (inspector->view.probe.base && bits.all_are_present &&
		   !(thp->flags & THP_HAS_ANON)) {
		range.cached = slice->count;
	} else {
		range.cached = file_view_cached(&inspector->view, slice->va, slice->count);
	}
	/* Only a whole PMD range can be collapsed. */
	if (slice->count == PW_ENTRIES && thp->backing != BACKING_SPECIAL)
		check_pages(inspector, slice, thp, &range);
	return range;
}
