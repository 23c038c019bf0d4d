// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/shmem_swap.h"

#include <string.h>
#include <sys/sysinfo.h>
#include <sys/sysmacros.h>

#include "pagetable/shmem_file.h"
#include "proc/mounts.h"
#include "util/left_out.h"

/* A stream holds the ranges of this much memory at a time. */
#define STREAM_WINDOW (1ULL << 30)

struct swap_reading {
	struct source *source;
	struct shmem_swap *swap;
	u64 grain;
	bool has_mounts;
	VECTOR(u64) other_devices; /* mounted, and not tmpfs */
	const struct vma *vma;
	const struct vma *opened_for; /* a VMA of file, or NULL */
	struct shmem_file file;
	u64 empty_from; /* the entries from here to where the walk is are empty */
	/* For a stream. */
	struct shmem_swap window;
	u64 read_to;
};

static u64 count(struct swap_reading *reading, u64 start, u64 end)
{
	u64 shift = reading->vma->offset - reading->vma->start;

	if (!reading->opened_for)
		return SWAP_UNKNOWN;
	return shmem_file_swapped(&reading->file,
				  (struct span){ .start = start + shift, .end = end + shift });
}

/* Halves the range until each part is all in swap, has none, or is within one grain. */
static void add_range(struct swap_reading *reading, u64 start, u64 end, u64 bytes)
{
	u64 differing = start ^ (end - 1), middle, below;
	struct swap_range *last = vector_last(reading->swap);

	if (!bytes)
		return;
	if (bytes < end - start && differing >= reading->grain) {
		middle = (end - 1) & -(1ULL << (63 - __builtin_clzll(differing)));
		below = count(reading, start, middle);
		if (below != SWAP_UNKNOWN) {
			add_range(reading, start, middle, below);
			add_range(reading, middle, end, count(reading, middle, end));
			return;
		}
	}
	if (last && last->end == start && start != reading->vma->start && bytes == end - start &&
	    last->bytes == last->end - last->start) {
		last->end = end;
		last->bytes += bytes;
		return;
	}
	*vector_add(reading->swap) = (struct swap_range){
		.start = start,
		.end = end,
		.bytes = bytes,
	};
}

static void add_empty_entries(struct swap_reading *reading, u64 end)
{
	u64 start = reading->empty_from;

	if (start < end)
		add_range(reading, start, end, count(reading, start, end));
}

static int skip_used_entries(void *data, const struct slice *slice)
{
	struct swap_reading *reading = data;
	u64 size = pw_entry_size(slice->level);

	for (unsigned int i = 0; i < slice->count; i++) {
		enum pw_state state = slice_entry(slice, i).state;

		if (state == PW_NONE || state == PW_MARKER)
			continue;
		add_empty_entries(reading, slice->va + i * size);
		reading->empty_from = slice->va + (i + 1) * size;
	}
	return 0;
}

/* As in smaps_pte_hole_lookup(), a private copy of a page hides the file's page in swap. */
static int add_vma(struct swap_reading *reading, struct span span)
{
	struct walker walker = { .range = span, .slice = skip_used_entries, .data = reading };
	u64 bytes = count(reading, span.start, span.end);

	if (!bytes || (bytes != SWAP_UNKNOWN && reading->vma->access & VMA_SHARED)) {
		add_range(reading, span.start, span.end, bytes);
		return 0;
	}
	reading->empty_from = span.start;
	if (walk_tables(reading->source, &walker))
		return FAILED;
	add_empty_entries(reading, span.end);
	return 0;
}

static void add_mount(void *data, const struct mount *mount)
{
	struct swap_reading *reading = data;

	if (!strstr(mount->type, "tmpfs") && strcmp(mount->type, "rootfs") != 0)
		*vector_add(&reading->other_devices) = mount->device;
}

static void close_file(struct swap_reading *reading)
{
	if (reading->opened_for)
		shmem_file_close(&reading->file);
	reading->opened_for = NULL;
}

/* Files of other mounts are not touched at all, since one of NFS or FUSE could hang. */
static bool open_if_shmem(struct swap_reading *reading, const struct vma *vma)
{
	const struct vma *last = reading->opened_for;

	if (!reading->has_mounts)
		mounts_for_each(&reading->source->process, add_mount, reading);
	reading->has_mounts = true;
	vector_for_each(device, &reading->other_devices) {
		if (*device == vma->device)
			return false;
	}
	/* A System V segment's inode number is its ID, which a memfd's may equal. */
	if (last && last->device == vma->device && last->inode == vma->inode &&
	    !strcmp(last->name, vma->name))
		return true;
	close_file(reading);
	if (shmem_file_open(&reading->file, &reading->source->process, vma))
		reading->opened_for = vma;
	return reading->opened_for;
}

static bool looks_like_shmem(struct swap_reading *reading, const struct vma *vma)
{
	return vma->access & VMA_SHARED || string_starts(vma->name, "/memfd:") ||
	       string_starts(vma->name, "/dev/shm/");
}

static bool may_be_shmem(const struct vma *vma)
{
	/* Every tmpfs has a device from get_anon_bdev(). */
	return vma->device && !major(vma->device);
}

static void end_reading(struct swap_reading *reading)
{
	close_file(reading);
	vector_free(&reading->other_devices);
	vector_free(&reading->window);
}

static int add_vmas(struct swap_reading reading, struct span span,
		    bool (*is_shmem)(struct swap_reading *reading, const struct vma *vma))
{
	const struct vmas *vmas = &reading.source->vmas;
	int err = 0;

	for (size_t i = vector_seek(vmas, span.start);
	     !err && i < vmas->count && vmas->at[i].start < span.end; i++) {
		const struct vma *vma = reading.vma = &vmas->at[i];

		if (may_be_shmem(vma) && is_shmem(&reading, vma))
			err = add_vma(&reading, (struct span){ MAX(vma->start, span.start),
							       MIN(vma->end, span.end) });
	}
	end_reading(&reading);
	return err;
}

static bool is_swap_in_use(void)
{
	struct sysinfo system;

	return sysinfo(&system) || system.freeswap != system.totalswap;
}

int shmem_swap_read(struct source *source, struct span span, u64 grain, struct shmem_swap *swap)
{
	if (!is_swap_in_use())
		return 0;
	return add_vmas((struct swap_reading){ source, swap, grain }, span, open_if_shmem);
}

int shmem_swap_guess(struct source *source, struct span span, struct shmem_swap *swap)
{
	return add_vmas((struct swap_reading){ source, swap, PAGE_BYTES }, span, looks_like_shmem);
}

u64 shmem_swap_in(const struct shmem_swap *swap, u64 start, u64 end)
{
	u64 bytes = 0;

	for (size_t i = vector_seek(swap, start); i < swap->count && swap->at[i].start < end; i++) {
		const struct swap_range *range = &swap->at[i];
		u64 size = range->end - range->start;
		u64 overlap = MIN(range->end, end) - MAX(range->start, start);

		if (range->bytes == SWAP_UNKNOWN || (overlap < size && range->bytes < size))
			return SWAP_UNKNOWN;
		bytes += MIN(range->bytes, overlap);
	}
	return bytes;
}

void shmem_swap_add_to(const struct shmem_swap *swap, u64 start, u64 end, struct usage *usage)
{
	u64 bytes = shmem_swap_in(swap, start, end);

	if (bytes == SWAP_UNKNOWN)
		usage->swap_is_unknown = true;
	else
		usage->shmem_swap_bytes += bytes;
}

int shmem_swap_add_all(struct source *source, struct usage *usage)
{
	__autofree struct shmem_swap swap = {};

	if (shmem_swap_read(source, SWAP_EVERYWHERE, SWAP_BY_VMA, &swap))
		return FAILED;
	shmem_swap_add_to(&swap, 0, UINT64_MAX, usage);
	return 0;
}

void shmem_swap_leave_out(void)
{
	left_out_set("empty entries of shared memory", 0,
		     "their pages may be in swap, and the kernel or the recording does not tell");
}

void swap_stream_open_live(struct swap_stream *stream, struct source *source)
{
	struct swap_reading *reading;

	if (!is_swap_in_use())
		return;
	reading = stream->reading = zalloc(1, sizeof(*reading));
	*reading = (struct swap_reading){ source, &reading->window, PAGE_BYTES };
	stream->swap = &reading->window;
}

/* Replaces the window by the next part of a VMA. */
static int read_ahead(struct swap_reading *reading, struct span left)
{
	const struct vmas *vmas = &reading->source->vmas;
	u64 start = MAX(left.start, reading->read_to);
	size_t index = vector_seek(vmas, start);

	reading->window.count = 0;
	reading->read_to = left.end;
	if (index == vmas->count || vmas->at[index].start >= left.end)
		return 0;
	reading->vma = &vmas->at[index];
	reading->read_to = MIN(reading->vma->end, left.end);
	if (!may_be_shmem(reading->vma) || !open_if_shmem(reading, reading->vma))
		return 0;
	start = MAX(start, reading->vma->start);
	reading->read_to = MIN(reading->read_to, start + STREAM_WINDOW);
	return add_vma(reading, (struct span){ start, reading->read_to });
}

int swap_stream_next(struct swap_stream *stream, u64 end, struct swap_range *next)
{
	const struct shmem_swap *swap = stream->swap;
	const struct swap_range *range;
	size_t index;

	end = MIN(end, stream->left.end);
	if (!swap || stream->left.start >= end)
		return 0;
	while ((index = vector_seek(swap, stream->left.start)) == swap->count) {
		if (!stream->reading || stream->reading->read_to >= end)
			return 0;
		if (read_ahead(stream->reading, stream->left))
			return FAILED;
	}
	range = &swap->at[index];
	if (range->start >= end)
		return 0;
	next->start = MAX(range->start, stream->left.start);
	next->end = stream->left.start = MIN(range->end, end);
	next->bytes = next->end - next->start;
	if (range->bytes != range->end - range->start) {
		next->bytes = SWAP_UNKNOWN;
		shmem_swap_leave_out();
	}
	return 1;
}

void swap_stream_close(struct swap_stream *stream)
{
	if (stream->reading)
		end_reading(stream->reading);
	free(stream->reading);
}
