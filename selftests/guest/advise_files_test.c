// SPDX-License-Identifier: GPL-2.0-only
/* Advice for shared memory, files, program text and allocators, and whether each fix works. */
#include <linux/perf_event.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "lib/advice.h"
#include "lib/testing.h"

#define SIZE (8 * MIB)
#define READ_WRITE (PROT_READ | PROT_WRITE)

/* Mounts go when the test does. */
static char *new_mount_point(const char *name)
{
	char *path = scratch(name);

	REQUIRE(!unshare(CLONE_NEWNS) && !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	REQUIRE(!mkdir(path, 0700));
	return path;
}

/* at may be NULL. A path is opened or made, and NULL is a memfd. */
static char *map_file(char *at, const char *path, int flags, size_t offset)
{
	int fd = path ? open(path, O_RDWR | O_CREAT, 0600) : memfd_create("test", 0);
	char *start;

	REQUIRE(fd >= 0 && !ftruncate(fd, SIZE + offset));
	start = mmap(at, SIZE, READ_WRITE, flags | (at ? MAP_FIXED : 0), fd, offset);
	REQUIRE(start != MAP_FAILED && !close(fd));
	write_pages(start, SIZE);
	return start;
}

static char *map_aligned(const char *path)
{
	return map_file(reserve(SIZE, HUGE_BYTES), path, MAP_SHARED, 0);
}

static void expect_fixed(struct __test_metadata *_metadata, const char *path, const char *reason)
{
	json_object *finding = advice_at(getpid(), map_aligned(path));

	EXPECT_CAUSES("file", finding);
	EXPECT_HAS(text_at(finding, "reasons.0"), reason);
	EXPECT_EQ(SIZE, count_at(finding, "size"));
	EXPECT_STREQ("", follow_fix(finding));
	EXPECT_EQ(SIZE,
		  huge_bytes(getpid(), map_aligned(path ? string_format("%s2", path) : NULL)));
}

TEST(shmem_never_or_denied)
{
	NEEDS_GUEST();
	expect_fixed(_metadata, NULL, "shmem_enabled is never");
	change_setting(THP_DIR "/shmem_enabled", "deny");
	expect_fixed(_metadata, NULL, "shmem_enabled is deny");
}

TEST(shmem_never_for_the_size)
{
	const char *setting = THP_DIR "/hugepages-2048kB/shmem_enabled";
	char *segment;
	int id;

	NEEDS_GUEST();
	NEEDS(!access(setting, F_OK), "a setting for each size (6.11)");
	change_setting(setting, "never");
	/* It does not reach System V's memory. */
	id = shmget(IPC_PRIVATE, SIZE, 0600);
	segment = shmat(id, reserve(SIZE, HUGE_BYTES), SHM_REMAP);
	REQUIRE(!shmctl(id, IPC_RMID, NULL));
	write_pages(segment, SIZE);
	EXPECT_HAS(text_at(advice_at(getpid(), segment), "fix"), THP_DIR "/shmem_enabled");
	change_setting(THP_DIR "/shmem_enabled", "always");
	expect_fixed(_metadata, NULL, "never for 2M pages");
}

TEST(shmem_must_ask)
{
	char *start;

	NEEDS_GUEST();
	change_setting(THP_DIR "/shmem_enabled", "advise");
	start = map_aligned(NULL);
	EXPECT_CAUSES("file", advice_at(getpid(), start));
	EXPECT_STREQ("", follow_fix(advice_at(getpid(), start)));
	EXPECT_CAUSES("not-collapsed", advice_at(getpid(), start));
	EXPECT_STREQ("", follow_fix(advice_at(getpid(), start)));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(shmem_is_aligned_by_the_kernel_once_it_is_allowed)
{
	char *start;

	NEEDS_GUEST();
	start = map_file(reserve(SIZE + MIB, HUGE_BYTES) + MIB, NULL, MAP_SHARED, 0);
	EXPECT_CAUSES("file,unaligned", advice_at(getpid(), start + MIB));
	EXPECT_HAS(follow_fix(advice_at(getpid(), start + MIB)), "mmap() it again");
	EXPECT_EQ(SIZE, huge_bytes(getpid(), map_file(NULL, NULL, MAP_SHARED, 0)));

	start = map_file(reserve(SIZE, HUGE_BYTES), NULL, MAP_SHARED, PAGE_BYTES);
	EXPECT_CAUSES("unaligned", advice_at(getpid(), start));
	EXPECT_HAS(follow_fix(advice_at(getpid(), start)), "both multiples of 2M");
	start = map_file(reserve(SIZE, HUGE_BYTES), NULL, MAP_SHARED, HUGE_BYTES);
	EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
}

TEST(tmpfs_with_an_awkward_name)
{
	char *directory;

	NEEDS_GUEST();
	directory = new_mount_point("it's a $mount");
	REQUIRE(!mount("tmpfs", directory, "tmpfs", 0, NULL));
	expect_fixed(_metadata, string_format("%s/a", directory), "tmpfs is mounted without");
}

TEST(tmpfs_of_a_container)
{
	char **start = shared_memory(sizeof(*start)), *directory = scratch("container");
	json_object *finding;
	pid_t pid;

	NEEDS_GUEST();
	pid = child_start();
	if (!pid) {
		REQUIRE(!mount("tmpfs", new_mount_point("container"), "tmpfs", 0, NULL));
		*start = map_aligned(string_format("%s/a", directory));
		child_rest();
	}
	finding = advice_at(pid, *start);
	EXPECT_STREQ("", follow_fix(finding));
	EXPECT_HAS(read_file("/proc/%d/mounts", pid), "huge=within_size");
	EXPECT_CAUSES("not-collapsed", advice_at(pid, *start));
}

/* As for one of a database's many backends. */
TEST(memory_that_others_have_filled_is_free_and_saves_tables)
{
	json_object *finding;
	char *start;
	u64 tables;

	NEEDS_GUEST();
	NEEDS_COLLAPSE();
	start = map_aligned(NULL);
	for (size_t at = 0; at < SIZE; at += HUGE_BYTES)
		REQUIRE(!madvise(start + at, 3 * HUGE_BYTES / 4, MADV_DONTNEED));
	finding = advice_at(getpid(), start);
	EXPECT_EQ(0, count_at(finding, "extra_bytes"));
	EXPECT_EQ(3 * SIZE / 4, count_at(finding, "rss_growth_bytes"));
	EXPECT_TRUE(is_true(finding, "recommended"));
	tables = vmpte_bytes(getpid());
	REQUIRE(collapse(start, SIZE));
	EXPECT_EQ(tables - vmpte_bytes(getpid()), count_at(finding, "table_bytes_saved"));

	/* An anonymous THP saves none, since the kernel deposits its PTE table. */
	start = map_eligible(SIZE, 512);
	finding = advice_at(getpid(), start);
	tables = vmpte_bytes(getpid());
	REQUIRE(collapse(start, SIZE));
	EXPECT_EQ(tables - vmpte_bytes(getpid()), count_at(finding, "table_bytes_saved"));
}

TEST(a_private_mapping_that_was_written)
{
	char *path = scratch("private"), *start;
	json_object *finding;

	NEEDS_GUEST();
	finding = advice_at(getpid(), map_file(reserve(SIZE, HUGE_BYTES), path, MAP_PRIVATE, 0));
	EXPECT_CAUSES("file", finding);
	EXPECT_HAS(follow_fix(finding), "read() the data into memory from aligned_alloc()");
	start = aligned_alloc(0x200000, SIZE);
	REQUIRE(read(open(path, O_RDONLY), start, SIZE) == SIZE);
	EXPECT_LE(SIZE, huge_bytes(getpid(), start));

	/* This one has a file's name, and is anonymous. */
	start = reserve(SIZE, HUGE_BYTES);
	REQUIRE(mmap(start, SIZE, READ_WRITE, MAP_PRIVATE | MAP_FIXED, open("/dev/zero", O_RDWR),
		     0) == start);
	REQUIRE(!madvise(start, SIZE, MADV_NOHUGEPAGE));
	write_pages(start, SIZE);
	EXPECT_CAUSES("opted-out", advice_at(getpid(), start));
}

TEST(the_kernels_own_buffer_is_left)
{
	struct perf_event_attr dummy = {
		.type = PERF_TYPE_SOFTWARE,
		.size = sizeof(dummy),
		.config = PERF_COUNT_SW_DUMMY,
	};
	size_t size = HUGE_BYTES + PAGE_BYTES;
	json_object *finding;
	char *ring;

	NEEDS_GUEST();
	ring = mmap(reserve(size, HUGE_BYTES), size, PROT_READ, MAP_SHARED | MAP_FIXED,
		    syscall(SYS_perf_event_open, &dummy, 0, -1, -1, 0), 0);
	read_pages(ring, size);
	finding = advice_at(getpid(), ring);
	EXPECT_CAUSES("file", finding);
	EXPECT_STREQ("leave it", text_at(finding, "fix"));
}

static char *map_for_reading(const char *path, int advice)
{
	char *start = reserve(SIZE, HUGE_BYTES);
	int fd = open(path, O_RDONLY);

	REQUIRE(!posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED));
	REQUIRE(mmap(start, SIZE, PROT_READ, MAP_SHARED | MAP_FIXED, fd, 0) == start);
	REQUIRE(!close(fd) && !madvise(start, SIZE, advice));
	read_pages(start, SIZE);
	return start;
}

TEST(a_data_file)
{
	char *directory, *path, *start;
	json_object *finding;

	NEEDS_GUEST();
	NEEDS(kernel_is_at_least(5, 18), "large folios (5.18)");
	NEEDS(!run("modprobe -d $KERNEL/root crc32c_generic; modprobe -d $KERNEL/root -a loop xfs")
		       .status,
	      "XFS");
	directory = new_mount_point("xfs");
	path = string_format("%s/data", directory);
	output_of(
		"d=%s; truncate -s 300M $d.img && mkfs.xfs -q $d.img && mount -o loop $d.img $d && rm $d.img && truncate -s %llu %s",
		directory, SIZE, path);
	start = map_for_reading(path, MADV_RANDOM);
	finding = advice_at(getpid(), start);
	/* Newer kernels collapse any file of a file system that has large folios. */
	if (kernel_is_at_least(6, 13) && is_true(finding, "collapsible")) {
		EXPECT_STREQ("", follow_fix(finding));
		read_pages(start, SIZE);
		EXPECT_EQ(SIZE, huge_bytes(getpid(), start));
		return;
	}
	EXPECT_CAUSES("file", finding);
	EXPECT_NE(0, madvise(start, SIZE, MADV_COLLAPSE));
	EXPECT_HAS(follow_fix(finding), "such as XFS, and madvise(");
	REQUIRE(!munmap(start, SIZE));
	EXPECT_EQ(SIZE, huge_bytes(getpid(), map_for_reading(path, MADV_HUGEPAGE)));
}

/* Starts a program that prints an address. */
static pid_t start_at(const char *command, char **address)
{
	char *path = scratch("address");
	pid_t pid;

	unlink(path);
	pid = child_start_program(string_format("sh -c 'echo; exec %s >%s'", command, path));
	WAIT_UNTIL(!access(path, F_OK) && strchr(read_file("%s", path), '\n'));
	*address = (char *)strtoull(read_file("%s", path), NULL, 16);
	return pid;
}

TEST(program_text)
{
	bool collapses_files;
	json_object *finding;
	char *text, *left;
	pid_t pid;

	NEEDS_GUEST();
	collapses_files = kernel_is_at_least(6, 1) &&
			  !run("grep -q READ_ONLY_THP_FOR_FS=y $KERNEL/build/.config").status;
	/* At a random address it might be aligned by luck. */
	pid = start_at("setarch -R big_text", &text);
	finding = advice_at(pid, text);
	EXPECT_CAUSES(collapses_files ? "unaligned" : "file,unaligned", finding);
	EXPECT_STREQ("r-xp", text_at(finding, "permissions"));
	left = follow_fix(finding);
	EXPECT_HAS(left, "link it with -Wl,-z,max-page-size=0x200000");

	pid = start_at("big_text_2m", &text);
	finding = advice_at(pid, text);
	EXPECT_CAUSES(collapses_files ? "not-collapsed" : "file", finding);
	left = follow_fix(finding);
	if (!collapses_files) {
		EXPECT_STREQ("run a copy of it from a tmpfs with huge=always", left);
		output_of(
			"to=%s; mount -t tmpfs -o huge=always tmpfs $to && cp $(command -v big_text_2m) $to",
			new_mount_point("text"));
		pid = start_at(scratch("text/big_text_2m"), &text);
	}
	EXPECT_EQ(6 * MIB, huge_bytes(pid, text));
}

static void expect_allocator_asks(struct __test_metadata *_metadata, const char *preload,
				  const char *setting)
{
	const char *fix;
	char *heap;
	pid_t pid;

	change_setting(THP_DIR "/enabled", "madvise");
	pid = start_at(string_format("env %s heap 24", preload), &heap);
	fix = text_at(advice_at(pid, heap), "fix");
	EXPECT_HAS(fix, setting);
	EXPECT_EQ(0, huge_bytes(pid, heap));
	pid = start_at(string_format("env %s %s heap 24", preload, setting), &heap);
	EXPECT_LE(16 * MIB, rollup_bytes(pid, "AnonHugePages:"));
}

TEST(glibcs_tunable)
{
	NEEDS_GUEST();
	expect_allocator_asks(_metadata, "", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1");
}

TEST(jemallocs_option)
{
	NEEDS_GUEST();
	expect_allocator_asks(_metadata, "LD_PRELOAD=libjemalloc.so.2", "MALLOC_CONF=thp:always");
}

TEST_HARNESS_MAIN
