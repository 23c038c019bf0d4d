// SPDX-License-Identifier: GPL-2.0-only
/* Why memory is in 4K pages, in words. */
#include "views/advice/text.h"

#include "output/format.h"

static const char *const reasons[REASONS] = {
	[REASON_NO_THP] = "this kernel has no transparent huge pages",
	[REASON_SPECIAL] = "a device or the kernel itself maps it",
	[REASON_FILE_COPIES] = "what is written to a private file mapping is always in 4K pages",
	[REASON_FILE] = "this kernel cannot collapse this file into huge pages",
	[REASON_SHMEM_DENIED] = "shmem_enabled is deny",
	[REASON_SHMEM_SIZE_NEVER] = "shmem_enabled is never for 2M pages",
	[REASON_SHMEM_NEVER] = "it is shared memory, and shmem_enabled is never",
	[REASON_TMPFS_NEVER] = "its tmpfs is mounted without huge pages",
	[REASON_SIZE_NEVER] = "THP is set to never for 2M pages",
	[REASON_NEVER] = "THP is set to never",
	[REASON_PRCTL_UNLESS_ADVISED] =
		"a prctl() limits THP to MADV_HUGEPAGE ranges, and this is not one",
	[REASON_NOHUGEPAGE] = "it is marked with MADV_NOHUGEPAGE or MAP_STACK",
	[REASON_USERFAULT] = "userfaultfd tracks its 4K pages",
	[REASON_SHORT_FILE] = "less than 2M of the file is mapped",
	[REASON_OFFSET] = "its address and its file offset differ modulo 2M",
	[REASON_NO_PMD_RANGE] = "the mapping holds no aligned 2M range",
	[REASON_SPLIT_ACCESS] = "permissions differ within a 2M range",
	[REASON_SPLIT_FLAGS] = "mappings that the kernel cannot merge meet within a 2M range",
	[REASON_SPARSE] = "too little of it is in use to be worth huge pages",
	[REASON_SHMEM_NOT_ASKED] =
		"huge pages for shmem are set to advise, and this memory was not given MADV_HUGEPAGE",
	[REASON_NOT_ASKED] =
		"huge pages are opt-in here (THP is set to madvise), and it did not ask",
	[REASON_MERGED] = "it is marked MADV_MERGEABLE, and KSM shares its pages",
	[REASON_SHARED] = "its pages are shared since a fork, so huge pages would be a second copy",
	[REASON_READ_ONLY] = "it is read-only, and this kernel collapses only writable pages",
	[REASON_WRITE_PROTECTED] =
		"it is still write-protected after a fork, which prevents a collapse",
};

static void append_frames(char **text, u64 frames)
{
	string_append(text, " has %s free 2M frame%s, ", human_count(frames).text, plural(frames));
}

static char *no_frames_text(const struct advice *advice)
{
	const struct thp_facts *facts = advice->facts;
	char *text = NULL;

	vector_for_each(node, &advice->nodes->online) {
		if (node->free_frames >= ENOUGH_FRAMES)
			continue;
		string_append(&text, "node %d", node->id);
		append_frames(&text, node->free_frames);
	}
	if (!text) {
		text = string_copy("the machine");
		append_frames(&text, facts->policy.free_frames);
	}
	string_append(&text, "and defrag is %s", thp_mode_names[facts->policy.defrag]);
	return text;
}

static const struct runtime_entry *runtime_that_disables(const struct advised_process *process)
{
	for_each_runtime(entry, process->source->runtimes) {
		if (entry->turns_thp_off && process->facts->disabled)
			return entry;
	}
	return NULL;
}

static char *prctl_text(const struct advised_process *process)
{
	const struct runtime_entry *runtime = runtime_that_disables(process);

	if (runtime)
		return string_format("%s turns THP off for itself", runtime_title(runtime));
	if (process->facts->disabled_by)
		return string_format(
			"THP was turned off with prctl() in its ancestor %s, and that is inherited",
			process->facts->disabled_by);
	return string_copy("it turned THP off with prctl(), or the launcher that it replaced did");
}

static char *no_hugetlb_text(const struct advice *advice, const struct finding *finding)
{
	const struct runtime_switch *offered = &finding->runtime_switch;
	const struct rule_setting *settings;

	if (!offered->rule || offered->type != SWITCH_HUGETLB)
		return string_copy("it has no reserved huge pages");
	settings = offered->rule->settings;
	if (advice->facts->policy.hugetlb_pages)
		return string_format("%s is off, or too few huge pages were reserved",
				     settings[1].name ?: settings->name);
	return string_format(runtime_that_disables(finding->process) ?
				     "%s turns THP off for itself, and no huge pages are reserved" :
				     "%s can use only reserved huge pages, and none are reserved",
			     runtime_title(offered->owner));
}

char *advice_reason_text(const struct advice *advice, const struct finding *finding,
			 enum reason reason)
{
	/* These say what is so, and a runtime's rule may know how that came about. */
	const u32 explained = WHY(SPARSE) | WHY(MAX_NONE) | WHY(PENDING);
	const struct switch_rule *rule = finding->runtime_switch.rule;
	const struct thp_policy *policy = &advice->facts->policy;

	if (rule && rule->cause && (switch_rule_undoes(rule) ?: explained) >> reason & 1)
		return string_copy(rule->cause);
	switch (reason) {
	case REASON_NO_HUGETLB:
		return no_hugetlb_text(advice, finding);
	case REASON_PRCTL:
		return prctl_text(finding->process);
	case REASON_MAX_NONE:
		return string_format(
			"khugepaged skips a 2M range that lacks more than %u of its pages",
			policy->max_ptes_none);
	case REASON_MAX_SWAP:
		return string_format(
			"khugepaged skips a 2M range that has more than %u pages in swap",
			policy->max_ptes_swap);
	case REASON_NO_FRAMES:
		return no_frames_text(advice);
	case REASON_PENDING:
		return string_format("it is eligible, but khugepaged scans only %s every %g s",
				     human_bytes(policy->pages_to_scan * PAGE_BYTES).text,
				     policy->scan_sleep_ms / 1000.0);
	case REASON_NOT_ASKED:
		/* Under "never", this reason applies once the setting has been fixed. */
		if (policy->enabled == THP_NEVER && policy->enabled_2m != THP_MADVISE)
			return string_copy("this memory was not given MADV_HUGEPAGE");
		return string_copy(reasons[reason]);
	default:
		return string_copy(reasons[reason]);
	}
}
