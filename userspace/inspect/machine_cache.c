// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/machine_cache.h"

#include <math.h>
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

const struct node_map *machine_cache_nodes(struct machine_cache *machine)
{
	if (!machine->nodes.nodes)
		node_map_read(&machine->nodes);
	return &machine->nodes;
}

void machine_cache_start(struct machine_cache *machine)
{
	if (machine->is_started)
		return;
	machine->is_started = true;
	thp_policy_read(&machine->policy);
	machine_cache_nodes(machine);
	thp_count_node_frames(&machine->nodes);
	machine->partly_mapped_bytes = smallest_partly_mapped();
}

static u64 count_or_unknown(double value)
{
	return isnan(value) ? HIDDEN_UNKNOWN : (u64)MAX(value, 0);
}

static void read_cgroup(const struct memory_cgroup *cgroup, struct hidden_facts *hidden)
{
	struct memory_stat stat = memory_cgroup_stat(cgroup);
	double collapses;
	char text[32];

	/* thp_collapse_alloc counts MADV_COLLAPSE too, and pages_collapsed does not. */
	collapses = memory_stat_value(&stat, "thp_collapse_alloc");
	file_read_or_empty(text, sizeof(text), THP_SYSFS "/khugepaged/pages_collapsed");
	*hidden = (struct hidden_facts){
		.measured = (1U << WASTE_KINDS) - 1,
		.cgroup = string_intern(cgroup->directory ?: ""),
		.charge_bytes = count_or_unknown(memory_cgroup_charge(cgroup)),
		.swap_cache_bytes = count_or_unknown(memory_stat_value(&stat, "swapcached")),
		.processes = count_or_unknown(memory_cgroup_processes(cgroup)),
		.collapses = fmin(collapses, strtod(text, NULL)),
		.are_collapses_of_cgroup = !isnan(collapses),
	};
	hidden->has_items = cgroup_read_charge(cgroup, hidden->item_bytes);
	hidden->page_cache_bytes = hidden->has_items ? hidden->item_bytes[CHARGE_PAGE_CACHE] :
						       HIDDEN_UNKNOWN;
}

void machine_cache_read_cgroup(struct machine_cache *machine, const struct process *process,
			       struct hidden_facts *hidden)
{
	struct memory_cgroup cgroup;
	size_t index = 0;

	memory_cgroup_find(process, &cgroup);
	while (index < machine->cgroups.count &&
	       strcmp(machine->cgroups.at[index].cgroup, cgroup.directory ?: "") != 0)
		index++;
	if (index == machine->cgroups.count)
		read_cgroup(&cgroup, vector_add(&machine->cgroups));
	*hidden = machine->cgroups.at[index];
	memory_cgroup_free(&cgroup);
}

bool machine_cache_claim_folio(struct machine_cache *machine, u64 start, u64 end)
{
	u64 covered;

	return !frames_at(&machine->folios, start, end, &covered)->maps++;
}

bool machine_cache_claim_file(struct machine_cache *machine, const struct vma *vma)
{
	return !(*object_map_at(&machine->files, vma))++;
}

/* tmpfs and hugetlbfs have anonymous devices, whose major number is 0. */
static void add_others(const struct process *process, void *data)
{
	struct machine_cache *machine = data;
	struct vmas vmas = {};

	if (vmas_read(process, &vmas))
		vmas_free(&vmas);
	vector_for_each(vma, &vmas) {
		if (!vma->device || major(vma->device))
			continue;
		*vector_add(&machine->others) = (struct other_vma){ *process, *vma };
		vma->name = NULL;
	}
	vmas_free(&vmas);
}

struct vma_run machine_cache_mappers(struct machine_cache *machine, const struct vma *vma)
{
	if (!machine->has_others) {
		process_for_each(add_others, machine);
		vector_for_each(other, &machine->others)
			vma_index_add(&machine->index, &other->vma, other->process.pid,
				      &other->process);
		machine->objects = vma_index_by_object(&machine->index, NULL);
		machine->has_others = true;
	}
	return vma_runs_find(&machine->objects, vma);
}

void machine_cache_free(struct machine_cache *machine)
{
	node_map_free(&machine->nodes);
	vector_free(&machine->cgroups);
	frames_free(&machine->folios);
	object_map_free(&machine->files);
	vector_free(&machine->index);
	vector_free(&machine->objects);
	vector_for_each(other, &machine->others)
		free(other->vma.name);
	vector_free(&machine->others);
	*machine = (struct machine_cache){};
}
