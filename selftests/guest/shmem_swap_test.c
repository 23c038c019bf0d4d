// SPDX-License-Identifier: GPL-2.0-only
/* Shared memory that is paged out, against smaps. */
#include <sys/shm.h>

#include "lib/fixtures.h"
#include "lib/testing.h"

#define READ_WRITE (PROT_READ | PROT_WRITE)
#define SIZE (4 * MIB)

/* Each CPU has its own batch of pages that are not yet on the LRU, and cannot be paged out. */
static void prepare(void)
{
	swap_on();
	pin_to_cpu(0);
}

static char *map_file(int fd, size_t size, int flags, off_t offset)
{
	char *start = mmap(reserve(size, HUGE_BYTES), size, READ_WRITE, flags | MAP_FIXED, fd,
			   offset);

	REQUIRE(start != MAP_FAILED);
	return start;
}

static int sized(int fd)
{
	REQUIRE(fd >= 0 && !ftruncate(fd, SIZE));
	return fd;
}

static bool is_out(char *start, size_t size)
{
	unsigned char state;

	REQUIRE(!madvise(start, size, MADV_PAGEOUT));
	for (char *page = start; page < start + size; page += PAGE_BYTES) {
		REQUIRE(!mincore(page, PAGE_BYTES, &state));
		if (state & 1) {
			read_pages(page, PAGE_BYTES);
			return false;
		}
	}
	return true;
}

static void page_out(char *start, size_t size)
{
	write_pages(start, size);
	WAIT_UNTIL(is_out(start, size));
}

static const char *state_at(json_object *json, int index)
{
	return text_at(json_object_array_get_idx(value_at(json, "translations"), index), "state");
}

/* Sums the rows in the size bytes from start whose key has this text. */
static u64 bytes_with(json_object *json, const char *path, const char *start, size_t size,
		      const char *key, const char *text)
{
	u64 bytes = 0;

	for_each_row(row, json, path) {
		if (!strcmp(text_at(row, key), text) &&
		    address_at(row, "start") - (u64)start < size)
			bytes += address_at(row, "end") - address_at(row, "start");
	}
	return bytes;
}

TEST(all_of_128_mib_is_swap_and_not_waste)
{
	char *start, *file = scratch("swapped.pw"),
		     *targets[] = { string_format("%d", getpid()), file };

	NEEDS_GUEST();
	prepare();
	start = map_file(-1, 128 * MIB, MAP_SHARED | MAP_ANONYMOUS, 0);
	page_out(start, 128 * MIB);
	output_of("pagewalk record %d --duration 0 -o %s", getpid(), file);
	for (int i = 0; i < 2; i++) {
		json_object *json = pagewalk("summary %s", targets[i]);

		EXPECT_EQ(128 * MIB, count_at(row_holding(json, "mappings", start), "swap_bytes"));
		EXPECT_EQ(128 * MIB, count_at(json, "swap_bytes"));
		EXPECT_STREQ("swap",
			     state_at(pagewalk("translate %s %p", targets[i], start + MIB), 0));
		json = pagewalk("advise %s%s", targets[i], i ? "" : " --duration 0");
		EXPECT_EQ(NULL, row_holding(json, "waste", start));
		EXPECT_EQ(128 * MIB, count_at(json, "swap_bytes"));
	}
	EXPECT_HAS(output_of("pagewalk summary %s", file), "128 MiB of shared memory");
	EXPECT_EQ(128 * MIB, smaps_bytes(getpid(), start, "Swap:"));
}

/* Before Linux 5.16, smaps_pte_hole() misses the swap of area 6, which is that of area 0. */
static u64 smaps_swap(char *const *areas, size_t kind)
{
	return smaps_bytes(getpid(), areas[kind == 6 && !kernel_is_at_least(5, 16) ? 0 : kind],
			   "Swap:");
}

TEST(each_kind_equals_smaps)
{
	char *areas[7], *file = scratch("kinds.pw"),
			*targets[] = { string_format("%d", getpid()), file };
	int memfd = sized(memfd_create("swapped", 0)), segment, tmpfs;

	NEEDS_GUEST();
	prepare();
	tmpfs = sized(open("/dev/shm", O_TMPFILE | O_RDWR, 0600));
	segment = shmget(IPC_PRIVATE, SIZE, 0600);
	areas[0] = map_file(memfd, SIZE, MAP_SHARED, 0);
	areas[1] = map_file(tmpfs, SIZE, MAP_SHARED, 0);
	areas[2] = map_file(-1, SIZE, MAP_SHARED | MAP_ANONYMOUS, 0);
	areas[3] = shmat(segment, NULL, 0);
	ASSERT_EQ(0, shmctl(segment, IPC_RMID, NULL));
	/* Private copies of some pages, a window, and a mapping that has no table. */
	areas[4] = map_file(tmpfs, SIZE, MAP_PRIVATE, 0);
	write_pages(areas[4] + MIB, MIB / 4);
	areas[5] = map_file(memfd, MIB, MAP_SHARED, 3 * MIB / 2);
	areas[6] = map_file(memfd, SIZE, MAP_PRIVATE, 0);
	/* Pages that are allocated and never written are not in memory either, says mincore(). */
	ASSERT_EQ(0, fallocate(memfd, 0, 3 * MIB, MIB));
	for (int i = 0; i < 4; i++) {
		write_pages(areas[i], MIB / 2);
		page_out(areas[i] + MIB, MIB);
	}
	output_of("pagewalk record %d --duration 0 -o %s", getpid(), file);
	for (int i = 0; i < 2; i++) {
		json_object *json = pagewalk("summary %s", targets[i]);

		for (size_t kind = 0; kind < ARRAY_SIZE(areas); kind++) {
			u64 swap = smaps_swap(areas, kind);

			EXPECT_NE(0, swap);
			EXPECT_EQ(swap, count_at(row_holding(json, "mappings", areas[kind]),
						 "swap_bytes"));
		}
		json = pagewalk("map %s", targets[i]);
		for (size_t kind = 0; kind < ARRAY_SIZE(areas); kind++)
			EXPECT_EQ(smaps_swap(areas, kind),
				  bytes_with(json, "ranges", areas[kind], kind == 5 ? MIB : SIZE,
					     "state", "swap"));
		EXPECT_EQ((u64)areas[0] + MIB,
			  address_at(row_holding(json, "ranges", areas[0] + 2 * MIB - 1), "start"));
		json = pagewalk("tree %s --pages --range %p-%p", targets[i], areas[4],
				areas[4] + SIZE);
		EXPECT_EQ(smaps_bytes(getpid(), areas[4], "Swap:"),
			  bytes_with(json, "nodes", areas[4], SIZE, "state", "swap"));
		json = pagewalk("tree %s --range %p-%p", targets[i], areas[6], areas[6] + SIZE);
		EXPECT_EQ(smaps_swap(areas, 6), count_at(json, "nodes.0.shmem_swap_bytes"));
		json = pagewalk("translate %s %p %p %p %p", targets[i], areas[0] + MIB - 1,
				areas[0] + MIB, areas[0] + 3 * MIB, areas[4] + MIB);
		EXPECT_STREQ("none", state_at(json, 0));
		EXPECT_STREQ("swap", state_at(json, 1));
		EXPECT_STREQ("none", state_at(json, 2));
		EXPECT_STREQ("present", state_at(json, 3));
	}
}

TEST(diff_sees_pages_go_to_swap_and_come_back)
{
	char *before = scratch("before.pw"), *after = scratch("after.pw"), *used, *unused;
	int memfd = sized(memfd_create("swapped", 0));
	json_object *json;
	u64 swap;

	NEEDS_GUEST();
	prepare();
	used = map_file(memfd, SIZE, MAP_SHARED, 0);
	/* No table comes near this one, and the swapped pages straddle a 1G boundary. */
	unused = reserve(4 * GIB, GIB) + 2 * GIB - HUGE_BYTES;
	ASSERT_EQ(unused, mmap(unused, SIZE, READ_WRITE, MAP_SHARED | MAP_FIXED, memfd, 0));
	write_pages(used, SIZE);
	output_of("pagewalk record %d --duration 0 -o %s", getpid(), before);
	page_out(used + MIB, 2 * MIB);
	swap = smaps_bytes(getpid(), used, "Swap:");
	ASSERT_EQ(2 * MIB, swap);
	output_of("pagewalk record %d --duration 0 -o %s", getpid(), after);
	for (int i = 0; i < 2; i++) {
		json = pagewalk("diff %s %s", before, i ? after : string_format("%d", getpid()));
		EXPECT_EQ(swap, bytes_with(json, "changes", used, SIZE, "change", "swapped"));
		EXPECT_EQ(swap, bytes_with(json, "changes", unused, SIZE, "change", "swapped"));
		EXPECT_EQ(0, bytes_with(json, "changes", used, SIZE, "change", "unmapped"));
	}
	read_pages(used, SIZE);
	ASSERT_EQ(0, munmap(unused, HUGE_BYTES));
	json = pagewalk("diff %s %d", after, getpid());
	EXPECT_EQ(swap, bytes_with(json, "changes", used, SIZE, "change", "swapped-in"));
	EXPECT_EQ(MIB, bytes_with(json, "changes", unused, SIZE, "change", "unmapped"));
	EXPECT_EQ(MIB, bytes_with(json, "changes", unused, SIZE, "change", "other"));
}

TEST(a_long_mapping_is_one_row_across_what_is_read_at_a_time)
{
	char *start, *first;
	json_object *row;

	NEEDS_GUEST();
	prepare();
	start = map_file(-1, 3 * GIB, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, 0);
	first = start + 2 * GIB - MIB;
	page_out(first, 2 * MIB);
	row = row_holding(pagewalk("map %d", getpid()), "ranges", first);
	EXPECT_EQ((u64)first, address_at(row, "start"));
	EXPECT_EQ(smaps_bytes(getpid(), start, "Swap:"), count_at(row, "size"));
	row = pagewalk("map %d --range %p-%p", getpid(), first + 1, first + PAGE_BYTES + 1);
	EXPECT_EQ(2 * PAGE_BYTES, count_at(row, "ranges.0.size"));
}

TEST_HARNESS_MAIN
