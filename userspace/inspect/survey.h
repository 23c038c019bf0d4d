/* SPDX-License-Identifier: GPL-2.0-only */
/* What is read only once, however many processes advice is made for. */
#ifndef INSPECT_SURVEY_H
#define INSPECT_SURVEY_H

#include "inspect/hidden.h"
#include "pagetable/frames.h"
#include "proc/thp_policy.h"

/* Some process's VMA of a file that may live in memory. */
struct other_vma {
	struct process process;
	struct vma vma;
};

/* All zero is a new one. */
struct survey {
	bool is_started;
	struct thp_policy policy;
	struct node_map nodes;
	u64 partly_mapped_bytes; /* the smallest folio that may be partly mapped; 0 if none is */
	VECTOR(struct hidden_facts) cgroups; /* without ranges */
	struct frames folios; /* whose waste has been counted, by their heads */
	void *files; /* likewise; a tsearch() tree */
	bool has_others;
	VECTOR(struct other_vma) others; /* of the whole machine, by object */
};

/* Reads the machine's settings, unless that has been done. */
void survey_start(struct survey *survey);
/* Starts the hidden facts of a live process, with what its cgroup says. */
void survey_read_cgroup(struct survey *survey, const struct process *process,
			struct hidden_facts *hidden);
/* These return true the first time that they are asked about a folio, or about a VMA's file. */
bool survey_claim_folio(struct survey *survey, u64 start, u64 end);
bool survey_claim_file(struct survey *survey, const struct vma *vma);
/* Returns the first VMA of the same file in any process, and sets how many there are. */
const struct other_vma *survey_mappers(struct survey *survey, const struct vma *vma, size_t *count);
void survey_free(struct survey *survey);

#endif
