// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/thp_facts.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "inspect/hidden_search.h"
#include "inspect/inspector.h"
#include "inspect/switches.h"
#include "pagetable/page_sizes.h"
#include "proc/cgroup.h"
#include "inspect/thp_rules.h"
#include "inspect/thp_unused.h"
#include "pagetable/walk.h"
#include "util/files.h"

/* A VMA that has grown has a few PTE tables anyway, from where its ends used to be. */
#define MANY_TABLES_WITH_HOLES 8
#define SHARE_WITH_HOLES 0.25

static bool is_disabled(const struct process *process)
{
	/* The Groups line, which comes before THP_enabled, may be long. */
	char status[1 << 16];

	file_read_or_empty(status, sizeof(status), "/proc/%d/status", process->proc_id);
	return strstr(status, "\nTHP_enabled:\t0");
}

/* The flag is inherited, and kept by execve(). */
static char *first_to_disable(const struct process *process)
{
	struct process first = *process, parent;

	while (first.parent && !process_open(first.parent, &parent) &&
	       parent.start_time <= first.start_time && is_disabled(&parent))
		first = parent;
	return first.pid == process->pid ? NULL : string_format("%s (%d)", first.name, first.pid);
}

struct reading {
	struct thp_facts *facts;
	struct machine_cache *machine;
	const struct vma *vma; /* the VMA being walked */
	struct thp_vma *thp; /* its facts, or NULL */
	u64 used_ranges; /* its PMD ranges so far */
	u64 tables_with_holes;
	struct inspector inspector;
	struct thp_unused_finder unused;
	struct hidden_scanner scanner;
};

static void enter_vma(struct reading *reading, const struct slice *slice)
{
	const struct vma *vma = slice->vma;
	struct thp_vma *thp = vma == &unknown_vma ? NULL :
						    (void *)thp_vma_at(reading->facts, vma->start);

	reading->vma = vma;
	reading->thp = thp;
	reading->used_ranges = reading->tables_with_holes = 0;
	if (!thp)
		return;
	inspector_enter(&reading->inspector, vma, thp);
	if (thp_vma_is_eligible(reading->facts, vma, thp))
		thp->flags |= THP_ELIGIBLE;
	if (thp_vma_holds_pmd_range(vma) && thp->backing < BACKING_HUGETLB)
		inspector_check_vma(&reading->inspector, slice->va, thp);
}

/* The waste in a PMD leaf is of one kind at most: the first of these that applies. */
static void judge_huge_page(struct reading *reading, const struct slice *slice,
			    struct thp_pmd_range *range)
{
	struct hidden_facts *hidden = &reading->facts->hidden;
	struct pw_entry entry = slice_entry(slice, 0);
	int zeros;

	if (!pw_is_resident(entry.state) || entry.flags & (PW_SPECIAL | PW_ZERO) ||
	    !machine_cache_claim_folio(reading->machine, entry.frame, entry.frame + HUGE_BYTES))
		return;
	if (reading->thp->backing == BACKING_ANON) {
		if (hidden->measured & WASTE(LAZILY_FREED) &&
		    inspector_count_lazily_freed(&reading->inspector, slice))
			range->lazily_freed = PW_ENTRIES;
		else
			range->unused = thp_unused_count(&reading->unused, slice, reading->thp);
	} else if (reading->thp->backing != BACKING_SHMEM) {
		return;
	}
	if (range->lazily_freed || range->unused)
		return;
	zeros = thp_unused_count_zeros(&reading->unused, slice);
	if (zeros < 0)
		hidden->measured &= ~(WASTE(ZEROS) | WASTE(HUGE_PAGES));
	else if (zeros)
		hidden_add(hidden, slice->vma,
			   (struct hidden_range){
				   .start = range->start,
				   .end = range->end,
				   .kind = WASTE_ZEROS,
				   .count = 1,
				   .mapped_bytes = HUGE_BYTES,
				   .wasted_bytes = zeros * PAGE_BYTES,
			   });
}

/* Counts gaps between used entries. A single page may be an allocator's padding, and is none. */
static unsigned int count_holes(const struct slice *slice)
{
	unsigned int holes = 0, last = PW_ENTRIES;

	for (unsigned int i = 0; i < slice->count; i++) {
		if (!slice->entries[i])
			continue;
		holes += i > last + 2;
		last = i;
	}
	return holes;
}

/* A fault in such a range would have taken a huge page, so pages were probably freed from one. */
static void note_holes(struct reading *reading, const struct slice *slice,
		       const struct thp_pmd_range *range)
{
	unsigned int used = 0;

	if (!(reading->thp->flags & THP_ADVISED) || slice->level > PW_PMD)
		return;
	for (unsigned int i = 0; i < slice->count; i++)
		used += !!slice->entries[i];
	reading->used_ranges += slice->level == PW_PMD ? used : !!used;
	/* One gap may be where an arena has yet to grow, before the next begins. */
	if (slice->level == PW_PTE && slice->count == PW_ENTRIES)
		reading->tables_with_holes += range->lazily_freed || count_holes(slice) > 1;
	reading->thp->flags &= ~THP_HAS_HOLES;
	if (reading->tables_with_holes >=
	    MAX(MANY_TABLES_WITH_HOLES, SHARE_WITH_HOLES * reading->used_ranges))
		reading->thp->flags |= THP_HAS_HOLES;
}

static int add_slice(void *data, const struct slice *slice)
{
	struct reading *reading = data;
	struct thp_pmd_range range = {
		.start = slice->va,
		.end = slice->va + slice->count * pw_entry_size(slice->level),
	};

	if (slice->vma != reading->vma)
		enter_vma(reading, slice);
	if (!reading->thp)
		return 0;
	inspector_note_pages(&reading->inspector, slice, reading->thp);
	if (slice->level == PW_PTE) {
		range = inspector_count(&reading->inspector, slice, reading->thp);
		hidden_scanner_add(&reading->scanner, slice, reading->thp->backing == BACKING_ANON);
	} else if (slice->level == PW_PMD) {
		judge_huge_page(reading, slice, &range);
	}
	note_holes(reading, slice, &range);
	if (range.cached || range.shared || range.unused || range.lazily_freed || range.foreign ||
	    range.hazards)
		*vector_add(&reading->facts->pmd_ranges) = range;
	return 0;
}

int thp_facts_read(struct source *source, struct machine_cache *machine,
		   const struct node_map *nodes, const struct walker *along,
		   struct thp_facts *facts)
{
	const struct process *process = &source->process;
	struct reading reading = { .facts = facts,
				   .machine = machine,
				   .unused = { process, .mem = -1 } };
	struct walker walker = { .slice = add_slice, .data = &reading, .along = along };
	int err;

	machine_cache_start(machine);
	facts->policy = machine->policy;
	facts->disabled = facts->policy.enabled != THP_ABSENT && is_disabled(process);
	facts->disabled_by = facts->disabled ? first_to_disable(process) : NULL;
	if (inspector_open(&reading.inspector, process, nodes))
		return FAILED;
	machine_cache_read_cgroup(machine, process, &facts->hidden);
	if (source->kind == SOURCE_PAGEMAP) {
		const struct page_sizes *sizes = source_page_sizes(source);

		reading.inspector.smaps = sizes ? &sizes->smaps : NULL;
		reading.unused.mem = process_open_file(process, "mem");
		facts->hidden.measured &= ~WASTE_OF_FRAMES;
	}
	hidden_scanner_open(&reading.scanner, machine, &facts->hidden);
	err = thp_vmas_read(source, facts) ?: walk_tables(source, &walker);
	hidden_scanner_close(&reading.scanner);
	if (!err) {
		hidden_find_in_files(source, machine, &facts->hidden);
		options_read(source, facts);
		facts->unit = cgroup_service_of(process);
		if (facts->policy.enabled == THP_ABSENT || switches_may_use_hugetlb(source))
			hugetlb_room_read(process, &facts->policy,
					  reading.inspector.threads.policy.forbidden_nodes,
					  &facts->hugetlb);
	}
	inspector_close(&reading.inspector);
	close_at(&reading.unused.mem);
	vector_free(&reading.unused.stack_pointers);
	return err;
}

void thp_facts_free(struct thp_facts *facts)
{
	vector_for_each(vma, &facts->vmas) {
		free(vma->mount);
		free(vma->mount_flags);
	}
	vector_free(&facts->vmas);
	vector_for_each(entry, &facts->variables)
		free(*entry);
	vector_free(&facts->variables);
	vector_free(&facts->pmd_ranges);
	free(facts->unit);
	free(facts->disabled_by);
	free(facts->jemalloc_variable);
	hugetlb_room_free(&facts->hugetlb);
	hidden_free(&facts->hidden);
}

const struct thp_vma *thp_vma_at(const struct thp_facts *facts, u64 address)
{
	return vector_find(&facts->vmas, address);
}

struct thp_pmd_range thp_pmd_range_at(const struct thp_facts *facts, u64 address)
{
	const struct thp_pmd_range *pmd_range = vector_find(&facts->pmd_ranges, address);

	return pmd_range ? *pmd_range : (struct thp_pmd_range){};
}
