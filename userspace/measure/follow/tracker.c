// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/tracker.h"

#include <search.h>
#include <string.h>
#include <unistd.h>

#include "symbols/symbols.h"
#include "util/left_out.h"

/* What the walked anonymous VMAs of one size and access were. No kind means that they differ. */
struct shape {
	u64 bytes;
	u32 access;
	struct vma_label label;
};

static int by_pid(const void *a, const void *b)
{
	return COMPARE(((const struct tracked_process *)a)->process.pid,
		       ((const struct tracked_process *)b)->process.pid);
}

struct tracked_process *tracker_find(const struct tracker *tracker, pid_t pid)
{
	struct tracked_process key = { .process.pid = pid };
	struct tracked_process **found = tfind(&key, &tracker->by_pid, by_pid);

	return found ? *found : NULL;
}

struct tracked_process *tracker_add(struct tracker *tracker, const struct process *process)
{
	struct tracked_process *tracked = zalloc(1, sizeof(*tracked)), **node;

	tracked->process = *process;
	*vector_add(&tracker->processes) = tracked;
	node = alloc_or_die(tsearch(tracked, &tracker->by_pid, by_pid));
	*node = tracked;
	return tracked;
}

/* Returns a copy of the part of a VMA within span, with its layout but no samples. */
static struct vma_profile copy_vma_part(const struct vma_profile *vma_profile, struct span span)
{
	struct vma_profile part = { .pid = vma_profile->pid,
				    .vma = vma_profile->vma,
				    .presence = vma_profile->presence,
				    .more_processes = vma_profile->more_processes,
				    .more_mappings = vma_profile->more_mappings };

	part.vma.offset += span.start - vma_profile->vma.start;
	part.vma.start = span.start;
	part.vma.end = span.end;
	part.vma.name = string_copy(vma_profile->vma.name);
	for (size_t i = vector_seek(&vma_profile->pmd_ranges, span.start);
	     i < vma_profile->pmd_ranges.count && vma_profile->pmd_ranges.at[i].start < span.end;
	     i++)
		*vector_add(&part.pmd_ranges) = vma_profile->pmd_ranges.at[i];
	return part;
}

/* Retires the parts of an old VMA that the current VMAs no longer cover. */
static void retire_gaps(struct tracked_process *tracked, struct vma_profile *old,
			const struct vmas *now)
{
	struct span gap = { .start = old->vma.start };

	old->presence = VMA_UNMAPPED;
	for (size_t i = vector_seek(now, gap.start); gap.start < old->vma.end; i++) {
		bool overlaps = i < now->count && now->at[i].start < old->vma.end;

		if (overlaps && !vma_has_same_file(&now->at[i], &old->vma))
			continue;
		gap.end = overlaps ? now->at[i].start : old->vma.end;
		if (gap.start < gap.end)
			unmapped_add(&tracked->unmapped, copy_vma_part(old, gap));
		gap.start = overlaps ? now->at[i].end : old->vma.end;
	}
}

static void free_vmas(struct tracked_vmas *vmas)
{
	vector_for_each(entry, vmas)
		vma_profile_free(&entry->vma_profile);
	vector_free(vmas);
}

static void replace_vmas(struct tracked_process *tracked, const struct vmas *vmas,
			 struct pmd_layout *layout)
{
	vector_for_each(old, &tracked->mapped)
		retire_gaps(tracked, &old->vma_profile, vmas);
	unmapped_trim(&tracked->unmapped);
	tracked->has_shapes = false;
	free_vmas(&tracked->mapped);
	for (size_t i = 0; i < vmas->count; i++) {
		struct tracked_vma *entry = vector_add(&tracked->mapped);

		entry->vma_profile = (struct vma_profile){
			.pid = tracked->process.pid,
			.vma = vmas->at[i],
			.pmd_ranges = layout->pmd_ranges[i],
		};
		entry->vma_profile.vma.name = string_copy(vmas->at[i].name);
		layout->pmd_ranges[i].at = NULL;
		vector_for_each(pmd_range, &entry->vma_profile.pmd_ranges)
			entry->present += pmd_range->present;
	}
}

static int read_layout(struct tracker *tracker, struct tracked_process *tracked,
		       struct source *source, struct seen_pages *seen)
{
	struct walker along = seen ? seen_pages_walker(seen, &tracker->together) :
				     (struct walker){};
	struct pmd_layout layout;

	along.lowest = tracker->skips_tables ? source->facts.levels : 0;
	if (pmd_layout_read(source, &layout, &along))
		return FAILED;
	tracked->was_walked = true;
	tracked->usage = layout.total;
	if (!tracker->skips_vmas)
		replace_vmas(tracked, &source->vmas, &layout);
	pmd_layout_free(&layout);
	return 0;
}

void tracker_offer(struct tracker *tracker, const struct sources *fresh)
{
	vector_for_each(source, fresh) {
		const struct process *process = &(*source)->process;
		struct tracked_process *tracked = tracker_find(tracker, process->pid);

		if (tracked && !tracked->fresh_source &&
		    tracked->process.start_time == process->start_time)
			tracked->fresh_source = source_share(*source);
	}
}

int tracker_walk(struct tracker *tracker, struct tracked_process *tracked, struct seen_pages *seen)
{
	struct source *source = tracked->fresh_source;

	tracked->fresh_source = NULL;
	if (!source)
		source = tracked->process.start_time ?
				 source_open_same(&tracked->process, tracker->kind) :
				 source_open_pid(tracked->process.pid, tracker->kind);
	if (source)
		source_label(source);
	if (!source || read_layout(tracker, tracked, source, seen)) {
		source_close(source);
		return FAILED;
	}
	source_close(tracked->source);
	tracked->source = source;
	tracked->process = source->process;
	tracked->runtimes = source->runtimes;
	tracker->kind = source->kind;
	tracker->levels = source->facts.levels;
	if (!tracker->skips_vmas)
		symbols_hold_files(&tracker->symbols, source);
	return 0;
}

/* A zombie's threads and files tell nothing, so a VMA that was there at the last walk keeps its label. */
int tracker_walk_remains(struct tracker *tracker, struct tracked_process *tracked,
			 struct seen_pages *seen)
{
	struct source *source = tracked->source;
	struct vmas before = source->vmas;

	if (source_renew_vmas(source))
		return FAILED;
	source_label(source);
	vector_for_each(vma, &source->vmas) {
		const struct vma *old = vmas_find(&before, vma->start);

		if (old && old->start == vma->start && old->access == vma->access &&
		    old->label.kind != KIND_ANONYMOUS && !strcmp(old->name, vma->name))
			vma->label = old->label;
	}
	vmas_free(&before);
	return read_layout(tracker, tracked, source, seen);
}

void tracker_finish(struct tracker *tracker, struct tracked_process *tracked)
{
	*vector_add(&tracker->ended) = tracked;
	source_close(tracked->source);
	tracked->source = NULL;
	tracked->is_final = true;
}

void tracker_forget_vmas(struct tracked_process *tracked)
{
	free_vmas(&tracked->mapped);
	unmapped_free(&tracked->unmapped);
	vector_free(&tracked->shapes);
	history_free(&tracked->history);
}

void tracker_free(struct tracker *tracker)
{
	tdestroy(tracker->by_pid, tree_keep);
	vector_for_each(tracked, &tracker->processes) {
		source_close((*tracked)->source);
		source_close((*tracked)->fresh_source);
		tracker_forget_vmas(*tracked);
		free(*tracked);
	}
	vector_free(&tracker->processes);
	vector_free(&tracker->ended);
	symbols_free(tracker->symbols);
}

u64 tracker_most_leaves(const struct tracker *tracker)
{
	u64 most = 0;

	vector_for_each(tracked, &tracker->processes)
		most = MAX(most, usage_leaves(&(*tracked)->usage));
	return most;
}

struct vma_profile *tracker_in_profile(const struct tracker *tracker, struct profile *profile,
				       const struct tracked_vma *entry)
{
	if (!entry->profile_index || entry->profile_number != tracker->profile_number)
		return NULL;
	return &profile->vmas.at[entry->profile_index - 1];
}

struct vma_profile *tracker_add_to_profile(const struct tracker *tracker, struct profile *profile,
					   struct tracked_vma *entry)
{
	const struct vma *vma = &entry->vma_profile.vma;

	if (!tracker_in_profile(tracker, profile, entry)) {
		entry->profile_number = tracker->profile_number;
		entry->profile_index = profile->vmas.count + 1;
		*vector_add(&profile->vmas) = copy_vma_part(
			&entry->vma_profile, (struct span){ .start = vma->start, .end = vma->end });
	}
	return &profile->vmas.at[entry->profile_index - 1];
}

static void describe_process(const struct tracker *tracker, struct tracked_process *tracked,
			     struct profile *profile)
{
	if (!tracked->is_final || tracked == *tracker->processes.at) {
		vector_for_each(entry, &tracked->mapped)
			tracker_add_to_profile(tracker, profile, entry);
	}
	/* Samples carry only a PID, so one that was reused stands for its last process. */
	if (tracked == tracker_find(tracker, tracked->process.pid))
		*vector_add(&profile->members) = (struct profile_member){
			.process = tracked->process,
			.has_ended = tracked->is_final,
			.was_walked = tracked->was_walked,
			.usage = tracked->usage,
		};
}

void tracker_describe(struct tracker *tracker, struct profile *profile)
{
	struct tracked_process *first = *tracker->processes.at;

	tracker->profile_number++;
	profile->process = first->process;
	profile->usage = usage_table_bytes(&tracker->together) ? tracker->together : first->usage;
	profile->source = tracker->kind;
	profile->levels = tracker->levels;
	profile->processes = tracker->processes.count;
	vector_for_each(tracked, &tracker->processes)
		describe_process(tracker, *tracked, profile);
	if (profile->members.count < profile->processes)
		left_out_set("ended processes", profile->processes - profile->members.count,
			     "later ones got their PIDs, and stand for them");
}

static struct tracked_vma *find_vma(const struct tracked_process *tracked, u64 address,
				    const struct vma *seen)
{
	size_t index = vector_seek_by_end(tracked->mapped.at, tracked->mapped.count,
					  sizeof(struct tracked_vma),
					  offsetof(struct tracked_vma, vma_profile.vma.end),
					  address);
	const struct vma *vma = index < tracked->mapped.count ?
					&tracked->mapped.at[index].vma_profile.vma :
					NULL;

	if (vma && vma->start <= address && (!seen || vma_has_same_file(vma, seen)))
		return &tracked->mapped.at[index];
	return unmapped_find(&tracked->unmapped, address, seen);
}

static int by_shape(const void *a, const void *b)
{
	const struct shape *x = a, *y = b;

	return COMPARE(x->bytes, y->bytes) ?: COMPARE(x->access, y->access);
}

static void merge_shapes(void *data, const void *other)
{
	struct shape *shape = data;

	if (shape->label.text != ((const struct shape *)other)->label.text)
		shape->label = (struct vma_label){};
}

static void add_shape(struct tracked_process *tracked, const struct vma *vma)
{
	if (vma->label.kind > KIND_ANONYMOUS && vma->label.kind != KIND_BSS &&
	    !strcmp(vma->name, "[anon]"))
		*vector_add(&tracked->shapes) = (struct shape){ vma->end - vma->start, vma->access,
								vma->label };
}

/* An anonymous VMA that no walk saw is probably what the walked ones of its shape were. */
static struct vma_label guess_label(struct tracked_process *tracked, const struct vma *seen)
{
	struct shape key = { seen->end - seen->start, seen->access }, *found;

	if (!tracked->has_shapes) {
		tracked->has_shapes = true;
		tracked->shapes.count = 0;
		vector_for_each(entry, &tracked->mapped)
			add_shape(tracked, &entry->vma_profile.vma);
		vector_for_each(entry, &tracked->unmapped.all)
			add_shape(tracked, &(*entry)->vma_profile.vma);
		vector_merge(&tracked->shapes, by_shape, merge_shapes);
	}
	if (!tracked->shapes.count || strcmp(seen->name, "[anon]") != 0)
		return key.label;
	found = bsearch(&key, tracked->shapes.at, tracked->shapes.count, sizeof(key), by_shape);
	if (!found || !found->label.kind || vma_kind_plural(found->label.kind))
		return label_guess_unseen(tracked->runtimes, seen);
	return (struct vma_label){ found->label.kind, .is_guess = true, found->label.text };
}

struct tracked_vma *tracker_vma_at(struct tracker *tracker, pid_t pid, u64 address,
				   const struct vma *seen)
{
	struct tracked_process *tracked = tracker_find(tracker, pid);
	struct tracked_vma *entry = tracked ? find_vma(tracked, address, seen) : NULL;
	struct vma_profile unseen = { .pid = pid, .presence = VMA_UNSEEN };

	if (entry || !seen)
		return entry;
	if (!tracked) {
		tracked = tracker_add(tracker, &(struct process){ .pid = pid });
		tracked->is_final = true;
	}
	unseen.vma = *seen;
	unseen.vma.name = string_copy(seen->name);
	if (!seen->label.kind)
		unseen.vma.label = guess_label(tracked, seen);
	return unmapped_add(&tracked->unmapped, unseen);
}
