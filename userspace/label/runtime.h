/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A runtime, server or allocator as data: how it is recognised, what its memory is called, and what
 * puts that in huge pages or takes it out. runtimes.c has the entries.
 */
#ifndef LABEL_RUNTIME_H
#define LABEL_RUNTIME_H

#include "label/label.h"

#define MOST_MARKS 4

/* A setting in an environment variable. Recordings store these numbers: add at the end only. */
enum env_option {
	OPTION_PYTHON_MALLOC,
	OPTION_GLIBC_THP,
	OPTION_GLIBC_THRESHOLD,
	OPTION_GLIBC_PAD,
	OPTION_GLIBC_NO_THP,
	OPTION_JEMALLOC_THP,
	OPTION_JEMALLOC_NO_PURGE,
	OPTION_JEMALLOC_NO_THP,
	OPTION_MIMALLOC_LARGE,
	OPTION_MIMALLOC_EAGER,
	OPTION_MIMALLOC_THP,
	OPTION_MIMALLOC_NO_THP,
	OPTION_JAVA_THP,
	OPTION_NODE_TEXT,
	OPTION_PHP_THP,
	OPTION_PHP_NO_THP,
	OPTION_GO_THP,
	OPTION_GO_NO_THP,
	OPTIONS
};

#define OPTION(name) (1U << OPTION_##name)

struct option_entry {
	enum runtime runtime;
	const char *variable;
	const char *separator; /* between the variable's settings; empty if it has only one */
	const char *text;
	const char *key; /* a pattern for the settings that it replaces */
	/* Versions are told by what the runtime's file has: this string, not that one, this export. */
	const char *needs_string;
	const char *barred_by_string;
	const char *needs_symbol;
	const char *overriding_arguments; /* a regular expression for the command line */
	const char *why_overridden;
	/* If memory of this kind has MADV_HUGEPAGE, the option is in force by some other route. */
	enum vma_kind proof;
	bool takes_pool; /* it uses spare hugetlb pages before THP */
	const char *pool_risk; /* why it must not; or NULL */
	const char *caveat; /* on its cost */
};

extern const struct option_entry option_entries[OPTIONS];

enum switch_type {
	SWITCH_UNKNOWN, /* the memory is the program's own, so the fix is in its code */
	SWITCH_ENVIRONMENT,
	SWITCH_ARGUMENT,
	SWITCH_ALWAYS, /* THP for the whole machine, tuned as tcmalloc needs */
	SWITCH_HUGETLB,
	SWITCH_NONE,
	SWITCH_DISCOURAGED,
};

/* What may be so of a VMA. */
enum {
	WHEN_PROGRAM = 1 << 0, /* it maps a file that is no library */
	WHEN_CODE = 1 << 1,
	WHEN_SYSV = 1 << 2,
	WHEN_THP_OFF = 1 << 3, /* by prctl() */
	WHEN_OPTED_OUT = 1 << 4,
	WHEN_ASKED = 1 << 5,
	WHEN_NOT_ASKED = 1 << 6,
	WHEN_HOLES = 1 << 7,
	WHEN_SMALL_BLOCKS = 1 << 8,
	WHEN_ALWAYS = 1 << 9, /* it need not ask for huge pages */
};

#define KIND(name) (1ULL << KIND_##name)
#define ANY_KIND (~0ULL)

/* Of a runtime's rules, the first counts that fits the VMA and whose options this version has. */
struct switch_rule {
	u64 kinds;
	enum switch_type type;
	u32 when;
	const char *file; /* its base name; NULL matches any */
	enum runtime with; /* another that the process must have */
	u32 given; /* options that must be in force */
	u32 options; /* where memory must ask for huge pages */
	u32 under_always; /* where it need not */
	bool goes_to_malloc; /* with those options, so malloc's are needed too */
	/* The program's own, or for SWITCH_ARGUMENT just a name. */
	struct rule_setting {
		const char *name;
		const char *value;
		const char *caveat;
	} settings[2];
	u64 more_bytes; /* that the switch takes for other memory, or sets aside */
	const char *cause; /* of 4K pages, where the kernel's rules show no other */
	const char *remark;
	const char *by_hand; /* a lasting fix that cannot be given as steps */
};

/* For zeros in huge pages. The first that fits counts. */
struct bloat_cure {
	u64 kinds;
	u32 when;
	u32 options;
	const char *words; /* in place of options, where the memory is meant to fill */
};

struct labeller;

/* How memory that has no header of its own is told. */
struct memory_shape {
	enum vma_kind kind;
	const char *text;
	u64 least_bytes;
	u64 most_bytes; /* or 0 */
	u64 alignment; /* of its start or its end; with is_page, of what that tests */
	/* With this, a sample of the VMA's pages decides, before any malloc is asked. */
	bool (*is_page)(struct labeller *labeller, u64 address);
};

struct runtime_entry {
	enum runtime id;
	const char *name; /* for programs */
	const char *title; /* for people, if that differs */
	bool is_malloc;
	/* Any one of these marks shows that a process has it. */
	const char *programs[MOST_MARKS]; /* patterns for the executable's base name */
	const char *files[MOST_MARKS]; /* a mapped file's base name starts so */
	const char *symbols[MOST_MARKS]; /* the executable exports it */
	const char *section; /* the executable has it */
	/* The executable has it; sought only if no runtime was found. In two parts, so ours has not. */
	const char *string[2];
	/* The passes of labelling, in their order. Each is optional. */
	void (*label)(struct labeller *labeller);
	/* If one of its blocks starts at this page, claims it and returns its end. Else 0. */
	u64 (*claim_block)(struct labeller *labeller, u64 start);
	struct memory_shape shape;
	const char *heap_text; /* what its malloc's memory is called */

	const char *config_file;
	bool turns_thp_off; /* for itself, with prctl() */
	const struct switch_rule *rules; /* both end with an entry of no kinds */
	const struct bloat_cure *cures;
};

/* The most specific comes first, and the last has no id. */
extern const struct runtime_entry runtime_entries[];

#define for_each_runtime(entry, found)                                                \
	for (const struct runtime_entry *entry = runtime_entries; entry->id; entry++) \
		if (runtimes_have(found, entry->id))

#define ALL_RUNTIMES ((struct runtimes){ ~0ULL })

static inline const char *runtime_title(const struct runtime_entry *entry)
{
	return entry->title ?: entry->name;
}

/* Returns the VMA of the file that has the runtime's code, or NULL. */
const struct vma *runtime_file(const struct process *process, const struct vmas *vmas,
			       enum runtime runtime);
bool vma_is_of_program(const struct vma *vma);

#endif
