/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs the BPF program that copies tables. */
#ifndef PAGETABLE_COPIER_H
#define PAGETABLE_COPIER_H

#include "bpf/copier.h"
#include "module/abi.h"
#include "module/geometry.h"
#include "util/base.h"

/* A loaded instance of the program, with the map that it copies into. */
struct copier;

/* Returns a copier for the caller's sole use. It loads a new one only if all are in use. */
struct copier *copier_get(void);
void copier_put(struct copier *copier);
/*
 * Copies as PW_OP_TABLES does, but does not check for a VMA. The tables stay valid until this
 * copier is used again or put. On failure errno is ESRCH if the address space has gone.
 */
struct pw_table *copier_copy(struct copier *copier, const struct pw_facts *facts, int pagemap_fd,
			     unsigned int level, u64 va, unsigned int count);
/* Copies the page at an address of the direct map. */
int copier_read_page(u64 address, void *to);
/* Returns room for COPIER_LEAVES, in which the caller puts the user addresses for the call below. */
struct leaf_copy *copier_leaves(struct copier *copier);
int copier_copy_leaves(struct copier *copier, const struct pw_facts *facts, int pagemap_fd,
		       unsigned int count);
/* A copy whose facts have no direct map fills these in. A copy of several tables overwrites them. */
const struct kernel_bases *copier_bases(const struct copier *copier);

/* Fills in facts by using the BPF copier. What cannot be found out is left 0, or unknown. */
int discover_facts(struct pw_facts *facts);

#endif
