/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finds out what the page tables do not say of a live process's VMAs and pages. Advice uses
 * it on the whole process, and --apply again on each PMD range just before it is changed.
 */
#ifndef INSPECT_INSPECTOR_H
#define INSPECT_INSPECTOR_H

#include "inspect/hazards.h"
#include "inspect/thp_facts.h"
#include "inspect/thp_files.h"
#include "pagetable/walk.h"
#include "proc/numa.h"
#include "proc/page_file.h"
#include "proc/smaps.h"

struct inspector {
	const struct process *process;
	int pagemap;
	bool can_query; /* BPF tells what its threads and VMAs are */
	const struct smaps *smaps; /* stands in for that; may be NULL */
	struct page_file page_flags;
	struct page_file page_cgroups;
	const struct node_map *nodes;
	u64 cgroup_inode; /* 0 unless the process has a memory cgroup other than the root */
	bool is_cgroup_unknown;
	bool checks_every_page; /* and not a sample of those that are mapped */
	struct vma_query threads;

	/* Of the VMA that was entered last. */
	const struct vma *vma;
	struct file_view view;
	struct vma_query query;
	unsigned int like_ranges; /* how many in a row have had last_foreign */
	u16 last_foreign;
	int node; /* of most pages of the range that was counted last, if there are several */
};

/* The inspector needs closing only after success. */
int inspector_open(struct inspector *inspector, const struct process *process,
		   const struct node_map *nodes);
void inspector_close(struct inspector *inspector);

/* Comes before the VMA's slices. Sets what thp says of its file. */
void inspector_enter(struct inspector *inspector, const struct vma *vma, struct thp_vma *thp);
/* Sets thp->hazards from the VMA that holds address now. On failure it is unchecked. */
int inspector_check_vma(struct inspector *inspector, u64 address, struct thp_vma *thp);
/* Sets THP_HAS_ANON and THP_HAS_SHARED if a slice of that VMA, of any level, has such a page. */
void inspector_note_pages(struct inspector *inspector, const struct slice *slice,
			  struct thp_vma *thp);
/* Counts the entries of an anonymous slice, of any level, whose pages were given MADV_FREE. */
u16 inspector_count_lazily_freed(struct inspector *inspector, const struct slice *slice);
/* For a slice of PTEs in that VMA. */
struct thp_pmd_range inspector_count(struct inspector *inspector, const struct slice *slice,
				     const struct thp_vma *thp);
/* For a slice of one huge PMD: its hazards, beyond those of its VMA. */
u32 inspector_huge_hazards(struct inspector *inspector, const struct slice *slice,
			   const struct thp_vma *thp);
/* Whether no other entry maps the page. */
bool inspector_is_exclusive(const struct inspector *inspector, u64 address);
/* For any slice of PTEs, on a machine with several nodes. */
struct placement inspector_placement(const struct node_map *map, const struct slice *slice);

/* Fills in facts->vmas for a live source. A VMA that has gone since it was listed is left out. */
int thp_vmas_read(struct source *source, struct thp_facts *facts);

#endif
