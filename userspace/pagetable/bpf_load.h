/* SPDX-License-Identifier: GPL-2.0-only */
/* What the loaders of BPF programs share. bpf/compat.bpf.h explains the portable build. */
#ifndef PAGETABLE_BPF_LOAD_H
#define PAGETABLE_BPF_LOAD_H

#include "util/base.h"

/* A program or a map, and where to put a descriptor for it. */
struct wanted_fd {
	const char *name;
	int *fd;
};

/* Stands in for a light skeleton that the kernel has refused. The list ends with a NULL name. */
int bpf_load_portable(const void *(*elf_bytes)(size_t *size), const struct wanted_fd *wanted);
/* Unless PAGEWALK_DEBUG is set. */
void bpf_quiet_library(void);
/* Records why a program did not load, from that errno. Returns FAILED. */
int bpf_fail_to_load(int error);

#endif
