// SPDX-License-Identifier: GPL-2.0-only
#include "advice/fixes.h"

#include <string.h>
#include <unistd.h>

#include "output/format.h"
#include "util/names.h"

#define NR_HUGEPAGES "/proc/sys/vm/nr_hugepages"
#define NODE_NR_HUGEPAGES "/sys/devices/system/node/node%d/hugepages/hugepages-%llukB/nr_hugepages"

struct planner {
	const struct advice *advice;
	const struct finding *finding;
	char *range; /* as the first two arguments of a call */
	struct steps *steps;
};

#define add_code(planner, name, ...) \
	steps_add((planner)->steps, STEP_CODE, name, string_format(__VA_ARGS__))

static void add_madvise(struct planner *planner, const char *advice)
{
	add_code(planner, "madvise", "madvise(%s, %s)", planner->range, advice);
}

/* The present value is given so that the step can be undone. */
static void add_setting(struct steps *steps, const char *path, const char *from, const char *to)
{
	steps_add(steps, STEP_SETTING, path, string_copy(to))->scope =
		string_format("for the whole machine, until reboot (now %s)", from);
}

static void change_mode(struct planner *planner, const char *path, enum thp_mode from,
			enum thp_mode to)
{
	add_setting(planner->steps, path, thp_mode_names[from], thp_mode_names[to]);
}

static void grow_pool(struct steps *steps, const char *path, u64 from, u64 more)
{
	bool is_known = from != THP_POOL_UNKNOWN;
	__autofree char *total = string_format("%llu", (is_known ? from : 0) + more);

	add_setting(steps, path, is_known ? human_count(from).text : "unknown", total);
}

/* Grows the pool by what it lacks, on the nodes that the process may use. */
static void reserve_pool(struct planner *planner, u64 bytes)
{
	const struct thp_facts *facts = planner->finding->process->facts;
	u64 lacking = hugetlb_pages_lacking(&facts->hugetlb, &facts->policy, bytes);
	size_t nodes = facts->hugetlb.nodes.count;

	if (lacking && !nodes)
		grow_pool(planner->steps, NR_HUGEPAGES, facts->policy.hugetlb_pages, lacking);
	for (size_t i = 0; lacking && i < nodes; i++) {
		const struct node_pool *pool = &facts->hugetlb.nodes.at[i];
		__autofree char *path = string_format(NODE_NR_HUGEPAGES, pool->node,
						      facts->policy.hugetlb_page_bytes >> 10);

		grow_pool(planner->steps, path, pool->pages, (lacking + nodes - 1) / nodes);
	}
}

/*
 * nsenter would run the container's own mount program as root. From outside, mount cannot read the
 * present flags, and would drop nosuid and the like. It must not read the container's fstab.
 */
static void remount(struct planner *planner)
{
	const struct thp_vma *thp = planner->finding->thp;
	__autofree char *mount = shell_word(thp->mount);
	char *command;
	__autofree char *flags = shell_word(thp->mount_flags ?: "nosuid,nodev");

	if (thp->flags & THP_FOREIGN_MOUNT)
		command = string_format(
			"mount -N %d -i -t tmpfs -o remount,%s,huge=within_size tmpfs %s",
			advised_pid(planner->finding->process), flags, mount);
	else
		command = string_format("mount -o remount,huge=within_size %s", mount);
	steps_add(planner->steps, STEP_COMMAND, "mount", command)->scope =
		string_format("for all users of this tmpfs, until it is mounted anew (now %s)",
			      thp_mode_names[thp->mount_mode]);
}

static void fix_settings(struct planner *planner, u32 why)
{
	const struct thp_policy *policy = &planner->advice->facts->policy;

	if (why & WHY(TMPFS_NEVER))
		remount(planner);
	if (why & (WHY(SHMEM_DENIED) | WHY(SHMEM_NEVER)))
		change_mode(planner, THP_SYSFS "/shmem_enabled", policy->shmem,
			    planner->finding->thp->mount ? THP_NEVER : THP_WITHIN_SIZE);
	if (why & WHY(SHMEM_SIZE_NEVER))
		change_mode(planner, THP_SYSFS_2M "/shmem_enabled", policy->shmem_2m,
			    THP_WITHIN_SIZE);
	if (why & WHY(SIZE_NEVER))
		change_mode(planner, THP_SYSFS_2M "/enabled", policy->enabled_2m, THP_INHERIT);
	if (why & WHY(NEVER))
		change_mode(planner, THP_SYSFS "/enabled", policy->enabled, THP_MADVISE);
	if (why & WHY(NO_THP))
		reserve_pool(planner, planner->finding->bytes - 1);
}

static void fix_alignment(struct planner *planner, u32 why)
{
	const struct finding *finding = planner->finding;

	if (finding->thp->backing == BACKING_ANON || why & WHY(FILE_COPIES))
		add_code(planner, "aligned_alloc",
			 "%s from aligned_alloc(0x200000, SIZE), with SIZE a multiple of 2M",
			 why & WHY(FILE_COPIES) ? "read() the data into memory" : "take it");
	else if (finding->vma->access & VMA_EXEC)
		add_code(planner, "ld", "link it with -Wl,-z,max-page-size=0x200000");
	else if (why & WHY_SHMEM_OFF && finding->vma->offset % HUGE_BYTES == 0)
		add_code(planner, "mmap",
			 "map it anew once the setting is changed, and the kernel aligns it");
	else
		add_code(planner, "mmap",
			 "mmap() it with the address and the offset both multiples of 2M");
}

static void fix_backing(struct planner *planner, u32 why)
{
	if (why & WHY(NO_THP))
		add_code(planner, "mmap", "mmap() it with MAP_HUGETLB");
	if (why & (WHY(OFFSET) | WHY(NO_PMD_RANGE) | WHY(FILE_COPIES)))
		fix_alignment(planner, why);
	if (why & WHY(FILE) && planner->finding->vma->access & VMA_EXEC)
		add_code(planner, "execve",
			 "run a copy from: mount -t tmpfs -o huge=always tmpfs DIR");
	else if (why & WHY(FILE))
		add_code(
			planner, "madvise",
			"keep it on a file system with large folios, such as XFS, and madvise(%s, MADV_HUGEPAGE) before it is cached",
			planner->range);
}

static struct step *protect(struct planner *planner, u32 access)
{
	return add_code(planner, "mprotect", "mprotect(%s, PROT_READ%s%s)", planner->range,
			access & VMA_WRITE ? "|PROT_WRITE" : "",
			access & VMA_EXEC ? "|PROT_EXEC" : "");
}

/* Adds the system calls that the program itself must make. */
static void fix_in_program(struct planner *planner, u32 why)
{
	u32 access = planner->finding->access;

	if (why & WHY(PRCTL))
		add_code(planner, "prctl", "prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0)");
	if (why & WHY(SPLIT_FLAGS))
		add_code(planner, "mmap",
			 "make it one mmap(), with one setting of madvise, mlock and mbind");
	if (why & (WHY(SPLIT_ACCESS) | WHY(READ_ONLY)))
		protect(planner, access | (why & WHY(READ_ONLY) ? VMA_WRITE : 0))->caveat =
			why & WHY(SPLIT_ACCESS) ? ", unless the program relies on the difference" :
						  NULL;
	if (why &
	    (WHY(NOHUGEPAGE) | WHY(NOT_ASKED) | WHY(SHMEM_NOT_ASKED) | WHY(PRCTL_UNLESS_ADVISED)))
		add_madvise(planner, "MADV_HUGEPAGE");
	if (why & WHY(WRITE_PROTECTED))
		add_madvise(planner, "MADV_POPULATE_WRITE");
	if (why & (WHY(SPLIT_ACCESS) | WHY(READ_ONLY) | WHY(WRITE_PROTECTED)))
		add_madvise(planner, "MADV_COLLAPSE");
	if (why & WHY(READ_ONLY))
		protect(planner, access);
}

/* A value has what all findings want of its variable, so that one step does not undo another. */
static void add_variables(struct steps *steps, const struct thp_facts *facts, u32 options, u32 all)
{
	while (options) {
		enum env_option option = __builtin_ctz(options);
		u32 beside = options_beside(option, all | options);

		steps_add(steps, STEP_ENVIRONMENT, option_variable(option),
			  options_merge(facts, beside));
		options &= ~beside;
	}
}

static void fix_postgresql(struct planner *planner)
{
	const struct vma *vma = planner->finding->vma;

	reserve_pool(planner, vma->end - vma->start);
	if (string_starts(vma->name, "/SYSV"))
		steps_add(planner->steps, STEP_CONFIG, "shared_memory_type", string_copy("mmap"));
	/* With "on", it would not start once the pool is gone, as after a reboot. */
	steps_add(planner->steps, STEP_CONFIG, "huge_pages", string_copy("try"));
}

/* What touches the program alone comes first, but a restart must find the settings in place. */
static void add_lasting_steps(struct planner *planner)
{
	const struct finding *finding = planner->finding;
	const struct runtime_switch *offered = &finding->runtime_switch;
	u32 why = finding->reasons;

	if (offered->type == SWITCH_HUGETLB) {
		fix_postgresql(planner);
	} else if (offered->type == SWITCH_UNKNOWN) {
		fix_backing(planner, why);
		fix_in_program(planner, why);
		if (!planner->steps->count && !(why & WHY_SETTINGS) && !finding->process->can_apply)
			add_madvise(planner, "MADV_COLLAPSE");
		fix_settings(planner, why);
	} else if (offered->options || offered->in_force) {
		fix_settings(planner, why);
		add_variables(planner->steps, finding->process->facts,
			      offered->options & ~offered->in_force,
			      offered->options | planner->advice->options);
	}
}

static void add_apply(struct steps *steps, const struct advice *advice,
		      const struct finding *finding)
{
	struct step *step = steps_add(steps, STEP_APPLY, "pagewalk",
				      string_copy(advice->apply_line));

	/* Raising max_ptes_none is not advised: at 511, thp_underused() is off for every process. */
	if (finding->reasons & WHY(MAX_NONE) &&
	    advice->facts->policy.release >= LINUX_RELEASE(6, 12))
		step->caveat = "; under memory pressure the underused-THP shrinker may undo that";
}

static void add_temporary_steps(struct fix *fix, const struct planner *planner)
{
	const struct finding *finding = planner->finding;
	struct steps *compact = &fix->alternatives[ALTERNATIVE_COMPACT];
	bool applies = finding_gets_apply(finding);

	if (applies)
		add_apply(planner->steps->count && finding_is_recommended(finding) ?
				  &fix->alternatives[ALTERNATIVE_APPLY] :
				  planner->steps,
			  planner->advice, finding);
	if (!(finding->reasons & WHY(NO_FRAMES)))
		return;
	steps_add(compact, STEP_SETTING, "/proc/sys/vm/compact_memory", string_copy("1"))->scope =
		string_copy("for the whole machine, if frames are still lacking");
	if (applies)
		add_apply(compact, planner->advice, finding);
}

struct fix fix_of(const struct advice *advice, const struct finding *finding, bool is_exact)
{
	struct fix fix = {};
	struct planner planner = {
		.advice = advice,
		.finding = finding,
		.steps = finding_is_recommended(finding) ? &fix.steps :
							   &fix.alternatives[ALTERNATIVE_LATER],
	};

	if (finding->offer.setting)
		change_mode(&planner, finding->offer.setting, finding->offer.from,
			    finding->offer.to);
	if (!finding_is_recommended(finding) && !finding_waits_for_others(finding))
		return fix;
	/* Memory that has to move has no address yet. */
	if (finding->reasons & (WHY(FILE_COPIES) | WHY(OFFSET) | WHY(NO_PMD_RANGE)) || !is_exact ||
	    finding->is_scattered || finding->process->has_ended)
		planner.range = string_copy("START, SIZE");
	else
		planner.range = string_format("0x%llx, 0x%llx", finding->start,
					      finding->end - finding->start);
	add_lasting_steps(&planner);
	add_temporary_steps(&fix, &planner);
	free(planner.range);
	return fix;
}

struct steps fix_all_steps(const struct advice *advice, const struct finding *finding)
{
	struct fix fix = fix_of(advice, finding, false);

	for (int i = 0; i < ALTERNATIVES; i++) {
		vector_for_each(step, &fix.alternatives[i])
			*vector_add(&fix.steps) = *step;
		vector_free(&fix.alternatives[i]);
	}
	return fix.steps;
}

void fix_free(struct fix *fix)
{
	steps_free(&fix->steps);
	for (int i = 0; i < ALTERNATIVES; i++)
		steps_free(&fix->alternatives[i]);
}

struct steps advice_environment_steps(const struct advice *advice)
{
	struct steps steps = {};

	add_variables(&steps, advice->facts, advice->options, advice->options);
	return steps;
}
