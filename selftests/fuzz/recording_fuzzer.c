// SPDX-License-Identifier: GPL-2.0-only
/* Any bytes as a recording, read in each way that the commands read one. */
#include "measure/measure.h"
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

#include "advice/advice.h"
#include "advise/screens.h"
#include "views/layout/fields.h"
#include "layout/folios_output.h"
#include "layout/translate.h"
#include "capture/file/recording.h"
#include "model/compare.h"
#include "output/output.h"
#include "record/diff.h"
#include "capture/file/format.h"
#include "report/page_data.h"
#include "share/sharing.h"
#include "stalls/screens.h"
#include "views/stacks/stacks.h"
#include "views/tlb/tlb.h"

/* Enough for the smaller seed. */
#define BUDGET (1 << 20)
#define SLOW_READER_PERIOD 48

size_t LLVMFuzzerMutate(u8 *data, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(u8 *data, size_t size, size_t room, unsigned int seed);
int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* The frame of that number, or the last. Returns its size, or 0. */
static size_t find_frame(const u8 *data, size_t size, unsigned int number, size_t *at)
{
	size_t length = 0;

	*at = sizeof(struct recording_header);
	for (unsigned int i = 0; i <= number && *at + length < size; i++) {
		*at += length;
		length = ZSTD_findFrameCompressedSize(data + *at, size - *at);
		if (ZSTD_isError(length))
			return 0;
	}
	return length;
}

/* At least 1. A recording of several processes has its profile many frames in. */
static unsigned int count_frames(const u8 *data, size_t size)
{
	unsigned int count = 0;

	for (size_t at = sizeof(struct recording_header), length; at < size; at += length) {
		length = ZSTD_findFrameCompressedSize(data + at, size - at);
		if (ZSTD_isError(length))
			break;
		count++;
	}
	return count ?: 1;
}

/* Mostly within a block, with its checksum made right, or nothing would get past zstd. */
size_t LLVMFuzzerCustomMutator(u8 *data, size_t size, size_t room, unsigned int seed)
{
	static u8 block[sizeof(struct block)], frame[ZSTD_COMPRESSBOUND(sizeof(block))];
	static ZSTD_CCtx *zstd;
	size_t at, length = find_frame(data, size, seed / 4096 % count_frames(data, size), &at),
		   packed;
	size_t unpacked = length ? ZSTD_decompress(block, sizeof(block), data + at, length) : 0;
	size_t table = seed / 64 % (unpacked / sizeof(struct pw_table) ?: 1);

	if (seed / 8 % 8 == 0 || ZSTD_isError(unpacked) || unpacked <= BLOCK_HEAD)
		return LLVMFuzzerMutate(data, size, room);
	/* A table's head, and its first entries, would seldom be hit by chance. */
	if (*block == SECTION_TABLES && seed / 8 % 2 && unpacked > sizeof(struct pw_table))
		LLVMFuzzerMutate(block + BLOCK_HEAD + table * sizeof(struct pw_table), 96, 96);
	else if (*block == SECTION_TABLES)
		LLVMFuzzerMutate(block, unpacked, unpacked);
	else
		unpacked = LLVMFuzzerMutate(block, unpacked, sizeof(block));
	zstd = zstd ?: ZSTD_createCCtx();
	ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
	packed = ZSTD_compress2(zstd, frame, sizeof(frame), block, unpacked);
	if (size - length + packed > room)
		return size;
	memmove(data + at + packed, data + at + length, size - at - length);
	memcpy(data + at, frame, packed);
	return size - length + packed;
}

static void show_range(void *data, const struct range *range)
{
	json_object *row = json_new_object();

	layout_put_range(row, range);
	json_object_put(row);
}

static void expect_none(void *data, const struct difference *difference)
{
	if (difference->changes != 1 << CHANGE_UNKNOWN)
		abort();
}

static void read_layout(struct captured *process)
{
	struct source *source = process->source;
	struct translation translation;
	struct swap_stream shmem;
	struct pmd_layout layout;
	struct usage usage;

	usage_read(source, &usage, NULL, NULL);
	if (!captured_stream_swap(process, (struct span){}, &shmem))
		ranges_read(source, (struct span){}, &shmem, show_range, NULL);
	swap_stream_close(&shmem);
	if (!pmd_layout_read(source, &layout, NULL))
		pmd_layout_free(&layout);
	if (!captured_read(process, (struct request){ PART(NODES) }) &&
	    !translation_read(process, source->vmas.at[0].start, &translation))
		translation_print(&source->facts, &translation, &process->nodes);
	diff_pages(process, process, expect_none, NULL);
	diff_vmas(&source->vmas, &source->vmas, expect_none, NULL);
}

static void read_folios(struct captured *process)
{
	struct folio_summary folios = folio_summary_read(process, NULL);
	json_object *fields = json_new_object();

	vector_for_each(vma, &process->source->vmas)
		folio_summary_put(fields, &folios, vma);
	folio_summary_print(&folios);
	json_object_put(fields);
}

static void write_stacks(struct stack_list list)
{
	stack_list_write_folded(&list, output_stream());
	stack_list_write_pprof(&list, output_stream());
	stack_list_free(&list);
}

static void read_profile(struct capture *capture)
{
	const struct profile *profile = &capture->profile;
	struct advice advice;
	struct drawn drawn;

	if (capture_measure(capture, &(struct measurement){}, ALL_PARTS))
		return;
	/* Some inputs get the first screens, and the others the detail. */
	output.verbose = profile->vmas.count % 2;
	tlb_show(profile, RANK_MISSES, 10);
	tlb_show(profile, RANK_FAULTS, 10);
	if (profile->stacks.is_known) {
		write_stacks(stack_list_of_events(profile, RANK_FAULTS));
		write_stacks(stack_list_of_stalls(profile));
	}
	if (profile->stalls.is_known)
		stalls_show(profile, NULL, 10);
	if (!advice_make(capture, ADVICE_TO_SHOW, &advice))
		advice_show(&advice, profile, 10);
	if (!drawn_choose(&drawn, &(struct snapshot){}, capture, report_ranking(profile)))
		json_object_put(report_data(&drawn, profile, report_ranking(profile), &advice));
	drawn_free(&drawn);
	advice_free(&advice);
}

static void read_sharing(struct source *source)
{
	struct sharing sharing = { .budget = BUDGET };
	struct mappers mappers = {};
	size_t failed;

	vector_add(&sharing.sharers)->source = source;
	if (!sharing_read(&sharing, &failed) &&
	    !mappers_find(source, source->facts.zero_frame, &mappers)) {
		sharing_show(&sharing, 10);
		mappers_show(&sharing, source->facts.zero_frame, &mappers, 10);
	}
	sharing_free(&sharing);
	vector_free(&mappers);
}

/* Whatever the tables hold, no design may mistranslate a page. */
static void read_model(struct source *source, const struct design_ops *design)
{
	struct model model = {
		.address_bits = pw_shift(source->facts.levels + 1),
		.page_bits = pw_shift(PW_PTE),
		.entry_bytes = sizeof(u64),
		.budget = BUDGET,
	};
	struct comparison comparison = {};

	vector_add(&comparison.results)->ops = design;
	if (!model_add_process(&model, source) && !model_check_pages(&model)) {
		comparison_miss_evenly(&comparison, &model);
		if (comparison_finish(&comparison, &model))
			abort();
		model_show(&model);
		designs_show(&comparison, &model, false);
	}
	comparison_free(&comparison);
	model_free(&model);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static char path[32];
	static int fd;
	struct capture capture = {};
	struct sources sources;

	if (!*path) {
		fd = memfd_create("recording", 0);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
		output_redirect(fopen("/dev/null", "w"));
	}
	if (ftruncate(fd, size) || pwrite(fd, data, size, 0) < 0)
		abort();
	if (recording_open(path, &sources))
		return 0;
	for (size_t i = 0; i < sources.count; i++) {
		struct captured *process = vector_add(&capture);
		struct source *source = sources.at[i];

		*process = (struct captured){ source };
		captured_read(process, (struct request){ PART(BOOT) });
		read_layout(process);
		read_folios(process);
		/* These are slow, so each takes a share of the inputs. */
		if (size % SLOW_READER_PERIOD < DESIGNS)
			read_model(source, designs[size % SLOW_READER_PERIOD]);
		else if (size % SLOW_READER_PERIOD < DESIGNS + 4)
			read_sharing(source);
	}
	read_profile(&capture);
	capture_close(&capture);
	vector_free(&sources);
	return 0;
}
