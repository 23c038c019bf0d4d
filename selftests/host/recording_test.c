// SPDX-License-Identifier: GPL-2.0-only
/* Recordings: as they are written, as an older release left them, and damaged. */
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/prctl.h>
#include <zstd.h>

#include "capture/capture.h"
#include "capture/file/format.h"
#include "lib/testing.h"
#include "pagetable/ranges.h"
#include "pagetable/shmem_file.h"
#include "record/diff.h"
#include "util/left_out.h"

#define KEPT "$DATA/version-1.pw"

TEST(a_recording_of_version_1_opens_whole)
{
	EXPECT_STREQ(output_of("cat $DATA/version-1.txt"),
		     output_of("pagewalk map --columns RANGE,PAGE,STATE,FLAGS,PATH " KEPT));
	EXPECT_STREQ("recording", text_at(pagewalk(KEPT), "source"));
	EXPECT_EQ(5, count_at(pagewalk(KEPT), "levels"));
	EXPECT_STREQ("file", text_at(row_with(pagewalk("advise " KEPT), "advice", "mapping",
					      "/memfd:touched (deleted)"),
				     "cause"));
	EXPECT_STREQ("accessed-bit", text_at(pagewalk("tlb " KEPT), "method"));
	EXPECT_EQ(3000, count_at(pagewalk("tlb -e page-faults " KEPT), "regions.0.faults"));
	EXPECT_STREQ("touch_each_page",
		     text_at(pagewalk("tlb -e page-faults " KEPT), "functions.0.name"));
}

/* It has no weights of its own. The figures are those that the release which wrote it printed. */
TEST(a_recording_of_version_1_with_pebs_samples_opens)
{
	json_object *json = pagewalk("tlb $DATA/version-1-pebs.pw");

	EXPECT_EQ(1907996, count_at(event_of(json, "dtlb-load-misses"), "count"));
	EXPECT_WITHIN(real_at(json, "regions.0.per_second"), 238486, 238489);
	EXPECT_WITHIN(real_at(json, "functions.0.share"), 0.6944, 0.6945);
	EXPECT_WITHIN(real_at(json, "walk_cycle_share.load"), 0.00748, 0.007481);
}

TEST(a_commands_recording_is_private_and_needs_no_root)
{
	char *file = scratch("command"), *tool = scratch("pagewalk");
	struct stat status;
	json_object *json;

	NEEDS_ROOT();
	EXPECT_EQ(7, run("umask 0; touch %s; pagewalk record -o %s -- toucher 1000 7", file, file)
			     .status);
	ASSERT_EQ(0, stat(file, &status));
	EXPECT_EQ(0600, status.st_mode & 0777);
	output_of("zstd -qt <%s && chown 65534 %s && cp \"$(command -v pagewalk)\" %s", file, file,
		  tool);
	json = parse_json(output_of(
		"setpriv --reuid 65534 --clear-groups %s tlb -J -e page-faults %s", tool, file));
	EXPECT_EQ(1000, count_at(json, "regions.0.faults"));
	EXPECT_EQ(1000, count_at(json, "regions.0.pages.4K"));
	EXPECT_STREQ("touch_each_page", text_at(json, "functions.0.name"));
	/* A failure leaves the last one whole. */
	EXPECT_REFUSED(127, "no such command", "pagewalk record -o %s -- no-such-command", file);
	EXPECT_STREQ("1\n", output_of("pagewalk %s >/dev/null && ls %s* | wc -l", file, file));
}

TEST(no_page_contents_are_recorded)
{
	char *secret = map_small(MIB), *file = scratch("secret");

	NEEDS_ROOT();
	for (size_t at = 0; at < MIB; at += 8)
		memcpy(secret + at, "hunter2", 8);
	output_of("pagewalk record %d -d 0 -o %s", getpid(), file);
	EXPECT_STREQ("0\n", run("zstd -dc <%s | grep -ac hunter2", file).out);
}

TEST(a_file_does_not_hide_the_process_of_its_name)
{
	char *name = string_format("pw-%d", getpid()), *dir = scratch("");

	NEEDS_ROOT();
	prctl(PR_SET_NAME, name);
	EXPECT_HAS(output_of("cd %s && echo text >%s && pagewalk %s", dir, name, name), name);
	EXPECT_HAS(output_of("cd %s && cp " KEPT " kept && pagewalk kept", dir), "toucher");
	EXPECT_REFUSED(1, "not a recording", "cd %s && echo text >other && pagewalk other", dir);
}

static bool opens(const char *path)
{
	struct source *source = capture_open_source(path, SOURCE_ANY);

	source_close(source);
	return source;
}

TEST(every_cut_and_every_changed_byte_is_refused)
{
	char *file = scratch("damaged");
	size_t harmless = 0;
	off_t size;
	int fd;

	output_of("cp " KEPT " %s && chmod u+w %s", file, file);
	fd = open(file, O_RDWR);
	size = lseek(fd, 0, SEEK_END);
	for (off_t at = 0; at < size; at += 1 + at / 300) {
		u8 byte, other;

		ASSERT_EQ(1, pread(fd, &byte, 1, at));
		other = ~byte;
		ASSERT_EQ(1, pwrite(fd, &other, 1, at));
		/* zstd may unpack another encoding to the very same bytes. */
		if (opens(file)) {
			harmless++;
			EXPECT_STREQ(output_of("zstd -dc <" KEPT " | cksum"),
				     output_of("zstd -dc <%s | cksum", file));
		}
		ASSERT_EQ(1, pwrite(fd, &byte, 1, at));
	}
	EXPECT_GT(10, harmless);
	ASSERT_TRUE(opens(file));
	while (size--) {
		ASSERT_EQ(0, ftruncate(fd, size));
		ASSERT_FALSE(opens(file));
		size -= size / 100;
	}
}

/* The start of a recording, and then blocks of zeroes without end. */
static void write_bomb(const char *path, size_t block_bytes, u32 blocks)
{
	struct block *block = zalloc(1, MAX(block_bytes, sizeof(*block)));
	ZSTD_CCtx *zstd = ZSTD_createCCtx();
	static char frame[1 << 16];
	FILE *file;

	output_of("head -c %zu " KEPT " >%s", sizeof(struct recording_header), path);
	file = fopen(path, "a");
	ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
	for (block->section = SECTION_PROCESS; block->index < blocks; block->index++)
		fwrite(frame, 1, ZSTD_compress2(zstd, frame, sizeof(frame), block, block_bytes),
		       file);
	fclose(file);
	free(block);
}

TEST(each_refusal_names_its_cause)
{
	char *file = scratch("bad");
	struct rusage usage;

	EXPECT_REFUSED(1, "cut short", "head -c -9 " KEPT " >%s; pagewalk map %s", file, file);
	EXPECT_REFUSED(1, "follows its end", "cat " KEPT " >%s; truncate -s 1T %s; pagewalk %s",
		       file, file, file);
	EXPECT_REFUSED(
		1, "format version 9",
		"cat " KEPT
		" >%s; printf '\\11' | dd of=%s bs=1 seek=16 conv=notrunc status=none; pagewalk %s",
		file, file, file);
	EXPECT_REFUSED(1, "not a recording", ": >%s; pagewalk %s", file, file);
	EXPECT_REFUSED(1, "not a regular file", "pagewalk /dev/zero");
	EXPECT_REFUSED(1, "No such file", "pagewalk ./no-such.pw");
	EXPECT_REFUSED(1, "only the user half", "pagewalk map --kernel " KEPT);
	EXPECT_REFUSED(1, "live process", "pagewalk wss " KEPT);
	EXPECT_REFUSED(2, "give -o FILE", "pagewalk record 1");
	write_bomb(file, sizeof(struct block), 2000);
	EXPECT_REFUSED(1, "unpacks to far more", "pagewalk %s", file);
	getrusage(RUSAGE_CHILDREN, &usage);
	EXPECT_LT(usage.ru_maxrss, 32 * 1024);
	write_bomb(file, 64 * MIB, 1);
	EXPECT_REFUSED(1, "unpacks to far more", "pagewalk %s", file);
}

TEST(every_list_may_have_spaces)
{
	static const char *const lists[][3] = {
		{ "summary --columns", "RSS,4K", "RSS, 4K " },
		{ "map --has", "W,D", "W , D" },
		{ "tlb --event", "dtlb-load-misses,itlb-misses", "dtlb-load-misses, itlb-misses" },
		{ "model --design", "linear,radix", " linear, radix" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		EXPECT_STREQ(
			output_of("pagewalk %s '%s' $DATA/version-1.pw", lists[i][0], lists[i][1]),
			output_of("pagewalk %s '%s' $DATA/version-1.pw", lists[i][0], lists[i][2]));
}

#define JAVA_HEAP 0xec000000ULL

static void keep_changes(void *changes, const struct difference *difference)
{
	if (difference->span.start - JAVA_HEAP < 3 * HUGE_BYTES)
		((u32 *)changes)[(difference->span.start - JAVA_HEAP) / HUGE_BYTES] |=
			difference->changes;
}

static void count_swap(void *bytes, const struct range *range)
{
	if (range->run.state == PW_SWAP)
		*(u64 *)bytes += range->run.end - range->run.start;
}

/* Redis has no entries where the JVM has its heap. Only the first range is known page by page. */
TEST(swap_is_not_claimed_where_it_cannot_be_told)
{
	static const u64 bytes[] = { HUGE_BYTES, PAGE_BYTES, SWAP_UNKNOWN };
	struct capture capture = {};
	struct swap_stream stream;
	u32 changes[3] = {};
	struct captured *after;
	u64 swapped = 0;

	ASSERT_EQ(0, capture_add_one(&capture, string_format("%s/java.pw", getenv("DATA"))));
	ASSERT_EQ(0, capture_add_one(&capture, string_format("%s/redis.pw", getenv("DATA"))));
	after = &capture.at[1];
	after->parts_read |= PART(SHMEM_SWAP);
	for (u64 i = 0, start = JAVA_HEAP; i < ARRAY_SIZE(bytes); i++, start += HUGE_BYTES)
		*vector_add(&after->shmem_swap) = (struct swap_range){ start, start + HUGE_BYTES,
								       bytes[i] };
	ASSERT_EQ(0, captured_stream_swap(after, SWAP_EVERYWHERE, &stream));
	ASSERT_EQ(0, ranges_read(after->source, (struct span){}, &stream, count_swap, &swapped));
	EXPECT_EQ(HUGE_BYTES, swapped);
	EXPECT_EQ(1, left_out.count);
	ASSERT_EQ(0, diff_pages(capture.at, after, keep_changes, changes));
	EXPECT_EQ(1 << CHANGE_SWAPPED, changes[0]);
	EXPECT_EQ(1 << CHANGE_UNKNOWN, changes[1]);
	EXPECT_EQ(0, changes[2] & ~(1 << CHANGE_UNKNOWN));
}

TEST_HARNESS_MAIN
