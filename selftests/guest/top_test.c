// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk top, in tmux and as text. It sees every process, so these run in guests only. */
#include <sys/prctl.h>
#include <sys/stat.h>

#include "lib/cg.h"
#include "lib/terminal.h"
#include "lib/testing.h"

#define TOP "pagewalk top --interval 0.3"
#define ODD_NAME "a\"b\\c\n\033[2J\xff"

static pid_t start_named(const char *name)
{
	pid_t pid = child_start();

	if (!pid)
		prctl(PR_SET_NAME, name);
	return pid;
}

/* One page in each 2M: many tables, and little memory. */
static pid_t start_sparse(const char *name, size_t tables)
{
	pid_t pid = start_named(name);
	char *memory;

	if (pid)
		return pid;
	memory = map_anonymous(tables * HUGE_BYTES);
	keep_small(memory, tables * HUGE_BYTES);
	for (size_t i = 0; i < tables; i++)
		write_pages(memory + i * HUGE_BYTES, PAGE_BYTES);
	child_rest();
}

static pid_t start_huge(void)
{
	pid_t pid = start_named("huge");

	if (pid)
		return pid;
	map_any_huge(32 * MIB);
	child_rest();
}

static json_object *process_named(json_object *json, const char *name)
{
	json_object *row = row_with(json, "processes", "name", name);

	REQUIRE(row);
	return row;
}

/* promtool lints too, and says nothing of a good file. */
static char *checked_metrics(const char *options)
{
	char *path = scratch("pagewalk.prom");

	output_of(TOP " --prometheus -o %s %s", path, options);
	REQUIRE(!*output_of("promtool check metrics <%s 2>&1", path));
	return read_file("%s", path);
}

TEST(cgroups_whose_names_look_alike_have_distinct_series)
{
	static const char *const names[] = { "a\\xff", "a\xff", "a\\x01", "a\x01" };
	char *parent, *series;

	NEEDS_GUEST();
	cg_mount();
	parent = cg_create(CG_ROOT);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		char *group = string_format("%s/%s", parent, names[i]);

		REQUIRE(!mkdir(group, 0755));
		cg_write(group, "cgroup.procs", child_start_idle());
	}
	series = output_of(
		TOP
		" --prometheus --group cgroup | grep '^pagewalk_cgroup_processes.*%s/' | sort -u",
		basename(parent));
	EXPECT_EQ(ARRAY_SIZE(names), count_lines(series));
}

TEST(layout_agrees_with_proc_and_no_pmu_is_not_zero)
{
	json_object *json, *row;
	pid_t sparse, huge;
	char *text;

	NEEDS_GUEST();
	sparse = start_sparse("sparse", 500);
	huge = start_huge();
	json = pagewalk("top");
	row = value_at(json, "processes.0");
	EXPECT_EQ(sparse, count_at(row, "pid"));
	/* VmPTE leaves out the levels above the PUD. */
	EXPECT_WITHIN(count_at(row, "table_bytes") - vmpte_bytes(sparse), PAGE_BYTES,
		      3 * PAGE_BYTES);
	EXPECT_EQ(rollup_bytes(huge, kernel_has_thp() ? "AnonHugePages:" : "Private_Hugetlb:"),
		  count_at(process_named(json, "huge"), "huge_bytes"));
	EXPECT_EQ(NULL, value_at(json, "misses_per_second"));
	EXPECT_EQ(NULL, value_at(row, "misses_per_second"));
	EXPECT_HAS(text_at(event_of(json, "itlb-misses"), "reason"), "no PMU");
	EXPECT_EQ(NULL, row_with(json, "processes", "name", "kthreadd"));

	text = output_of(
		"pagewalk top --batch --source bpf --sort -huge --columns MISSES,NAME -n 1");
	EXPECT_HAS(text, "Miss counts are unavailable: this virtual machine has no PMU");
	EXPECT_STREQ("\nMISSES NAME\n     - huge\n", strstr(text, "\nMISSES"));
}

TEST(metrics_with_no_pmu_and_an_odd_name)
{
	char *text;
	pid_t pid;

	NEEDS_GUEST();
	pid = start_sparse(ODD_NAME, 500);
	text = checked_metrics("--limit 1");
	EXPECT_HAS(text, string_format("\npagewalk_process_table_bytes{pid=\"%d\",name=\"%s\"} 2",
				       pid, "a\\\"b\\\\c\\n\\\\x1b[2J\\\\xff"));
	EXPECT_HAS(text, "\npagewalk_tlb_counted_ratio{event=\"dtlb-load-misses\"} 0\n");
	EXPECT_EQ(NULL, strstr(text, "misses_per_second{"));
	EXPECT_EQ(NULL, strstr(text, "name=\"pagewalk\""));
}

TEST(reports_repeat_until_they_are_stopped)
{
	struct result result;
	struct job job;

	NEEDS_GUEST();
	EXPECT_STREQ("2\n", output_of(TOP " --count 2 | grep -c 'processes:'"));
	result = run(TOP " --count 0 | head -n 1");
	EXPECT_STREQ("", result.err);
	job = job_start("exec " TOP " --count 0");
	WAIT_UNTIL(strstr(read_file("/proc/self/fd/%d", job.out), "NAME"));
	kill(job.pid, SIGINT);
	EXPECT_EQ(0, job_finish(job).status);
}

TEST(keys_sizes_and_processes_that_come_and_go)
{
	pid_t first, second, third;

	NEEDS_GUEST();
	first = start_sparse("first", 600);
	second = start_sparse("second", 400);
	start_huge();
	/* An exported size must not outlast a resize. */
	tmux_start(80, 24, "COLUMNS=80 LINES=24 " TOP " --method none");
	EXPECT_HAS(screen_shows("^> *%d +- .* first", first), "unavailable");
	tmux_press("h");
	screen_shows("^>.* huge");
	tmux_press("t t");
	screen_shows("1 of [0-9]+, by PT-MEM");
	tmux_press("End Up");
	screen_shows("^> *%d ", second);
	tmux_press("t Down");
	screen_shows("2 of [0-9]+, by -PT-MEM");

	/* The cursor follows its process, and stays on the same row once that has gone. */
	third = start_sparse(ODD_NAME, 800);
	EXPECT_HAS(screen_shows("3 of "), "\\x0a\\x1b[2J\\xff");
	screen_shows("^> *%d ", second);
	child_end(second);
	EXPECT_HAS(screen_lacks(" second"), "3 of ");

	tmux_resize(1, 1);
	tmux_resize(40, 3);
	EXPECT_EQ(3, count_lines(screen_shows("NAME\n>.*\nq quit")));
	tmux_resize(120, 40);
	EXPECT_EQ(40, count_lines(screen_shows("processes:(.*\n){39}q quit")));

	tmux_press("Home Enter");
	EXPECT_HAS(screen_shows("Misses are not placed"), string_format("(%d)", third));
	screen_shows("^>anonymous +- +- +3.1M +0.0%% +3.1M rw-p [0-9a-f-]+");
	tmux_press("Escape");
	screen_shows("processes:");
	tmux_press("Enter");
	screen_shows("LABEL");
	child_end(third);
	screen_shows("Process %d has exited", third);
	tmux_press("q");
	EXPECT_EQ(NULL, strstr(screen_shows("^status 0"), "processes:"));
}

TEST(an_opened_process_has_estimates_where_there_is_no_pmu)
{
	char *hot;

	NEEDS_GUEST();
	if (!start_named("busy")) {
		hot = map_memfd("hot", 64 * MIB);
		child_ready();
		for (;; usleep(1000)) {
			read_pages(hot, 64 * MIB);
			flush_own_tlb();
		}
	}
	tmux_start(100, 24, TOP " --method accessed-bit --sort -RSS");
	screen_shows("^>.* busy");
	tmux_press("Enter");
	EXPECT_HAS(screen_shows("^>memfd:hot.* [~>][0-9]"), "estimated from Accessed bits");
	screen_shows("Where the misses are: memfd:hot");
	/* top must exit with its terminal, even while it is sampling. */
	tmux_hang_up();
	WAIT_UNTIL(run("pgrep -r R,S,D -x pagewalk").status);
}

/* The newest of the tool's BPF maps, or 0 while it has none. */
static u64 newest_map(void)
{
	return strtoull(
		run("grep -h ^map_id /proc/$(pgrep -nx pagewalk)/fdinfo/* | cut -f2 | sort -n | tail -1")
			.out,
		NULL, 10);
}

TEST(an_opened_process_is_measured_afresh_so_that_nothing_piles_up)
{
	u64 first;
	pid_t pid;

	NEEDS_GUEST();
	pid = start_sparse("sparse", 500);
	tmux_start(80, 24, "pagewalk top --interval 0.1 --method none");
	screen_shows("^>.* sparse");
	tmux_press("Enter");
	screen_shows("Misses are not placed");
	WAIT_UNTIL((first = newest_map()));
	WAIT_UNTIL(newest_map() > first);
	EXPECT_HAS(screen_shows("LABEL"), string_format("sparse (%d)", pid));
	child_end(pid);
	screen_shows("Process %d has exited", pid);
	tmux_press("q");
	screen_shows("^status 0");
}

TEST(a_target_filters_the_list_and_later_processes_join)
{
	pid_t first, second;
	json_object *json;
	char *group, *text;

	NEEDS_GUEST();
	cg_mount();
	group = cg_create(CG_ROOT);
	first = start_sparse("worker", 300);
	start_sparse("other", 400);
	cg_write(group, "cgroup.procs", first);
	EXPECT_EQ(1, length_at(pagewalk("top %d", first), "processes"));
	json = pagewalk("top --tree %d", getpid());
	EXPECT_TRUE(process_named(json, "worker") && process_named(json, "other"));
	for_each_row(row, json, "processes")
		EXPECT_LE(getpid(), count_at(row, "pid"));
	json = pagewalk("top --cgroup %s", group);
	EXPECT_EQ(1, length_at(json, "processes"));
	EXPECT_STREQ(group + strlen(CG_ROOT), text_at(json, "processes.0.cgroup"));
	text = checked_metrics("worker");
	EXPECT_HAS(text, "\npagewalk_processes 1\n");
	EXPECT_EQ(NULL, strstr(text, "other"));

	tmux_start(80, 24, TOP " worker");
	screen_shows("1 process:");
	second = start_sparse("worker", 500);
	EXPECT_EQ(NULL, strstr(screen_shows("^> *%d .* worker", second), "other"));
	child_end(first);
	child_end(second);
	screen_shows("0 processes:");
	tmux_press("Enter c Enter q");
	screen_shows("^status 0");
}

TEST(an_orphan_stays_in_its_tree)
{
	pid_t root;

	NEEDS_GUEST();
	root = child_start_program("sh -c 'sleep 600 & echo; exec tail -f /dev/null'");
	tmux_start(80, 24, string_format(TOP " --tree %d", root));
	screen_shows("2 processes:");
	child_end(root);
	EXPECT_HAS(screen_shows("1 process:"), " sleep");
	output_of("pkill -xf 'sleep 600'");
	screen_shows("0 processes:");
}

TEST(cgroups_are_summed_and_one_can_be_opened)
{
	u64 tables = 0, resident = 0;
	char *group, *path, *shared;
	json_object *row;

	NEEDS_GUEST();
	cg_mount();
	group = cg_create(CG_ROOT);
	path = group + strlen(CG_ROOT);
	shared = map_memfd("pool", 32 * MIB);
	for (int i = 0; i < 3; i++) {
		pid_t pid = start_named("member");

		if (!pid) {
			write_pages(shared, 32 * MIB);
			child_rest();
		}
		cg_write(group, "cgroup.procs", pid);
		tables += vmpte_bytes(pid);
		resident += rollup_bytes(pid, "Rss:");
	}
	row = row_with(pagewalk("top --group cgroup"), "cgroups", "cgroup", path);
	ASSERT_NE(NULL, row);
	EXPECT_EQ(3, count_at(row, "processes"));
	EXPECT_WITHIN(count_at(row, "resident_bytes") / (double)resident, 0.99, 1.01);
	EXPECT_WITHIN(count_at(row, "table_bytes") - tables, 3 * PAGE_BYTES, 9 * PAGE_BYTES);
	EXPECT_EQ(NULL, value_at(row, "misses_per_second"));
	EXPECT_HAS(checked_metrics("--group cgroup"),
		   string_format("\npagewalk_cgroup_processes{cgroup=\"%s\"} 3\n", path));

	tmux_start(80, 24, TOP " --method none member");
	screen_shows("3 processes:");
	tmux_press("c");
	EXPECT_HAS(screen_shows("^> +3 .* %s", path), "once for each process");
	tmux_press("Enter");
	/* Here the pool counts once. */
	EXPECT_HAS(screen_shows("^>memfd:pool.* 32M .* 3 x member"), path);
	tmux_press("Escape");
	screen_shows("CGROUP");
	tmux_press("c");
	screen_shows("PID .* NAME");
}

TEST(ctrl_c_and_a_dumb_terminal)
{
	NEEDS_GUEST();
	tmux_start(80, 24, "trap : INT; TERM=dumb " TOP "; " TOP "; stty -a | grep -o .icanon");
	screen_shows("q quit");
	tmux_press("C-c");
	EXPECT_HAS(screen_shows("^ icanon"), "set TERM, or use --batch");
}

TEST(bad_input)
{
	NEEDS_GUEST();
	EXPECT_REFUSED(2, "0.1 seconds or more", "pagewalk top --interval 0 --count 0");
	EXPECT_REFUSED(2, "one report", "pagewalk top --json --count 2");
	EXPECT_REFUSED(2, "format of its own", "pagewalk top --json --prometheus");
	EXPECT_REFUSED(2, "not TLB misses", "pagewalk top --method faults");
	EXPECT_REFUSED(2, "no grouping 'user'", "pagewalk top --group user");
	EXPECT_REFUSED(2, "that is a recording", "pagewalk top $DATA/redis.pw");
	EXPECT_REFUSED(1, "no-such-name", "pagewalk top no-such-name");
	EXPECT_REFUSED(1, "another PID namespace", "unshare --pid --fork pagewalk top");
	EXPECT_REFUSED(1, "as root", "setpriv --bounding-set -all pagewalk top");
}

TEST_HARNESS_MAIN
