// SPDX-License-Identifier: GPL-2.0-only
/* One process as the page draws it: the Layout of page/types.d.ts. */
#include "report/page_data.h"

#include "module/names.h"
#include "pagetable/shmem_file.h"
#include "views/layout/fields.h"

struct spot {
	struct span span;
	struct estimate estimate;
};

/* Returns a list that is written as this text, which it frees. */
static json_object *printed_list(char *text)
{
	json_object *list = json_new_array();

	json_object_set_serializer(list, json_object_userdata_to_json_string, text,
				   json_object_free_userdata);
	return list;
}

/*
 * The long lists are printed as rows of numbers: an object for each value would
 * take gigabytes. Addresses are in pages, which a double holds, and are relative to
 * the previous row, so that they compress.
 */
static json_object *rows_of(void (*print)(FILE *stream, const struct snapshot *snapshot,
					  size_t index),
			    const struct snapshot *snapshot, size_t count)
{
	size_t size;
	char *text;
	FILE *stream = alloc_or_die(open_memstream(&text, &size));

	fputc('[', stream);
	for (size_t i = 0; i < count; i++) {
		fputs(i ? ",[" : "[", stream);
		print(stream, snapshot, i);
		fputc(']', stream);
	}
	fputc(']', stream);
	alloc_or_die(fclose(stream) ? NULL : text);
	return printed_list(text);
}

static void print_table(FILE *stream, const struct snapshot *snapshot, size_t index)
{
	const struct snapshot_table *table = &snapshot->tables.at[index];

	fprintf(stream, "\"%s\",%llu,%u,%u,%u,\"%llx\",\"%llx\"", pw_status_name(table->status),
		(table->va - (index ? table[-1].va : 0)) / PAGE_BYTES, table->level, table->used,
		table->link_kind, table->link, table->phys);
}

/* Aged pages make hundreds of thousands of these, for which fprintf() is too slow. */
static void print_digits(FILE *stream, unsigned int number)
{
	if (number > 9)
		print_digits(stream, number / 10);
	fputc_unlocked('0' + number % 10, stream);
}

static void print_pmd_range(FILE *stream, const struct snapshot *snapshot, size_t index)
{
	const struct snapshot_pmd_range *pmd_range = &snapshot->pmd_ranges.at[index];
	const struct snapshot_run *runs = &snapshot->runs.at[pmd_range->first_run];

	fprintf(stream, "%llu,%d,%u,%u,\"%llx\",\"%llx\"",
		(pmd_range->va - (index ? pmd_range[-1].va : 0)) / PAGE_BYTES, pmd_range->is_summed,
		pmd_range->index, pmd_range->kind, pmd_range->raw, pmd_range->frame);
	for (unsigned int i = 0; i < 2 * pmd_range->runs; i++) {
		fputc_unlocked(',', stream);
		print_digits(stream, i % 2 ? runs[i / 2].count : runs[i / 2].kind);
	}
}

static void print_shmem_swap(FILE *stream, const struct snapshot *snapshot, size_t index)
{
	const struct swap_range *range = &snapshot->shmem_swap.at[index];

	fprintf(stream, "%llu,%llu,", (range->start - (index ? range[-1].start : 0)) / PAGE_BYTES,
		(range->end - range->start) / PAGE_BYTES);
	if (range->bytes == SWAP_UNKNOWN)
		fputs("null", stream);
	else
		fprintf(stream, "%llu", range->bytes / PAGE_BYTES);
}

static json_object *kind_list(const struct snapshot *snapshot)
{
	json_object *list = json_new_array();

	vector_for_each(kind, &snapshot->kinds) {
		json_object *row = json_new_object();

		json_put_count(row, "level", kind->level);
		json_put_text(row, "state", pw_state_name(kind->state));
		json_put_flags(row, "flags", kind->flags);
		json_put_address(row, "bits", kind->bits);
		json_put_count(row, "number_shift", entry_number_shift(kind->state));
		json_put_bool(row, "is_resident", pw_is_resident(kind->state));
		json_put_count_if(row, "swap_type", kind->state == PW_SWAP, kind->swap_type);
		layout_put_usage(row, &kind->usage);
		json_object_array_add(list, row);
	}
	return list;
}

static json_object *vma_list(const struct snapshot *snapshot)
{
	const struct vmas *vmas = &snapshot->vmas;
	json_object *list = json_new_array();
	u64 end = 0;

	vector_for_each(vma, vmas) {
		u64 swapped = shmem_swap_in(&snapshot->shmem_swap, vma->start, vma->end);
		json_object *row = json_new_object();

		json_put_count(row, "gap", (vma->start - end) / PAGE_BYTES);
		json_put_count(row, "pages", (vma->end - vma->start) / PAGE_BYTES);
		layout_put_vma(row, vma);
		node_usage_put_vma(row, &snapshot->nodes, vma - vmas->at, false);
		if (swapped)
			json_put_count_if(row, "shmem_swap_bytes", swapped != SWAP_UNKNOWN,
					  swapped);
		json_object_array_add(list, row);
		end = vma->end;
	}
	return list;
}

static void put_nodes(json_object *data, const struct snapshot *snapshot)
{
	json_object *spans = json_new_array();

	node_usage_put_total(data, &snapshot->nodes, &snapshot->vmas);
	vector_for_each(span, &snapshot->nodes.map.spans) {
		json_object *row = json_new_object();

		json_put_span(row, span->start, span->end);
		json_put_count(row, "node", span->node);
		json_object_array_add(spans, row);
	}
	json_put(data, "node_spans", spans);
}

static json_object *spot_row(const struct spot *spot, double seconds)
{
	json_object *row = json_new_object();

	json_put_span(row, spot->span.start, spot->span.end);
	json_put_number(row, "per_second", spot->estimate.events / seconds);
	json_put_bool(row, "lower_bound", spot->estimate.lower_bound);
	json_put_count(row, "samples", spot->estimate.samples);
	return row;
}

/* Where VMAs followed each other at one address, their spots overlap, and are merged. */
static json_object *spot_list(const struct drawn *drawn, pid_t pid, const struct profile *profile,
			      unsigned int ranking)
{
	json_object *list = json_new_array();
	__autofree VECTOR(struct spot) spots = {};

	vector_for_each(vma, &profile->vmas) {
		if (vma->pid != pid || !drawn_has_vma(drawn, vma) ||
		    profile_method(profile, ranking) == METHOD_NONE)
			continue;
		vector_for_each(range, &vma->sampled_ranges) {
			struct spot spot = {
				.span = { .start = range->start, .end = range->end },
				.estimate = estimate_of_range(profile, ranking, vma, range),
			};

			if (spot.estimate.events > 0)
				*vector_add(&spots) = spot;
		}
	}
	vector_sort(&spots, compare_u64);
	vector_for_each(spot, &spots) {
		struct spot *next = spot == vector_last(&spots) ? NULL : spot + 1;

		if (next && next->span.start < spot->span.end) {
			next->span.start = spot->span.start;
			next->span.end = MAX(next->span.end, spot->span.end);
			estimate_add(&next->estimate, &spot->estimate);
		} else {
			json_object_array_add(list, spot_row(spot, profile->seconds));
		}
	}
	return list;
}

json_object *report_layout(const struct drawn *drawn, const struct drawn_process *process,
			   const struct profile *profile, unsigned int ranking)
{
	const struct snapshot *snapshot = &process->snapshot;
	json_object *data = layout_process_fields(&snapshot->process, snapshot->source,
						  snapshot->levels);

	json_put_bool(data, "has_ended", process->has_ended);
	json_put_bool(data, "is_at_end", process->is_at_end);
	layout_put_totals(data, &snapshot->total, snapshot->levels);
	json_put_number(data, "huge_share", usage_huge_share(&snapshot->total));
	json_put(data, "spots", spot_list(drawn, snapshot->process.pid, profile, ranking));
	json_put(data, "kinds", kind_list(snapshot));
	json_put(data, "mappings", vma_list(snapshot));
	put_nodes(data, snapshot);
	json_put(data, "table_rows", rows_of(print_table, snapshot, snapshot->tables.count));
	json_put(data, "cell_rows", rows_of(print_pmd_range, snapshot, snapshot->pmd_ranges.count));
	json_put(data, "frame_rows",
		 printed_list(string_format("[%.*s]", (int)snapshot->frame_rows.count,
					    snapshot->frame_rows.at ?: "")));
	json_put(data, "shmem_swap_rows",
		 rows_of(print_shmem_swap, snapshot, snapshot->shmem_swap.count));
	return data;
}
