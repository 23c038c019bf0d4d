// SPDX-License-Identifier: GPL-2.0-only
/* Sums that must count once what the processes of a set share: files and cgroups. */
#include "advice/stages.h"

#include <string.h>

#include "advice/waste.h"
#include "inspect/held_file.h"

static int by_directory(const void *a, const void *b)
{
	const struct hidden_facts *x = *(void *const *)a, *y = *(void *const *)b;

	return strcmp(x->cgroup ?: "", y->cgroup ?: "");
}

/* A cgroup's charge includes those of the cgroups beneath it. */
static bool is_within(const char *inner, const char *outer)
{
	return *outer && string_starts(inner, outer) && inner[strlen(outer)] == '/';
}

static void add_known(u64 *sum, const struct hidden_facts *hidden, u64 value)
{
	if (!hidden->measured || __builtin_add_overflow(*sum, value, sum) ||
	    value == HIDDEN_UNKNOWN)
		*sum = HIDDEN_UNKNOWN;
}

void account_add_cgroups(struct advice *advice)
{
	__autofree const struct hidden_facts **all = zalloc(advice->processes.count,
							    sizeof(void *));
	struct account *account = &advice->account;
	const char *outer = "";

	account->has_items = true;
	for (size_t i = 0; i < advice->processes.count; i++)
		all[i] = &advice->processes.at[i].facts->hidden;
	array_sort(all, advice->processes.count, sizeof(void *), by_directory);
	for (size_t i = 0; i < advice->processes.count; i++) {
		if (i && !by_directory(&all[i - 1], &all[i]))
			continue;
		add_known(&account->cgroup_processes, all[i], all[i]->processes);
		if (is_within(all[i]->cgroup ?: "", outer))
			continue;
		outer = all[i]->cgroup ?: "";
		account->cgroups++;
		add_known(&account->charge_bytes, all[i], all[i]->charge_bytes);
		add_known(&account->page_cache_bytes, all[i], all[i]->page_cache_bytes);
		add_known(&account->swap_cache_bytes, all[i], all[i]->swap_cache_bytes);
		account->has_items &= all[i]->has_items && account->charge_bytes < MOST_CHARGE;
		for (int item = 0; item < CHARGE_ITEMS; item++)
			account->item_bytes[item] += all[i]->item_bytes[item];
	}
}

/* Waste in one object counts apart only where these differ. 0 is for a process's own. */
static u32 shared_kinds(const struct waste *waste)
{
	u32 kind = 1U << waste->kind;

	if (!waste->vma->device)
		return 0;
	if (kind & WASTE_OF_ZEROS)
		return waste->vma->access & VMA_SHARED ? WASTE_OF_ZEROS : 0;
	return kind & HELD_FILE_KINDS ? HELD_FILE_KINDS : 0;
}

static int by_shared_kinds(const void *a, const void *b)
{
	return COMPARE(shared_kinds(a), shared_kinds(b));
}

static int largest_first(const void *a, const void *b)
{
	const struct waste *x = a, *y = b;

	return COMPARE(y->wasted_bytes, x->wasted_bytes) ?: COMPARE(x->process, y->process);
}

void account_drop_repeats(struct advice *advice)
{
	u64 swap_cache = advice->account.swap_cache_bytes;
	__autofree typeof(advice->waste) all = advice->waste;
	__autofree struct vma_index index = {};
	__autofree struct vma_runs objects = {};

	advice->waste = (typeof(all)){};
	vector_sort(&all, largest_first);
	vector_for_each(waste, &all)
		vma_index_add(&index, waste->vma, advised_pid(waste->process), waste);
	objects = vma_index_by_object(&index, by_shared_kinds);
	vector_for_each(object, &objects) {
		vector_for_each(one, object) {
			struct waste waste = *(const struct waste *)one->item;

			if (waste.kind == WASTE_SWAP_CACHE) {
				waste.wasted_bytes = MIN(waste.wasted_bytes, swap_cache);
				swap_cache -= waste.wasted_bytes;
			}
			if ((waste.wasted_bytes || waste.kind != WASTE_SWAP_CACHE) &&
			    (!shared_kinds(&waste) || one->pid == object->at->pid))
				*vector_add(&advice->waste) = waste;
		}
	}
}
