/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A read fault in a file also maps the cached pages around it, with their Accessed bits set: see
 * do_fault_around(). This tells those from pages that were surely used.
 */
#ifndef TLB_MAPPED_AHEAD_H
#define TLB_MAPPED_AHEAD_H

#include "pagetable/walk.h"
#include "util/sparse.h"

/* A process as it was when its bits were cleared. All zero suits one that has started since. */
struct mapped_before {
	struct sparse pages; /* of files: a bit for each, by address */
	u64 faults;
	u64 file_pages;
};

void mapped_before_start(struct mapped_before *before, const struct process *process);
void mapped_before_add(struct mapped_before *before, const struct slice *slice);
/* Whether it has taken enough faults since then to have written each new page that is dirty. */
bool mapped_dirty_is_used(const struct mapped_before *before, const struct process *process);
/* Clears the Accessed bits of such pages in a copy of the slice's entries. Returns their bytes. */
u64 mapped_ahead_make_old(const struct mapped_before *before, bool dirty_is_used,
			  const struct slice *slice, u64 *entries);

#endif
