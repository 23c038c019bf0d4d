/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BPF_THIS_CPU_BPF_H
#define BPF_THIS_CPU_BPF_H

#include "kernel_types.h"

/* This CPU's value in a per-CPU array of one element. */
static void *this_cpu(void *map)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(map, &zero);
}

#endif
