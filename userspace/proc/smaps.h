/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's own sums for each VMA. Reading them walks the process's tables under its mmap lock. */
#ifndef PROC_SMAPS_H
#define PROC_SMAPS_H

#include "proc/process.h"

struct smaps_vma {
	u64 start;
	u64 end;
	u64 page_bytes; /* more than 4K for hugetlb alone */
	u64 resident_bytes; /* with hugetlb, and without the zero pages */
	u64 thp_bytes; /* that PMD entries map */
	u64 anonymous_bytes;
	u64 referenced_bytes;
	u64 swap_bytes;
	u64 vm_flags;
	bool has_userfaultfd;
};

DEFINE_VECTOR(smaps, struct smaps_vma);

/* The result needs freeing even after a failure. */
int smaps_read(const struct process *process, struct smaps *smaps);

#endif
