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
	char *range; /* as the first two arguments of a call; NULL if it has no addresses */
	char *site; /* where it is allocated, until a step has said so; or NULL */
	struct steps *steps;
};

#define add_code(planner, name, ...) \
	steps_add_code((planner)->steps, name, string_format(__VA_ARGS__), &(planner)->site)
#define add_elsewhere(planner, name, text) \
	steps_add((planner)->steps, STEP_CODE, name, string_copy(text))

static struct step *add_call(struct planner *planner, const char *call, const char *argument)
{
	if (!planner->range)
		return add_code(planner, call, "%s() it with %s", call, argument);
	return add_code(planner, call, "%s(%s, %s)", call, planner->range, argument);
}

static void add_madvise(struct planner *planner, const char *advice)
{
	add_call(planner, "madvise", advice);
}

static bool lacks_collapse(const struct planner *planner)
{
	return planner->finding->process->facts->policy.lacks_collapse;
}

/* A kernel without MADV_COLLAPSE may lack MADV_POPULATE_WRITE too. */
static void add_writes(struct planner *planner)
{
	if (lacks_collapse(planner))
		add_code(planner, "write", "write to each of its 4K pages");
	else
		add_madvise(planner, "MADV_POPULATE_WRITE");
}

static void add_collapse(struct planner *planner, u32 why)
{
	if (!lacks_collapse(planner)) {
		add_madvise(planner, "MADV_COLLAPSE");
		return;
	}
	/* Its mprotect() leaves private pages read-only, and khugepaged wants a writable one. */
	if (why & (WHY(MAX_NONE) | WHY(READ_ONLY)) && !(why & WHY(WRITE_PROTECTED)))
		add_writes(planner);
	add_call(planner, "madvise", "MADV_HUGEPAGE")->caveat =
		"; wait for khugepaged to collapse it";
}

struct step *fix_add_setting(struct steps *steps, const char *path, const char *from,
			     const char *to)
{
	struct step *step = steps_add(steps, STEP_SETTING, path, string_copy(to));

	step->before = from ? string_copy(from) : NULL;
	step->scope = string_format("for the whole machine, until reboot (now %s)",
				    from ?: "unknown");
	return step;
}

struct step *fix_stop_refills(struct steps *steps, const struct thp_policy *policy)
{
	__autofree char *now = string_format("%u", policy->max_ptes_none);
	struct step *step = fix_add_setting(steps, THP_SYSFS "/khugepaged/max_ptes_none", now, "0");

	step->purpose = string_copy("stop khugepaged filling any program's holes");
	return step;
}

static void change_mode(struct planner *planner, const char *path, enum thp_mode from,
			enum thp_mode to)
{
	fix_add_setting(planner->steps, path, thp_mode_names[from], thp_mode_names[to])->purpose =
		string_copy(to == THP_ALWAYS ? "turn huge pages on for all programs" :
					       "allow THP for the whole machine");
}

static void grow_pool(struct planner *planner, const char *path, u64 from, u64 more)
{
	u64 page_bytes = planner->advice->facts->policy.hugetlb_page_bytes ?: HUGE_BYTES;
	bool is_known = from != THP_POOL_UNKNOWN;
	__autofree char *before = is_known ? string_format("%llu", from) : NULL;
	__autofree char *total = string_format("%llu", (is_known ? from : 0) + more);

	fix_add_setting(planner->steps, path, before, total)->purpose =
		string_format("reserve %s%s of huge pages", human_bytes(more * page_bytes).text,
			      is_known && from ? " more" : "");
}

/* Grows the pool by what it lacks, on the nodes that the process may use. */
static void reserve_pool(struct planner *planner, u64 bytes)
{
	const struct thp_facts *facts = planner->finding->process->facts;
	u64 lacking = hugetlb_pages_lacking(&facts->hugetlb, &facts->policy, bytes);
	size_t nodes = facts->hugetlb.nodes.count;

	if (lacking && !nodes)
		grow_pool(planner, NR_HUGEPAGES, facts->policy.hugetlb_pages, lacking);
	for (size_t i = 0; lacking && i < nodes; i++) {
		const struct node_pool *pool = &facts->hugetlb.nodes.at[i];
		__autofree char *path = string_format(NODE_NR_HUGEPAGES, pool->node,
						      facts->policy.hugetlb_page_bytes >> 10);

		grow_pool(planner, path, pool->pages, (lacking + nodes - 1) / nodes);
	}
}

/*
 * nsenter would run the container's own mount program as root. From outside, mount cannot read the
 * present flags, and would drop nosuid and the like. It must not read the container's fstab.
 */
static char *remount_command(const struct finding *finding, enum thp_mode mode)
{
	const struct thp_vma *thp = finding->thp;
	__autofree char *mount = shell_word(thp->mount);
	__autofree char *flags = shell_word(thp->mount_flags ?: "nosuid,nodev");

	if (thp->flags & THP_FOREIGN_MOUNT)
		return string_format("mount -N %d -i -t tmpfs -o remount,%s,huge=%s tmpfs %s",
				     advised_pid(finding->process), flags, thp_mode_names[mode],
				     mount);
	return string_format("mount -o remount,huge=%s %s", thp_mode_names[mode], mount);
}

static void remount(struct planner *planner)
{
	enum thp_mode now = planner->finding->thp->mount_mode;
	struct step *step = steps_add(planner->steps, STEP_COMMAND, "mount",
				      remount_command(planner->finding, THP_WITHIN_SIZE));

	step->before = remount_command(planner->finding, now);
	step->purpose = string_copy("allow huge pages for all users of its tmpfs");
	step->scope =
		string_format("for all users of this tmpfs, until it is mounted anew (now %s)",
			      thp_mode_names[now]);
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
		add_code(
			planner, "aligned_alloc",
			"%s from aligned_alloc(), with an alignment of 2M and a size that is a multiple of it",
			why & WHY(FILE_COPIES) ? "read() the data into memory" : "take it");
	else if (finding->vma->access & VMA_EXEC)
		add_elsewhere(planner, "ld", "link it with -Wl,-z,max-page-size=0x200000");
	else if (why & WHY_SHMEM_OFF && finding->vma->offset % HUGE_BYTES == 0)
		add_code(planner, "mmap", "mmap() it again after the setting has been changed");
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
		add_elsewhere(planner, "execve", "run a copy of it from a tmpfs with huge=always");
	else if (why & WHY(FILE))
		add_code(
			planner, "madvise",
			"keep it on a file system with large folios, such as XFS, and madvise() it with MADV_HUGEPAGE before it is cached");
}

static struct step *protect(struct planner *planner, u32 access)
{
	__autofree char *protection = string_format("PROT_READ%s%s",
						    access & VMA_WRITE ? "|PROT_WRITE" : "",
						    access & VMA_EXEC ? "|PROT_EXEC" : "");

	return add_call(planner, "mprotect", protection);
}

/* Adds the system calls that the program itself must make. */
static void fix_in_program(struct planner *planner, u32 why)
{
	bool collapses = why & (WHY(SPLIT_ACCESS) | WHY(READ_ONLY) | WHY(WRITE_PROTECTED));
	u32 access = planner->finding->access;

	if (why & WHY(PRCTL))
		add_elsewhere(planner, "prctl", "prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0)");
	if (why & WHY(SPLIT_FLAGS))
		add_code(planner, "mmap",
			 "make it one mmap(), with one setting of madvise, mlock and mbind");
	if (why & (WHY(SPLIT_ACCESS) | WHY(READ_ONLY)))
		protect(planner, access | (why & WHY(READ_ONLY) ? VMA_WRITE : 0))->caveat =
			why & WHY(SPLIT_ACCESS) ? ", unless the program relies on the difference" :
						  NULL;
	if (why & (WHY(NOHUGEPAGE) | WHY(NOT_ASKED) | WHY(SHMEM_NOT_ASKED) |
		   WHY(PRCTL_UNLESS_ADVISED)) &&
	    !(collapses && lacks_collapse(planner)))
		add_madvise(planner, "MADV_HUGEPAGE");
	if (why & WHY(WRITE_PROTECTED))
		add_writes(planner);
	if (collapses)
		add_collapse(planner, why);
	if (why & WHY(READ_ONLY))
		protect(planner, access);
}

/* A value has what all findings want of its variable, so that one step does not undo another. */
void fix_add_variables(struct steps *steps, const struct thp_facts *facts, u32 options, u32 all)
{
	while (options) {
		enum env_option option = __builtin_ctz(options);
		const char *now = option_present_value(facts, option);
		u32 beside = options_beside(option, all | options);

		steps_add(steps, STEP_ENVIRONMENT, option_variable(facts, option),
			  options_merge(facts, beside))
			->before = *now ? string_copy(now) : NULL;
		options &= ~beside;
	}
}

static void add_own_settings(struct planner *planner, enum step_kind kind)
{
	const struct runtime_switch *offered = &planner->finding->runtime_switch;

	for (size_t i = 0; i < ARRAY_SIZE(offered->rule->settings); i++) {
		const struct rule_setting *setting = &offered->rule->settings[i];
		struct step *step;

		if (!setting->name)
			return;
		step = steps_add(planner->steps, kind, setting->name,
				 string_copy(setting->value ?: setting->name));
		step->place = offered->owner->config_file;
		step->caveat = setting->caveat;
	}
}

static void set_always(struct planner *planner, const struct thp_policy *policy)
{
	bool has_own_mode = policy->enabled_2m != THP_ABSENT && policy->enabled_2m != THP_INHERIT;

	change_mode(planner, has_own_mode ? THP_SYSFS_2M "/enabled" : THP_SYSFS "/enabled",
		    has_own_mode ? policy->enabled_2m : policy->enabled, THP_ALWAYS);
}

/* The other two keep faults from stalling, and khugepaged from undoing what the allocator frees. */
static void fix_with_always(struct planner *planner)
{
	const struct thp_policy *policy = &planner->advice->facts->policy;

	if (thp_anonymous_mode(policy) == THP_ALWAYS)
		return;
	set_always(planner, policy);
	if (policy->defrag != THP_DEFER_MADVISE)
		change_mode(planner, THP_SYSFS "/defrag", policy->defrag, THP_DEFER_MADVISE);
	if (policy->max_ptes_none)
		fix_stop_refills(planner->steps, policy);
}

/* What touches the program alone comes first, but a restart must find the settings in place. */
static void add_lasting_steps(struct planner *planner)
{
	const struct finding *finding = planner->finding;
	const struct runtime_switch *offered = &finding->runtime_switch;
	u32 why = finding->reasons;

	if (offered->type == SWITCH_HUGETLB) {
		reserve_pool(planner, offered->pool_bytes);
		add_own_settings(planner, STEP_CONFIG);
	} else if (offered->type == SWITCH_ALWAYS) {
		fix_with_always(planner);
	} else if (offered->type == SWITCH_ARGUMENT) {
		fix_settings(planner, why);
		add_own_settings(planner, STEP_ARGUMENT);
	} else if (offered->type == SWITCH_UNKNOWN) {
		fix_backing(planner, why);
		fix_in_program(planner, why);
		if (!planner->steps->count && !(why & WHY_SETTINGS) && !finding->process->can_apply)
			add_collapse(planner, why);
		fix_settings(planner, why);
	} else if (offered->options || offered->in_force) {
		fix_settings(planner, why);
		fix_add_variables(planner->steps, finding->process->facts,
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

/* For anonymous memory that lacks nothing but MADV_HUGEPAGE. */
static void add_always(struct fix *fix, const struct planner *planner)
{
	const struct finding *finding = planner->finding;

	if (finding_is_recommended(finding) && steps_have(&fix->steps, STEP_CODE) &&
	    finding->thp->backing == BACKING_ANON && finding->reasons & WHY(NOT_ASKED) &&
	    !(finding->reasons & ~(WHY_SOFT & ~WHY(PRCTL_UNLESS_ADVISED))))
		set_always(&(struct planner){ .steps = &fix->alternatives[ALTERNATIVE_ALWAYS] },
			   &planner->advice->facts->policy);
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
	planner.site = finding_site_text(advice, finding);
	/* Memory that has to move has no address yet. */
	if (!(finding->reasons & (WHY(FILE_COPIES) | WHY(OFFSET) | WHY(NO_PMD_RANGE))) &&
	    is_exact && !planner.site && !finding->is_scattered && !finding->process->has_ended)
		planner.range = string_format("0x%llx, 0x%llx", finding->start,
					      finding->end - finding->start);
	add_lasting_steps(&planner);
	add_temporary_steps(&fix, &planner);
	add_always(&fix, &planner);
	free(planner.range);
	free(planner.site);
	return fix;
}

/* How a binary is built and mapped is rarely in the hands of whoever runs it. */
bool fix_is_practical(const struct advice *advice, const struct finding *finding)
{
	struct fix fix;
	bool is_practical;

	if (!finding_is_recommended(finding) || finding_gets_apply(finding))
		return finding_is_recommended(finding);
	fix = fix_of(advice, finding, false);
	is_practical = fix.steps.count &&
		       !(finding->is_of_binary && steps_have(&fix.steps, STEP_CODE));
	fix_free(&fix);
	return is_practical;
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

	fix_add_variables(&steps, advice->facts, advice->options, advice->options);
	return steps;
}
