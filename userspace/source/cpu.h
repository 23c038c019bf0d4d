/* SPDX-License-Identifier: GPL-2.0-only */
/* What CPUID says: which CPU this is, and how large its TLB is. */
#ifndef SOURCE_CPU_H
#define SOURCE_CPU_H

#include "module/abi.h"
#include "util/base.h"

enum vendor {
	VENDOR_OTHER,
	VENDOR_INTEL,
	VENDOR_AMD
};

struct cpu {
	enum vendor vendor;
	unsigned int family;
	unsigned int model;
	bool is_guest;
	/* Of the largest TLB that takes data pages of each level; 0 if unknown. */
	u32 tlb_entries[PW_PUD + 1];
};

/* Of the CPU that this runs on, which on a hybrid may be either kind. */
struct cpu cpu_identify(void);

#endif
