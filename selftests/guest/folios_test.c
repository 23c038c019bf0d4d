// SPDX-License-Identifier: GPL-2.0-only
/* Folio sizes against the kernel's thpmaps, and advice by the settings of each size. */
#include "lib/advice.h"
#include "lib/testing.h"

#define THP_64K THP_DIR "/hugepages-64kB"
#define THP_2M THP_DIR "/hugepages-2048kB"
#define FOLIO (64ULL << 10)
#define SIZE (32 * MIB)

#define NEEDS_MTHP() \
	NEEDS(getenv("PAGEWALK_GUEST") && kernel_is_at_least(6, 11), "a guest with mTHP")

static u64 folio_bytes(json_object *json, const char *folio, const char *backing, const char *key)
{
	for_each_row(row, json, "folios") {
		if (!strcmp(text_at(row, "folio"), folio) &&
		    !strcmp(text_at(row, "backing"), backing))
			return count_at(row, key);
	}
	return 0;
}

static char *map_shared(size_t size)
{
	char *start = mmap(reserve(size, HUGE_BYTES), size, PROT_READ | PROT_WRITE,
			   MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0);

	REQUIRE(start != MAP_FAILED);
	return start;
}

/* A VMA with 64K folios of each fit: 16 aligned, one unaligned, and one that lacks a page. */
static char *map_every_fit(void)
{
	char *start = map_anonymous(MIB + 4 * FOLIO), *moved = start + MIB + PAGE_BYTES;
	char *other = map_anonymous(FOLIO);

	write_pages(start, MIB);
	write_pages(start + MIB + 3 * FOLIO, FOLIO);
	REQUIRE(!madvise(start + MIB + 3 * FOLIO + PAGE_BYTES, PAGE_BYTES, MADV_DONTNEED));
	write_pages(other, FOLIO);
	REQUIRE(mremap(other, FOLIO, FOLIO, MREMAP_MAYMOVE | MREMAP_FIXED, moved) == moved);
	return start;
}

TEST(folios_of_each_fit)
{
	char *small, *huge, *pooled, *split, *path = scratch("folios.pw");
	json_object *live, *recorded, *row;

	NEEDS_MTHP();
	change_setting(THP_64K "/enabled", "always");
	small = map_every_fit();
	huge = map_huge(2 * HUGE_BYTES);
	split = map_huge(HUGE_BYTES);
	REQUIRE(!madvise(split, PAGE_BYTES, MADV_DONTNEED));
	pooled = map_hugetlb(HUGE_BYTES, HUGE_BYTES);
	live = pagewalk("summary %d --folios", getpid());
	output_of("pagewalk record %d -o %s --duration 0", getpid(), path);
	recorded = pagewalk("summary %s --folios", path);
	for (json_object *json = live; json; json = json == live ? recorded : NULL) {
		row = row_holding(json, "mappings", small);
		EXPECT_EQ(MIB, folio_bytes(row, "64K", "anonymous", "aligned_bytes"));
		row = row_holding(json, "mappings", small + MIB + PAGE_BYTES);
		EXPECT_EQ(FOLIO, folio_bytes(row, "64K", "anonymous", "unaligned_bytes"));
		row = row_holding(json, "mappings", small + MIB + 3 * FOLIO);
		EXPECT_EQ(FOLIO - PAGE_BYTES,
			  folio_bytes(row, "64K", "anonymous", "partial_bytes"));
		row = row_holding(json, "mappings", huge);
		EXPECT_EQ(2 * HUGE_BYTES, folio_bytes(row, "2M", "anonymous", "huge_entry_bytes"));
		EXPECT_EQ(0, count_at(row, "folio_bytes.4K"));
		row = row_holding(json, "mappings", split);
		EXPECT_EQ(HUGE_BYTES - PAGE_BYTES,
			  folio_bytes(row, "2M", "anonymous", "partial_bytes"));
		EXPECT_EQ(HUGE_BYTES,
			  count_at(row_holding(json, "mappings", pooled), "folio_bytes.2M"));
	}
	EXPECT_HAS(output_of("pagewalk summary %s --folios", path), "64K   anonymous");
}

/* Anonymous pages are looked at by physical block, whose size follows the folios that exist. */
TEST(a_size_that_was_turned_off_is_still_seen)
{
	char *start;
	json_object *row;

	NEEDS_MTHP();
	change_setting(THP_DIR "/enabled", "madvise");
	start = map_anonymous(4 * MIB);
	write_pages(start, MIB);
	change_setting(THP_DIR "/hugepages-16kB/enabled", "always");
	write_pages(start + MIB, MIB);
	change_setting(THP_DIR "/hugepages-16kB/enabled", "never");
	write_pages(start + 2 * MIB, 2 * MIB);
	row = row_holding(pagewalk("summary %d --folios", getpid()), "mappings", start);
	EXPECT_EQ(MIB, count_at(row, "folio_bytes.16K"));
	EXPECT_EQ(3 * MIB, count_at(row, "folio_bytes.4K"));
}

TEST(older_recordings_say_what_they_lack)
{
	json_object *json = pagewalk("summary $DATA/version-1.pw --folios");

	EXPECT_EQ(NULL, value_at(json, "folio_bytes"));
	EXPECT_EQ(NULL, value_at(json, "mappings.0.folio_bytes"));
	EXPECT_HAS(text_at(json, "folio_reason"), "holds no folio sizes");
	json = pagewalk("tlb $DATA/version-1.pw");
	EXPECT_EQ(NULL, value_at(json, "thp_events.compaction_stalls"));
}

/* Adds a line as thpmaps has it, such as "anon-thp-pte-aligned-64kB:128kB". */
static void add_line(char **lines, const char *backing, const char *what, u64 size, u64 bytes)
{
	if (bytes)
		string_append(lines, "%.4s-thp-%s%s:%llukB\n", backing, what,
			      size ? string_format("-%llukB", size >> 10) : "", bytes >> 10);
}

static void add_mapping(char **lines, json_object *mapping)
{
	u64 partial[2] = {};

	string_append(lines, "%016llx\n", address_at(mapping, "start"));
	for_each_row(row, mapping, "folios") {
		const char *backing = text_at(row, "backing");
		u64 size = count_at(row, "folio_size");

		if (size == PAGE_BYTES)
			continue;
		add_line(lines, backing, "pmd-aligned", size, count_at(row, "huge_entry_bytes"));
		add_line(lines, backing, "pte-aligned", size, count_at(row, "aligned_bytes"));
		add_line(lines, backing, "pte-unaligned", size, count_at(row, "unaligned_bytes"));
		partial[!strcmp(backing, "file")] += count_at(row, "partial_bytes");
	}
	add_line(lines, "anon", "pte-partial", 0, partial[0]);
	add_line(lines, "file", "pte-partial", 0, partial[1]);
}

/* Returns the lines of every mapping, each after its start address, sorted. */
static char *as_thpmaps(json_object *json)
{
	char *lines = NULL;

	for_each_row(mapping, json, "mappings")
		add_mapping(&lines, mapping);
	return output_of(
		"printf %%s '%s' | awk '/thp/ { print start, $0; next } { start = $0 }' | sort",
		lines);
}

/* Returns the same from thpmaps's own output. */
static char *lines_of_thpmaps(const char *path, pid_t pid)
{
	const char *heading = "/^[0-9]/ { pid = $1 + 0; start = $2; sub(/-.*/, \"\", start) }";

	return output_of(
		"awk '%s /^(anon|file)-thp/ && pid == %d { print start, $1 $2 $3 }' %s | sort",
		heading, pid, path);
}

TEST(real_programs_agree_with_thpmaps)
{
	char *theirs = scratch("thpmaps");
	pid_t pids[3];

	NEEDS_MTHP();
	change_setting(THP_64K "/enabled", "always");
	change_setting(THP_64K "/shmem_enabled", "always");
	change_setting(THP_2M "/enabled", "always");
	pids[0] = child_start_program(
		"perl -e '$| = 1; %h = map { $_, 1 } 1..5000; $s = 1 x 8e6; print qq(ready\n); sleep'");
	pids[1] = child_start_program(
		"redis-server --port 0 --unixsocket /tmp/folios.socket --disable-thp no --loglevel warning");
	WAIT_UNTIL(!access("/tmp/folios.socket", F_OK));
	output_of("redis-cli -s /tmp/folios.socket setrange key 8000000 value");
	pids[2] = child_start();
	if (!pids[2]) {
		map_every_fit();
		write_pages(map_shared(MIB), MIB);
		child_rest();
	}
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
		child_stop(pids[i]);
	output_of("/usr/bin/python3 $BUILD/selftests/thpmaps --pid %d --pid %d --pid %d >%s",
		  pids[0], pids[1], pids[2], theirs);
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		json_object *json = pagewalk("summary %d --folios", pids[i]);
		char *ours = as_thpmaps(json);

		EXPECT_STREQ(lines_of_thpmaps(theirs, pids[i]), ours);
		EXPECT_HAS(ours, "anon-thp-pte-aligned-64kB");
		EXPECT_HAS(ours,
			   i < 2 ? "anon-thp-pmd-aligned-2048kB" : "file-thp-pte-aligned-64kB");
		EXPECT_EQ(rollup_bytes(pids[i], "Rss:"),
			  count_at(json, "folio_bytes.4K") + count_at(json, "large_folio_bytes"));
		child_end(pids[i]);
	}
}

TEST(eligible_for_64k_is_not_eligible_for_2m)
{
	json_object *finding;
	char *start;

	NEEDS_MTHP();
	/* Pages on two nodes would get other advice. */
	pin_to_cpu(0);
	change_setting(THP_64K "/shmem_enabled", "always");
	start = map_shared(4 * MIB);
	write_pages(start, 4 * MIB);
	EXPECT_EQ(1, smaps_bytes(getpid(), start, "THPeligible:") >> 10);
	finding = advice_at(getpid(), start);
	EXPECT_CAUSES("file", finding);
	EXPECT_HAS(text_at(finding, "reasons.0"), "shmem_enabled is never");
	change_setting(THP_2M "/shmem_enabled", "never");
	finding = advice_at(getpid(), start);
	EXPECT_HAS(text_at(finding, "reasons.0"), "never for 2M pages");
	EXPECT_STREQ("", follow_fix(finding));
	start = map_shared(4 * MIB);
	write_pages(start, 4 * MIB);
	EXPECT_EQ(4 * MIB, huge_bytes(getpid(), start));
}

static u64 count_64k_faults(bool is_shared)
{
	return strtoull(read_file(THP_64K "/stats/%s",
				  is_shared ? "shmem_alloc" : "anon_fault_alloc"),
			NULL, 10);
}

/* The first 256K of each 2M is in use. */
static char *map_dense_runs(bool is_shared)
{
	char *start = is_shared ? map_shared(SIZE) : map_anonymous(SIZE);

	write_partly(start, SIZE, 64);
	return start;
}

static void expect_offer(struct __test_metadata *_metadata, bool is_shared)
{
	char *start = map_dense_runs(is_shared);
	json_object *json = pagewalk("advise %d --duration 0 --apply", getpid());
	json_object *finding = row_holding(json, "advice", start);
	u64 faults = count_64k_faults(is_shared);

	EXPECT_EQ(0, huge_bytes(getpid(), start));
	EXPECT_HAS(text_at(finding, "fix"), "TLB entries only on CPUs that coalesce them");
	EXPECT_HAS(text_at(finding, "fix"), "for the whole machine, until reboot (now never)");
	EXPECT_EQ(1024, count_at(finding, "mthp.faults"));
	EXPECT_EQ(64, count_at(finding, "mthp.faults_after"));
	EXPECT_EQ(0, count_at(finding, "mthp.extra_bytes"));
	follow_fix(finding);
	start = map_dense_runs(is_shared);
	EXPECT_LE(faults + 64, count_64k_faults(is_shared));
	EXPECT_EQ(4 * MIB, smaps_bytes(getpid(), start, "Rss:"));
	EXPECT_EQ(NULL, value_at(advice_at(getpid(), start), "mthp"));
}

TEST(dense_runs_are_offered_64k)
{
	NEEDS_MTHP();
	change_setting(THP_DIR "/enabled", "madvise");
	pin_to_cpu(0);
	expect_offer(_metadata, true);
	expect_offer(_metadata, false);
}

TEST(other_sparse_memory_is_not)
{
	char *scattered, *opted_out, *little;
	json_object *json;

	NEEDS_MTHP();
	change_setting(THP_DIR "/enabled", "madvise");
	scattered = map_anonymous(SIZE);
	for (size_t at = 0; at < SIZE; at += 8 * PAGE_BYTES)
		scattered[at] = 1;
	opted_out = map_dense_runs(false);
	REQUIRE(!madvise(opted_out, SIZE, MADV_NOHUGEPAGE));
	little = map_anonymous(SIZE);
	write_partly(little, SIZE, 16);
	json = pagewalk("advise %d --duration 0", getpid());
	EXPECT_EQ(NULL, value_at(row_holding(json, "advice", scattered), "mthp"));
	EXPECT_EQ(NULL, value_at(row_holding(json, "advice", opted_out), "mthp"));
	EXPECT_EQ(NULL, value_at(row_holding(json, "advice", little), "mthp"));
}

TEST_HARNESS_MAIN
