/* SPDX-License-Identifier: GPL-2.0-only */
/* The ways of clearing Accessed bits, behind one interface. See docs/misses.md. */
#ifndef MEASURE_ACCESSED_CLEARING_H
#define MEASURE_ACCESSED_CLEARING_H

#include "pagetable/source.h"
#include "proc/page_file.h"
#include "profile/profile.h"
#include "util/sparse.h"

/* Sampling by clear_refs stalls a process for at most this share of the time, or for one clear. */
#define STALL_BUDGET 0.05

struct clearing;

/* No function but flush() flushes the TLB. errno is ESRCH after an exit or an exec. */
struct clearing_ops {
	enum clearing_way way;
	/*
	 * Sampling makes up to this many probes in a round. It clears them in cohorts, each timed on its
	 * own, so that slow clearing does not hold up the first poll.
	 */
	unsigned int round_probes;
	unsigned int cohort_probes;
	/* As PW_OP_TEST and PW_OP_CLEAR. A probe's time is when its bit was read, or went. */
	int (*test)(struct source *source, struct pw_probe *probes, size_t count);
	int (*clear)(struct clearing *clearing, struct source *source, struct pw_probe *probes,
		     size_t count);
	/*
	 * Only for a way that cannot choose pages. Its clear() just tells which are ineligible, and
	 * this must follow. It goes through the process in address order, and counts a stall.
	 */
	int (*clear_process)(struct clearing *clearing, struct source *source);
	/* Empties the TLBs of these processes' entries, or sets why_unflushed. */
	int (*flush)(struct clearing *clearing, const struct sources *sources);
};

struct clearing {
	const struct clearing_ops *ops;
	struct clearing_stalls stalls;
	const char *why_unflushed;
	/* From the self-test: what clear_process() takes, and the next access, for each leaf. */
	double clear_seconds;
	double return_seconds;
	double setting_seconds; /* the whole of that access, which no other can overlap */
	bool is_open; /* by clearing_open(), so it clears real bits */
	struct sparse claimed; /* by PID */
	/* For the ways. */
	int bitmap;
	struct page_file kpageflags;
};

extern const struct clearing_ops page_idle_ops, clear_refs_ops;
/* With no privilege. It serves the working set alone. */
extern const struct clearing_ops clear_refs_by_smaps_ops;

/* Returns the gentlest way that works with that source. It may be clear_refs, which needs consent. */
enum clearing_way clearing_best_way(enum source_kind kind);
struct clearing *clearing_open(enum source_kind kind);
/* Keeps other pagewalks from clearing the process's bits, until the clearing is closed. */
int clearing_claim(struct clearing *clearing, pid_t pid);
void clearing_close(struct clearing *clearing);

/*
 * Whether the process runs a KVM guest, whose accesses set bits in EPT or NPT, where no way reads
 * them. If so, this labels the source, and the VMAs of KIND_GUEST_RAM are untracked.
 */
bool clearing_misses_guest(struct source *source);

/* For the ways without the module. */
#define PAGE_IDLE_BITMAP "/sys/kernel/mm/page_idle/bitmap"
int clearing_test_by_tables(struct source *source, struct pw_probe *probes, size_t count);
int clearing_flush_by_switches(struct clearing *clearing, const struct sources *sources);

#endif
