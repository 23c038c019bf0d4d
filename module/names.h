/* SPDX-License-Identifier: GPL-2.0-only */
/* The names of levels, states and flags, the same in debugfs and in the tool. */
#ifndef PAGEWALK_NAMES_H
#define PAGEWALK_NAMES_H

#include "entry.h"

/* With four levels the P4D is folded into the PGD, and is shown once. */
static inline const char *pw_level_name(unsigned int level, unsigned int levels)
{
	static const char *const names[] = { "", "pte", "pmd", "pud", "p4d" };

	return level >= levels || level > PW_P4D ? "pgd" : names[level];
}

static inline const char *pw_size_name(unsigned int level)
{
	static const char *const names[] = {
		"", "4K", "2M", "1G", "512G", "256T",
	};

	return names[level];
}

static inline const char *pw_state_name(enum pw_state state)
{
	static const char *const names[PW_STATES] = {
		[PW_NONE] = "none",	  [PW_PRESENT] = "present",   [PW_PROTNONE] = "protnone",
		[PW_NUMA] = "numa",	  [PW_SWAP] = "swap",	      [PW_MIGRATION] = "migration",
		[PW_DEVICE] = "device",	  [PW_HWPOISON] = "hwpoison", [PW_MARKER] = "marker",
		[PW_UNKNOWN] = "unknown", [PW_TABLE] = "table",
	};

	return names[state];
}

static inline const char *pw_status_name(enum pw_table_status status)
{
	static const char *const names[] = {
		"copied", "gone", "unmapped", "unstable", "alias",
	};

	return names[status];
}

static inline const char *pw_flag_name(unsigned int bit)
{
	static const char *const names[PW_FLAG_COUNT] = {
		"P",	     "W",	 "U",	       "A",	      "D",	   "NX",
		"G",	     "PWT",	 "PCD",	       "PAT",	      "ENCRYPTED", "DECRYPTED",
		"SPECIAL",   "ZERO",	 "SOFT_DIRTY", "SAVED_DIRTY", "UFFD_WP",   "DEVMAP",
		"EXCLUSIVE", "POISONED", "GUARD",      "SPLITTING",
	};

	return names[bit];
}

static inline const char *pw_pkey_name(unsigned int key)
{
	static const char *const names[PW_PKEYS] = {
		"PKEY0", "PKEY1", "PKEY2",  "PKEY3",  "PKEY4",	"PKEY5",  "PKEY6",  "PKEY7",
		"PKEY8", "PKEY9", "PKEY10", "PKEY11", "PKEY12", "PKEY13", "PKEY14", "PKEY15",
	};

	return names[key % PW_PKEYS];
}

/* Removes the first flag from a set that is not empty, and names it. */
static inline const char *pw_flag_take(__u32 *flags)
{
	unsigned int bit = __builtin_ctz(*flags);
	unsigned int key = *flags >> PW_PKEY_SHIFT;

	if (bit >= PW_FLAG_COUNT) {
		*flags = 0;
		return pw_pkey_name(key);
	}
	*flags &= *flags - 1;
	return pw_flag_name(bit);
}

#endif
