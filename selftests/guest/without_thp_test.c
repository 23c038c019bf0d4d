// SPDX-License-Identifier: GPL-2.0-only
/* What the tool says on a kernel that is built without THP, as those with PREEMPT_RT are. */
#include <sched.h>
#include <sys/mount.h>

#include "lib/advice.h"
#include "lib/testing.h"

#define SIZE (8 * MIB)

/* Where the kernel has THP, it is turned off and its settings are hidden. */
TEST(hugetlb_is_advised)
{
	char *memory = map_anonymous(SIZE);
	json_object *finding;

	NEEDS_GUEST();
	if (kernel_has_thp()) {
		change_setting(THP_DIR "/enabled", "never");
		REQUIRE(!unshare(CLONE_NEWNS) && !mount("none", THP_DIR, "tmpfs", 0, NULL));
	}
	change_setting("/proc/sys/vm/nr_hugepages", "0");
	write_pages(memory, SIZE);
	finding = advice_at(getpid(), memory);
	EXPECT_CAUSES("policy", finding);
	EXPECT_HAS(text_at(finding, "reasons.0"), "no transparent huge pages");
	EXPECT_FALSE(is_true(finding, "collapsible"));
	EXPECT_HAS(
		text_at(finding, "fix"),
		"mmap() it with MAP_HUGETLB; for the whole machine, until reboot (now 0): echo ");

	EXPECT_EQ(NULL, map_hugetlb(SIZE, HUGE_BYTES));
	REQUIRE(!write_file(text_at(finding, "steps.1.name"), "%s",
			    text_at(finding, "steps.1.value")));
	EXPECT_EQ(SIZE, smaps_bytes(getpid(), alloc_or_die(map_hugetlb(SIZE, HUGE_BYTES)),
				    "Private_Hugetlb:"));
}

TEST(apply_and_doctor_name_what_is_missing)
{
	NEEDS_GUEST();
	NEEDS(!kernel_has_thp(), "a kernel without THP");
	map_small(SIZE);
	EXPECT_REFUSED(1, "with transparent huge pages", "pagewalk advise %d --duration 0 --apply",
		       getpid());
	EXPECT_HAS(output_of("pagewalk doctor"), "CONFIG_TRANSPARENT_HUGEPAGE");
}

TEST_HARNESS_MAIN
