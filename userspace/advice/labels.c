// SPDX-License-Identifier: GPL-2.0-only
#include "advice/labels.h"

#include <math.h>
#include <search.h>
#include <string.h>

#include "advice/fixes.h"
#include "proc/vma_index.h"
#include "profile/regions.h"

static int by_identity(const void *a, const void *b)
{
	const struct advised_label *x = a, *y = b;

	return COMPARE(x->label.kind, y->label.kind)	    ?:
		       strcmp(x->label.text, y->label.text) ?:
		       COMPARE(x->is_code, y->is_code)	    ?:
							      strcmp(x->program, y->program);
}

struct advised_label *advised_label_at(struct advised_labels *labels, const struct vma *vma,
				       const char *program)
{
	struct advised_label key = { .label = vma_label(vma) }, **node;

	key.label.text = vma_kind_plural(key.label.kind) ?: key.label.text;
	key.is_code = key.label.kind == KIND_FILE && vma->access & VMA_EXEC;
	key.program = vma_is_shared_object(vma) ? "" : program;
	node = alloc_or_die(tsearch(&key, &labels->tree, by_identity));
	if (*node == &key) {
		*node = memcpy(zalloc(1, sizeof(key)), &key, sizeof(key));
		*vector_add(labels) = *node;
	}
	(*node)->label.is_guess |= key.label.is_guess;
	return *node;
}

/* A label may change while misses are measured, so the last one counts, as for the sizes. */
static struct advised_label *label_of_misses(struct advice *advice, const struct profile *profile,
					     const struct vma_profile *one,
					     const struct source *source)
{
	const struct profile_member *member = profile_member(profile, one->pid);
	const struct vma *now = source ? vmas_find(&source->vmas, one->vma.end - 1) : NULL;

	if (now && one->presence == VMA_MAPPED && now->inode == one->vma.inode)
		return advised_label_at(&advice->labels, now, source->process.name);
	return advised_label_at(&advice->labels, &one->vma, member ? member->process.name : "");
}

static void add_misses(struct advice *advice, const struct profile *profile)
{
	struct sparse numbers = {}; /* of the processes by PID, from 1 */

	vector_for_each(process, &advice->processes)
		*sparse_at(&numbers, advised_pid(process)) = process - advice->processes.at + 1;
	vector_for_each(one, &profile->vmas) {
		u64 number = *sparse_peek(&numbers, one->pid);
		struct advised_label *label;
		struct estimate misses;

		if (!one->sampled_ranges.count && !one->is_untracked)
			continue;
		label = label_of_misses(advice, profile, one,
					number ? advice->processes.at[number - 1].source : NULL);
		misses = vma_profile_estimate(profile, RANK_MISSES, one, vma_span(&one->vma));
		estimate_add(&label->misses, &misses);
		label->is_untracked |= one->is_untracked;
	}
	sparse_free(&numbers);
}

/*
 * A finding has the misses of its own processes alone. Where one stands for others that have ended,
 * or misses are unknown, it gets its part of the label's weight by size.
 */
static double weight_of(const struct advice *advice, const struct advised_label *label,
			const struct finding *finding)
{
	double bytes = (double)finding->cost.entries * PAGE_BYTES * finding->cost.huge_pages /
		       finding->cost.entries_after;

	if (advice->is_ranked && !advice->unread_processes && !isnan(finding->cost.share))
		return finding->cost.share;
	return label->weight * fmin(bytes / label->resident_bytes, 1);
}

/* The findings of one group that have the same reasons. */
struct like_findings {
	struct finding_group *group;
	double weight;
	const struct finding *heaviest;
	double most_weight;
};

static int by_group_and_reasons(const void *a, const void *b)
{
	const struct like_findings *x = a, *y = b;

	return COMPARE((uintptr_t)x->group, (uintptr_t)y->group) ?:
		       COMPARE(x->heaviest->reasons, y->heaviest->reasons);
}

static void add_like(void *data, const void *other)
{
	const struct like_findings *more = other;
	struct like_findings *sum = data;

	sum->weight += more->weight;
	if ((COMPARE(more->most_weight, sum->most_weight) ?:
		     COMPARE(sum->heaviest, more->heaviest)) > 0) {
		sum->heaviest = more->heaviest;
		sum->most_weight = more->most_weight;
	}
}

/* Many small ranges with one cause can matter more than the largest range. */
static void add_findings(struct advice *advice)
{
	__autofree VECTOR(struct like_findings) likes = {};

	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;
		struct advised_label *label = advised_label_at(
			&advice->labels, finding->vma, finding->process->source->process.name);
		struct finding_group *group = fix_is_practical(advice, finding) ? &label->fixable :
										  &label->left;
		double weight = weight_of(advice, label, finding);

		group->weight += weight;
		group->options |= finding->runtime_switch.options;
		finding_sum_add(&group->sum, finding);
		*vector_add(&likes) = (struct like_findings){ group, weight, finding, weight };
	}
	vector_merge(&likes, by_group_and_reasons, add_like);
	vector_for_each(like, &likes) {
		if (like->group->main && like->weight <= like->group->main_weight)
			continue;
		like->group->main = like->heaviest;
		like->group->main_weight = like->weight;
	}
}

static int heaviest_first(const void *a, const void *b)
{
	const struct advised_label *x = *(struct advised_label *const *)a;
	const struct advised_label *y = *(struct advised_label *const *)b;

	return COMPARE(y->weight, x->weight)			     ?:
		       COMPARE(y->resident_bytes, x->resident_bytes) ?:
								       by_identity(x, y);
}

void advised_labels_rank(struct advice *advice, const struct profile *profile)
{
	double resident = MAX(usage_resident_bytes(&advice->usage), 1);

	if (advice->is_ranked)
		add_misses(advice, profile);
	vector_for_each(one, &advice->labels) {
		struct advised_label *label = *one;

		label->is_untracked &= !label->misses.samples;
		label->weight = advice->is_ranked && !label->is_untracked ?
					label->misses.events / advice->misses.events :
					label->resident_bytes / resident;
	}
	add_findings(advice);
	vector_sort(&advice->labels, heaviest_first);
}

void advised_labels_free(struct advised_labels *labels)
{
	tdestroy(labels->tree, free);
	vector_free(labels);
}
