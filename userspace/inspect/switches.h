/* SPDX-License-Identifier: GPL-2.0-only */
/* What puts each runtime's memory into huge pages, if anything does. See docs/advice.md. */
#ifndef INSPECT_SWITCHES_H
#define INSPECT_SWITCHES_H

#include "inspect/thp_facts.h"

/* A setting in an environment variable. */
enum env_option {
	OPTION_PYTHON_MALLOC,
	OPTION_GLIBC_THP,
	OPTION_GLIBC_THRESHOLD,
	OPTION_GLIBC_PAD,
	OPTION_JEMALLOC_THP,
	OPTION_MIMALLOC_LARGE,
	OPTION_MIMALLOC_EAGER,
	OPTION_JAVA_THP,
	OPTION_NODE_TEXT,
	OPTIONS
};

#define OPTION(name) (1U << OPTION_##name)

enum switch_type {
	SWITCH_UNKNOWN, /* the memory is the program's own, so the fix is in its code */
	SWITCH_ENVIRONMENT,
	SWITCH_HUGETLB,
	SWITCH_NONE,
	SWITCH_DISCOURAGED,
};

/* What the owner of some memory offers for it. */
struct runtime_switch {
	enum switch_type type;
	const char *remark; /* for the last two types */
	u64 pool_bytes; /* of hugetlb pages that it would take */
	const char *obstacle; /* to the hugetlb pages that the fix would take; or NULL */
	u32 options; /* OPTION() bits that would help; none if all of those are in force */
	u32 in_force;
};

/* reasons are the WHY() bits of the memory. */
struct runtime_switch switches_find(const struct source *source, const struct thp_facts *facts,
				    const struct vma *vma, const struct thp_vma *thp, u32 reasons);

/* Whether one of its switches draws on the hugetlb pool. */
bool switches_may_use_hugetlb(const struct source *source);

const char *option_variable(enum env_option option);
const char *option_text(enum env_option option);
/* Returns the value of its variable in the process, which is empty if it is not set. */
const char *option_present_value(const struct thp_facts *facts, enum env_option option);
/* Returns those of the options that are in the same variable as this one. */
u32 options_beside(enum env_option option, u32 options);
/* For options of one variable: returns its whole new value, as a new string. */
char *options_merge(const struct thp_facts *facts, u32 options);
/* For a live process: sets the facts' variables, and THP_SMALL_BLOCKS in their VMAs. */
void options_read(const struct source *source, struct thp_facts *facts);
/* Sets options_in_force, once the other facts are there. */
void options_find_in_force(const struct source *source, struct thp_facts *facts);

#endif
