/* SPDX-License-Identifier: GPL-2.0-only */
/* The loops that see every entry, vectorised where the CPU allows. */
#ifndef PAGETABLE_SCAN_H
#define PAGETABLE_SCAN_H

#include "module/geometry.h"
#include "util/base.h"

struct bit_counts {
	u64 present;
	u64 accessed;
	u64 dirty;
	/* The counts are invalid: some PTE is special, or is neither zero nor present. */
	bool needs_decoding;
};

/* Counts the PTEs that have each bit set. */
void scan_count_bits(const u64 *entries, unsigned int count, u64 saved_dirty_mask,
		     struct bit_counts *counts);

struct common_bits {
	bool all_are_present;
	/* Of the entries that are not 0. */
	bool all_used_are_writable;
	bool all_used_are_dirty;
	/* Among those that are present. */
	bool has_writable;
	bool has_userfault_wp;
};

struct common_bits scan_common_bits(const u64 *entries, unsigned int count);

/* Counts the entries that are not pw_is_empty(). */
unsigned int scan_count_used(const u64 *entries, unsigned int count);
/* Gives each entry of a table as its difference from the one before. */
void scan_differences(const u64 *entries, u64 *differences);

/* Returns how many leading entries equal the first one in the bits of mask. */
unsigned int scan_run_length(const u64 *entries, unsigned int count, u64 mask);

#endif
