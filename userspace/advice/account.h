/* SPDX-License-Identifier: GPL-2.0-only */
/* Sums that must count once what the processes of a set share: files and cgroups. */
#ifndef ADVICE_ACCOUNT_H
#define ADVICE_ACCOUNT_H

#include "advice/advice.h"

/* Sets what the account says of cgroups. */
void account_add_cgroups(struct advice *advice);
/* Of the waste in one shared object, keeps one process's word, and bounds the swap cache. */
void account_drop_repeats(struct advice *advice);

#endif
