// SPDX-License-Identifier: GPL-2.0-only
#include "layout/folios_output.h"

#include "output/output.h"
#include "output/table.h"
#include "proc/folio.h"

/* folio_bytes always has 4K, 64K and 2M, and other sizes where there are any. */
#define USUAL_ORDERS (1 << 0 | 1 << 4 | 1 << 9)

static const char *const size_names[FOLIO_MAX_ORDER + 1] = {
	"4K", "8K", "16K", "32K", "64K", "128K", "256K", "512K", "1M", "2M",
	"4M", "8M", "16M", "32M", "64M", "128M", "256M", "512M", "1G",
};

static const char *const fit_keys[FOLIO_FITS] = {
	[FOLIO_HUGE_ENTRY] = "huge_entry_bytes",
	[FOLIO_ALIGNED] = "aligned_bytes",
	[FOLIO_UNALIGNED] = "unaligned_bytes",
	[FOLIO_PARTIAL] = "partial_bytes",
};

static const struct column columns[] = {
	{ .name = "FOLIO", .key = "folio", .type = COLUMN_TEXT },
	{ .name = "BACKING", .key = "backing", .type = COLUMN_TEXT },
	{ .name = "RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE-ENTRY", .key = "huge_entry_bytes", .type = COLUMN_BYTES },
	{ .name = "ALIGNED", .key = "aligned_bytes", .type = COLUMN_BYTES },
	{ .name = "UNALIGNED", .key = "unaligned_bytes", .type = COLUMN_BYTES },
	{ .name = "PARTIAL", .key = "partial_bytes", .type = COLUMN_BYTES },
	{},
};

struct folio_summary folio_summary_read(struct captured *process, struct seen_pages *seen)
{
	struct request request = { PART(FOLIOS), .seen = seen };

	if (captured_read(process, request))
		return (struct folio_summary){ .reason = string_intern(failure_text()) };
	return (struct folio_summary){ process->folios };
}

static int smallest_first(const void *a, const void *b)
{
	const struct folio_row *x = a, *y = b;

	return COMPARE(x->order, y->order) ?: COMPARE(y->is_anonymous, x->is_anonymous);
}

/* Returns one row for each size and kind. */
static struct folio_sizes sum_rows(const struct folio_sizes *sizes, const struct vma *vma)
{
	struct folio_sizes sums = {};
	size_t i = 0;

	if (vma && vma->start)
		i = vector_seek_by_end(sizes->at, sizes->count, sizeof(*sizes->at),
				       offsetof(struct folio_row, vma_start), vma->start - 1);
	for (; i < sizes->count && (!vma || sizes->at[i].vma_start == vma->start); i++) {
		struct folio_row row = sizes->at[i], *sum;

		row.vma_start = 0;
		sum = folio_sizes_row(&sums, row);
		for (int fit = 0; fit < FOLIO_FITS; fit++)
			sum->bytes[fit] += row.bytes[fit];
	}
	vector_sort(&sums, smallest_first);
	return sums;
}

static u64 bytes_of(const struct folio_row *row)
{
	u64 bytes = 0;

	for (int fit = 0; fit < FOLIO_FITS; fit++)
		bytes += row->bytes[fit];
	return bytes;
}

static json_object *row_json(const struct folio_row *row)
{
	json_object *fields = json_new_object();

	json_put_text(fields, "folio", size_names[row->order]);
	json_put_count(fields, "folio_size", PAGE_BYTES << row->order);
	json_put_text(fields, "backing", row->is_anonymous ? "anonymous" : "file");
	json_put_count(fields, "resident_bytes", bytes_of(row));
	for (int fit = 0; fit < FOLIO_FITS; fit++)
		json_put_count(fields, fit_keys[fit], row->bytes[fit]);
	return fields;
}

void folio_summary_put(json_object *fields, const struct folio_summary *summary,
		       const struct vma *vma)
{
	json_object *by_size = summary->reason ? NULL : json_new_object();
	json_object *rows = summary->reason ? NULL : json_new_array();
	__autofree struct folio_sizes sums = sum_rows(&summary->sizes, vma);
	u64 bytes[FOLIO_MAX_ORDER + 1] = {}, large = 0;

	vector_for_each(row, &sums) {
		bytes[row->order] += bytes_of(row);
		large += row->order ? bytes_of(row) : 0;
		json_object_array_add(rows, row_json(row));
	}
	for (int order = 0; by_size && order <= FOLIO_MAX_ORDER; order++) {
		if (bytes[order] || USUAL_ORDERS & 1 << order)
			json_put_count(by_size, size_names[order], bytes[order]);
	}
	json_put(fields, "folio_bytes", by_size);
	json_put_count_if(fields, "large_folio_bytes", !summary->reason, large);
	json_put(fields, "folios", rows);
	if (!vma)
		json_put_text(fields, "folio_reason", summary->reason);
}

void folio_summary_print(const struct folio_summary *summary)
{
	struct folio_sizes sums;
	struct table *table;

	if (summary->reason) {
		output_paragraph("Folio sizes: unavailable: %s", summary->reason);
		return;
	}
	output_blank_line();
	sums = sum_rows(&summary->sizes, NULL);
	table = table_begin(NULL, columns);
	vector_for_each(row, &sums)
		table_add(table, row_json(row));
	table_end(table);
	output_paragraph(
		"Whole folios are mapped by one HUGE-ENTRY, or by PTEs, ALIGNED to their size or UNALIGNED. PARTIAL: the mapped pages of other folios.");
	vector_free(&sums);
}
