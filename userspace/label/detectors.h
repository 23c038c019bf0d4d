/* SPDX-License-Identifier: GPL-2.0-only */
/* How each runtime is recognised, and how its memory is. For this folder alone. */
#ifndef LABEL_DETECTORS_H
#define LABEL_DETECTORS_H

#include "label/label.h"
#include "label/labeller.h"

#define MOST_MARKS 4

struct detector {
	const char *name;
	bool is_malloc;
	/* Any one of these marks shows that a process has the runtime. */
	const char *programs[MOST_MARKS]; /* patterns for the executable's base name */
	const char *files[MOST_MARKS]; /* a mapped file's base name starts so */
	const char *symbols[MOST_MARKS]; /* the executable exports it */
	const char *section; /* the executable has it */
	/* The three passes, in their order. Each is optional. */
	void (*label)(struct labeller *labeller);
	/* If one of its blocks starts at this page, claims it and returns its end. Else 0. */
	u64 (*claim_block)(struct labeller *labeller, u64 start);
	/* Called for each VMA that is still anonymous. */
	void (*guess)(struct labeller *labeller, const struct vma *vma);
};

extern const struct detector detectors[RUNTIMES];

struct runtimes runtimes_find(const struct process *process, const struct vmas *vmas);

/* stacks.c */
void stacks_label_live(struct labeller *labeller);
void stacks_label_unused(struct labeller *labeller);
void stacks_label_guards(struct labeller *labeller);

/* mallocs.c */
u64 glibc_claim_block(struct labeller *labeller, u64 start);
void asan_label(struct labeller *labeller);
u64 asan_claim_block(struct labeller *labeller, u64 start);
void jemalloc_guess(struct labeller *labeller, const struct vma *vma);
void mimalloc_guess(struct labeller *labeller, const struct vma *vma);
void tcmalloc_label(struct labeller *labeller);
void tcmalloc_guess(struct labeller *labeller, const struct vma *vma);

/* hotspot.c */
void hotspot_label(struct labeller *labeller);

/* languages.c */
void v8_label(struct labeller *labeller);
u64 v8_claim_block(struct labeller *labeller, u64 start);
void v8_guess(struct labeller *labeller, const struct vma *vma);
void go_label(struct labeller *labeller);
void go_guess(struct labeller *labeller, const struct vma *vma);
u64 cpython_claim_block(struct labeller *labeller, u64 start);

/* servers.c */
void postgresql_label(struct labeller *labeller);
void innodb_label(struct labeller *labeller);
void guest_ram_label(struct labeller *labeller);

#endif
