// SPDX-License-Identifier: GPL-2.0-only
/* The parts of a capture: how each is read from a running process, stored and freed. */
#include "capture/parts.h"

#include <string.h>

#include "capture/file/recording.h"
#include "util/files.h"
#include "util/left_out.h"

static int read_boot(struct captured *process, struct request *request)
{
	static char run[sizeof(process->boot.id)];

	if (process->source->kind != SOURCE_PAGEMAP) {
		file_read_or_empty(process->boot.id, sizeof(process->boot.id),
				   "/proc/sys/kernel/random/boot_id");
		return 0;
	}
	/* Its frames mean the same only within one run of the tool. */
	if (!*run)
		file_read_or_empty(run, sizeof(run), "/proc/sys/kernel/random/uuid");
	memcpy(process->boot.id, run, sizeof(run));
	return 0;
}

static int read_nodes(struct captured *process, struct request *request)
{
	/* Only advice needs their free frames. */
	if (request->parts & PART(THP))
		machine_cache_start(process->machine);
	process->nodes = node_map_copy(machine_cache_nodes(process->machine));
	node_map_count_threads(&process->nodes, &process->source->process);
	return 0;
}

static int read_shmem_swap(struct captured *process, struct request *request)
{
	return shmem_swap_read(process->source, request->span, request->grain,
			       &process->shmem_swap);
}

static int guess_shmem_swap(struct captured *process, struct request *request)
{
	return shmem_swap_guess(process->source, request->span, &process->shmem_swap);
}

static int read_folios(struct captured *process, struct request *request)
{
	return folio_sizes_read(process->source, request->seen, &process->folios);
}

static int lack_folios(struct captured *process, struct request *request)
{
	return fail("the recording holds no folio sizes: record it again, as root");
}

static int read_thp(struct captured *process, struct request *request)
{
	const struct walker *along = request->along;

	request->along = NULL;
	return thp_facts_read(process->source, process->machine, &process->nodes, along,
			      &process->thp);
}

static int lack_thp(struct captured *process, struct request *request)
{
	return fail("the recording holds no THP settings: record it again");
}

static void free_nodes(void *nodes)
{
	node_map_free(nodes);
}

static void free_thp(void *facts)
{
	thp_facts_free(facts);
}

#define FIELD(name) offsetof(struct captured, name), sizeof(((struct captured *)0)->name)

/* Those of each process, in the order in which they are read. Any function but code may be NULL. */
static const struct process_part {
	enum section section;
	size_t offset;
	size_t size;
	int (*read_live)(struct captured *process, struct request *request);
	code_fn code;
	void (*free)(void *data);
	int (*if_absent)(struct captured *process, struct request *request); /* from a recording */
} process_parts[] = {
	{ SECTION_BOOT, FIELD(boot), read_boot, code_boot },
	{ SECTION_NODES, FIELD(nodes), read_nodes, code_nodes, free_nodes },
	{ SECTION_SHMEM_SWAP, FIELD(shmem_swap), read_shmem_swap, code_shmem_swap, free_at,
	  guess_shmem_swap },
	{ SECTION_FOLIOS, FIELD(folios), read_folios, code_folio_sizes, free_at, lack_folios },
	{ SECTION_THP, FIELD(thp), read_thp, code_thp_facts, free_thp, lack_thp },
	/* This lies within the one above, and is read live and freed with it. */
	{ SECTION_HIDDEN, FIELD(thp.hidden), NULL, code_hidden_facts },
};

/* Those of the whole set. Live, they come with its target and its measurement. */
static const struct set_part {
	enum section section;
	size_t offset;
	code_fn code;
} set_parts[] = {
	{ SECTION_PROFILE, offsetof(struct capture, profile), code_profile },
	{ SECTION_TIME, offsetof(struct capture, profile), code_profile_time },
	{ SECTION_THP_EVENTS, offsetof(struct capture, profile.thp_events), code_thp_events },
	{ SECTION_FLUSHES, offsetof(struct capture, profile.flush_causes), code_flush_causes },
	{ SECTION_STALLS, offsetof(struct capture, profile.stalls), code_stalls },
	{ SECTION_STACKS, offsetof(struct capture, profile), code_stacks },
	{ SECTION_VARIABLES, offsetof(struct capture, profile), code_variables },
	{ SECTION_SELECTOR, offsetof(struct capture, selector), code_selector },
};

#define for_each_part(part, table, parts)                                                    \
	for (const typeof(*table) *part = table; part < (table) + ARRAY_SIZE(table); part++) \
		if ((parts) & (1U << part->section))

static void *data_of(void *holder, size_t offset)
{
	return (char *)holder + offset;
}

static int read_part(struct captured *process, const struct process_part *part,
		     struct request *request)
{
	if (source_is_live(process->source))
		return part->read_live ? part->read_live(process, request) : 0;
	if (recording_has(process->source, part->section))
		return recording_read(process->source, part->section, part->code,
				      data_of(process, part->offset));
	return part->if_absent ? part->if_absent(process, request) : 0;
}

int captured_read(struct captured *process, struct request request)
{
	u32 wanted = request.parts & ~process->parts_read;

	request.span = request.span.end ? request.span : SWAP_EVERYWHERE;
	request.grain = request.grain ?: SWAP_BY_VMA;
	process->parts_read |= wanted;
	for_each_part(part, process_parts, wanted) {
		if (read_part(process, part, &request)) {
			captured_forget(process, wanted);
			return FAILED;
		}
	}
	return request.along ? walk_tables(process->source, request.along) : 0;
}

int captured_stream_swap(struct captured *process, struct span span, struct swap_stream *stream)
{
	*stream = (struct swap_stream){ .left = span_of_pages(span) };
	if (source_is_live(process->source)) {
		swap_stream_open_live(stream, process->source);
		return 0;
	}
	if (captured_read(process, (struct request){ PART(SHMEM_SWAP), stream->left }))
		return FAILED;
	stream->swap = process->shmem_swap.count ? &process->shmem_swap : NULL;
	return 0;
}

void captured_forget(struct captured *process, u32 parts)
{
	for_each_part(part, process_parts, parts & process->parts_read) {
		if (part->free)
			part->free(data_of(process, part->offset));
		memset(data_of(process, part->offset), 0, part->size);
	}
	process->parts_read &= ~parts;
}

void captured_close(struct captured *process)
{
	captured_forget(process, ALL_PARTS);
	source_close(process->source);
	*process = (struct captured){};
}

bool parts_are_of_processes(u32 parts)
{
	for_each_part(part, process_parts, parts)
		return true;
	return false;
}

int parts_read_set(struct capture *capture)
{
	struct source *first = capture->at->source;

	capture->profile.source = SOURCE_RECORDING;
	if (!recording_has(first, SECTION_PROFILE))
		return fail("the recording holds no measurement: record it again");
	for_each_part(part, set_parts, ALL_PARTS) {
		if (recording_has(first, part->section) &&
		    recording_read(first, part->section, part->code,
				   data_of(capture, part->offset)))
			return FAILED;
	}
	return 0;
}

int parts_write(struct capture *capture, FILE *file)
{
	struct packer packer = { file };

	recording_begin(&packer);
	vector_for_each(process, capture) {
		recording_add_source(&packer, process->source);
		for_each_part(part, process_parts, process->parts_read)
			recording_add(&packer, part->section, part->code,
				      data_of(process, part->offset));
		if (process != capture->at)
			continue;
		for_each_part(part, set_parts, ALL_PARTS)
			recording_add(&packer, part->section, part->code,
				      data_of(capture, part->offset));
		if (left_out.count)
			recording_add(&packer, SECTION_LEFT_OUT, code_left_out, NULL);
	}
	return recording_end(&packer);
}
