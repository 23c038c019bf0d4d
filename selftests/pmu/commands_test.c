// SPDX-License-Identifier: GPL-2.0-only
/* What doctor, top and advise make of a PMU. */
#include <sys/prctl.h>

#include "lib/advice.h"
#include "lib/cg.h"
#include "lib/emulator.h"
#include "lib/terminal.h"
#include "lib/testing.h"

#define TOP "pagewalk top --interval 0.3"

TEST(doctor_names_the_pmu_and_the_method)
{
	json_object *json;

	NEEDS_EMULATOR();
	json = pagewalk("doctor");
	EXPECT_STREQ(expected_method(), text_at(json, "method"));
	EXPECT_TRUE(is_true(event_of(json, "itlb-misses"), "available"));
	EXPECT_EQ(!emulates("zen"), is_true(event_of(json, "dtlb-store-misses"), "available"));
	output_of("cp \"$(command -v pagewalk)\" %s", scratch("pagewalk"));
	json = parse_json(output_of("setpriv --reuid 65534 --clear-groups %s doctor -J",
				    scratch("pagewalk")));
	EXPECT_TRUE(is_true(json, "pmu.available"));
	EXPECT_HAS(text_at(json, "pmu.names"),
		   emulates("alder-lake") ? "cpu_core, cpu_atom" : "cpu");
	EXPECT_EQ(NULL, value_at(event_of(json, "itlb-misses"), "available"));
	EXPECT_REFUSED(1, "as root", "setpriv --reuid 65534 --clear-groups %s doctor --self-test",
		       scratch("pagewalk"));
}

TEST(the_long_self_test_passes_on_each_type_of_core)
{
	json_object *json;

	NEEDS_EMULATOR();
	json = pagewalk("doctor --self-test");
	ASSERT_EQ(emulates("alder-lake") ? 2 : 1, length_at(json, "core_types"));
	for_each_row(core, json, "core_types") {
		json_object *sampler = row_with(core, "checks", "method", expected_method());

		EXPECT_EQ(NULL, row_with(core, "checks", "verdict", "refused"));
		EXPECT_STREQ("passed", text_at(core, "checks.0.verdict"));
		EXPECT_WITHIN(count_at(core, "checks.0.seen"), 256, 300);
		EXPECT_LE(30, count_at(sampler, "inside"));
	}
	EXPECT_HAS(output_of("pagewalk doctor --self-test"), "INSIDE VERDICT");
}

TEST(a_hybrids_tlb_is_that_of_the_targets_core)
{
	NEEDS_EMULATOR();
	for (int cpu = 0; cpu < 2; cpu++) {
		pid_t pid = misser_start(TRUTH_LOADS, cpu).pid;
		json_object *entries;

		pin_to_cpu(!cpu);
		entries = value_at(pagewalk("tlb %d -d 0.3", pid), "tlb_entries.4K");
		/* On the others, the emulator gives no size. */
		EXPECT_EQ(emulates("alder-lake") ? 2048 << cpu : 0, json_object_get_int(entries));
		child_end(pid);
	}
}

static struct misser start_named(const char *name, enum truth_kinds kind)
{
	prctl(PR_SET_NAME, name);
	return misser_start(kind, 1);
}

TEST(top_charges_misses_to_their_process)
{
	json_object *json, *row;
	struct misser misser;
	double seconds;
	struct job job;

	NEEDS_EMULATOR();
	prctl(PR_SET_NAME, "idle");
	child_start_idle();
	misser = start_named("busy", TRUTH_LOADS);
	job = measuring_start(misser.pid, "top --json --interval 800");
	sleep(1);
	json = parse_json(measuring_finish(misser.pid, job));
	row = value_at(json, "processes.0");
	seconds = real_at(json, "seconds");
	EXPECT_EQ(misser.pid, count_at(row, "pid"));
	EXPECT_WITHIN(seconds * real_at(row, "dtlb_per_second") /
			      truth_total(TRUTH_LOADS | TRUTH_STORES),
		      0.9999, 1.0001);
	EXPECT_WITHIN(seconds * real_at(row, "misses_per_second") / truth_total(TRUTH_ALL), 0.9999,
		      1.0001);
	EXPECT_LT(0, real_at(row, "per_1000_instructions"));
	EXPECT_WITHIN(real_at(row_with(json, "processes", "name", "idle"), "misses_per_second"), 0,
		      0);
}

TEST(top_counts_only_its_target_and_sums_a_cgroup)
{
	json_object *json, *row;
	struct misser misser;
	struct job job;
	char *group;

	NEEDS_EMULATOR();
	cg_mount();
	group = cg_create(CG_ROOT);
	start_named("outside", TRUTH_LOADS);
	misser = start_named("inside", TRUTH_LOADS);
	cg_write(group, "cgroup.procs", misser.pid);
	cg_write(group, "cgroup.procs", child_start_idle());
	job = measuring_start(misser.pid, "top --json -i 800 --group cgroup --cgroup %s", group);
	sleep(1);
	json = parse_json(measuring_finish(misser.pid, job));
	ASSERT_EQ(1, length_at(json, "cgroups"));
	row = value_at(json, "cgroups.0");
	EXPECT_EQ(2, count_at(row, "processes"));
	EXPECT_WITHIN(real_at(json, "seconds") * real_at(row, "misses_per_second") /
			      truth_total(TRUTH_ALL),
		      0.9999, 1.0001);
	EXPECT_WITHIN(real_at(json, "misses_per_second") / real_at(row, "misses_per_second"),
		      0.9999, 1.0001);
}

TEST(top_shows_misses_on_the_screen_and_as_metrics)
{
	char *path = scratch("pagewalk.prom");
	pid_t heavy;

	NEEDS_EMULATOR();
	heavy = start_named("heavy", TRUTH_LOADS).pid;
	prctl(PR_SET_NAME, "test");
	output_of(TOP " --prometheus -o %s", path);
	EXPECT_STREQ("", output_of("promtool check metrics <%s 2>&1", path));
	EXPECT_HAS(
		read_file("%s", path),
		string_format(
			"\npagewalk_process_tlb_misses_per_second{pid=\"%d\",name=\"heavy\",event=\"dtlb-load-misses\"} ",
			heavy));
	tmux_start(80, 24, TOP);
	screen_shows("^>.* heavy *\n");
	tmux_press("Enter");
	EXPECT_HAS(screen_shows("^>memfd:hot.* ~[0-9.]+[kM] +[-0-9.]+%% "), expected_method());
	tmux_press("Left");
	screen_shows("^> *%d +[0-9.]+[kM] ", heavy);
	tmux_press("q");
	screen_shows("^status 0");
}

TEST(counted_misses_fall_after_apply)
{
	json_object *json;
	char *start;
	pid_t pid;

	NEEDS_EMULATOR();
	NEEDS_COLLAPSE();
	pid = child_start();
	if (!pid) {
		start = map_eligible(64 * MIB, 512);
		child_ready();
		for (;;)
			miss_in(start, 64 * MIB, TRUTH_LOADS, 1000);
	}
	json = pagewalk("advise %d --duration 2 --apply", pid);
	EXPECT_WITHIN(real_at(json, "applied.share"), 0.9, 1.01);
	EXPECT_TRUE(is_true(json, "after.counted"));
	EXPECT_LT(0, real_at(json, "before.misses_per_second"));
	EXPECT_GT(real_at(json, "before.misses_per_second") / 2,
		  real_at(json, "after.misses_per_second"));
}

TEST_HARNESS_MAIN
