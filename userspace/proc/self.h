/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tool can learn from its own process, with no privilege. */
#ifndef PROC_SELF_H
#define PROC_SELF_H

#include <linux/capability.h>

#include "util/base.h"

/* Whether it has a capability such as CAP_SYS_ADMIN, outside any user namespace. */
bool self_is_capable(int capability);
/* Returns how many levels the kernel's page tables have. */
unsigned int self_table_levels(void);

#endif
