// SPDX-License-Identifier: GPL-2.0-only
/* What people expect of a command-line tool. */
#include "lib/testing.h"

#define KEPT "$DATA/version-1.pw"

static const char *const readers[] = {
	"summary", "map", "tree --pages", "tlb", "tlb -e page-faults", "advise", "share", "model",
};

TEST(output_fits_eighty_columns)
{
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		const char *widest = output_of("COLUMNS=80 pagewalk %s " KEPT " | wc -L",
					       readers[i]);

		EXPECT_WITHIN(strtol(widest, NULL, 10), 40, 80);
	}
	/* A column that was asked for is never dropped. */
	EXPECT_HAS(output_of("COLUMNS=20 pagewalk map --columns RANGE,SIZE " KEPT), "SIZE");
}

static bool has_colour(const char *environment)
{
	return strchr(output_of("TERM=xterm %s script -qec 'pagewalk " KEPT "' /dev/null",
				environment),
		      '\033');
}

TEST(colour_is_for_a_terminal_alone)
{
	EXPECT_TRUE(has_colour("NO_COLOR="));
	EXPECT_FALSE(has_colour("NO_COLOR=1"));
	EXPECT_EQ(NULL, strchr(output_of("TERM=xterm pagewalk " KEPT), '\033'));
}

TEST(a_closed_pipe_ends_it_silently)
{
	EXPECT_STREQ("", run("trap '' PIPE; pagewalk tree --pages " KEPT " | head -1").err);
}

TEST(adding_a_default_column_shows_it_once)
{
	EXPECT_STREQ(output_of("pagewalk summary " KEPT),
		     output_of("pagewalk summary --columns +RSS " KEPT));
	EXPECT_STREQ("1\n", output_of("pagewalk summary --columns +SWAP,swap " KEPT
				      " | grep -ow SWAP | wc -l"));
}

TEST(help_gives_a_columns_released_name)
{
	EXPECT_HAS(output_of("pagewalk tlb --help | grep ' TLB-DEMAND '"), "(was REACH)");
}

TEST(completion_follows_what_flags_and_commands_declare)
{
	EXPECT_STREQ("module\t\nbpf\t\npagemap\t\n",
		     output_of("pagewalk --complete map --source ''"));
	EXPECT_STREQ("ip\t\n", output_of("pagewalk --complete top --method ip"));
	EXPECT_STREQ("x,page-faults\t\n", output_of("pagewalk --complete tlb -e x,page"));
	EXPECT_STREQ("--hash=modulo\t\n", output_of("pagewalk --complete model --hash=mo"));
	EXPECT_STREQ("radix\t\n", output_of("pagewalk --complete model --design ra"));
	EXPECT_STREQ(":files\n", output_of("pagewalk --complete model --trace ''"));
	EXPECT_STREQ(":files\n", output_of("pagewalk --complete map -o ''"));
	EXPECT_STREQ("", output_of("pagewalk --complete translate " KEPT " ''"));
}

TEST(columns_sorting_and_exact_sizes)
{
	EXPECT_STREQ(
		"12288000 memfd:touched (deleted)\n",
		output_of("pagewalk " KEPT
			  " --sort -rss --columns RSS,mapping --bytes | grep -A1 RSS | tail -1"));
	EXPECT_HAS(output_of("pagewalk " KEPT), " 11.7M ");
}

/* Past its first batch, map prints copies of earlier rows, unless it has to sort them. */
TEST(a_long_map_is_the_same_sorted_or_not)
{
	static const char *const options[] = { "",
					       "--json",
					       "--columns LABEL,SIZE,RANGE",
					       "--columns SIZE",
					       "--columns RANGE,FLAGS,RANGE",
					       "--limit 3000" };
	char *file = scratch("striped");
	pid_t pid;

	NEEDS_ROOT();
	pid = child_start();
	if (!pid) {
		char *area = map_small(128 * MIB);

		for (u64 at = 0; at < 127 * MIB; at += (2 + lrand48() % 8) * PAGE_BYTES)
			madvise(area + at, PAGE_BYTES, MADV_DONTNEED);
		child_rest();
	}
	output_of("pagewalk record -d 0 %d -o %s", pid, file);
	for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
		char *sorted = output_of("pagewalk map %s %s --sort RANGE | tr -s ' '", file,
					 options[i]);

		EXPECT_LT(3000, count_lines(sorted));
		EXPECT_EQ(0, strcmp(sorted,
				    output_of("pagewalk map %s %s | tr -s ' '", file, options[i])));
	}
}

/* Those hold the process's mmap lock while they walk a whole VMA. */
TEST(no_command_opens_smaps_or_numa_maps)
{
	static const char *const commands[] = {
		"summary --folios",	 "map",	  "tlb -d 0.1",	      "advise -d 0.1",
		"advise -d 0 --dry-run", "share", "record -d 0 -o -", "report -d 0",
	};
	char *log = scratch("opens");
	pid_t pid = child_start_idle();

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		char *opened =
			output_of("strace -e openat -o %s pagewalk %s %d >/dev/null && cat %s", log,
				  commands[i], pid, log);

		EXPECT_HAS(opened, "/maps");
		EXPECT_EQ(NULL, strstr(opened, "smaps") ?: strstr(opened, "numa_maps"));
	}
}

/* With many VMAs, that file takes most of the time. */
TEST(a_command_that_measures_nothing_reads_maps_once)
{
	static const char *const commands[] = { "summary", "map", "advise -d 0", "record -d 0 -o -",
						"report -d 0" };
	char *log = scratch("opens");
	pid_t pid = child_start_idle();

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		EXPECT_EQ(
			1,
			count_lines(output_of(
				"strace -e openat -P /proc/%d/maps -o %s pagewalk %s %d >/dev/null && grep maps %s",
				pid, log, commands[i], pid, log)));
}

TEST(each_command_has_help_with_examples)
{
	char *names =
		output_of("pagewalk --help | sed -n '/^Commands/,/^$/s/^  \\([a-z]*\\) .*/\\1/p'");
	char *name;

	EXPECT_LE(14, count_lines(names));
	while ((name = strsep(&names, "\n")) && *name)
		EXPECT_HAS(strstr(output_of("pagewalk %s --help", name), "Examples:") ?: "", name);
	EXPECT_STREQ("pagewalk " VERSION "\n", output_of("pagewalk --version"));
}

TEST_HARNESS_MAIN
