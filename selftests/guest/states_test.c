// SPDX-License-Identifier: GPL-2.0-only
/* Every kind of entry that a guest can be made to hold, made for real. */
#include <fcntl.h>
#include <linux/mempolicy.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "lib/fixtures.h"
#include "lib/testing.h"

#define READ_WRITE (PROT_READ | PROT_WRITE)

/* The line of the module's own ranges file that holds address. */
static char *range_line(pid_t pid, const void *address)
{
	char *text, *line, *rest;

	REQUIRE(!write_file(DEBUGFS "/attach", "%d", pid));
	text = read_file(DEBUGFS "/%d/ranges", pid);
	while ((line = strsep(&text, "\n")) && *line) {
		if (strtoull(line, &rest, 16) <= (u64)address &&
		    (u64)address < strtoull(rest + 1, NULL, 16))
			return line;
	}
	return "";
}

/* Checks both the tool's output and the module's ranges file. */
static json_object *expect_state(struct __test_metadata *_metadata, pid_t pid, const char *address,
				 const char *state, u64 page_size)
{
	json_object *found = value_at(pagewalk("translate %d %p", pid, address), "translations.0");
	const char *line = range_line(pid, address);

	EXPECT_STREQ(state, text_at(found, "state"));
	EXPECT_EQ(page_size, count_at(found, "page_size"));
	EXPECT_STREQ(state, (strrchr(line, ' ') ?: " ") + 1);
	EXPECT_HAS(line, page_size == PAGE_BYTES ? " 4K " : page_size == GIB ? " 1G " : " 2M ");
	return found;
}

#define EXPECT_STATE(address, state, size) expect_state(_metadata, getpid(), address, state, size)

TEST(prot_none_keeps_its_frame_at_every_size)
{
	u64 sizes[] = { PAGE_BYTES, 2 * MIB, 2 * MIB, GIB };
	char *pages[] = { map_small(PAGE_BYTES), map_any_huge(2 * MIB),
			  map_hugetlb(2 * MIB, 2 * MIB), map_hugetlb(GIB, GIB) };

	NEEDS_MODULE();
	NEEDS(pages[2] && pages[3], "a free 2M and a free 1G page in the hugetlb pool");
	for (size_t i = 0; i < ARRAY_SIZE(pages); i++) {
		u64 physical = physical_address(getpid(), pages[i] + sizes[i] - 1);
		json_object *found;

		ASSERT_EQ(0, mprotect(pages[i], sizes[i], PROT_NONE));
		found = EXPECT_STATE(pages[i] + sizes[i] - 1, "protnone", sizes[i]);
		EXPECT_EQ(physical, address_at(found, "physical"));
		EXPECT_TRUE(has_flags(found, "-P,-G,-PAT"));
	}
}

TEST(numa_hints_are_resident_and_not_swapped)
{
	char **pages = shared_memory(2 * sizeof(*pages));
	json_object *summary;
	pid_t pid;

	NEEDS_GUEST();
	NEEDS(!access("/proc/sys/kernel/numa_balancing", F_OK), "NUMA balancing");
	change_setting("/proc/sys/kernel/numa_balancing", "1");
	pid = child_start();
	if (!pid) {
		/* The kernel hints only at pages on another node than their one user. */
		pin_to_cpu(0);
		pages[0] = map_small(MIB);
		pages[1] = map_huge(2 * MIB);
		pin_to_cpu(1);
		child_ready();
		for (;;)
			getppid();
	}
	WAIT_UNTIL(strstr(range_line(pid, pages[0]), "numa") &&
		   strstr(range_line(pid, pages[1]), "numa"));
	child_stop(pid);
	summary = pagewalk("%d", pid);
	for (int i = 0; i < 2; i++) {
		json_object *row = row_holding(summary, "mappings", pages[i]);
		json_object *found = expect_state(_metadata, pid, pages[i], "numa",
						  i ? 2 * MIB : PAGE_BYTES);

		EXPECT_EQ(physical_address(pid, pages[i]), address_at(found, "physical"));
		EXPECT_EQ((i + 1) * MIB, count_at(row, "resident_bytes"));
		EXPECT_EQ(0, count_at(row, "swap_bytes"));
	}
}

TEST(swap_has_pagemaps_type_and_offset)
{
	char *pages = map_small(MIB);
	json_object *found;
	u64 entry;

	NEEDS_GUEST();
	swap_on();
	WAIT_UNTIL(!madvise(pages, MIB, MADV_PAGEOUT) &&
		   pagemap_entry(getpid(), pages) & PAGEMAP_SWAPPED);
	entry = pagemap_entry(getpid(), pages) & PAGEMAP_FRAME;
	found = EXPECT_STATE(pages, "swap", PAGE_BYTES);
	EXPECT_EQ(entry % 32, count_at(found, "swap_type"));
	EXPECT_EQ(entry / 32, count_at(found, "swap_offset"));
	EXPECT_TRUE(has_flags(found, kernel_is_at_least(5, 19) ? "EXCLUSIVE,-P" : "-P"));
	EXPECT_EQ(smaps_bytes(getpid(), pages, "Swap:"),
		  count_at(row_holding(pagewalk("%d", getpid()), "mappings", pages), "swap_bytes"));
}

/* mbind() will not do: on 6.1 it holds the mmap lock, which keeps every reader out. */
static void migrate_for_ever(char *page)
{
	int status;

	child_ready();
	for (int node = 0;; node = !node)
		syscall(SYS_move_pages, 0, 1, &page, &node, &status, MPOL_MF_MOVE);
}

TEST(migration_entries_are_seen)
{
	NEEDS_GUEST();
	pin_to_cpu(0);
	for (int huge = 0; huge <= kernel_has_thp(); huge++) {
		char **pages = shared_memory(sizeof(*pages));
		pid_t pid = child_start();
		const char *line = NULL;

		if (!pid) {
			pin_to_cpu(1);
			*pages = huge ? map_huge(2 * MIB) : map_small(PAGE_BYTES);
			migrate_for_ever(*pages);
		}
		WAIT_UNTIL(strstr(line = range_line(pid, *pages), "migration"));
		EXPECT_HAS(line, huge ? " 2M " : " 4K ");
		child_end(pid);
	}
}

TEST(poisoned_pages)
{
	char *small = map_small(PAGE_BYTES), *huge = map_hugetlb(2 * MIB, 2 * MIB);

	NEEDS_GUEST();
	poison_page(small);
	poison_page(huge);
	EXPECT_EQ(NULL, value_at(EXPECT_STATE(small, "hwpoison", PAGE_BYTES), "physical"));
	EXPECT_STATE(huge, "hwpoison", 2 * MIB);
}

static void write_protect(const char *start, size_t size)
{
	struct uffdio_api api = { UFFD_API, UFFD_FEATURE_WP_HUGETLBFS_SHMEM };
	struct uffdio_register area = { { (u64)start, size }, UFFDIO_REGISTER_MODE_WP };
	struct uffdio_writeprotect protect = { area.range, UFFDIO_WRITEPROTECT_MODE_WP };
	int fd = syscall(SYS_userfaultfd, O_CLOEXEC);

	REQUIRE(!ioctl(fd, UFFDIO_API, &api) && !ioctl(fd, UFFDIO_REGISTER, &area) &&
		!ioctl(fd, UFFDIO_WRITEPROTECT, &protect));
}

TEST(userfaultfd_protects_pages_and_leaves_markers)
{
	char *shared = map_memfd("shared", 2 * PAGE_BYTES), *huge = map_any_huge(2 * MIB), *hugetlb;

	NEEDS_GUEST();
	NEEDS(kernel_is_at_least(5, 19), "markers (5.19)");
	hugetlb = map_shareable_hugetlb(shareable_hugetlb_file(), reserve(GIB, GIB));
	hugetlb[0] = 1;
	write_protect(shared, 2 * PAGE_BYTES);
	write_protect(huge, 2 * MIB);
	write_protect(hugetlb, 4 * MIB);
	ASSERT_EQ(0, madvise(shared + PAGE_BYTES, PAGE_BYTES, MADV_DONTNEED));
	EXPECT_TRUE(has_flags(EXPECT_STATE(shared, "present", PAGE_BYTES), "UFFD_WP,-W"));
	EXPECT_TRUE(has_flags(EXPECT_STATE(huge, "present", 2 * MIB), "UFFD_WP,-W"));
	EXPECT_TRUE(has_flags(EXPECT_STATE(shared + PAGE_BYTES, "marker", PAGE_BYTES), "UFFD_WP"));
	EXPECT_TRUE(has_flags(EXPECT_STATE(hugetlb + 2 * MIB, "marker", 2 * MIB), "UFFD_WP"));
}

TEST(the_huge_zero_page_is_not_resident_memory)
{
	char *zero = map_anonymous(2 * MIB), *read_only;
	json_object *row;

	NEEDS_GUEST();
	NEEDS_THP();
	read_only = map_huge(2 * MIB);
	ASSERT_EQ(0,
		  madvise(zero, 2 * MIB, MADV_HUGEPAGE) | mprotect(read_only, 2 * MIB, PROT_READ));
	read_pages(zero, 1);
	EXPECT_TRUE(has_flags(EXPECT_STATE(zero, "present", 2 * MIB), "ZERO,-W"));
	EXPECT_HAS(range_line(getpid(), zero), "ZERO");
	EXPECT_TRUE(has_flags(translation_of(read_only), "-ZERO"));
	row = row_holding(pagewalk("%d", getpid()), "mappings", zero);
	EXPECT_EQ(0, count_at(row, "resident_bytes"));
	EXPECT_EQ(2 * MIB, count_at(row, "zero_bytes"));
	ASSERT_EQ(0, mprotect(zero, 2 * MIB, PROT_NONE));
	EXPECT_TRUE(has_flags(EXPECT_STATE(zero, "protnone", 2 * MIB), "ZERO"));
	EXPECT_HAS(range_line(getpid(), zero), "ZERO");
}

TEST(a_large_folio_in_ptes_is_small_pages)
{
	char *huge;
	u64 frame;

	NEEDS_MODULE();
	NEEDS_THP();
	huge = map_huge(2 * MIB);
	frame = physical_address(getpid(), huge);
	ASSERT_EQ(0, mprotect(huge, PAGE_BYTES, PROT_READ));
	EXPECT_EQ(frame + MIB,
		  address_at(EXPECT_STATE(huge + MIB, "present", PAGE_BYTES), "physical"));
}

TEST(a_shared_hugetlb_table_is_seen_from_both_sides)
{
	char *path = string_format("translations.0.steps.%u.table", paging_levels() - 2), *shared;
	json_object *childs;
	pid_t pid;

	NEEDS_GUEST();
	shared = map_shareable_hugetlb(shareable_hugetlb_file(), reserve(GIB, GIB));
	shared[0] = 1;
	pid = child_start();
	if (!pid) {
		shared[2 * MIB] = 1;
		child_rest();
	}
	/* Each has the page that only the other touched. */
	childs = pagewalk("translate %d %p", pid, shared);
	EXPECT_EQ(physical_address(getpid(), shared),
		  address_at(childs, "translations.0.physical"));
	EXPECT_STATE(shared + 2 * MIB, "present", 2 * MIB);
	EXPECT_STREQ(text_at(childs, path),
		     text_at(pagewalk("translate %d %p", getpid(), shared), path));
}

TEST(protection_keys)
{
	char *page = map_small(PAGE_BYTES);
	int key = pkey_alloc(0, 0);

	NEEDS_MODULE();
	NEEDS(key > 0, "a CPU with protection keys");
	ASSERT_EQ(0, pkey_mprotect(page, PAGE_BYTES, READ_WRITE, key));
	EXPECT_TRUE(has_flags(translation_of(page), string_format("P,PKEY%d", key)));
	EXPECT_HAS(range_line(getpid(), page), string_format("PKEY%d", key));
	EXPECT_EQ(physical_address(getpid(), page), address_at(translation_of(page), "physical"));
}

TEST(soft_dirty_follows_pagemap)
{
	char *pages = map_small(2 * PAGE_BYTES);

	NEEDS_MODULE();
	ASSERT_EQ(0, write_file("/proc/self/clear_refs", "4"));
	write_pages(pages, 1);
	NEEDS(pagemap_entry(getpid(), pages) >> 55 & 1, "CONFIG_MEM_SOFT_DIRTY");
	EXPECT_TRUE(has_flags(translation_of(pages), "SOFT_DIRTY,W"));
	EXPECT_TRUE(has_flags(translation_of(pages + PAGE_BYTES), "-SOFT_DIRTY,-W"));
}

TEST(uncached_device_memory)
{
	const u64 pci_hole = 0xd0000000;
	json_object *found;
	char *page;

	NEEDS_GUEST();
	page = mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, open("/dev/mem", O_RDONLY | O_SYNC),
		    pci_hole);
	NEEDS(page != MAP_FAILED, "/dev/mem");
	found = EXPECT_STATE(page, "present", PAGE_BYTES);
	EXPECT_EQ(pci_hole, address_at(found, "physical"));
	EXPECT_TRUE(has_flags(found, "PCD,SPECIAL,-ZERO"));
}

TEST_HARNESS_MAIN
