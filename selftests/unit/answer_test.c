// SPDX-License-Identifier: GPL-2.0-only
/* The first screen of advise, for made-up processes, and the commands that it prints. */
#include "advise/screens.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "unit/made_up.h"
#include "util/names.h"

static char *screen(void)
{
	size_t size;
	char *text;
	FILE *memory = open_memstream(&text, &size);

	advise();
	output.width = 80;
	output_redirect(memory);
	advice_show(&advice, &capture.profile, LIMIT_NOT_GIVEN);
	output_redirect(NULL);
	fclose(memory);
	return text;
}

static void add_labelled(unsigned int pmd_ranges, enum vma_kind kind, const char *text, u64 samples)
{
	struct vma *vma = add_vma(pmd_ranges, 512);

	vma->label = (struct vma_label){ kind, false, text };
	capture.profile.vmas.at[capture.profile.vmas.count - 1].vma = *vma;
	for (unsigned int i = 0; samples && i < pmd_ranges; i++)
		add_samples(i, EVENT_DTLB_LOAD, samples);
	captured.thp.policy.enabled = THP_MADVISE;
	strcpy(source.process.name, "server");
}

static void set_command(char *const *command)
{
	capture.command = command;
	capture.profile.is_of_command = command;
}

static void expect_first_screen(struct __test_metadata *_metadata, const char *text)
{
	const char *answer = strstr(text, "\nFix ") ?: strstr(text, "\nNothing to do");
	char *rest = string_copy(text), *copy = rest;

	ASSERT_TRUE(answer && count_lines(text) - count_lines(answer + 1) < 8 &&
		    count_lines(text) < 24 && !strstr(text, "START") && !strstr(text, "(null)"))
	TH_LOG("%s", text);
	for (char *line; (line = strsep(&rest, "\n"));)
		ASSERT_GE(80, strlen(line)) TH_LOG("%s", text);
	free(copy);
}

TEST(the_largest_share_comes_first_though_it_has_no_fix)
{
	char *text;

	source.runtimes.bits = 1 << RUNTIME_REDIS;
	add_labelled(1, KIND_FILE, "redis-server", 30000);
	add_labelled(50, KIND_JEMALLOC, "jemalloc", 19400);
	text = screen();
	EXPECT_HAS(text, "Nothing to do");
	EXPECT_HAS(text, "jemalloc: 100 MiB in 4K pages, with ~97% of all TLB misses");
	EXPECT_HAS(text, "LABEL\n   97% 100M   0% leave  jemalloc\n");
}

TEST(a_fix_for_a_smaller_share_follows_it)
{
	char *text;

	source.runtimes.bits = 1 << RUNTIME_REDIS;
	add_labelled(10, KIND_FILE, "index", 30000);
	add_labelled(10, KIND_JEMALLOC, "jemalloc", 70000);
	text = screen();
	expect_first_screen(_metadata, text);
	EXPECT_HAS(text, "Problem  jemalloc");
	EXPECT_HAS(text, "none for that, but for index (20 MiB, ~30%)");
}

TEST(few_samples_give_no_shares)
{
	char *text;

	add_labelled(8, KIND_ANONYMOUS, "anonymous", 1);
	capture.profile.events[EVENT_DTLB_LOAD].count = (struct count){ COUNT_EXACT, 1000000, 1 };
	text = screen();
	EXPECT_HAS(text, "Too few samples (8) to rank by misses");
	EXPECT_HAS(text, "--duration 10");
	EXPECT_FALSE(strstr(text, "MISSES") || strstr(text, "100%"));
	EXPECT_STREQ("0-100%", human_share_range(0, 1).text);
}

TEST(a_command_gets_no_change_of_code_that_a_setting_can_replace)
{
	set_command((char *[]){ "cc", "-c", "a b.c", NULL });
	add_labelled(8, KIND_ANONYMOUS, "anonymous", 0);
	EXPECT_HAS(screen(), "echo always > " THP_SYSFS "/enabled\n");
	source.runtimes.bits = 1 << RUNTIME_GLIBC;
	source.vmas.at->label.kind = KIND_HEAP;
	EXPECT_HAS(screen(), " GLIBC_TUNABLES=glibc.malloc.hugetlb=1 cc -c 'a b.c'\n");
}

TEST(the_code_of_a_compiler_is_left)
{
	set_command((char *[]){ "make", NULL });
	add_labelled(8, KIND_FILE, "cc1", 0);
	source.vmas.at->access = VMA_READ | VMA_EXEC;
	captured.thp.vmas.at->backing = BACKING_FILE;
	captured.thp.vmas.at->flags |= THP_FILE_COLLAPSES;
	EXPECT_HAS(screen(), "Nothing to do");
	EXPECT_EQ(ACTION_LEAVE, advise()->action);
}

TEST(the_tail_of_a_file_stays_in_4k_pages)
{
	add_labelled(2, KIND_FILE, "server", 0);
	source.vmas.at->start = captured.thp.vmas.at->start = MIB / 2;
	source.vmas.at->end = captured.thp.vmas.at->end = 3 * MIB + MIB / 2 + PAGE_BYTES;
	source.vmas.at->access = VMA_READ | VMA_EXEC;
	captured.thp.vmas.at->backing = BACKING_FILE;
	captured.thp.vmas.at->flags |= THP_FILE_COLLAPSES;
	*vector_add(&captured.thp.pmd_ranges) = (struct thp_pmd_range){ MIB / 2, HUGE_BYTES,
									.cached = 384 };
	*vector_add(&captured.thp.pmd_ranges) =
		(struct thp_pmd_range){ HUGE_BYTES, source.vmas.at->end, .cached = 385 };
	EXPECT_EQ(769, advise()->cost.entries);
	EXPECT_EQ(258, cost_entries_if_huge(&advise()->cost));
	EXPECT_EQ(0, advise()->cost.extra_bytes);
}

TEST(waste_gets_the_runtimes_own_cure_if_its_version_has_it)
{
	source.runtimes.bits = 1 << RUNTIME_GO;
	add_labelled(8, KIND_GO_HEAP, "Go heap", 0);
	memset(resident, 0, sizeof(resident));
	captured.thp.policy.enabled = THP_ALWAYS;
	*vector_add(&captured.thp.variables) = "GODEBUG=gctrace=1";
	for (u64 at = 0; at < 8 * HUGE_BYTES; at += HUGE_BYTES)
		*vector_add(&captured.thp.pmd_ranges) = (struct thp_pmd_range){ at, at + HUGE_BYTES,
										.unused = 500 };
	EXPECT_HAS(screen(), " GODEBUG=gctrace=1,disablethp=1\n");
	captured.thp.options_lacking = OPTION(GO_NO_THP);
	EXPECT_FALSE(strstr(screen(), "GODEBUG"));
}

TEST(mongodb_is_advised_by_its_allocator)
{
	source.runtimes.bits = 1 << RUNTIME_MONGODB | 1 << RUNTIME_TCMALLOC;
	add_labelled(8, KIND_TCMALLOC, "WiredTiger cache", 0);
	EXPECT_HAS(screen(), "makers advise against THP");
	source.runtimes.bits |= 1 << RUNTIME_GOOGLE_TCMALLOC;
	expect_first_screen(_metadata, screen());
	EXPECT_HAS(screen(), "echo defer+madvise > " THP_SYSFS "/defrag\n");
}

/* systemd's own program judges the drop-in. */
TEST(a_service_gets_a_drop_in)
{
	char *root = scratch("root"), *text, *line;

	source.runtimes.bits = 1 << RUNTIME_HOTSPOT;
	add_labelled(8, KIND_JAVA_HEAP, "Java heap", 0);
	captured.thp.unit = "shop.service";
	*vector_add(&captured.thp.variables) = "JAVA_TOOL_OPTIONS=-Da=\"50%\" -Db=\\";
	output.verbose = true;
	text = screen();
	EXPECT_HAS(text, "systemctl restart shop.service\n");
	EXPECT_HAS(text, "rm /etc/systemd/system/shop.service.d/pagewalk.conf\n");
	line = strstr(text, "printf");
	*strstr(line, " > /etc/systemd/system/shop.service.d/pagewalk.conf\n") = '\0';
	output_of("mkdir %s; { %s; echo ExecStart=/bin/true; } >%s/shop.service", root, line, root);
	EXPECT_HAS(
		output_of(
			"SYSTEMD_LOG_LEVEL=debug systemd-analyze verify %s/shop.service 2>&1 | grep Environment:",
			root),
		"JAVA_TOOL_OPTIONS=-Da=\"50%\" -Db=\\ -XX:+UseTransparentHugePages\n");
}

TEST(any_facts_fit_one_screen)
{
	struct vma *vma = add_vma(5, 512);
	int fixes = 0;

	strcpy(source.process.name, "server");
	for (int round = 0; round < 5000; round++) {
		char *text;

		randomise(vma);
		set_command(round % 3 ? NULL : (char *[]){ "make", NULL });
		output.verbose = true;
		free(screen());
		output.verbose = false;
		text = screen();
		expect_first_screen(_metadata, text);
		fixes += !!strstr(text, "\nFix ");
		free(text);
	}
	EXPECT_WITHIN(fixes, 500, 4500);
}

TEST(a_folded_command_is_the_same_to_the_shell)
{
	char *words[] = {
		"printf", "<%s>", "a:b,c:d:e,f", "it's a b c d", "x\ty z w", "end", NULL
	};
	char *line = shell_line(words), *expected = output_of("%s", line);

	EXPECT_LT(3, count_lines(shell_fold(line, 10)));
	for (size_t width = 4; width < strlen(line); width++)
		EXPECT_STREQ(expected, output_of("%s", shell_fold(line, width)));
}

TEST_HARNESS_MAIN
