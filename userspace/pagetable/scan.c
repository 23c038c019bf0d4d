// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/scan.h"

/* The compiler makes each version, and the loader picks one for the CPU. */
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#define BLOCK 32

/* Sums of masked bits need no shift and no branch in the loop. */
static VECTORISED void count_bits(const u64 *entries, unsigned int count, u64 saved_dirty_mask,
				  struct bit_counts *counts)
{
	u64 present = 0, accessed = 0, dirty = 0, odd = 0;

	for (size_t i = 0; i < count; i++) {
		u64 raw = entries[i];

		present += raw & PW_BIT_PRESENT;
		accessed += raw & PW_BIT_ACCESSED;
		dirty += (raw & (PW_BIT_DIRTY | saved_dirty_mask)) != 0;
		odd |= raw & (((raw & PW_BIT_PRESENT) - 1) | PW_BIT_SPECIAL);
	}
	*counts = (struct bit_counts){
		.present = present,
		.accessed = accessed / PW_BIT_ACCESSED,
		.dirty = dirty,
		.needs_decoding = odd,
	};
}

void scan_count_bits(const u64 *entries, unsigned int count, u64 saved_dirty_mask,
		     struct bit_counts *counts)
{
	count_bits(entries, count, saved_dirty_mask, counts);
}

static VECTORISED struct common_bits find_common_bits(const u64 *entries, unsigned int count)
{
	u64 all = ~0ULL, used = ~0ULL, any = 0;

	for (size_t i = 0; i < count; i++) {
		u64 raw = entries[i];

		all &= raw;
		used &= raw | -(u64)!raw;
		any |= raw & -(raw & PW_BIT_PRESENT);
	}
	return (struct common_bits){
		.all_are_present = all & PW_BIT_PRESENT,
		.all_used_are_writable = used & PW_BIT_WRITE,
		.all_used_are_dirty = used & PW_BIT_DIRTY,
		.has_writable = any & PW_BIT_WRITE,
		.has_userfault_wp = any & PW_BIT_UFFD_WP,
	};
}

struct common_bits scan_common_bits(const u64 *entries, unsigned int count)
{
	return find_common_bits(entries, count);
}

static VECTORISED unsigned int count_used(const u64 *entries, unsigned int count)
{
	u64 used = 0;

	for (size_t i = 0; i < count; i++)
		used += !pw_is_empty(entries[i]);
	return used;
}

unsigned int scan_count_used(const u64 *entries, unsigned int count)
{
	return count_used(entries, count);
}

void scan_differences(const u64 *restrict entries, u64 *restrict differences)
{
	*differences = *entries;
	for (size_t i = 1; i < PW_ENTRIES; i++)
		differences[i] = entries[i] - entries[i - 1];
}

static VECTORISED unsigned int count_equal_blocks(const u64 *entries, unsigned int count, u64 mask)
{
	unsigned int done;

	for (done = 0; done + BLOCK <= count; done += BLOCK) {
		u64 differences = 0;

		for (size_t i = 0; i < BLOCK; i++)
			differences |= entries[done + i] ^ entries[0];
		if (differences & mask)
			break;
	}
	return done;
}

unsigned int scan_run_length(const u64 *entries, unsigned int count, u64 mask)
{
	unsigned int done = count_equal_blocks(entries, count, mask);

	while (done < count && !((entries[done] ^ entries[0]) & mask))
		done++;
	return done;
}
