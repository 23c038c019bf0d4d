// SPDX-License-Identifier: GPL-2.0-only
#include "profile/vma_groups.h"

#include <math.h>
#include <string.h>

#include "profile/regions.h"

/* A VMA with this share of all events, and this many times its group's mean, stays apart. */
#define OUTSTANDING_SHARE 0.05
#define OUTSTANDING_RATIO 4
/* A recording may hold any offset, and sums of these must not wrap. */
#define MAX_OFFSET (1ULL << 62)

struct item {
	const struct vma_profile *vma_profile; /* NULL once it is in a group */
	const char *program;
	bool is_short_lived;
	double events;
};

struct grouper {
	const struct profile *profile;
	VECTOR(struct item) items;
	double events;
	struct vma_groups groups;
};

static const struct vma *vma_of(const void *item)
{
	return &((const struct item *)item)->vma_profile->vma;
}

static u64 end_offset(const struct vma *vma)
{
	return vma->offset + vma->end - vma->start;
}

struct span vma_translate(const struct vma *from, struct span span, const struct vma *to)
{
	u64 start = MAX(span.start - from->start + from->offset, to->offset);
	u64 end = MIN(span.end - from->start + from->offset, end_offset(to));

	if (start >= end)
		return (struct span){};
	return (struct span){ .start = start - to->offset + to->start,
			      .end = end - to->offset + to->start };
}

static int by_process(const void *a, const void *b)
{
	const struct vma_profile *x = *(void *const *)a, *y = *(void *const *)b;

	return COMPARE(x->pid, y->pid) ?: COMPARE(x->vma.start, y->vma.start);
}

/* The first process names a group if it can, and a VMA that was walked comes before others. */
static bool is_better_first(const struct profile *profile, const struct vma_profile *a,
			    const struct vma_profile *b)
{
	return (COMPARE(b->presence, a->presence) ?:
			(a->pid == profile->process.pid) - (b->pid == profile->process.pid)) > 0;
}

/* Makes a group of the items with at most this many events. */
static struct vma_group *add_group(struct grouper *grouper, enum group_kind kind,
				   struct item *items, size_t count, double most)
{
	struct vma_group *group = vector_add(&grouper->groups);
	u32 more = 0; /* the most processes that a VMA of this PID has stood for */

	group->kind = kind;
	group->program = *items->program ? items->program : NULL;
	for (struct item *item = items; item < items + count; item++) {
		if (item->events > most)
			continue;
		if (group->program && strcmp(group->program, item->program) != 0)
			group->program = NULL;
		*vector_add(&group->vmas) = item->vma_profile;
		item->vma_profile = NULL;
	}
	array_sort(group->vmas.at, group->vmas.count, sizeof(void *), by_process);
	vector_for_each(vma, &group->vmas) {
		if (vma == group->vmas.at || vma[-1]->pid != (*vma)->pid) {
			group->processes++;
			more = 0;
		}
		group->processes += MAX(more, (*vma)->more_processes) - more;
		more = MAX(more, (*vma)->more_processes);
		group->mappings += 1 + (*vma)->more_mappings;
		if (!group->first || is_better_first(grouper->profile, *vma, group->first))
			group->first = *vma;
	}
	return group;
}

static void add_samples(struct pmd_range_samples *sum, const struct pmd_range_samples *more)
{
	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		sum->samples[event] += more->samples[event];
		for (int batch = 0; event < MISS_EVENTS && batch < BATCHES; batch++)
			sum->misses[event][batch] += more->misses[event][batch];
	}
	sum->returns += more->returns;
	sum->walks += more->walks;
	sum->walks_above += more->walks_above;
	sum->walks_below += more->walks_below;
	sum->lower_bound |= more->lower_bound;
}

/* Processes may map an object at different alignments, so each range goes by its middle. */
static void merge_samples(struct vma_group *group, struct span offsets)
{
	struct vma_profile *merged = &group->merged;
	const struct vma_profile *first = group->first;

	*merged = (struct vma_profile){ .pid = first->pid,
					.vma = first->vma,
					.presence = first->presence };
	merged->vma.start -= MIN(first->vma.offset - offsets.start, first->vma.start);
	merged->vma.end = merged->vma.start + offsets.end - offsets.start;
	merged->vma.offset = offsets.start;
	vector_for_each(vma, &group->vmas) {
		vector_for_each(range, &(*vma)->sampled_ranges) {
			struct span span = { .start = range->start, .end = range->end };

			span = vma_translate(&(*vma)->vma, span, &merged->vma);
			if (span.end)
				add_samples(vma_profile_range(merged, (span.start + span.end) / 2,
							      HUGE_BYTES),
					    range);
		}
	}
}

static bool is_shared(const struct vma *vma)
{
	return vma_is_shared_object(vma) && vma->offset < MAX_OFFSET;
}

/* Code and data miss in different TLBs, so they stay apart where their pages overlap. */
static int compare_objects(const struct vma *x, const struct vma *y)
{
	return COMPARE(is_shared(y), is_shared(x))   ?:
		       COMPARE(x->device, y->device) ?:
		       COMPARE(x->inode, y->inode)   ?:
		       COMPARE(x->access & VMA_EXEC, y->access & VMA_EXEC);
}

static int by_object(const void *a, const void *b)
{
	return compare_objects(vma_of(a), vma_of(b)) ?:
						       COMPARE(vma_of(a)->offset, vma_of(b)->offset);
}

static void group_shared(struct grouper *grouper)
{
	struct item *end = grouper->items.at + grouper->items.count, *next;

	vector_sort(&grouper->items, by_object);
	for (struct item *item = grouper->items.at; item < end && is_shared(vma_of(item));
	     item = next) {
		struct span offsets = { .start = vma_of(item)->offset,
					.end = end_offset(vma_of(item)) };
		bool has_several = false;

		for (next = item + 1; next < end && !compare_objects(vma_of(item), vma_of(next)) &&
				      vma_of(next)->offset < offsets.end;
		     next++) {
			offsets.end = MAX(offsets.end, end_offset(vma_of(next)));
			has_several |= next->vma_profile->pid != item->vma_profile->pid;
		}
		if (has_several)
			merge_samples(add_group(grouper, GROUP_SHARED, item, next - item, INFINITY),
				      offsets);
	}
}

/* Among short-lived processes, anonymous mappings are alike whatever their sizes. */
static int by_likeness(const void *a, const void *b)
{
	const struct item *x = a, *y = b;
	struct vma_label x_label = vma_label(vma_of(a)), y_label = vma_label(vma_of(b));
	int order = strcmp(x->program, y->program) ?: x->is_short_lived - y->is_short_lived;

	if (order || !x->is_short_lived)
		return order ?: vma_compare_likeness(vma_of(a), vma_of(b));
	return COMPARE(x_label.kind, y_label.kind)		     ?:
		       COMPARE(vma_of(a)->access, vma_of(b)->access) ?:
		       strcmp(x_label.text, y_label.text);
}

static void group_alike(struct grouper *grouper)
{
	struct item *end = grouper->items.at + grouper->items.count, *next;

	vector_sort(&grouper->items, by_likeness);
	for (struct item *item = grouper->items.at; item < end; item = next) {
		double events = 0, most = INFINITY;

		for (next = item; next < end && !by_likeness(item, next); next++)
			events += next->events;
		if (!item->is_short_lived)
			most = fmax(OUTSTANDING_SHARE * grouper->events,
				    OUTSTANDING_RATIO * events / (next - item));
		if (next - item >= (item->is_short_lived ? 2 : MANY_ALIKE))
			add_group(grouper, GROUP_ALIKE, item, next - item, most);
	}
}

static void drop_grouped(struct grouper *grouper)
{
	size_t kept = 0;

	vector_for_each(item, &grouper->items) {
		if (item->vma_profile)
			grouper->items.at[kept++] = *item;
	}
	grouper->items.count = kept;
}

struct vma_groups vma_groups_of(const struct profile *profile, unsigned int ranking,
				bool merges_alike)
{
	struct grouper grouper = { .profile = profile };

	if (!profile->vmas.count)
		return grouper.groups;
	vector_for_each(vma_profile, &profile->vmas) {
		const struct profile_member *member = profile_member(profile, vma_profile->pid);
		struct item item = {
			.vma_profile = vma_profile,
			.program = member ? member->process.name : "",
			.is_short_lived = member && member->is_short_lived,
			.events = vma_profile_estimate(profile, ranking, vma_profile,
						       vma_span(&vma_profile->vma))
					  .events,
		};

		*vector_add(&grouper.items) = item;
		grouper.events += item.events;
	}
	group_shared(&grouper);
	drop_grouped(&grouper);
	if (merges_alike)
		group_alike(&grouper);
	drop_grouped(&grouper);
	vector_for_each(item, &grouper.items)
		add_group(&grouper, GROUP_SINGLE, item, 1, INFINITY);
	vector_free(&grouper.items);
	return grouper.groups;
}

void vma_groups_free(struct vma_groups *groups)
{
	vector_for_each(group, groups) {
		free(group->vmas.at);
		free(group->merged.sampled_ranges.at);
	}
	vector_free(groups);
}
