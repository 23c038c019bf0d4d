// SPDX-License-Identifier: GPL-2.0-only
/* doctor's first screen: what works, what is missing, and the way to get that. */
#include "doctor/machine.h"

#include "output/format.h"
#include "output/output.h"
#include "output/table.h"

static const struct column columns[] = {
	{ .name = "FEATURE", .key = "feature", .type = COLUMN_TEXT },
	{ .name = "WORKS", .key = "works", .type = COLUMN_TEXT },
	{ .name = "HOW", .key = "how", .type = COLUMN_TEXT },
	{},
};

static bool needs_clear_refs(const struct machine *machine)
{
	return machine->method == METHOD_NONE && machine->accessed_bit.answer == ANSWER_YES &&
	       machine->way == WAY_CLEAR_REFS;
}

static const char *what_works(const struct machine *machine)
{
	bool counts = machine->events[EVENT_DTLB_LOAD].answer == ANSWER_YES;

	if (!machine->is_privileged && machine->sources[SOURCE_PAGEMAP].answer == ANSWER_YES)
		return "page sizes and advice for your own processes, and reading recordings";
	if (!machine->is_privileged || machine->source == SOURCE_ANY)
		return "reading recordings";
	if (machine->method == METHOD_ACCESSED && !counts)
		return "reading page tables, advice, and estimating TLB misses";
	if (machine->method != METHOD_NONE)
		return "reading page tables, advice, and counting and placing TLB misses";
	if (needs_clear_refs(machine))
		return "reading page tables, advice, and estimating misses with --clear-refs";
	return counts ? "reading page tables, advice by size, and counting TLB misses" :
			"reading page tables, and advice by size";
}

static void add_thp(struct answer *answer, const struct thp_policy *policy)
{
	enum thp_mode mode = thp_anonymous_mode(policy);

	if (mode == THP_ABSENT)
		answer_add(answer, "Missing",
			   "THP, which needs a kernel with CONFIG_TRANSPARENT_HUGEPAGE");
	if (mode != THP_NEVER)
		return;
	answer_add(answer, "Missing", "THP, which is set to never");
	answer_add(answer, "Fix", "allow it for programs that ask, as root:");
	answer_add_command(answer, policy->enabled_2m == THP_NEVER ?
					   "echo madvise > " THP_SYSFS_2M "/enabled" :
					   "echo madvise > " THP_SYSFS "/enabled");
}

static void add_missing(struct answer *answer, const struct machine *machine)
{
	const struct ability *counts = &machine->events[EVENT_DTLB_LOAD];

	if (!machine->is_privileged) {
		answer_add(
			answer, "Missing",
			"the privilege for the tables themselves, --apply, and others' processes");
		answer_add(answer, "Fix", "run pagewalk as root");
	} else if (machine->source == SOURCE_ANY) {
		answer_add(answer, "Missing", "a way to read the page tables of running processes");
		answer_add(answer, "Fix", "for BPF, %s", machine->sources[SOURCE_BPF].reason ?: "");
		answer_add(answer, "", "for the module, %s",
			   machine->sources[SOURCE_MODULE].reason ?: "");
	} else if (counts->answer != ANSWER_YES) {
		answer_add(answer, "Missing",
			   "exact counts of TLB misses, which need a working PMU");
		answer_add(answer, "Why", "%s", machine->pmu.reason ?: counts->reason ?: "");
	} else if (machine->sampling.reason) {
		answer_add(answer, "Missing", "the addresses of TLB misses");
		answer_add(answer, "Why", "%s", machine->sampling.reason);
	}
	add_thp(answer, &machine->thp);
}

struct answer doctor_answer(const struct machine *machine)
{
	struct answer answer = {
		.title = string_format("pagewalk " VERSION " on Linux %s%s",
				       machine->kernel.release,
				       machine->cpu.is_guest ? ", in a virtual machine" : ""),
		.method = string_copy(
			"Each was tried just now. -v lists every fact: put that in a bug report."),
	};

	answer_add(&answer, "Works", "%s", what_works(machine));
	add_missing(&answer, machine);
	return answer;
}

/* how is shown only if the feature works. */
static void add_feature(struct table *table, const char *feature, enum yes_or_no works,
			const char *how)
{
	json_object *row = json_new_object();

	json_put_text(row, "feature", feature);
	json_put_text(row, "works", doctor_answer_names[works]);
	json_put_text(row, "how", works == ANSWER_YES ? how : NULL);
	table_add(table, row);
}

static enum yes_or_no reads_tables(const struct machine *machine)
{
	if (!machine->is_privileged)
		return ANSWER_UNKNOWN;
	return machine->source == SOURCE_ANY ? ANSWER_NO : ANSWER_YES;
}

void doctor_print_features(const struct machine *machine)
{
	static const char *const ways[WAYS] = {
		[WAY_MODULE] = "Accessed bits, through the module",
		[WAY_PAGE_IDLE] = "Accessed bits, through page_idle",
		[WAY_CLEAR_REFS] = "Accessed bits, if you give --clear-refs",
	};
	enum thp_mode mode = thp_anonymous_mode(&machine->thp);
	struct table *table = table_begin(NULL, columns);
	bool by_bits = machine->method == METHOD_ACCESSED || needs_clear_refs(machine);
	__autofree char *thp = string_format("THP is set to %s",
					     mode == THP_ABSENT ? "" : thp_mode_names[mode]);

	output_blank_line();
	add_feature(table, "page tables", reads_tables(machine),
		    machine->source == SOURCE_MODULE ? "the module" : "BPF");
	add_feature(table, "miss counts", machine->events[EVENT_DTLB_LOAD].answer, "the PMU");
	add_feature(table, "where misses are", by_bits ? ANSWER_YES : machine->sampling.answer,
		    by_bits ? ways[machine->way] : method_names[machine->method]);
	add_feature(table, "page faults", machine->events[EVENT_FAULTS].answer, "BPF");
	add_feature(table, "huge pages",
		    mode == THP_ABSENT || mode == THP_NEVER ? ANSWER_NO : ANSWER_YES, thp);
	table_end(table);
}
