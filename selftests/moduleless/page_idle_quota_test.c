// SPDX-License-Identifier: GPL-2.0-only
/* advise --apply on a tmpfs with quotas, which only the kernel with page_idle has. */
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "lib/advice.h"
#include "lib/apply.h"
#include "lib/mounts.h"
#include "lib/testing.h"

#define OWNER 1000

TEST(holes_under_a_quota_are_left_alone)
{
	char *directory, *start;
	json_object *json;
	struct stat file;
	int fd;

	NEEDS_GUEST();
	directory = mounts_new_tmpfs();
	REQUIRE(!mount("tmpfs", directory, "tmpfs", 0, "usrquota,usrquota_block_hardlimit=3800k"));
	fd = open(string_format("%s/file", directory), O_RDWR | O_CREAT, 0600);
	REQUIRE(!fchown(fd, OWNER, OWNER) && !ftruncate(fd, 2 * HUGE_BYTES));
	start = mmap(reserve(2 * HUGE_BYTES, HUGE_BYTES), 2 * HUGE_BYTES, READ_WRITE,
		     MAP_SHARED | MAP_FIXED, fd, 0);
	write_pages(start, 3 * MIB + MIB / 2);
	json = apply_to(getpid(), "");
	EXPECT_STREQ("collapsed", apply_result(json, start));
	EXPECT_STREQ("left", apply_result(json, start + HUGE_BYTES));
	REQUIRE(!fstat(fd, &file));
	EXPECT_EQ(3 * MIB + MIB / 2, file.st_blocks * 512);
}

TEST_HARNESS_MAIN
