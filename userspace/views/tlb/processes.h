/* SPDX-License-Identifier: GPL-2.0-only */
/* The misses of a set of processes, by process and by program. */
#ifndef VIEWS_TLB_PROCESSES_H
#define VIEWS_TLB_PROCESSES_H

#include "output/json.h"
#include "profile/profile.h"

/*
 * Returns the rows of by_process, the heaviest first. Short-lived processes are summed by program;
 * with by_program, all are.
 */
json_object *tlb_process_rows(const struct profile *profile, unsigned int ranking, bool by_program);
/* Shows both lists in JSON, and in text whichever fits. Nothing for a single process. */
void tlb_show_processes(const struct profile *profile, unsigned int ranking, size_t limit);

#endif
