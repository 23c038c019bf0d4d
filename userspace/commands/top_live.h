/* SPDX-License-Identifier: GPL-2.0-only */
/* top on a terminal: the processes, and the mappings of the one that is opened. */
#ifndef COMMANDS_TOP_LIVE_H
#define COMMANDS_TOP_LIVE_H

#include "misses/surveyor.h"

/* Until the user quits. method is how an opened process is sampled. */
int top_live(struct surveyor *surveyor, double interval, enum method method);

#endif
