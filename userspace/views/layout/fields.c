// SPDX-License-Identifier: GPL-2.0-only
#include "views/layout/fields.h"

#include "module/names.h"
#include "output/format.h"
#include "output/output.h"

json_object *layout_process_fields(const struct process *process, enum source_kind kind,
				   unsigned int levels)
{
	json_object *fields = json_new_object();

	json_put_count(fields, "pid", process->pid);
	json_put_text(fields, "name", process->name);
	json_put_text(fields, "source", source_names[kind]);
	json_put_count(fields, "levels", levels);
	return fields;
}

json_object *layout_source_fields(const struct source *source)
{
	json_object *fields = layout_process_fields(&source->process, source->kind,
						    source->facts.levels);

	json_put_text(fields, "runtime", runtime_name(runtimes_main(source->runtimes)));
	json_put_text(fields, "malloc", runtime_name(runtimes_malloc(source->runtimes)));
	return fields;
}

char *layout_target_name(const struct process *first, size_t processes)
{
	char *name = string_format("%s (%d)", first->name, first->pid);

	if (processes > 1)
		string_append(&name, " and %s more process%s", human_count(processes - 1).text,
			      plural_es(processes - 1));
	return name;
}

char *layout_title(const struct process *first, size_t processes, const struct usage *usage,
		   unsigned int levels)
{
	char *title = layout_target_name(first, processes);

	string_append(&title, ": %s resident, %s in huge pages",
		      human_bytes(usage_resident_bytes(usage)).text,
		      human_percent(usage_huge_share(usage)).text);
	if (output.verbose && sources_have_tables())
		string_append(&title, ", %s of tables, %u levels",
			      human_bytes(usage_table_bytes(usage)).text, levels);
	return title;
}

void layout_print_target(const struct process *first, size_t processes, const struct usage *usage,
			 unsigned int levels)
{
	__autofree char *name = layout_target_name(first, processes);

	string_append(&name, ": %s resident, %.0f%% huge",
		      human_bytes(usage_resident_bytes(usage)).text, 100 * usage_huge_share(usage));
	if (sources_have_tables())
		string_append(&name, ", %s of tables", human_bytes(usage_table_bytes(usage)).text);
	output_heading("%s, %u levels", name, levels);
}

char *vma_group_label(const struct vma *one, size_t count, bool same_size)
{
	struct vma_label label = vma_label(one);

	if (count == 1)
		return string_copy(label.text);
	if (vma_kind_plural(label.kind))
		return string_format("%s %s", human_count(count).text, vma_kind_plural(label.kind));
	if (same_size)
		return string_format("%s x %s %s", human_count(count).text,
				     human_size(one->end - one->start).text, label.text);
	return string_format("%s x %s", human_count(count).text, label.text);
}

void layout_put_label(json_object *row, const struct vma_label *label)
{
	json_put_text(row, "kind", label->kind ? vma_kind_name(label->kind) : NULL);
	json_put_text(row, "label", label->text);
	json_put(row, "label_is_guess",
		 label->kind ? json_object_new_boolean(label->is_guess) : NULL);
}

void layout_put_mapping(json_object *row, const struct vma *vma)
{
	struct vma_label label = vma ? vma_label(vma) : (struct vma_label){};

	json_put_text(row, "mapping", vma ? vma->name : NULL);
	layout_put_label(row, &label);
}

void layout_put_vma(json_object *row, const struct vma *vma)
{
	char permissions[] = "rwxs";

	for (int i = 0; i < 4; i++) {
		if (!(vma->access & 1U << i))
			permissions[i] = "---p"[i];
	}
	layout_put_mapping(row, vma);
	json_put_text(row, "permissions", permissions);
}

void layout_put_range(json_object *row, const struct range *range)
{
	const struct pw_range *run = &range->run;
	bool was_read = run->state != PW_TABLE;

	json_put_span(row, run->start, run->end);
	json_put_count(row, "size", run->end - run->start);
	json_put_count_if(row, "page_size", was_read, pw_entry_size(run->level));
	json_put_text(row, "state",
		      was_read ? pw_state_name(run->state) : pw_status_name(range->status));
	if (sources_have_tables())
		json_put_flags(row, "flags", run->flags);
	else
		json_put(row, "flags", NULL);
	layout_put_mapping(row, range->vma);
}

void layout_put_usage(json_object *row, const struct usage *usage)
{
	json_object *pages = json_new_object();

	for (int level = PW_PTE; level <= PW_PUD; level++)
		json_put_count(pages, pw_size_name(level), usage->pages[level]);
	json_put(row, "pages", pages);
	json_put_count(row, "resident_bytes", usage_resident_bytes(usage));
	json_put_count_if(row, "accessed_bytes", sources_have_tables(), usage->accessed_bytes);
	json_put_count_if(row, "dirty_bytes", sources_have_tables(), usage->dirty_bytes);
	json_put_count_if(row, "swap_bytes", !usage->swap_is_unknown, usage_swap_bytes(usage));
	json_put_count(row, "zero_bytes", usage->zero_bytes);
	json_put_count_if(row, "pte_tables", sources_have_tables(), usage->tables[PW_PTE]);
}

void layout_put_table_bytes(json_object *row, const struct usage *usage)
{
	json_put_count_if(row, "table_bytes", sources_have_tables(), usage_table_bytes(usage));
}

void layout_put_totals(json_object *fields, const struct usage *usage, unsigned int levels)
{
	json_object *tables = json_new_object(), *states = json_new_object();

	layout_put_usage(fields, usage);
	json_put_count(tables, "pgd", usage->tables[levels]);
	for (unsigned int level = PW_P4D; level >= PW_PTE; level--)
		json_put_count(tables, pw_level_name(level, PW_MAX_LEVELS),
			       level < levels ? usage->tables[level] : 0);
	json_put(fields, "tables", sources_have_tables() ? json_object_get(tables) : NULL);
	json_object_put(tables);
	layout_put_table_bytes(fields, usage);
	json_put_count_if(fields, "unread_tables", sources_have_tables(), usage->unread_tables);
	for (int state = PW_PRESENT; state <= PW_UNKNOWN; state++)
		json_put_count(states, pw_state_name(state), usage->state_bytes[state]);
	json_put(fields, "state_bytes", states);
}
