// SPDX-License-Identifier: GPL-2.0-only
/* Memory that RSS does not show, or that is not used, against the cgroup's own charge. */
#include <sys/shm.h>

#include "lib/advice.h"
#include "lib/cg.h"
#include "lib/fixtures.h"
#include "lib/testing.h"

#define SIZE (32 * MIB)
#define READ_WRITE (PROT_READ | PROT_WRITE)
#define KHUGEPAGED THP_DIR "/khugepaged"
#define POOL "/sys/kernel/mm/hugepages/hugepages-2048kB"

/* A process that has had a cgroup of its own since it was forked. */
struct target {
	pid_t pid;
	char *group;
	char *start;
	u64 first_rss; /* what it inherited, which its cgroup is not charged for */
	u64 first_charge;
	json_object *json;
};

static u64 charge_of(const struct target *target)
{
	return cg_read(target->group, "memory.current");
}

static void advise(struct target *target)
{
	target->json = pagewalk("advise %d --duration 0", target->pid);
}

static char *text_of(const struct target *target)
{
	return output_of("pagewalk advise -v %d --duration 0", target->pid);
}

static struct target *start(char *(*make)(void))
{
	struct target *target = shared_memory(sizeof(*target));
	pid_t pid;

	cg_mount();
	target->group = cg_create(CG_ROOT);
	pid = child_start();
	if (!pid) {
		cg_enter(target->group);
		/* The first reading faults in the code that it needs. */
		for (int i = 0; i < 2; i++)
			target->first_rss = rollup_bytes(getpid(), "Rss:");
		target->first_charge = charge_of(target);
		target->start = make();
		child_rest();
	}
	target->pid = pid;
	child_stop(pid);
	advise(target);
	return target;
}

static u64 wasted(const struct target *target, const char *kind)
{
	u64 bytes = 0;

	for_each_row(row, target->json, "waste")
		bytes += strcmp(text_at(row, "kind"), kind) ? 0 : count_at(row, "wasted_bytes");
	return bytes;
}

static json_object *row_of(const struct target *target, const char *kind)
{
	json_object *row = row_with(target->json, "waste", "kind", kind);

	REQUIRE(row);
	return row;
}

/* The kernel's RSS plus the rows outside it, as a share of the charge. */
static double explained(const struct target *target)
{
	double bytes = rollup_bytes(target->pid, "Rss:") - (double)target->first_rss;

	for_each_row(row, target->json, "waste")
		bytes += is_true(row, "in_rss") ? 0 : count_at(row, "wasted_bytes");
	return bytes / (charge_of(target) - target->first_charge);
}

#define EXPECT_ADDS_UP(target) EXPECT_WITHIN(explained(target), 0.95, 1.05)
/* The kernel's RSS leaves out the pages of [vvar]. */
#define EXPECT_RSS_AGREES(target)                                    \
	EXPECT_WITHIN(count_at((target)->json, "memory.rss_bytes") - \
			      rollup_bytes((target)->pid, "Rss:"),   \
		      0, 4 * PAGE_BYTES)

/* Gives back all but the first of every so many pages. */
static char *keep_one_in(char *range, size_t size, unsigned int pages)
{
	for (size_t at = 0; at < size; at += pages * PAGE_BYTES)
		REQUIRE(!madvise(range + at + PAGE_BYTES, (pages - 1) * PAGE_BYTES, MADV_DONTNEED));
	return range;
}

static char *make_partly_mapped(void)
{
	return keep_one_in(map_huge(SIZE), SIZE, 16);
}

TEST(fifteen_of_each_sixteen_pages_given_back)
{
	struct target *target;
	json_object *row;
	char *text;

	NEEDS_GUEST();
	target = start(make_partly_mapped);
	row = row_of(target, "partly-mapped");
	EXPECT_EQ(SIZE / 16 * 15, count_at(row, "wasted_bytes"));
	EXPECT_EQ(SIZE / 16, count_at(row, "mapped_bytes"));
	EXPECT_EQ(SIZE / HUGE_BYTES, count_at(row, "count"));
	EXPECT_EQ((u64)target->start, address_at(row, "start"));
	EXPECT_FALSE(is_true(row, "estimated"));
	EXPECT_RSS_AGREES(target);
	EXPECT_WITHIN(count_at(target->json, "memory.cgroup_bytes"), charge_of(target) - CG_SLACK,
		      charge_of(target) + CG_SLACK);
	EXPECT_ADDS_UP(target);
	text = text_of(target);
	EXPECT_HAS(text, "Its cgroup is charged 3");
	EXPECT_HAS(text, "30 MiB outside RSS is wasted in 16 partly mapped huge pages");
	EXPECT_HAS(text_at(pagewalk("report %d --duration 0", target->pid), "account_text"),
		   "It holds 30");
}

static char *make_split_again(void)
{
	char *range = make_partly_mapped();

	REQUIRE(!madvise(range, SIZE, MADV_COLD));
	return range;
}

TEST(the_fix_for_partly_mapped_pages_works)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_split_again);
	EXPECT_EQ(0, wasted(target, "partly-mapped"));
	EXPECT_GT(SIZE / 4, charge_of(target));
}

/* The tables are full, and still most of each huge page is held. */
static char *make_holes_refilled(void)
{
	char *range = make_partly_mapped();

	REQUIRE(!madvise(range, SIZE, MADV_NOHUGEPAGE));
	write_pages(range, SIZE);
	return range;
}

TEST(holes_that_were_touched_again)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_holes_refilled);
	EXPECT_EQ(SIZE / 16 * 15, wasted(target, "partly-mapped"));
	EXPECT_ADDS_UP(target);
}

static char *make_small_folios(void)
{
	char *range = map_anonymous(SIZE);

	write_pages(range, SIZE);
	return keep_one_in(range, SIZE, 16);
}

TEST(folios_of_64k)
{
	struct target *target;

	NEEDS_GUEST();
	NEEDS(!access(THP_DIR "/hugepages-64kB", F_OK), "a setting for each size");
	change_setting(THP_DIR "/hugepages-2048kB/enabled", "never");
	change_setting(THP_DIR "/hugepages-64kB/enabled", "always");
	target = start(make_small_folios);
	EXPECT_EQ(SIZE / 16 * 15, count_at(row_of(target, "partly-mapped"), "wasted_bytes"));
	EXPECT_ADDS_UP(target);
}

static char *make_one_in_four(void)
{
	char *range = keep_one_in(map_small(SIZE), SIZE, 4);

	REQUIRE(!madvise(range, SIZE, MADV_HUGEPAGE));
	return range;
}

TEST(one_page_in_four_kept_and_khugepaged_refills_the_rest)
{
	struct target *target;
	json_object *row;
	const char *fix;

	NEEDS_GUEST();
	NEEDS(kernel_is_at_least(5, 13), "more of memory.stat (5.13): exact events");
	target = start(make_one_in_four);
	EXPECT_WITHIN(count_at(target->json, "refill.rss_growth_bytes"), 0.75 * SIZE,
		      0.75 * SIZE + HUGE_BYTES);
	EXPECT_HAS(text_of(target), "Warning: khugepaged may add 2");
	EXPECT_EQ(0, wasted(target, "zeros"));
	change_setting(KHUGEPAGED "/max_ptes_none", "383");
	advise(target);
	EXPECT_EQ(NULL, json_object_object_get(target->json, "refill"));
	change_setting(KHUGEPAGED "/max_ptes_none", "384");
	advise(target);
	EXPECT_EQ(SIZE / 4 * 3, count_at(target->json, "refill.rss_growth_bytes"));

	change_setting(KHUGEPAGED "/pages_to_scan", "65536");
	change_setting(KHUGEPAGED "/scan_sleep_millisecs", "10");
	WAIT_UNTIL(huge_bytes(target->pid, target->start) == SIZE);
	advise(target);
	row = row_holding(target->json, "waste", target->start);
	ASSERT_NE(NULL, row);
	EXPECT_STREQ("zeros", text_at(row, "kind"));
	EXPECT_STREQ("khugepaged", text_at(row, "cause"));
	EXPECT_EQ(SIZE / 4 * 3, count_at(row, "wasted_bytes"));
	EXPECT_TRUE(is_true(row, "in_rss"));
	EXPECT_EQ(NULL, json_object_object_get(target->json, "refill"));
	EXPECT_ADDS_UP(target);
	fix = strstr(text_at(row, "fix"), "MADV_NOHUGEPAGE");
	ASSERT_NE(NULL, fix);
	EXPECT_HAS(fix,
		   "whole machine, until reboot (now 384): echo 0 > " KHUGEPAGED "/max_ptes_none");
}

/* Each mapping is too small for the kind "tables". */
static char *make_empty_tables(void)
{
	for (int i = 0; i < 8; i++) {
		char *range = map_anonymous(16 * HUGE_BYTES);

		REQUIRE(!madvise(range, 16 * HUGE_BYTES, MADV_NOHUGEPAGE));
		write_partly(range, 16 * HUGE_BYTES, 1);
		/* CONFIG_PT_RECLAIM frees only tables that one call covers wholly. */
		for (int table = 0; table < 16; table++)
			REQUIRE(!madvise(range + table * HUGE_BYTES, PAGE_BYTES, MADV_DONTNEED));
	}
	return map_small(SIZE / 2);
}

TEST(empty_tables)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_empty_tables);
	EXPECT_WITHIN(wasted(target, "empty-tables"), 128 * PAGE_BYTES, 132 * PAGE_BYTES);
	EXPECT_EQ(0, wasted(target, "tables"));
	EXPECT_ADDS_UP(target);
}

static char *map_file(int fd, size_t size, int flags)
{
	char *range = mmap(NULL, size, READ_WRITE, flags, fd, 0);

	REQUIRE(range != MAP_FAILED);
	return range;
}

static int fill(int fd, size_t size)
{
	static const char page[PAGE_BYTES] = { 1 };

	for (size_t at = 0; at < size; at += PAGE_BYTES)
		REQUIRE(write(fd, page, PAGE_BYTES) == PAGE_BYTES);
	return fd;
}

static char *touch_and_drop(char *range, size_t size)
{
	write_pages(range, size);
	REQUIRE(!madvise(range, size, MADV_DONTNEED));
	return range;
}

/* Five eighths of SIZE are unmapped, each in another way. */
static char *make_unmapped_shmem(void)
{
	size_t size = SIZE / 8;
	int segment = shmget(IPC_PRIVATE, size, 0600), fd = memfd_create("twice", 0);
	char *range = shared_memory(2 * size);

	write_pages(range, 2 * size);
	REQUIRE(!munmap(range + size, size));
	touch_and_drop(shared_memory(size), size);
	touch_and_drop(shmat(segment, NULL, 0), size);
	REQUIRE(!shmctl(segment, IPC_RMID, NULL));
	map_file(fill(fd, size), size, MAP_SHARED);
	map_file(fd, size, MAP_PRIVATE);
	fd = open(scratch("named"), O_RDWR | O_CREAT, 0600);
	return map_file(fill(fd, size), size, MAP_SHARED);
}

TEST(shared_memory_that_nothing_maps)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_unmapped_shmem);
	EXPECT_EQ(SIZE / 8 * 5, wasted(target, "unmapped-shmem"));
	EXPECT_EQ(0, wasted(target, "deleted-files"));
	EXPECT_ADDS_UP(target);
}

static char *make_copies(void)
{
	char *range = map_file(fill(memfd_create("copied", 0), SIZE / 2), SIZE / 2, MAP_PRIVATE);

	write_pages(range, SIZE / 2);
	return range;
}

TEST(originals_beneath_private_copies)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_copies);
	EXPECT_EQ(SIZE / 2, wasted(target, "copied-shmem"));
	EXPECT_EQ(0, wasted(target, "unmapped-shmem"));
	EXPECT_ADDS_UP(target);
}

static char *make_deleted_files(void)
{
	int fd = memfd_create("allocated", 0);

	REQUIRE(!fallocate(fd, 0, 0, SIZE / 2) && dup(fd) >= 0);
	fill(open("/dev/shm", O_RDWR | O_TMPFILE, 0600), SIZE / 4);
	return NULL;
}

TEST(deleted_files_that_are_only_open)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_deleted_files);
	/* Without cachestat(), as much as other processes have in swap may be missed. */
	EXPECT_WITHIN(wasted(target, "deleted-files"), 0.72 * SIZE, 0.75 * SIZE);
	EXPECT_HAS(text_of(target), "such as /memfd:allocated (deleted).");
	EXPECT_ADDS_UP(target);
}

/* The guest sees the host's files, and has not read this large one. */
static char *make_page_cache(void)
{
	int fd = open("/usr/bin/qemu-system-x86_64", O_RDONLY);
	static char buffer[16 * PAGE_BYTES];

	while (read(fd, buffer, sizeof(buffer)) > 0)
		continue;
	return map_file(fd, SIZE / 4, MAP_PRIVATE);
}

TEST(page_cache_is_named_and_is_not_waste)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_page_cache);
	EXPECT_EQ(NULL, row_holding(target->json, "waste", target->start));
	EXPECT_WITHIN(count_at(target->json, "memory.cgroup_page_cache_bytes"),
		      0.95 * (charge_of(target) - target->first_charge), charge_of(target));
	EXPECT_HAS(text_of(target), "of page cache (reclaimable)");
}

/* A child keeps the first half of each range mapped. The parent keeps next to nothing. */
static char *make_shared_with_child(void)
{
	char *huge = map_huge(SIZE / 2), *shared = shared_memory(SIZE / 2);

	write_pages(shared, SIZE / 2);
	if (!child_start()) {
		REQUIRE(!munmap(huge + SIZE / 4, SIZE / 4));
		read_pages(shared, SIZE / 4);
		child_rest();
	}
	REQUIRE(!madvise(shared, SIZE / 2, MADV_DONTNEED));
	return keep_one_in(huge, SIZE / 2, 16);
}

TEST(what_another_process_maps_is_not_waste)
{
	struct target *target;

	NEEDS_GUEST();
	target = start(make_shared_with_child);
	EXPECT_EQ(SIZE / 4 / 16 * 15, wasted(target, "partly-mapped"));
	/* Fault-around maps up to 15 pages more. */
	EXPECT_WITHIN(wasted(target, "unmapped-shmem"), 0.25 * SIZE - 15 * PAGE_BYTES, 0.25 * SIZE);
}

static char *make_hugetlb(void)
{
	int fd = memfd_create("pool", MFD_HUGETLB),
	    flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB;

	REQUIRE(!ftruncate(fd, 4 * HUGE_BYTES) && !fallocate(fd, 0, 0, 3 * HUGE_BYTES));
	*map_file(fd, 4 * HUGE_BYTES, MAP_SHARED) = 1;
	*map_file(-1, 3 * HUGE_BYTES, flags) = 1;
	return map_file(-1, 8 * HUGE_BYTES, flags | MAP_NORESERVE);
}

/* The pool is charged for these, and memory.current is not. */
TEST(hugetlb_pages_and_reservations)
{
	struct target *target;
	u64 free_before, reserved_before;

	NEEDS_GUEST();
	change_setting(POOL "/nr_hugepages", "16");
	free_before = cg_read(POOL, "free_hugepages");
	reserved_before = cg_read(POOL, "resv_hugepages");
	target = start(make_hugetlb);
	EXPECT_EQ(2 * HUGE_BYTES, wasted(target, "unmapped-hugetlb"));
	EXPECT_EQ((free_before - cg_read(POOL, "free_hugepages")) * HUGE_BYTES,
		  count_at(target->json, "memory.hugetlb_bytes") +
			  wasted(target, "unmapped-hugetlb"));
	EXPECT_EQ(3 * HUGE_BYTES, wasted(target, "reserved-hugetlb"));
	EXPECT_EQ(3, cg_read(POOL, "resv_hugepages") - reserved_before);
	EXPECT_RSS_AGREES(target);
	child_end(target->pid);
}

/* Each kind has SIZE / 8 to itself, and they meet in one huge page or one file. */
static char *make_all_kinds(void)
{
	size_t size = SIZE / 8;
	char *range = map_anonymous(3 * size), *file;
	int fd = fill(memfd_create("all", 0), 4 * size);

	/* Zeros throughout: some lazily freed, some mostly unused, and some half unused. */
	REQUIRE(!madvise(range, 3 * size, MADV_HUGEPAGE));
	write_partly(range, 2 * size, 1);
	write_partly(range + 2 * size, size, 256);
	REQUIRE(!madvise(range, size, MADV_FREE));
	/* Lazily freed huge pages, of which half is then unmapped, and which span two VMAs. */
	range = map_huge(2 * size);
	REQUIRE(!madvise(range, 2 * size, MADV_FREE));
	for (size_t at = 0; at < 2 * size; at += HUGE_BYTES)
		REQUIRE(!munmap(range + at + HUGE_BYTES / 4, HUGE_BYTES / 2));
	/* The file's first two quarters are copied, and the first is also mapped elsewhere. */
	file = map_file(fd, 3 * size, MAP_PRIVATE);
	write_pages(file, 2 * size);
	write_pages(map_file(fd, size, MAP_SHARED), size);
	fill(memfd_create("open", 0), size);
	map_eligible(SIZE / 2, 1);
	return file;
}

TEST(no_byte_is_in_two_rows_and_recordings_keep_them)
{
	size_t size = SIZE / 8;
	struct target *target;
	json_object *recorded;
	char *text;

	NEEDS_GUEST();
	target = start(make_all_kinds);
	EXPECT_EQ(2 * size, wasted(target, "lazily-freed"));
	EXPECT_WITHIN(wasted(target, "huge-pages"), 0.95 * size, size);
	EXPECT_WITHIN(wasted(target, "zeros"), 0.45 * size, 0.55 * size);
	EXPECT_STREQ("page-fault", text_at(row_of(target, "zeros"), "cause"));
	EXPECT_EQ(size, wasted(target, "partly-mapped"));
	EXPECT_EQ(size, wasted(target, "copied-shmem"));
	EXPECT_EQ(2 * size, wasted(target, "unmapped-shmem"));
	EXPECT_EQ(size, wasted(target, "deleted-files"));
	EXPECT_ADDS_UP(target);

	text = output_of("COLUMNS=80 pagewalk advise %d --duration 0", target->pid);
	EXPECT_GT(24, count_lines(text));
	EXPECT_HAS(text, "\nFix ");
	EXPECT_HAS(text_of(target), "Warning: khugepaged");
	output_of("pagewalk record %d --duration 0 -o %s", target->pid, scratch("all.pw"));
	recorded = pagewalk("advise %s --duration 0", scratch("all.pw"));
	EXPECT_TRUE(
		json_object_equal(value_at(target->json, "waste"), value_at(recorded, "waste")));
	recorded = pagewalk("advise $DATA/version-1.pw");
	EXPECT_EQ(NULL, json_object_object_get(value_at(recorded, "memory"), "cgroup_bytes"));
	EXPECT_HAS(text_at(recorded, "memory.unmeasured.partly-mapped"), "earlier version");
}

/* A child reads the pages back in and exits, which leaves them in the swap cache. */
static char *make_swap_cache(void)
{
	char *range;
	pid_t pid;

	/* MADV_PAGEOUT drains the LRU batches of its own CPU only. */
	pin_to_cpu(0);
	range = map_small(SIZE);
	REQUIRE(!madvise(range, SIZE, MADV_PAGEOUT));
	pid = child_start();
	if (!pid) {
		read_pages(range, SIZE);
		child_rest();
	}
	read_pages(range, SIZE / 4);
	child_end(pid);
	return range;
}

TEST(the_swap_cache)
{
	struct target *target;

	NEEDS_GUEST();
	NEEDS(kernel_is_at_least(5, 12), "more of memory.stat (5.12)");
	swap_on();
	target = start(make_swap_cache);
	EXPECT_WITHIN(wasted(target, "swap-cache"), 0.7 * SIZE, 0.76 * SIZE);
	EXPECT_TRUE(is_true(row_of(target, "swap-cache"), "estimated"));
	EXPECT_ADDS_UP(target);
}

TEST_HARNESS_MAIN
