// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/survey.h"

#include <math.h>
#include <search.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "proc/cgroup.h"
#include "util/files.h"

/* See THP_ORDERS_ALL_ANON. */
#define SMALLEST_ANON_FOLIO (4 * PAGE_BYTES)

/* Before Linux 6.12 nothing counts them, so any size that the kernel has may be partly mapped. */
static u64 smallest_partly_mapped(void)
{
	for (u64 bytes = SMALLEST_ANON_FOLIO; bytes <= HUGE_BYTES; bytes *= 2) {
		char count[32], mode[8];

		file_read_or_empty(count, sizeof(count),
				   THP_SYSFS "/hugepages-%llukB/stats/nr_anon_partially_mapped",
				   bytes >> 10);
		file_read_or_empty(mode, sizeof(mode), THP_SYSFS "/hugepages-%llukB/enabled",
				   bytes >> 10);
		if (*count ? *count != '0' : *mode || bytes == HUGE_BYTES)
			return bytes;
	}
	return 0;
}

void survey_start(struct survey *survey)
{
	if (survey->is_started)
		return;
	survey->is_started = true;
	thp_policy_read(&survey->policy);
	node_map_read(&survey->nodes);
	thp_count_node_frames(&survey->nodes);
	survey->partly_mapped_bytes = smallest_partly_mapped();
}

static u64 count_or_unknown(double value)
{
	return isnan(value) ? HIDDEN_UNKNOWN : (u64)MAX(value, 0);
}

static void read_cgroup(const struct memory_cgroup *cgroup, struct hidden_facts *hidden)
{
	double collapses;
	char text[32];

	/* thp_collapse_alloc counts MADV_COLLAPSE too, and pages_collapsed does not. */
	collapses = memory_cgroup_stat(cgroup, "thp_collapse_alloc");
	file_read_or_empty(text, sizeof(text), THP_SYSFS "/khugepaged/pages_collapsed");
	*hidden = (struct hidden_facts){
		.measured = (1U << WASTE_KINDS) - 1,
		.cgroup = string_intern(cgroup->directory ?: ""),
		.charge_bytes = count_or_unknown(memory_cgroup_charge(cgroup)),
		.page_cache_bytes = count_or_unknown(
			memory_cgroup_stat(cgroup, cgroup->is_version_1 ? "cache" : "file") -
			memory_cgroup_stat(cgroup, "shmem")),
		.swap_cache_bytes = count_or_unknown(memory_cgroup_stat(cgroup, "swapcached")),
		.processes = count_or_unknown(memory_cgroup_processes(cgroup)),
		.collapses = fmin(collapses, strtod(text, NULL)),
		.are_collapses_of_cgroup = !isnan(collapses),
	};
}

void survey_read_cgroup(struct survey *survey, const struct process *process,
			struct hidden_facts *hidden)
{
	struct memory_cgroup cgroup;
	size_t index = 0;

	memory_cgroup_find(process, &cgroup);
	while (index < survey->cgroups.count &&
	       strcmp(survey->cgroups.at[index].cgroup, cgroup.directory ?: "") != 0)
		index++;
	if (index == survey->cgroups.count)
		read_cgroup(&cgroup, vector_add(&survey->cgroups));
	*hidden = survey->cgroups.at[index];
	memory_cgroup_free(&cgroup);
}

bool survey_claim_folio(struct survey *survey, u64 start, u64 end)
{
	u64 covered;

	return !frames_at(&survey->folios, start, end, &covered)->maps++;
}

static int by_object(const void *a, const void *b)
{
	return vma_compare_objects(a, b);
}

bool survey_claim_file(struct survey *survey, const struct vma *vma)
{
	struct vma *copy;

	if (tfind(vma, &survey->files, by_object))
		return false;
	copy = zalloc(1, sizeof(*copy));
	*copy = *vma;
	copy->name = string_copy(vma->name);
	alloc_or_die(tsearch(copy, &survey->files, by_object));
	return true;
}

/* tmpfs and hugetlbfs have anonymous devices, whose major number is 0. */
static void add_others(const struct process *process, void *data)
{
	struct survey *survey = data;
	struct vmas vmas = {};

	if (vmas_read(process, &vmas))
		vmas_free(&vmas);
	vector_for_each(vma, &vmas) {
		if (!vma->device || major(vma->device))
			continue;
		*vector_add(&survey->others) = (struct other_vma){ *process, *vma };
		vma->name = NULL;
	}
	vmas_free(&vmas);
}

static int others_by_object(const void *a, const void *b)
{
	const struct other_vma *x = a, *y = b;

	return vma_compare_objects(&x->vma, &y->vma);
}

const struct other_vma *survey_mappers(struct survey *survey, const struct vma *vma, size_t *count)
{
	const struct other_vma key = { .vma = *vma }, *first, *end;

	if (!survey->has_others) {
		process_for_each(add_others, survey);
		vector_sort(&survey->others, others_by_object);
		survey->has_others = true;
	}
	first = survey->others.count ? bsearch(&key, survey->others.at, survey->others.count,
					       sizeof(key), others_by_object) :
				       NULL;
	end = first;
	while (first && first > survey->others.at && !others_by_object(first - 1, &key))
		first--;
	while (end && end < survey->others.at + survey->others.count &&
	       !others_by_object(end, &key))
		end++;
	*count = end - first;
	return first;
}

static void free_file(void *vma)
{
	free(((struct vma *)vma)->name);
	free(vma);
}

void survey_free(struct survey *survey)
{
	node_map_free(&survey->nodes);
	vector_free(&survey->cgroups);
	frames_free(&survey->folios);
	tdestroy(survey->files, free_file);
	vector_for_each(other, &survey->others)
		free(other->vma.name);
	vector_free(&survey->others);
	*survey = (struct survey){};
}
