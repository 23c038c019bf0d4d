/* SPDX-License-Identifier: GPL-2.0-only */
/* The shape of x86-64 tables: what the module, BPF and the tool need to descend. */
#ifndef PAGEWALK_GEOMETRY_H
#define PAGEWALK_GEOMETRY_H

#ifndef __KERNEL__
#include <stdbool.h>
#endif

#include "abi.h"

#define PW_BIT_PRESENT (1ULL << 0)
#define PW_BIT_WRITE (1ULL << 1)
#define PW_BIT_USER (1ULL << 2)
#define PW_BIT_PWT (1ULL << 3)
#define PW_BIT_PCD (1ULL << 4)
#define PW_BIT_ACCESSED (1ULL << 5)
#define PW_BIT_DIRTY (1ULL << 6)
#define PW_BIT_HUGE (1ULL << 7) /* PAT in a PTE */
#define PW_BIT_GLOBAL (1ULL << 8) /* PROT_NONE when not present */
#define PW_BIT_SPECIAL (1ULL << 9)
#define PW_BIT_UFFD_WP (1ULL << 10)
#define PW_BIT_SOFT_DIRTY (1ULL << 11)
#define PW_BIT_HUGE_PAT (1ULL << 12)
#define PW_BIT_NX (1ULL << 63)

static inline unsigned int pw_shift(unsigned int level)
{
	return 3 + 9 * level;
}

/* The bytes that one entry of this level maps. */
static inline __u64 pw_entry_size(unsigned int level)
{
	return 1ULL << pw_shift(level);
}

/* The bytes that one table of this level maps. */
static inline __u64 pw_table_size(unsigned int level)
{
	return pw_entry_size(level + 1);
}

static inline unsigned int pw_index(__u64 va, unsigned int level)
{
	return (va >> pw_shift(level)) % PW_ENTRIES;
}

static inline bool pw_is_kernel(__u64 va)
{
	return va >> 63;
}

static inline __u64 pw_user_end(unsigned int levels)
{
	return pw_table_size(levels) / 2;
}

static inline __u64 pw_kernel_start(unsigned int levels)
{
	return -pw_user_end(levels);
}

static inline bool pw_is_canonical(__u64 va, unsigned int levels)
{
	return va < pw_user_end(levels) || va >= pw_kernel_start(levels);
}

/*
 * The va of the table that holds an address. For the kernel's half of the top
 * table it is not canonical, but adding slots 256 to 511 to it is.
 */
static inline __u64 pw_table_va(__u64 va, unsigned int level)
{
	return va & -pw_table_size(level);
}

static inline bool pw_is_table(__u64 raw, unsigned int level)
{
	return level > PW_PTE && (raw & (PW_BIT_PRESENT | PW_BIT_HUGE)) == PW_BIT_PRESENT;
}

/* Some CPUs set Accessed and Dirty in entries that are not present. */
static inline bool pw_is_empty(__u64 raw)
{
	return !(raw & ~(PW_BIT_ACCESSED | PW_BIT_DIRTY));
}

/* Equal, but for the Accessed bit that any hardware walk may set. */
static inline bool pw_same_link(__u64 a, __u64 b)
{
	return !((a ^ b) & ~PW_BIT_ACCESSED);
}

/* A user entry as user code sees it: PTI forces NX in the kernel's top table. */
static inline __u64 pw_user_link(const struct pw_facts *facts, __u64 raw, unsigned int level)
{
	if (level == facts->levels && (facts->flags & PW_FACT_PTI))
		return raw & ~PW_BIT_NX;
	return raw;
}

#endif
