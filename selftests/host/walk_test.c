// SPDX-License-Identifier: GPL-2.0-only
/* A walk owns the tables that it has fetched, whatever its callbacks do, and on any thread. */
#include <sys/resource.h>

#include "capture/capture.h"
#include "lib/testing.h"
#include "lib/timing.h"
#include "pagetable/usage.h"

struct nesting {
	struct source *inner;
	unsigned int checked;
	unsigned int overwritten;
};

static int walk_inner(void *data, const struct pw_table *table, u64 path)
{
	struct nesting *nesting = data;
	struct pw_table before = *table;
	int err = walk_tables(nesting->inner, &(struct walker){});

	nesting->checked += table->level == PW_PTE;
	nesting->overwritten += !!memcmp(&before, table, sizeof(before));
	return err;
}

/* Returns how many tables of one target changed while the other was walked in a callback. */
static unsigned int count_overwritten(const char *outer, const char *inner, enum source_kind kind)
{
	struct source *source = capture_open_source(outer, kind);
	struct nesting nesting = { .inner = capture_open_source(inner, kind) };

	REQUIRE(source && nesting.inner);
	REQUIRE(!walk_tables(source, &(struct walker){ .table = walk_inner, .data = &nesting }));
	REQUIRE(nesting.checked);
	source_close(nesting.inner);
	source_close(source);
	return nesting.overwritten;
}

static unsigned int count_overwritten_live(enum source_kind kind)
{
	return count_overwritten(string_format("%d", child_start_idle()),
				 string_format("%d", child_start_idle()), kind);
}

TEST(a_nested_walk_of_a_recording_leaves_the_outer_tables_alone)
{
	EXPECT_EQ(0, count_overwritten(output_of("printf %%s \"$DATA/version-1.pw\""),
				       output_of("printf %%s \"$DATA/version-1-pebs.pw\""),
				       SOURCE_ANY));
}

/* SOURCE_ANY is the module where that is loaded. */
TEST(a_nested_walk_of_a_live_process_leaves_the_outer_tables_alone)
{
	NEEDS_ROOT();
	EXPECT_EQ(0, count_overwritten_live(SOURCE_BPF));
	EXPECT_EQ(0, count_overwritten_live(SOURCE_ANY));
}

struct sums {
	struct usage total;
	VECTOR(struct usage) vmas;
};

static void keep_usage(void *sums, const struct vma *vma, const struct usage *usage)
{
	*vector_add(&((struct sums *)sums)->vmas) = *usage;
}

static bool is_same_usage(const struct usage *a, const struct usage *b)
{
	/* The kernel may age pages between the two readings. */
	return !memcmp(a, b, offsetof(struct usage, accessed_bytes)) &&
	       a->dirty_bytes == b->dirty_bytes && a->zero_bytes == b->zero_bytes;
}

/* VMAs that cross from one PMD table to the next, and that share PTE tables. */
static pid_t start_scattered(void)
{
	pid_t pid = child_start();
	char *area;

	if (pid) {
		child_stop(pid);
		return pid;
	}
	area = map_anonymous(12 * GIB);
	madvise(area, 12 * GIB, MADV_NOHUGEPAGE);
	for (u64 offset = 0; offset < 12 * GIB; offset += 61 * MIB) {
		write_pages(area + offset, 3 * PAGE_BYTES);
		read_pages(area + offset + 3 * PAGE_BYTES, PAGE_BYTES);
		if (offset % (5 * MIB) == 0)
			mprotect(area + offset + PAGE_BYTES, PAGE_BYTES, PROT_READ);
	}
	child_rest();
}

TEST(threads_give_the_sums_of_a_single_walk)
{
	struct sums alone = {}, together = {};
	struct source *source;

	NEEDS_ROOT();
	source = source_open_pid(start_scattered(), SOURCE_ANY);
	ASSERT_NE(NULL, source);
	ASSERT_EQ(1, usage_threads_for(source));
	ASSERT_EQ(0, usage_read(source, &alone.total, keep_usage, &alone));
	ASSERT_EQ(0, usage_read_in_threads(source, 4, &together.total, keep_usage, &together));
	EXPECT_LT(200, alone.total.tables[PW_PTE]);
	EXPECT_TRUE(is_same_usage(&alone.total, &together.total));
	ASSERT_EQ(alone.vmas.count, together.vmas.count);
	for (size_t i = 0; i < alone.vmas.count; i++)
		EXPECT_TRUE(is_same_usage(&alone.vmas.at[i], &together.vmas.at[i]));
	child_end(source->process.pid);
	EXPECT_EQ(FAILED, usage_read_in_threads(source, 4, &together.total, NULL, NULL));
	EXPECT_HAS(failure_text(), "exited");
}

/* The tables of 2 GiB fill more blocks than are compressed at once. */
TEST(a_file_that_is_mapped_many_times_has_all_its_folios_in_each_mapping)
{
	char *start, *file = scratch("many.pw");
	json_object *summaries[2];
	pid_t pid;

	NEEDS_ROOT();
	pid = start_mapper(32 * MIB, 64, &start);
	output_of("pagewalk record -d 0 %d -o %s", pid, file);
	summaries[0] = pagewalk("summary --folios %d", pid);
	summaries[1] = pagewalk("summary --folios %s", file);
	for (int i = 0; i < 2 * 64; i++) {
		json_object *row = row_holding(summaries[i % 2], "mappings",
					       start + i / 2 * (32 * MIB));
		u64 bytes = 0;

		for_each_row(folio, row, "folios")
			bytes += count_at(folio, "resident_bytes");
		EXPECT_EQ(32 * MIB, count_at(row, "resident_bytes"));
		EXPECT_EQ(32 * MIB, bytes);
	}
}

TEST(running_out_of_descriptors_is_not_taken_for_an_exit)
{
	pid_t pid = child_start_idle();
	struct process process, again;
	struct rlimit limit;

	ASSERT_EQ(0, process_open(pid, &process));
	getrlimit(RLIMIT_NOFILE, &limit);
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &(struct rlimit){ .rlim_max = limit.rlim_max }));
	EXPECT_FALSE(process_has_exited(&process));
	EXPECT_EQ(FAILED, process_reopen(&process, &again));
	EXPECT_HAS(failure_text(), "too few file descriptors");
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
	child_end(pid);
	EXPECT_TRUE(process_has_exited(&process));
}

TEST_HARNESS_MAIN
