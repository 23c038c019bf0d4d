// SPDX-License-Identifier: GPL-2.0-only
/* Decoding, of the entries that no guest can make too, and of random ones. */
#include "lib/testing.h"
#include "module/names.h"

#define P PW_BIT_PRESENT
#define USER_PAGE (P | PW_BIT_WRITE | PW_BIT_USER)
#define FRAME 0x40000000ULL
#define ROUNDS 200000

/* The swap types are those of Debian's 6.12, with a device type added. */
static const struct pw_facts facts = {
	.levels = 4,
	.frame_mask = 0x000ffffffffff000,
	.zero_frame = 0x5000,
	.swap_kinds = { [0 ... 22] = PW_SWAP_AREA,
			[23] = PW_SWAP_DEVICE,
			[24] = PW_SWAP_READ_ERROR,
			[27] = PW_SWAP_HWPOISON,
			[28 ... 30] = PW_SWAP_MIGRATION,
			[31] = PW_SWAP_MARKER },
};

static struct pw_entry decode_with(const struct pw_facts *kernel, u64 raw, unsigned int level)
{
	return pw_decode(kernel, &(struct pw_slot){ 0, raw, PW_PATH_OPEN, level });
}

static struct pw_entry decode(u64 raw, unsigned int level)
{
	return decode_with(&facts, raw, level);
}

/* As __swp_entry() in the kernel's pgtable_64.h makes them. */
static u64 swap_entry(u64 type, u64 offset)
{
	return ~offset << 14 >> 5 | type << 59;
}

static u64 random_bits(void)
{
	return (u64)mrand48() << 32 | (u32)mrand48();
}

TEST(pat_is_bit_12_in_a_huge_leaf_and_bit_7_in_a_pte)
{
	for (unsigned int level = PW_PMD; level <= PW_PUD; level++) {
		struct pw_entry huge = decode(FRAME | 1 << 12 | 1 << 7 | USER_PAGE, level);

		EXPECT_EQ(PW_P | PW_W | PW_U | PW_PAT, huge.flags);
		EXPECT_EQ(FRAME, huge.frame);
		/* PROT_NONE as hugetlb makes it, with all of the frame's field inverted. */
		EXPECT_EQ(0, decode((~FRAME & facts.frame_mask) | 3 << 7, level).flags);
		EXPECT_EQ(PW_PAT,
			  decode((~(FRAME | 1 << 12) & facts.frame_mask) | 3 << 7, level).flags);
		EXPECT_EQ(0, decode(FRAME | 1 << 7 | USER_PAGE, level).flags & PW_PAT);
	}
	EXPECT_EQ(PW_P | PW_W | PW_U | PW_PAT, decode(FRAME | 1 << 7 | USER_PAGE, PW_PTE).flags);
	EXPECT_EQ(FRAME | 0x1000, decode(FRAME | 0x1000 | 1 << 7 | USER_PAGE, PW_PTE).frame);
}

TEST(the_encryption_bit_is_a_flag_and_no_part_of_the_frame)
{
	for (int bit = 47; bit <= 51; bit += 4) {
		struct pw_facts sme = facts, tdx = facts;
		u64 raw = 1ULL << bit | FRAME | USER_PAGE;

		sme.encrypted_mask = 1ULL << bit;
		tdx.decrypted_mask = 1ULL << bit;
		sme.frame_mask &= ~(1ULL << bit);
		tdx.frame_mask = sme.frame_mask;
		for (unsigned int level = PW_PTE; level <= PW_P4D; level++) {
			EXPECT_EQ(FRAME, decode_with(&sme, raw, level).frame);
			EXPECT_TRUE(decode_with(&sme, raw, level).flags & PW_ENCRYPTED);
			EXPECT_EQ(FRAME, decode_with(&tdx, raw, level).frame);
			EXPECT_TRUE(decode_with(&tdx, raw, level).flags & PW_DECRYPTED);
		}
	}
}

TEST(swap_formats_at_every_level)
{
	static const enum pw_state states[PW_SWAP_TYPES] = {
		[0 ... 22] = PW_SWAP,	  [23] = PW_DEVICE,   [24] = PW_MARKER,
		[25 ... 26] = PW_UNKNOWN, [27] = PW_HWPOISON, [28 ... 30] = PW_MIGRATION,
		[31] = PW_MARKER,
	};

	for (unsigned int level = PW_PTE; level <= PW_PUD; level++) {
		for (unsigned int type = 0; type < PW_SWAP_TYPES; type++) {
			struct pw_entry entry = decode(swap_entry(type, 0x12340), level);

			EXPECT_EQ(states[type], entry.state);
			EXPECT_EQ(type, entry.swap_type);
			EXPECT_EQ(0x12340, entry.swap_offset);
		}
	}
	EXPECT_EQ(PW_SOFT_DIRTY | PW_UFFD_WP | PW_EXCLUSIVE,
		  decode(swap_entry(0, 1) | 14, PW_PTE).flags);
	EXPECT_EQ(PW_UFFD_WP, decode(swap_entry(31, 1), PW_PTE).flags);
	EXPECT_EQ(PW_POISONED, decode(swap_entry(31, 2), PW_PTE).flags);
	EXPECT_EQ(PW_GUARD, decode(swap_entry(31, 4), PW_PTE).flags);
	EXPECT_EQ(PW_POISONED, decode(swap_entry(24, 0), PW_PTE).flags);
}

TEST(a_huge_page_in_the_midst_of_a_split)
{
	struct pw_entry entry = decode((~FRAME & facts.frame_mask & -HUGE_BYTES) | 1 << 7, PW_PMD);

	EXPECT_EQ(PW_PRESENT, entry.state);
	EXPECT_EQ(PW_SPLITTING, entry.flags);
	EXPECT_EQ(FRAME, entry.frame);
}

TEST(stray_accessed_and_dirty_bits_are_no_entry)
{
	for (unsigned int level = PW_PTE; level <= PW_MAX_LEVELS; level++)
		EXPECT_EQ(PW_NONE, decode(PW_BIT_ACCESSED | PW_BIT_DIRTY, level).state);
}

TEST(bit_58_follows_the_kernel)
{
	struct pw_facts older = facts, newer = facts;

	older.devmap_mask = 1ULL << 58;
	newer.saved_dirty_mask = 1ULL << 58;
	EXPECT_EQ(PW_P | PW_DEVMAP, decode_with(&older, 1ULL << 58 | FRAME | P, PW_PTE).flags);
	EXPECT_EQ(PW_P | PW_SAVED_DIRTY, decode_with(&newer, 1ULL << 58 | FRAME | P, PW_PTE).flags);
}

TEST(any_leaf_keeps_its_frame_when_access_is_taken_away)
{
	srand48(1);
	for (int i = 0; i < ROUNDS; i++) {
		unsigned int level = PW_PTE + i % 3;
		u64 frame = random_bits() & facts.frame_mask & -pw_entry_size(level);
		u64 mask = facts.frame_mask & -pw_entry_size(level);
		u64 bits = (random_bits() & ~facts.frame_mask) | (level > PW_PTE) << 7;
		struct pw_slot slot = { 0, (~frame & mask) | (bits & ~P) | PW_BIT_GLOBAL,
					PW_PATH_OPEN, level, i & 1 };

		ASSERT_EQ(frame, decode(frame | bits | P, level).frame);
		ASSERT_EQ(frame, pw_decode(&facts, &slot).frame);
		ASSERT_EQ(i & 1 ? PW_NUMA : PW_PROTNONE, pw_decode(&facts, &slot).state);
	}
}

TEST(permissions_are_those_that_every_level_grants)
{
	srand48(2);
	for (int i = 0; i < ROUNDS; i++) {
		struct pw_slot slot = { .path = PW_PATH_OPEN, .level = PW_PTE };
		bool writable = true, user = true, no_execute = false;
		u32 flags;

		for (int level = PW_MAX_LEVELS; level >= PW_PTE; level--) {
			/* Each level mostly grants, or few leaves would have anything. */
			slot.raw = (random_bits() | (lrand48() % 2 ? PW_PATH_OPEN : 0) | P);
			writable &= slot.raw >> 1 & 1;
			user &= slot.raw >> 2 & 1;
			no_execute |= slot.raw >> 63;
			if (level > PW_PTE)
				slot.path = pw_path_add(slot.path, slot.raw);
		}
		flags = pw_decode(&facts, &slot).flags;
		ASSERT_EQ(writable, !!(flags & PW_W));
		ASSERT_EQ(user, !!(flags & PW_U));
		ASSERT_EQ(no_execute, !!(flags & PW_NX));
	}
}

TEST(any_bits_decode_to_something_that_has_a_name)
{
	srand48(3);
	for (int i = 0; i < ROUNDS; i++) {
		unsigned int level = PW_PTE + i % PW_MAX_LEVELS;
		struct pw_entry entry = decode(random_bits(), level);

		ASSERT_NE(NULL, pw_state_name(entry.state));
		ASSERT_EQ(0, entry.frame & ~facts.frame_mask);
		ASSERT_TRUE(level <= PW_PUD || !pw_is_resident(entry.state));
		ASSERT_TRUE(level > PW_PTE || entry.state != PW_TABLE);
		while (entry.flags)
			ASSERT_NE(NULL, pw_flag_take(&entry.flags));
	}
}

TEST_HARNESS_MAIN
