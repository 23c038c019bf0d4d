/* SPDX-License-Identifier: GPL-2.0-only */
/* What is in small pages and why, what huge pages would cost, and what is wasted. */
#ifndef ADVICE_ADVICE_H
#define ADVICE_ADVICE_H

#include <unistd.h>

#include "capture/capture.h"
#include "inspect/hazards.h"
#include "inspect/switches.h"
#include "inspect/thp_rules.h"
#include "profile/estimate.h"

/* With this many free 2M frames, fragmentation is not given as a cause. */
#define ENOUGH_FRAMES 32

/* What putting a range into huge pages would change. */
struct cost {
	double share; /* of all TLB misses; NAN if that was not measured */
	struct estimate misses; /* the estimate behind share */
	u64 entries; /* TLB entries needed now */
	u64 entries_after; /* and in huge pages */
	u64 entries_left; /* more than that, of 4K pages that no fix can reach */
	u64 huge_pages; /* fewer than entries_after where processes share them */
	u64 extra_bytes; /* memory that the machine loses; the COST column */
	u64 lazily_freed_bytes; /* the part of that which was charged already */
	u64 recharged_bytes; /* more than that, which moves to the process's cgroup from others */
	u64 rss_bytes; /* growth in RSS, which differs where pages are shared */
	u64 table_bytes; /* page tables freed */
};

enum action {
	ACTION_FIX,
	ACTION_LEAVE,
	ACTIONS
};

/* The machine-wide setting that would give a sparse range 64K folios, when it is next filled. */
struct mthp_offer {
	const char *setting; /* its path; NULL if there is no offer */
	enum thp_mode from;
	enum thp_mode to;
	u64 extra_bytes;
};

/* Memory in 4K pages, why, and what to do. Each of the three types below has one. */
struct finding {
	u64 start;
	u64 end;
	u64 bytes; /* differs from end - start if it has gaps, or is in several processes */
	const struct advised_process *process; /* whose addresses those are */
	unsigned int processes;
	size_t vmas; /* how many like VMAs it sums; otherwise 1 */
	bool has_one_size; /* they are all as large as vma */
	bool is_scattered; /* it sums several ranges */
	bool is_shared; /* several of the processes map these same pages */
	bool has_outsiders; /* it is shared memory that processes outside the set map too */
	const struct vma *vma; /* if there are several, the one with most pages */
	const struct thp_vma *thp;
	u32 access; /* the union of the VMAs' permissions */
	u32 reasons; /* WHY() bits; at least one is set */
	u32 hazards; /* HAZARD() bits */
	bool is_of_binary; /* the code or the data of an executable or a library */
	bool is_cold;
	struct runtime_switch runtime_switch;
	bool lacks_fix; /* huge pages would help, and its owner leaves no way to get them */
	enum action action;
	struct cost cost;
	/* Its resident pages, and the aligned 64K ranges that they lie in. */
	u64 mthp_pages;
	u64 mthp_blocks;
	struct mthp_offer offer; /* the action stays ACTION_LEAVE, which is about 2M pages */
	double score; /* misses saved for each byte spent */
};

/* A PMD range or a run of equal ones, a whole VMA that holds no aligned 2M, or many like those. */
struct advised_part {
	struct finding finding;
	struct pte_counts counts; /* its entries are those of all who map it */
	u64 other_entries; /* how many of those are other processes' */
	u64 refill_bytes; /* what khugepaged would add to RSS */
	int node; /* where most of its pages are, or NODE_UNKNOWN */
};

DEFINE_VECTOR(advised_parts, struct advised_part);

/* Neighbouring parts of one process that have the same reasons. */
struct advised_range {
	struct finding finding;
	SLICE(const struct advised_part) parts;
};

/* A row of the advice: one range, those of many like VMAs of a program, or those of an object. */
struct advice_item {
	struct finding finding;
	SLICE(const struct advised_range) ranges;
};

struct finding_sum {
	size_t count;
	u64 bytes;
	struct cost cost;
};

struct finding_group {
	const struct finding *main; /* one with the weightiest reasons; NULL if there is none */
	double main_weight; /* of all with those reasons */
	double weight; /* as that of their label */
	u32 options; /* OPTION() bits */
	struct finding_sum sum;
};

/* All the memory that one program has under one label. */
struct advised_label {
	struct vma_label label; /* all thread stacks have one, and likewise other plurals */
	bool is_code; /* of a file */
	const char *program; /* empty for what programs can share */
	u64 resident_bytes; /* with shared pages once */
	u64 small_bytes; /* the part of that in 4K pages */
	struct estimate misses;
	bool is_untracked; /* so its misses are unknown */
	double weight; /* its share of the misses, or where that is unknown of the resident memory */
	struct finding_group fixable; /* see fix_is_practical() */
	struct finding_group left;
};

struct advised_labels {
	VECTOR(struct advised_label *);
	void *tree;
};

struct waste {
	u64 start;
	u64 end;
	const struct advised_process *process;
	const struct vma *vma; /* the first */
	enum waste_kind kind;
	bool is_sum; /* of several ranges; start, end and vma are those of the largest */
	u64 count; /* of huge pages or folios, of tables, or else of 4K pages */
	u64 vmas;
	u64 mapped_bytes;
	u64 wasted_bytes;
};

/* How the memory of all the processes adds up. What they share counts once. */
struct account {
	u32 measured; /* WASTE() bits, of the kinds that were looked for */
	/* Sums over their memory cgroups. Each may be HIDDEN_UNKNOWN. */
	u64 charge_bytes;
	u64 page_cache_bytes;
	u64 swap_cache_bytes;
	u64 cgroup_processes;
	unsigned int cgroups;
	bool has_items;
	u64 item_bytes[CHARGE_ITEMS];
	u64 rss_bytes; /* as the kernel counts it, without hugetlb */
	u64 hugetlb_bytes; /* mapped */
	/* All waste is in one of these three. */
	u64 in_rss_bytes;
	u64 outside_rss_bytes;
	u64 in_pool_bytes; /* of hugetlb, which a memory cgroup is not charged for by default */
	bool blames_khugepaged; /* for the zeros in huge pages */
};

/* PMD ranges that are not worth huge pages, and that khugepaged will collapse all the same. */
struct refill {
	u64 start;
	u64 end;
	const struct advised_process *process; /* the first */
	const struct vma *vma;
	u64 count;
	u64 bytes; /* that it would add to RSS */
};

/* Memory that one switch acts on, whether it is advised or not. */
struct switch_reach {
	const struct switch_rule *rule;
	u32 options; /* that it lacks */
	u64 extra_bytes;
};

struct advised_process {
	const struct captured *captured;
	/* These two are its own. */
	struct source *source;
	const struct thp_facts *facts;
	bool has_ended; /* so its addresses mean little */
	bool is_running; /* and was not started for this advice */
	bool can_apply; /* the kernel has MADV_COLLAPSE too */
	u64 huge_kinds; /* KIND() bits of runtimes' memory whose waste is the price of the advice */
	struct usage usage;
	struct estimate misses;
	struct finding_sum recommended; /* without the memory that it shares */
};

/* Advice for a set of processes. It points into their capture. */
struct advice {
	VECTOR(struct advised_process) processes;
	bool is_of_set;
	bool is_for_apply; /* so each PMD range is a part by itself */
	/* The first process's. It names the set, and has the machine's settings. */
	const struct source *source;
	const struct thp_facts *facts;
	const struct node_map *nodes;
	const struct profile *profile;
	char *const *command; /* the words of one that was run for this advice; or NULL */
	size_t unread_processes; /* that were measured, and ended */
	pid_t tree_root; /* where --tree would find those who share its memory; or 0 */
	bool is_of_service; /* a tree or a cgroup */
	char *apply_line; /* the command that collapses what is advised, and nothing else */
	char *undo_line;
	char *apply_again; /* one that advises anew, and collapses that; or NULL */
	char *target_words; /* that select these processes again; or NULL */
	struct usage usage; /* with shared pages once */
	struct estimate misses; /* all that were located by address */
	bool is_ranked; /* by misses, as there were enough samples of data addresses */
	bool is_idle; /* it was measured, and had next to no misses */
	struct advised_labels labels; /* the heaviest first */
	VECTOR(struct advice_item) items; /* recommended ones first, then by score */
	struct finding_sum recommended;
	u32 options; /* the OPTION() bits of all recommended findings */
	VECTOR(struct switch_reach) reaches;
	VECTOR(struct advised_range) ranges; /* by item */
	struct advised_parts parts; /* by process and address */
	VECTOR(struct waste) waste; /* the largest first */
	struct account account;
	struct refill refill;
};

enum advice_use {
	ADVICE_TO_SHOW,
	ADVICE_TO_APPLY,
	ADVICE_TO_APPLY_IN_RANGES, /* the user has chosen the memory, so none is cold */
};

/*
 * Makes advice from a capture, as capture_measure() leaves it for PARTS_OF_ADVICE. A process of a
 * set that has exited since is dropped. After a failure the advice is zero.
 */
int advice_make(struct capture *capture, enum advice_use use, struct advice *advice);
void advice_free(struct advice *advice);
/* These name the code that allocated it, as "build_index, index.c:41", in a new string; or NULL. */
char *advice_site_text(const struct advice *advice, const struct advised_process *process,
		       struct span span);
char *finding_site_text(const struct advice *advice, const struct finding *finding);
void cost_add(struct cost *sum, const struct cost *more);
void finding_sum_add(struct finding_sum *sum, const struct finding *finding);

static inline u64 cost_entries_if_huge(const struct cost *cost)
{
	return cost->entries_after + cost->entries_left;
}

static inline pid_t advised_pid(const struct advised_process *process)
{
	return process->source->process.pid;
}

static inline bool finding_is_recommended(const struct finding *finding)
{
	return finding->action == ACTION_FIX;
}

/* Whether it is to be left only while a fork shares its pages. */
static inline bool finding_waits_for_others(const struct finding *finding)
{
	return (finding->reasons & (WHY_LEAVE | WHY(SHARED))) == WHY(SHARED) && !finding->is_cold &&
	       !(finding->hazards & ~HAZARDS_OF_APPLY) &&
	       finding->runtime_switch.type != SWITCH_DISCOURAGED;
}

/* Whether MADV_COLLAPSE is safe, and should succeed with no other fix made first. */
static inline bool finding_is_collapsible(const struct finding *finding)
{
	return !(finding->reasons & ~WHY_SOFT) && !finding->hazards;
}

/* Whether --apply is among its steps. */
static inline bool finding_gets_apply(const struct finding *finding)
{
	return finding->process->can_apply && finding_is_collapsible(finding) &&
	       finding->runtime_switch.type != SWITCH_HUGETLB &&
	       (finding_is_recommended(finding) || finding_waits_for_others(finding));
}

/* For array_sort() of ranges or items: recommended ones first, then by score. */
int findings_best_first(const void *a, const void *b);

#endif
