/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernels. Each test is on the macro itself, since
 * distributions' backports defeat version numbers.
 */
#ifndef PAGEWALK_COMPAT_H
#define PAGEWALK_COMPAT_H

#include <linux/kvm_types.h>
#include <linux/mm.h>
#include <linux/page_idle.h>
#include <linux/swap.h>
#include <asm/invpcid.h>
#include <asm/tlbflush.h>

#ifndef CONFIG_X86_64
#error "pagewalk reads x86-64 page tables only"
#endif

/* Before 5.15, only idle page tracking had the flag. */
#define PW_KEEPS_YOUNG (IS_ENABLED(CONFIG_PAGE_IDLE_FLAG) || IS_ENABLED(CONFIG_IDLE_PAGE_TRACKING))

/* Before there were folios, the head page stood for one. */
#ifndef page_folio
#define page_folio(page) ((struct folio *)compound_head(page))
#define folio_test_lru(folio) PageLRU((struct page *)(folio))
#define folio_test_anon(folio) PageAnon((struct page *)(folio))
#define folio_clear_idle(folio) clear_page_idle((struct page *)(folio))
#define folio_set_young(folio) set_page_young((struct page *)(folio))
#endif

/* This is vma_lookup(), which came in 5.14 and is no macro. */
static inline struct vm_area_struct *pw_vma_lookup(struct mm_struct *mm, unsigned long va)
{
	struct vm_area_struct *vma = find_vma(mm, va);

	return vma && vma->vm_start <= va ? vma : NULL;
}

#ifdef _PAGE_DEVMAP
#define PW_DEVMAP_MASK _PAGE_DEVMAP
#else
#define PW_DEVMAP_MASK 0
#endif

#ifdef _PAGE_SAVED_DIRTY
#define PW_SAVED_DIRTY_MASK _PAGE_SAVED_DIRTY
#else
#define PW_SAVED_DIRTY_MASK 0
#endif

#ifdef _PAGE_UFFD
#define PW_UFFD_MASK _PAGE_UFFD
#else
#define PW_UFFD_MASK _PAGE_UFFD_WP
#endif

/* The first of each kind of swap type, or PW_NO_TYPE where there is none. */
#define PW_NO_TYPE 32

#ifdef SWP_HWPOISON
#define PW_TYPE_HWPOISON SWP_HWPOISON
#else
#define PW_TYPE_HWPOISON PW_NO_TYPE
#endif

#ifdef SWP_MIGRATION_READ
#define PW_TYPE_MIGRATION SWP_MIGRATION_READ
#else
#define PW_TYPE_MIGRATION PW_NO_TYPE
#endif

#ifdef SWP_DEVICE_WRITE
#define PW_TYPE_DEVICE SWP_DEVICE_WRITE
#else
#define PW_TYPE_DEVICE PW_NO_TYPE
#endif

#ifdef SWP_PTE_MARKER
#define PW_TYPE_MARKER SWP_PTE_MARKER
#else
#define PW_TYPE_MARKER PW_NO_TYPE
#endif

#ifdef SWP_SWAPIN_ERROR
#define PW_TYPE_READ_ERROR SWP_SWAPIN_ERROR
#else
#define PW_TYPE_READ_ERROR PW_NO_TYPE
#endif

static inline bool pw_thp_only_if_advised(struct mm_struct *mm)
{
#ifdef MMF_DISABLE_THP_EXCEPT_ADVISED
	return mm_flags_test(MMF_DISABLE_THP_EXCEPT_ADVISED, mm);
#else
	return false;
#endif
}

/*
 * Empties this CPU's TLB of user entries, with interrupts off. Kernels that have this macro
 * export __flush_tlb_all() to KVM alone, which leaves the inline forms. A reload of CR3
 * reaches every address space only if there are no PCIDs.
 */
#ifdef EXPORT_SYMBOL_FOR_KVM
static inline bool pw_can_flush_tlb(void)
{
	return boot_cpu_has(X86_FEATURE_INVPCID) || !boot_cpu_has(X86_FEATURE_PCID);
}

static inline void pw_flush_tlb(void)
{
	if (boot_cpu_has(X86_FEATURE_INVPCID))
		invpcid_flush_all();
	else
		native_write_cr3(__native_read_cr3());
}
#else
static inline bool pw_can_flush_tlb(void)
{
	return true;
}

static inline void pw_flush_tlb(void)
{
	__flush_tlb_all();
}
#endif

#endif
