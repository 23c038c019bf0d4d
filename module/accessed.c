// SPDX-License-Identifier: GPL-2.0-only
/*
 * Work on one leaf and its page, under the page-table lock. Clearing Accessed
 * is the only write that the module makes to a table. The CPU sets that bit in
 * a page walk alone: with no flush its return marks a TLB miss, and after a
 * flush it marks an access.
 */
#include "pagewalk.h"

#include <linux/hugetlb.h>
#include <linux/memory_hotplug.h>
#include <linux/timekeeping.h>

#include "compat.h"

/* Present, or PROT_NONE. */
#define HAS_FRAME (PW_BIT_PRESENT | PW_BIT_GLOBAL)

struct leaf {
	struct vm_area_struct *vma;
	struct pw_position at;
	struct folio *folio; /* NULL unless ordinary memory */
};

typedef void (*leaf_fn)(const struct leaf *leaf, void *data);

static struct folio *ordinary_folio(const struct leaf *leaf)
{
	u64 frame = pw_leaf_frame(&pw_facts, leaf->at.raw, leaf->at.level);
	struct page *page;

	if ((leaf->vma->vm_flags & (VM_PFNMAP | VM_IO)) ||
	    (leaf->at.raw & (PW_BIT_SPECIAL | pw_facts.devmap_mask)))
		return NULL;
	page = pfn_to_online_page(PHYS_PFN(frame));
	return page ? page_folio(page) : NULL;
}

/* Returns the lock that covers the leaf in, or beneath, the given PMD or PUD entry. */
static spinlock_t *leaf_lock(struct mm_struct *mm, const struct pw_position *at)
{
	pmd_t link = native_make_pmd(at->raw);

	if (at->level == PW_PUD)
		return pud_lockptr(mm, (pud_t *)at->slot);
	if (pw_is_table(at->raw, PW_PMD))
		return pte_lockptr(mm, &link);
	return pmd_lockptr(mm, (pmd_t *)at->slot);
}

static void visit_pinned(struct vm_area_struct *vma, u64 va, leaf_fn fn, void *data)
{
	struct pw_position upper = pw_tables_descend(vma->vm_mm, va, PW_PMD);
	struct leaf leaf = { .vma = vma, .at = upper };
	spinlock_t *lock;

	if (upper.level > PW_PUD || !(upper.raw & HAS_FRAME))
		return;
	lock = leaf_lock(vma->vm_mm, &upper);
	spin_lock(lock);

	/* A split or collapse since the descent would make it the wrong lock. */
	if (!pw_same_link(READ_ONCE(*upper.slot) | PW_BIT_DIRTY, upper.raw | PW_BIT_DIRTY))
		goto unlock;
	if (pw_is_table(upper.raw, upper.level)) {
		leaf.at.level = PW_PTE;
		leaf.at.slot = &pw_table_of(upper.raw)[pw_index(va, PW_PTE)];
	}
	leaf.at.raw = READ_ONCE(*leaf.at.slot);
	if (leaf.at.raw & HAS_FRAME) {
		leaf.folio = ordinary_folio(&leaf);
		fn(&leaf, data);
	}
unlock:
	spin_unlock(lock);
}

/* Calls fn if a resident leaf maps va. Needs pw_space_lock(). */
static int visit_leaf(struct mm_struct *mm, u64 va, leaf_fn fn, void *data)
{
	struct vm_area_struct *vma = pw_vma_lookup(mm, va);

	if (!vma)
		return 0;
	if (pw_tables_pin(vma))
		return -EINTR;
	rcu_read_lock();
	visit_pinned(vma, va, fn, data);
	rcu_read_unlock();
	pw_tables_unpin(vma);
	return 0;
}

static void test_leaf(const struct leaf *leaf, void *data)
{
	struct pw_probe *probe = data;

	if (!(leaf->at.raw & PW_BIT_PRESENT))
		return;
	probe->level = leaf->at.level;
	if (!leaf->folio || !(is_vm_hugetlb_page(leaf->vma) || folio_test_lru(leaf->folio)))
		probe->result = PW_PROBE_INELIGIBLE;
	else if (leaf->at.raw & PW_BIT_ACCESSED)
		probe->result = PW_PROBE_ACCESSED;
	else
		probe->result = PW_PROBE_IDLE;
}

static void clear_leaf(const struct leaf *leaf, void *data)
{
	struct pw_probe *probe = data;

	test_leaf(leaf, probe);
	if (probe->result != PW_PROBE_ACCESSED)
		return;
	/* Atomic, since the CPU may be setting Dirty. */
	clear_bit(_PAGE_BIT_ACCESSED, (unsigned long *)leaf->at.slot);

	/* Pass the access on to folio_referenced(). Reclaim never scans hugetlb pages. */
	if (!is_vm_hugetlb_page(leaf->vma)) {
		folio_clear_idle(leaf->folio);
		folio_set_young(leaf->folio);
	}
}

/* Tests, and optionally clears, one batch of Accessed bits. Returns as pw_tables_copy() does. */
int pw_accessed_probe(struct mm_struct *mm, struct pw_probe *probes, unsigned int count, bool clear)
{
	int err = pw_space_lock(mm);
	unsigned int done = 0;

	if (err)
		return err;
	do {
		struct pw_probe *probe = &probes[done++];

		probe->level = 0;
		probe->result = PW_PROBE_ABSENT;
		err = visit_leaf(mm, probe->va, clear ? clear_leaf : test_leaf, probe);
		probe->time_ns = ktime_get_ns();
	} while (!err && done < count && !pw_space_should_yield(mm));
	pw_space_unlock(mm);
	return err ?: (int)done;
}

static void flush_this_cpu(void *unused)
{
	pw_flush_tlb();
}

/*
 * No flush of a single mm is exported, and under PCID a CPU that has left
 * mm_cpumask() still holds the mm's entries. So this goes to every CPU.
 */
int pw_accessed_flush(void)
{
	if (!pw_can_flush_tlb())
		return -EOPNOTSUPP;
	on_each_cpu(flush_this_cpu, NULL, 1);
	return 0;
}

static void find_huge_zero(const struct leaf *leaf, void *data)
{
	u64 *frame = data;

	if (leaf->at.level == PW_PMD && vma_is_anonymous(leaf->vma) &&
	    !(leaf->folio && folio_test_anon(leaf->folio)))
		*frame = pw_leaf_frame(&pw_facts, leaf->at.raw, PW_PMD);
}

/*
 * Returns whether va maps the huge zero page at frame, or an error. huge_zero_folio is not
 * exported, but a PMD leaf in an anonymous VMA that is not anonymous is the huge zero page.
 */
int pw_is_huge_zero(struct mm_struct *mm, u64 va, u64 frame)
{
	int err = pw_space_lock(mm);
	u64 found = 0;

	if (err)
		return err;
	err = visit_leaf(mm, va, find_huge_zero, &found);
	pw_space_unlock(mm);
	return err ?: found == frame;
}
