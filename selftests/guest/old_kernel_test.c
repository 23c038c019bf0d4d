// SPDX-License-Identifier: GPL-2.0-only
/* What is different on Linux 5.10: the portable BPF programs, and no MADV_COLLAPSE. */
#include <sys/resource.h>

#include "lib/advice.h"
#include "lib/kinds.h"
#include "lib/testing.h"

#define SIZE (16 * MIB)

TEST(changing_pages_is_refused_and_never_advised)
{
	static const char *const commands[] = { "advise --apply", "advise --split", "try" };
	char *start, *text;

	NEEDS_GUEST();
	start = map_eligible(SIZE, 512);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		EXPECT_REFUSED(1, "needs Linux 6.1", "pagewalk %s %d", commands[i], getpid());
	text = output_of("pagewalk advise -v -d 0 %d", getpid());
	EXPECT_FALSE(strstr(text, "--apply") || strstr(text, "MADV_COLLAPSE"))
	TH_LOG("%s", text);
	EXPECT_STREQ("", follow_fix(advice_at(getpid(), start)));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(bpf_finds_each_vma_and_its_hazards)
{
	char *plain, *tracked, *spread;
	json_object *json;

	NEEDS_GUEST();
	for (int i = 0; i < 2000; i++)
		map_anonymous(PAGE_BYTES);
	plain = map_eligible(SIZE, 512);
	tracked = map_eligible(SIZE, 512);
	spread = map_eligible(SIZE, 512);
	userfault_register(tracked, SIZE, UFFDIO_REGISTER_MODE_MISSING);
	numa_set_policy(spread, SIZE, MPOL_INTERLEAVE, NODE_0 | NODE_1);
	json = pagewalk("advise -d 0 --source bpf %d", getpid());
	EXPECT_EQ(0, length_at(row_holding(json, "advice", plain), "hazards"));
	EXPECT_STREQ("userfaultfd", text_at(row_holding(json, "advice", tracked), "hazards.0"));
	EXPECT_STREQ("numa-policy", text_at(row_holding(json, "advice", spread), "hazards.0"));
}

TEST(faults_are_counted_and_placed_and_no_limit_is_passed_on)
{
	char *start, *limit = scratch("limit");
	json_object *json;
	struct job job;

	NEEDS_GUEST();
	start = map_anonymous(SIZE);
	keep_small(start, SIZE);
	job = job_await_measuring(
		job_start("exec pagewalk -J tlb -e page-faults -d 600 %d", getpid()));
	/* The kernel takes half of them. */
	REQUIRE(read(open("/dev/zero", O_RDONLY), start, SIZE / 2) == SIZE / 2);
	write_pages(start, SIZE);
	kill(job.pid, SIGINT);
	json = parse_json(job_finish(job).out);
	EXPECT_EQ(SIZE / PAGE_BYTES, count_at(row_holding(json, "regions", start), "faults"));

	/* libbpf raises RLIMIT_MEMLOCK before the last runs. */
	change_setting(THP_DIR "/enabled", "madvise");
	output_of(
		"ulimit -Sl 32; pagewalk try -r 3 -- sh -c 'ulimit -l >>%s; heap 32 & sleep 1; kill $!'",
		limit);
	EXPECT_STREQ("32\n", output_of("sort -u %s", limit));
}

TEST_HARNESS_MAIN
