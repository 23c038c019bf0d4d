// SPDX-License-Identifier: GPL-2.0-only
/* The answer that stalls opens with: whether paging is the cause, why, and what to do. */
#include "views/stalls/stalls.h"

#include <asm/unistd_64.h>
#include <string.h>

#include "util/names.h"
#include "views/layout/fields.h"

/* What each kind is, and what helps unless add_fix() knows better. */
static const struct {
	const char *what;
	const char *fix;
} kinds[STALL_KINDS] = {
	[STALL_FAULT] = { "page faults, as it first touches memory",
			  "have it reuse memory, and not free it" },
	[STALL_HUGE_FAULT] = { "faults on huge pages, each of which must be cleared whole",
			       "have it touch its memory at start-up, as MAP_POPULATE does, and keep it" },
	[STALL_COPY] = { "writes to pages that are shared, as after a fork",
			 "fork when it writes little, or use posix_spawn() if the child only execs" },
	[STALL_MAJOR_FAULT] = { "major faults, which wait for the disk or for swap",
				"give it more memory, or read in and mlock() what it must not wait for" },
	[STALL_COMPACTION] = { "compaction, as no free 2M frame was ready",
			       "have the kernel keep more frames ready (whole machine):" },
	[STALL_RECLAIM] = { "reclaim",
			    "free some memory, or have kswapd start sooner (whole machine):" },
	[STALL_MMAP_LOCK] = { "waits for the mmap lock",
			      "have it map, unmap and protect memory less often, or in smaller pieces" },
	[STALL_FORK] = { "forks",
			 "fork less often, or from a smaller process; posix_spawn() copies no tables" },
	[STALL_SHOOTDOWN] = { "TLB shootdowns, which wait for its other CPUs",
			      "have it unmap, protect and give back memory less often, in larger pieces" },
	[STALL_COLLAPSE] = { "its own calls of MADV_COLLAPSE",
			     "make those calls from a thread that nothing waits for, or leave them to khugepaged" },
	[STALL_THROTTLE] = { "sleeps that the kernel imposes over memory.high",
			     "raise memory.high of its cgroup (MemoryHigh= in systemd), or have it use less" },
};

struct writer {
	struct answer answer;
	const struct profile *profile;
	char *const *command;
	struct blame blame;
};

/* The stall that the title is about, if it is of this kind; else NULL. */
static const struct stall *spike_of(const struct writer *writer, enum stall_kind kind)
{
	return kind == writer->blame.for_spikes ?
		       stalls_longest_of(&writer->profile->stalls, kind) :
		       NULL;
}

static const struct culprit *main_culprit(const struct writer *writer, enum stall_kind kind)
{
	static const struct culprit none;
	const struct stall_cause *cause = stalls_main_cause(&writer->profile->stalls, kind);
	const struct stall *spike = spike_of(writer, kind);

	if (spike && spike->event.culprit.relation)
		return &spike->event.culprit;
	return cause ? &cause->culprit : &none;
}

static bool waits_for_file(const struct writer *writer, enum stall_kind kind)
{
	const struct stall *spike = spike_of(writer, kind);

	return kind == STALL_FAULT && spike && spike->label.kind == KIND_FILE;
}

static void add_why(struct writer *writer, const char *label, enum stall_kind kind)
{
	__autofree char *culprit = stalls_culprit_text(kind, main_culprit(writer, kind));

	answer_add(&writer->answer, label, "%s%s%s",
		   waits_for_file(writer, kind) ?
			   "faults on a mapped file, which wait for writeback or the file system" :
			   kinds[kind].what,
		   culprit ? ", " : "", culprit ?: "");
}

/* Returns NULL for the usual one. */
static char *lock_fix(const struct culprit *holder)
{
	if (holder->relation == RELATION_TOOL)
		return string_copy("none is needed: these waits end with the measurement");
	if (holder->relation == RELATION_KERNEL && !strcmp(holder->name, "khugepaged"))
		return string_copy(
			"have the memory huge from its first touch (MADV_HUGEPAGE before use), or keep khugepaged off it (MADV_NOHUGEPAGE)");
	if (*holder->file && holder->thread.call != __NR_write)
		return string_format(
			"have %s read %s less often, or read statm, which takes no lock",
			holder->name, holder->file);
	if (holder->relation > RELATION_OWN)
		return string_format("have %s leave it alone, or come less often", holder->name);
	if (holder->thread.context == FLUSH_IN_CALL &&
	    (holder->thread.call == __NR_clone || holder->thread.call == __NR_fork))
		return string_copy(kinds[STALL_FORK].fix);
	return NULL;
}

/* Returns NULL if no words name the target now. */
static char *advise_line(const struct writer *writer, const struct culprit *culprit)
{
	__autofree char *command = writer->command ? shell_line(writer->command) : NULL;
	const struct profile *profile = writer->profile;

	if (profile->is_of_command)
		return command ? string_format("pagewalk advise -- %s", command) : NULL;
	return string_format("pagewalk advise %d", culprit->thread.pid ?
							   (pid_t)culprit->thread.pid :
							   profile->process.pid);
}

static void add_fix(struct writer *writer, enum stall_kind kind)
{
	const struct stalls *stalls = &writer->profile->stalls;
	const struct culprit *culprit = main_culprit(writer, kind);
	__autofree char *text = NULL, *line = NULL;

	if (kind == STALL_MMAP_LOCK) {
		text = lock_fix(culprit);
	} else if (kind == STALL_RECLAIM && culprit->is_at_limit) {
		text = string_copy("raise the memory limit of its cgroup, or have it use less");
	} else if (kind == STALL_RECLAIM) {
		line = string_copy("sysctl vm.watermark_scale_factor=200");
	} else if (kind == STALL_COMPACTION && culprit->thread.context == FLUSH_IN_FAULT &&
		   stalls->defrag != THP_DEFER && stalls->defrag != THP_NEVER) {
		text = string_copy("have faults take 4K pages, and not wait (whole machine):");
		line = string_copy("echo defer >" THP_SYSFS "/defrag");
	} else if (kind == STALL_COMPACTION) {
		line = string_copy("sysctl vm.compaction_proactiveness=50");
	} else if (waits_for_file(writer, kind)) {
		text = string_copy(
			"write that file from another thread, or keep it on a faster disk");
	} else if (kind == STALL_FAULT || kind == STALL_FORK) {
		line = advise_line(writer, culprit);
		text = line ? string_format("%s. To see if huge pages would help:",
					    kinds[kind].fix) :
			      NULL;
	}
	answer_add(&writer->answer, "Fix", "%s", text ?: kinds[kind].fix);
	if (line)
		answer_add_command(&writer->answer, line);
}

static void add_lost(struct writer *writer)
{
	const struct stalls *stalls = &writer->profile->stalls;
	struct stall_sum total = stall_sums_total(&stalls->sums);
	u64 count = stall_count(&total), longest = stalls_longest_ns(stalls);
	__autofree char *text = NULL;

	if (!count) {
		answer_add(&writer->answer, "Lost", "nothing: paging never stalled it in %s",
			   human_duration(stalls->seconds).text);
		return;
	}
	text = string_format("%s%s of %s, in %s stall%s", total.counts.skipped > 0 ? "about " : "",
			     human_ns(total.counts.ns).text, human_duration(stalls->seconds).text,
			     human_count(count).text, plural(count));
	if (writer->blame.for_spikes == STALL_KINDS)
		string_append(&text, "; the longest took %s%s", human_ns(longest).text,
			      stalls->worst.count && stall_is_of_scheduler(stalls->worst.at) ?
				      ", waiting for a CPU" :
				      "");
	answer_add(&writer->answer, "Lost", "%s", text);
}

static void add_untimed(struct answer *answer, const struct stall_sums *sums)
{
	__autofree char *names = NULL;
	const char *first = NULL;

	for (int kind = 0; kind < STALL_KINDS; kind++) {
		if (!sums->why_untimed[kind])
			continue;
		if (output.verbose)
			answer_add(answer, first ? "" : "Untimed", "%s: %s", stall_kind_names[kind],
				   sums->why_untimed[kind]);
		string_append(&names, "%s%s", first ? ", " : "", stall_kind_names[kind]);
		first = first ?: sums->why_untimed[kind];
	}
	if (first && !output.verbose)
		answer_add(answer, "Untimed", "%s: %s", names, first);
}

static char *title_of(const struct profile *profile, const struct blame *blame)
{
	char *title = layout_target_name(&profile->process, profile->processes);

	if (blame->for_spikes != STALL_KINDS)
		string_append(&title, ": paging stalled it for up to %s",
			      human_ns(blame->longest_spike_ns).text);
	else if (blame->for_time != STALL_KINDS)
		string_append(&title, ": paging slowed it, with no long stall");
	else if (blame->is_blind)
		string_append(&title, ": this kernel shows too little to tell");
	else
		string_append(&title, ": paging is not the cause");
	return title;
}

struct answer stalls_answer(const struct profile *profile, char *const *command)
{
	struct blame blame = stalls_blame(&profile->stalls);
	struct writer writer = { .profile = profile, .command = command, .blame = blame };
	enum stall_kind first = blame_first(&blame);

	writer.answer.title = title_of(profile, &blame);
	writer.answer.method =
		string_copy("Timed by eBPF, and summed over its threads. -v gives the detail.");
	writer.answer.folds_commands = !output.verbose;
	add_lost(&writer);
	if (first != STALL_KINDS) {
		add_why(&writer, "Why", first);
		add_fix(&writer, first);
	}
	if (blame.for_time != STALL_KINDS && blame.for_time != first) {
		add_why(&writer, "Also", blame.for_time);
		if (output.verbose)
			add_fix(&writer, blame.for_time);
	}
	if (output.verbose || first == STALL_KINDS)
		add_untimed(&writer.answer, &profile->stalls.sums);
	return writer.answer;
}
