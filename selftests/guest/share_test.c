// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk share, against kpagecount, pagemap and smaps. */
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "lib/testing.h"

#define SIZE (8 * MIB)

static json_object *row_of(json_object *json, const char *list, pid_t pid, const void *address)
{
	for_each_row(row, json, list) {
		if (count_at(row, "pid") == (u64)pid &&
		    (!address || address_at(row, "start") == (u64)address))
			return row;
	}
	REQUIRE(!"there is such a row");
}

/* The bytes of a range whose frames have that many mappings. */
static u64 bytes_with_count(pid_t pid, const char *start, size_t size, u64 wanted)
{
	int fd = open("/proc/kpagecount", O_RDONLY);
	u64 bytes = 0, count;

	for (size_t at = 0; at < size; at += PAGE_BYTES) {
		off_t offset = physical_address(pid, start + at) / PAGE_BYTES * sizeof(count);

		REQUIRE(pread(fd, &count, sizeof(count), offset) == sizeof(count));
		bytes += count == wanted ? PAGE_BYTES : 0;
	}
	close(fd);
	return bytes;
}

static int by_value(const void *a, const void *b)
{
	return COMPARE(*(const u64 *)a, *(const u64 *)b);
}

struct numbers {
	u64 *at;
	size_t count;
	size_t room;
};

/* By pagemap, in order, and without the zero page. */
static struct numbers frames_of(pid_t pid, u64 zero_frame)
{
	int fd = open(string_format("/proc/%d/pagemap", pid), O_RDONLY);
	char *rest = read_file("/proc/%d/maps", pid), *line;
	struct numbers frames = {};

	while ((line = strsep(&rest, "\n")) && *line) {
		u64 first = strtoull(line, &line, 16) / PAGE_BYTES;
		size_t count = strtoull(line + 1, NULL, 16) / PAGE_BYTES - first;
		u64 *entries = zalloc(count, sizeof(u64));

		REQUIRE(pread(fd, entries, count * sizeof(u64), first * sizeof(u64)) >= 0);
		for (size_t i = 0; i < count; i++) {
			if (entries[i] & PAGEMAP_PRESENT &&
			    (entries[i] & PAGEMAP_FRAME) != zero_frame)
				*vector_add(&frames) = entries[i] & PAGEMAP_FRAME;
		}
		free(entries);
	}
	vector_sort(&frames, by_value);
	return frames;
}

static u64 common_bytes(pid_t a, pid_t b)
{
	char *zero = map_anonymous(PAGE_BYTES);
	struct numbers ours, theirs;
	u64 bytes = 0;

	read_pages(zero, PAGE_BYTES);
	ours = frames_of(a, pagemap_entry(getpid(), zero) & PAGEMAP_FRAME);
	theirs = frames_of(b, 0);
	vector_for_each(frame, &ours) {
		if ((frame == ours.at || *frame != frame[-1]) &&
		    bsearch(frame, theirs.at, theirs.count, sizeof(u64), by_value))
			bytes += PAGE_BYTES;
	}
	return bytes;
}

/* A parent and its child, which has written to the first 3 MiB. Both are at rest. */
static char *fork_and_write(pid_t pids[2])
{
	pid_t *child = shared_memory(sizeof(*child));
	char *memory = map_anonymous(SIZE);

	keep_small(memory, SIZE);
	pids[0] = child_start();
	if (!pids[0]) {
		write_pages(memory, SIZE);
		pids[1] = child_start();
		if (!pids[1]) {
			write_pages(memory, 3 * MIB);
			child_rest();
		}
		child_stop(pids[1]);
		*child = pids[1];
		child_rest();
	}
	child_stop(pids[0]);
	pids[1] = *child;
	return memory;
}

TEST(a_fork_and_a_partial_write)
{
	json_object *json;
	pid_t pids[2];
	char *memory;

	NEEDS_ROOT();
	memory = fork_and_write(pids);
	json = pagewalk("share %d %d", pids[0], pids[1]);
	for (int i = 0; i < 2; i++) {
		json_object *row = row_of(json, "mappings", pids[i], memory);
		json_object *process = row_of(json, "processes", pids[i], NULL);

		EXPECT_EQ(3 * MIB, count_at(row, "private_bytes"));
		EXPECT_EQ(0, count_at(row, "shared_bytes") + count_at(row, "aliased_bytes"));
		EXPECT_EQ(bytes_with_count(pids[i], memory, SIZE, 1),
			  count_at(row, "private_bytes"));
		EXPECT_EQ(bytes_with_count(pids[i], memory, SIZE, 2), count_at(row, "cow_bytes"));
		EXPECT_EQ(smaps_bytes(pids[i], memory, "Private_Dirty:"),
			  count_at(row, "private_bytes"));
		EXPECT_EQ(smaps_bytes(pids[i], memory, "Shared_Dirty:"),
			  count_at(row, "cow_bytes"));
		EXPECT_EQ(smaps_bytes(pids[i], memory, "Pss:"),
			  count_at(row, "proportional_bytes"));
		EXPECT_EQ(rollup_bytes(pids[i], "Rss:"), count_at(process, "resident_bytes"));
	}
	EXPECT_EQ(common_bytes(pids[0], pids[1]), count_at(json, "shared_bytes"));
	/* A single process shares nothing, even if it is named twice. */
	json = pagewalk("share %d %d", pids[0], pids[0]);
	EXPECT_EQ(1, length_at(json, "processes"));
	EXPECT_EQ(0, count_at(json, "shared_bytes"));
}

TEST(huge_and_small_mappings_of_a_frame_match_up)
{
	json_object *json, *ours, *theirs;
	char *memory, *byte;
	pid_t pid;

	NEEDS_ROOT();
	NEEDS_THP();
	memory = map_huge(2 * HUGE_BYTES);
	byte = memory + 0x12345;
	pid = child_start();
	if (!pid) {
		/* This splits the child's entry, and copies one small page. */
		write_pages(memory, PAGE_BYTES);
		child_rest();
	}
	for (int order = 0; order < 2; order++) {
		json = pagewalk("share %d %d", order ? pid : getpid(), order ? getpid() : pid);
		ours = row_of(json, "mappings", getpid(), memory);
		theirs = row_of(json, "mappings", pid, memory);
		EXPECT_EQ(PAGE_BYTES, count_at(ours, "private_bytes"));
		EXPECT_EQ(bytes_with_count(pid, memory, 2 * HUGE_BYTES, 2),
			  count_at(ours, "cow_bytes"));
		EXPECT_EQ(2 * HUGE_BYTES - PAGE_BYTES, count_at(theirs, "cow_bytes"));
	}
	json = pagewalk("share %d %d --frame %llx", getpid(), pid, physical_address(pid, byte));
	ASSERT_EQ(2, length_at(json, "mappers"));
	EXPECT_EQ(HUGE_BYTES, count_at(row_of(json, "mappers", getpid(), NULL), "page_size"));
	EXPECT_EQ(PAGE_BYTES, count_at(row_of(json, "mappers", pid, NULL), "page_size"));
	EXPECT_EQ((u64)byte, address_at(json, "mappers.0.address"));
	EXPECT_EQ((u64)byte, address_at(json, "mappers.1.address"));
}

TEST(a_frame_has_the_label_of_its_mapping)
{
	char *block = malloc(MIB);

	NEEDS_ROOT();
	write_pages(block, MIB);
	EXPECT_HAS(output_of("pagewalk share %d --frame %llx", getpid(),
			     physical_address(getpid(), block)),
		   "large malloc");
	free(block);
}

TEST(frames_mapped_twice_within_a_process)
{
	char *first = map_memfd("twice", MIB), *second = mremap(first, 0, MIB / 4, MREMAP_MAYMOVE);
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	pid = child_start();
	if (!pid) {
		read_pages(first, MIB);
		child_rest();
	}
	read_pages(second, MIB / 4);
	/* An entry that allows no access holds its frame all the same. */
	REQUIRE(!mprotect(second, MIB / 4, PROT_NONE));
	json = pagewalk("share %d %d", getpid(), pid);
	EXPECT_EQ(bytes_with_count(getpid(), first, MIB, 3),
		  count_at(row_of(json, "mappings", getpid(), first), "aliased_bytes"));
	EXPECT_EQ(MIB / 4, count_at(row_of(json, "mappings", getpid(), second), "aliased_bytes"));
	EXPECT_EQ(0, count_at(row_of(json, "mappings", pid, first), "aliased_bytes"));
	EXPECT_EQ(MIB, count_at(row_of(json, "mappings", pid, first), "shared_bytes"));
	json = pagewalk("share %d", getpid());
	EXPECT_EQ(MIB, count_at(row_of(json, "mappings", getpid(), first), "private_bytes"));
	EXPECT_WITHIN(count_at(json, "aliased_bytes"), 0.25 * MIB, 0.49 * MIB);
}

TEST(zero_pages_are_counted_separately)
{
	char *small = map_anonymous(MIB), *huge = map_anonymous(HUGE_BYTES);
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	REQUIRE(!madvise(huge, HUGE_BYTES, MADV_HUGEPAGE) || !kernel_has_thp());
	pid = child_start();
	read_pages(small, MIB);
	read_pages(huge, HUGE_BYTES);
	if (!pid)
		child_rest();
	json = pagewalk("share %d %d", getpid(), pid);
	EXPECT_EQ(MIB, count_at(row_of(json, "mappings", pid, small), "zero_bytes"));
	EXPECT_EQ(HUGE_BYTES, count_at(row_of(json, "mappings", pid, huge), "zero_bytes"));
	EXPECT_EQ(0, count_at(row_of(json, "mappings", pid, small), "resident_bytes"));
	EXPECT_EQ(0, count_at(row_of(json, "mappings", getpid(), huge), "resident_bytes"));
	EXPECT_HAS(output_of("pagewalk share %d --frame %llx", pid, physical_address(pid, small)),
		   "in a zero page");
}

/* Each maps one page in each 2M, which takes a whole table. */
TEST(backends_duplicate_page_tables)
{
	u64 *grown = shared_memory(sizeof(*grown)), repeated = 0;
	char *buffers = map_memfd("buffers", 8 * HUGE_BYTES);
	const char *name = "a_backend";
	json_object *json;

	NEEDS_GUEST();
	for (int i = 0; i < 4; i++) {
		u64 before;

		if (child_start())
			continue;
		prctl(PR_SET_NAME, name);
		read_pages(buffers, PAGE_BYTES);
		before = vmpte_bytes(getpid()) - PAGE_BYTES;
		for (int j = 1; j < 8; j++)
			read_pages(buffers + j * HUGE_BYTES, PAGE_BYTES);
		*grown = vmpte_bytes(getpid()) - before;
		child_rest();
	}
	json = pagewalk("share %s", name);
	EXPECT_EQ(4, length_at(json, "processes"));
	for_each_row(row, json, "mappings") {
		if (address_at(row, "start") == (u64)buffers)
			repeated += count_at(row, "repeated_table_bytes");
	}
	/* One of the eight may have crossed into a PMD table of its own. */
	EXPECT_WITHIN(*grown, 8 * PAGE_BYTES, 9 * PAGE_BYTES);
	EXPECT_EQ(3 * 8 * PAGE_BYTES, repeated);
	EXPECT_WITHIN(count_at(json, "repeated_table_bytes"), repeated,
		      count_at(json, "table_bytes"));
	json = pagewalk("share --frame %llx", physical_address(getpid(), buffers));
	EXPECT_EQ(5, length_at(json, "mappers"));
}

TEST(a_shared_hugetlb_table_is_not_a_duplicate)
{
	int fd = memfd_create("pool", MFD_HUGETLB);
	char *pool = reserve(GIB, GIB);
	json_object *json;
	pid_t pid;

	NEEDS_GUEST();
	REQUIRE(!ftruncate(fd, GIB));
	REQUIRE(mmap(pool, GIB, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED | MAP_NORESERVE, fd,
		     0) == pool);
	write_pages(pool, 2 * HUGE_BYTES);
	pid = child_start();
	if (!pid) {
		read_pages(pool, PAGE_BYTES);
		child_rest();
	}
	json = pagewalk("share %d %d", getpid(), pid);
	EXPECT_EQ(2 * HUGE_BYTES, count_at(row_of(json, "mappings", pid, pool), "shared_bytes"));
	EXPECT_EQ(0, count_at(row_of(json, "mappings", pid, pool), "repeated_table_bytes"));
	EXPECT_EQ(count_at(json, "processes.0.table_bytes") +
			  count_at(json, "processes.1.table_bytes") - PAGE_BYTES,
		  count_at(json, "table_bytes"));
}

static int rest(void *unused)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	return pause();
}

TEST(two_processes_of_one_address_space_count_once)
{
	struct result result;
	pid_t pid;

	NEEDS_ROOT();
	pid = clone(rest, map_small(MIB) + MIB, CLONE_VM | SIGCHLD, NULL);
	result = run("pagewalk share --json %d %d", getpid(), pid);
	child_end(pid);
	EXPECT_HAS(result.err, "counts once");
	EXPECT_EQ(0, count_at(parse_json(result.out), "shared_bytes"));
}

TEST(processes_of_a_group_may_come_and_go)
{
	NEEDS_GUEST();
	for (int i = 0; i < 2; i++) {
		if (child_start())
			continue;
		prctl(PR_SET_NAME, "fleeting");
		child_ready();
		for (;;) {
			if (!fork())
				_exit(usleep(20000));
			wait(NULL);
		}
	}
	for (int i = 0; i < 3; i++)
		EXPECT_LE(2, length_at(pagewalk("share fleeting"), "processes"));
}

TEST(text_fits_one_screen)
{
	char *text, *line;

	NEEDS_GUEST();
	child_start_program("backends 8 4");
	text = output_of("COLUMNS=80 pagewalk share backends");
	EXPECT_HAS(text, "8 processes: ");
	EXPECT_HAS(text, "and 2 more");
	EXPECT_GE(23, count_lines(text));
	while ((line = strsep(&text, "\n")))
		EXPECT_GE(80, strlen(line));
}

TEST(recordings_give_what_the_processes_do)
{
	char *parent = scratch("parent"), *child = scratch("child"), *memory;
	json_object *live, *recorded;
	pid_t pids[2];

	NEEDS_GUEST();
	memory = fork_and_write(pids);
	output_of("pagewalk record %d -d 0 -o %s && pagewalk record %d -d 0 -o %s", pids[0], parent,
		  pids[1], child);
	live = pagewalk("share %d %d --source bpf", pids[0], pids[1]);
	recorded = pagewalk("share %s %s", parent, child);
	EXPECT_TRUE(json_object_equal(value_at(live, "mappings"), value_at(recorded, "mappings")));
	EXPECT_EQ(count_at(live, "shared_bytes"), count_at(recorded, "shared_bytes"));
	recorded = pagewalk("share %s %d --frame %llx", parent, pids[1],
			    physical_address(pids[0], memory + SIZE - 1));
	EXPECT_EQ(2, length_at(recorded, "mappers"));
	/* As it would be after a reboot. */
	EXPECT_REFUSED(
		1, "another machine or boot",
		"echo other >%s && unshare -m sh -c 'mount --bind %s /proc/sys/kernel/random/boot_id && pagewalk share %s %d'",
		scratch("id"), scratch("id"), parent, pids[1]);
}

TEST(bad_input)
{
	NEEDS_ROOT();
	EXPECT_REFUSED(2, "too few arguments", "pagewalk share");
	EXPECT_REFUSED(2, "not an address", "pagewalk share %d --frame nowhere", getpid());
	EXPECT_REFUSED(1, "no such process", "pagewalk share %d 99999999", getpid());
	EXPECT_REFUSED(1, "no process named", "pagewalk share %d no-such-name", getpid());
	EXPECT_HAS(output_of("pagewalk share %d --frame ffffffffffffffff", getpid()),
		   "at 0 addresses");
}

TEST_HARNESS_MAIN
