/* SPDX-License-Identifier: GPL-2.0-only */
/* What the kernel's flags say of each VMA. smaps has them too, but stalls the process. */
#ifndef INSPECT_THP_VMAS_H
#define INSPECT_THP_VMAS_H

#include "inspect/thp_facts.h"

/* Fills in facts->vmas for a live source. A VMA that has gone since it was listed is left out. */
int thp_vmas_read(struct source *source, struct thp_facts *facts);

#endif
