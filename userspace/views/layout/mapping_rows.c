// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/mapping_rows.h"

#include "output/format.h"
#include "views/layout/fields.h"

void layout_put_group_processes(json_object *row, const struct vma_group *group)
{
	__autofree char *text = NULL;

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
}

/* Across processes, the PROCESS column says how many there are, and the label stays plain. */
void layout_put_group(json_object *row, const struct vma_group *group)
{
	const struct vma *first = group->first->vma;
	bool same_size = true, is_guess = false;
	__autofree char *label = NULL;

	json_put_count(row, "mappings", group->mappings);
	json_put_bool(row, "is_shared", group->kind == GROUP_SHARED);
	json_put_bool(row, "has_own_range", !group->lacks_own_range);
	if (group->kind != GROUP_ALIKE ||
	    (group->processes > 1 && !vma_kind_plural(vma_label(first).kind)))
		return;
	vector_for_each(one, &group->vmas) {
		same_size &= one->vma->end - one->vma->start == first->end - first->start;
		is_guess |= vma_label(one->vma).is_guess;
	}
	label = vma_group_label(first, group->mappings, same_size);
	json_put_text(row, "label", label);
	json_put_bool(row, "label_is_guess", is_guess);
}

/* Each item is its source's place in sources. */
static struct vma_groups group_vmas(const struct mapping_rows *rows)
{
	struct vma_index index = {};

	vector_for_each(source, rows->sources) {
		const struct process *process = &(*source)->process;

		vector_for_each(vma, &(*source)->vmas) {
			struct indexed_vma *added = vma_index_add(&index, vma, process->pid,
								  source);

			added->precedence = source == rows->sources->at;
			added->program = process->name;
		}
	}
	return vma_index_group(&index, rows->merges_alike);
}

static struct vma_place place_of(const struct mapping_rows *rows, const struct indexed_vma *one)
{
	struct source *const *source = one->item;

	return (struct vma_place){ source - rows->sources->at, one->vma - (*source)->vmas.at };
}

static json_object *group_row(const struct mapping_rows *rows, const struct vma_group *group)
{
	/* Like mappings have no one range, and neighbours among them share tables. */
	static const char *const without_sum[] = { "start", "pte_tables", "table_node_bytes",
						   "remote_table_bytes" };
	const struct vma *first = group->first->vma;
	__autofree struct vma_places places = {};
	json_object *row = json_new_object();

	vector_for_each(one, &group->vmas)
		*vector_add(&places) = place_of(rows, one);
	json_put_span(row, first->start, first->end);
	layout_put_vma(row, first);
	rows->put_sums(row, rows->data, &places);
	if (group->kind != GROUP_SINGLE)
		json_object_object_del(row, "folios");
	for (size_t i = 0; group->kind == GROUP_ALIKE && i < ARRAY_SIZE(without_sum); i++)
		json_object_object_del(row, without_sum[i]);
	if (group->kind == GROUP_SHARED) {
		json_put_span(row, group->whole.start, group->whole.end);
		if (json_at(row, "size"))
			json_put_count(row, "size", group->whole.end - group->whole.start);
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

	return COMPARE(y->weight, x->weight) ?:
		       COMPARE(x->group->first->number, y->group->first->number);
}

void mapping_rows_add(struct table *table, const struct mapping_rows *rows)
{
	__autofree VECTOR(struct ranked_group) ranked = {};
	struct vma_groups groups = group_vmas(rows);

	vector_for_each(group, &groups) {
		u64 weight = 0;

		vector_for_each(one, &group->vmas)
			weight += rows->weight ? rows->weight(rows->data, place_of(rows, one)) : 0;
		*vector_add(&ranked) = (struct ranked_group){ group, weight };
	}
	vector_sort(&ranked, heaviest_first);
	vector_for_each(item, &ranked) {
		if (!table_leaves_out(table))
			table_add(table, group_row(rows, item->group));
	}
	vma_groups_free(&groups);
}
