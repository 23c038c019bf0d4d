/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that is known of a set of processes. A command names the parts that it needs, and gets them
 * from the running processes or from a recording. Only this folder knows which.
 */
#ifndef CAPTURE_CAPTURE_H
#define CAPTURE_CAPTURE_H

#include "inspect/thp_facts.h"
#include "pagetable/folio_sizes.h"
#include "pagetable/shmem_swap.h"
#include "proc/selector.h"
#include "profile/profile.h"

/* Files store these numbers: add at the end only. A reader skips those it does not know. */
enum section {
	SECTION_END,
	SECTION_TABLES,
	SECTION_PROCESS,
	SECTION_PROFILE,
	SECTION_THP,
	SECTION_BOOT,
	SECTION_FOLIOS,
	SECTION_NODES,
	SECTION_HIDDEN,
	SECTION_THP_EVENTS,
	SECTION_SHMEM_SWAP,
	SECTION_FLUSHES,
	SECTION_TIME,
	SECTION_LEFT_OUT,
	SECTION_SELECTOR,
	SECTION_STALLS,
	SECTION_STACKS,
	SECTION_VARIABLES,
};

/* A part is named after the section that stores it. */
#define PART(name) (1U << SECTION_##name)
#define PARTS_OF_ADVICE (PART(NODES) | PART(SHMEM_SWAP) | PART(THP) | PART(HIDDEN))
#define ALL_PARTS (~0U)

/* A physical address means the same only within one boot of one machine. */
struct boot {
	char id[40]; /* empty if it is not known */
};

/* One process. Its tables are never held whole: each walk streams them from the source. */
struct captured {
	struct source *source;
	struct machine_cache *machine; /* that of its set */
	u64 top_table; /* its physical address */
	bool is_optional; /* it is one of a set, and may exit */

	/* The others are zero, as is a part that an older recording lacks. */
	u32 parts_read;
	struct boot boot;
	struct node_map nodes;
	struct shmem_swap shmem_swap;
	struct folio_sizes folios;
	struct thp_facts thp; /* with PART(HIDDEN) */
};

struct request {
	u32 parts;
	/* As for shmem_swap_read(). If they are zero, there is a count for every VMA. */
	struct span span;
	u64 grain;
	struct seen_pages *seen; /* as for folio_sizes_read() */
	/* If not NULL, it gets one whole walk: that of a part, where the part needs one anyway. */
	const struct walker *along;
};

/* Reads those of the parts that it does not have yet. */
int captured_read(struct captured *process, struct request request);
/* PART(SHMEM_SWAP), page by page within span, without holding all of it. */
int captured_stream_swap(struct captured *process, struct span span, struct swap_stream *stream);
/* Frees these parts, so that they are read again. */
void captured_forget(struct captured *process, u32 parts);

/*
 * No address space is in it twice. The first names the set: it is the root of a tree, a command
 * itself, or else the oldest. It starts as zero but for kind, and must not move.
 */
struct capture {
	VECTOR(struct captured);
	enum source_kind kind; /* by which running processes are read */
	struct selector selector; /* of the running ones that were added last */
	struct profile profile; /* see capture_measure() */
	char *const *command; /* the words of one that was run and measured; or NULL */

	/* For this folder. */
	struct machine_cache machine;
	struct sparse known; /* the PIDs and top tables */
	struct boot boot;
	struct processes members; /* selector.members */
};

/* Adds every process of a recording, a PID or a name. */
int capture_add(struct capture *capture, const char *word);
/* Adds a process with its descendants, a cgroup's processes, or every process but this one. */
int capture_add_tree(struct capture *capture, const char *word);
int capture_add_cgroup(struct capture *capture, const char *word);
int capture_add_all(struct capture *capture);
/* Adds what capture_open_source() opens, and labels it, even if the capture has it already. */
int capture_add_one(struct capture *capture, const char *word);
/* Opens one process, by a PID or a unique name, or a recording's first. Returns NULL on failure. */
struct source *capture_open_source(const char *word, enum source_kind kind);

/* Drops a process that could not be read, and says so. If it is required, its failure stands. */
int capture_drop(struct capture *capture, size_t index);
/* Closes every process, and keeps the selector. */
void capture_drop_all(struct capture *capture);
void capture_close(struct capture *capture);

/* Returns where --tree would find the first process's relatives, or 0 if it cannot. */
pid_t capture_tree_root(const struct capture *capture);
/* For the choice of a target alone. */
bool capture_is_recorded(const struct capture *capture);

struct measurement;

/*
 * Sets the profile, by measuring or from the recording. PART(TIME) times the machine's costs too,
 * and PART(STALLS) the target's stalls; if it is the only part, nothing else.
 * If parts of processes are named, the capture then has the labelled processes that the profile is
 * about, ready for captured_read(). Of a command, those are the largest of each program.
 * A negative duration asks for the usual one.
 */
int capture_measure(struct capture *capture, struct measurement *measurement, u32 parts);
/*
 * Measures, and writes every part to file: of the processes that lasted to the end, and of the
 * largest of each program that did not. A command's own layout is that at its exit.
 */
int capture_record(struct capture *capture, struct measurement *measurement, FILE *file);

#endif
