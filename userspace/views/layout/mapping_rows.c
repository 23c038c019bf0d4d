// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/mapping_rows.h"

#include "output/format.h"
#include "views/layout/fields.h"

void layout_put_group_processes(json_object *row, const struct vma_group *group)
{
	char *text;

	if (group->processes == 1)
		text = string_format("%s (%d)", group->program ?: "?", group->first->pid);
	else if (group->program)
		text = string_format("%s x %s", human_count(group->processes).text, group->program);
	else
		text = string_format("%s processes", human_count(group->processes).text);
	json_put_count(row, "pid", group->first->pid);
	json_put_count(row, "processes", group->processes);
	json_put_text(row, "program", group->program);
	json_put_text(row, "process", text);
	free(text);
}

/* Across processes, the PROCESS column says how many there are, and the label stays plain. */
void layout_put_group(json_object *row, const struct vma_group *group)
{
	const struct vma *first = &group->first->vma;
	bool same_size = true, is_guess = false;
	char *label;

	json_put_count(row, "mappings", group->mappings);
	json_put_bool(row, "is_shared", group->kind == GROUP_SHARED);
	if (group->kind != GROUP_ALIKE ||
	    (group->processes > 1 && !vma_kind_plural(vma_label(first).kind)))
		return;
	vector_for_each(vma, &group->vmas) {
		same_size &= (*vma)->vma.end - (*vma)->vma.start == first->end - first->start;
		is_guess |= vma_label(&(*vma)->vma).is_guess;
	}
	label = vma_group_label(first, group->mappings, same_size);
	json_put_text(row, "label", label);
	json_put_bool(row, "label_is_guess", is_guess);
	free(label);
}

/* vma_groups_of() takes a profile, so the VMAs are put into one that has no samples. */
struct listed_vmas {
	struct profile profile;
	VECTOR(struct origin {
		size_t process;
		const struct vma *vma;
	}) origins;
};

static void list_vmas(const struct sources *sources, struct listed_vmas *listed)
{
	struct profile *profile = &listed->profile;

	*listed = (struct listed_vmas){ .profile.process = (*sources->at)->process };
	vector_for_each(source, sources) {
		vector_add(&profile->members)->process = (*source)->process;
		vector_for_each(vma, &(*source)->vmas) {
			*vector_add(&profile->vmas) = (struct vma_profile){
				.pid = (*source)->process.pid,
				.vma = *vma,
			};
			*vector_add(&listed->origins) = (struct origin){
				.process = source - sources->at,
				.vma = vma,
			};
		}
	}
	profile_index(profile);
}

static const struct origin *origin_of(const struct listed_vmas *listed,
				      const struct vma_profile *vma)
{
	return &listed->origins.at[vma - listed->profile.vmas.at];
}

static json_object *row_of(const struct mapping_rows *rows, const struct origin *origin)
{
	return rows->row(rows->data, origin->process, origin->vma);
}

static json_object *group_row(const struct mapping_rows *rows, const struct listed_vmas *listed,
			      const struct vma_group *group)
{
	/* Like mappings have no one range, and neighbours among them share tables. */
	static const char *const without_sum[] = { "start", "pte_tables", "table_node_bytes",
						   "remote_table_bytes" };
	json_object *row = row_of(rows, origin_of(listed, group->first));

	vector_for_each(vma, &group->vmas) {
		json_object *more = *vma == group->first ? NULL :
							   row_of(rows, origin_of(listed, *vma));

		if (more)
			json_add_counts(row, more);
		json_object_put(more);
	}
	if (group->kind != GROUP_SINGLE)
		json_object_object_del(row, "folios");
	for (size_t i = 0; group->kind == GROUP_ALIKE && i < ARRAY_SIZE(without_sum); i++)
		json_object_object_del(row, without_sum[i]);
	if (group->kind == GROUP_SHARED) {
		json_put_span(row, group->merged.vma.start, group->merged.vma.end);
		if (json_at(row, "size"))
			json_put_count(row, "size",
				       group->merged.vma.end - group->merged.vma.start);
	}
	if (rows->sources->count > 1 || rows->merges_alike) {
		layout_put_group_processes(row, group);
		layout_put_group(row, group);
	}
	return row;
}

struct ranked_group {
	const struct vma_group *group;
	u64 weight;
};

static int heaviest_first(const void *a, const void *b)
{
	const struct ranked_group *x = a, *y = b;

	return COMPARE(y->weight, x->weight) ?: COMPARE(x->group->first, y->group->first);
}

void mapping_rows_add(struct table *table, const struct mapping_rows *rows)
{
	VECTOR(struct ranked_group) ranked = {};
	struct listed_vmas listed;
	struct vma_groups groups;

	list_vmas(rows->sources, &listed);
	groups = vma_groups_of(&listed.profile, RANK_MISSES, rows->merges_alike);
	vector_for_each(group, &groups) {
		u64 weight = 0;

		for (size_t i = 0; rows->weight && i < group->vmas.count; i++) {
			const struct origin *origin = origin_of(&listed, group->vmas.at[i]);

			weight += rows->weight(rows->data, origin->process, origin->vma);
		}
		*vector_add(&ranked) = (struct ranked_group){ .group = group, .weight = weight };
	}
	vector_sort(&ranked, heaviest_first);
	vector_for_each(item, &ranked)
		table_add(table, group_row(rows, &listed, item->group));
	vector_free(&ranked);
	vma_groups_free(&groups);
	free(listed.profile.vmas.at);
	free(listed.profile.members.at);
	free(listed.origins.at);
}
