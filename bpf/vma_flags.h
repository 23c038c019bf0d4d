/* SPDX-License-Identifier: GPL-2.0-only */
/* What vma_flags.bpf.c and the tool share. */
#ifndef BPF_VMA_FLAGS_H
#define BPF_VMA_FLAGS_H

#include "module/abi.h"

#define VMAS_AT_ONCE 128

/* The one value of the program's map. It is filled in as by PW_OP_VMAS. */
struct vma_batch {
	__u32 pagemap_fd;
	__u32 count;
	/* The program's own. */
	__u64 space;
	__u64 common_traits;
	struct pw_vma vmas[VMAS_AT_ONCE];
};

#endif
