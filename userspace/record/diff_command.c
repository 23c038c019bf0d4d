// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk diff: what changed between two targets. */
#include <string.h>

#include "capture/capture.h"
#include "cli/command.h"
#include "module/names.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "record/diff.h"
#include "views/layout/fields.h"
#include "views/layout/label_usage.h"

/* With this many rows in each table, the text fits 24 lines. */
#define USUAL_LIMIT 4

static u64 limit = LIMIT_NOT_GIVEN;

static const struct flag flags[] = {
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "rows of each table (4); 0 is all, by address",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

static const struct column columns[] = {
	RANGE_COLUMN,
	{ .name = "SIZE", .key = "size", .type = COLUMN_BYTES, .help = "the size of the range" },
	{ .name = "CHANGE",
	  .key = "changes",
	  .type = COLUMN_LIST,
	  .help = "mapped, unmapped, moved, collapsed, split and so on" },
	{ .name = "BEFORE",
	  .key = "before.text",
	  .type = COLUMN_TEXT,
	  .help = "the old page size and permissions, or state" },
	{ .name = "AFTER",
	  .key = "after.text",
	  .type = COLUMN_TEXT,
	  .help = "the new page size and permissions, or state" },
	VMA_COLUMNS,
	{},
};

static const struct column vma_columns[] = {
	RANGE_COLUMN,
	{ .name = "SIZE", .key = "size", .type = COLUMN_BYTES },
	{ .name = "MAPPING-WAS", .key = "changes", .type = COLUMN_LIST },
	{ .name = "BEFORE", .key = "before.permissions", .type = COLUMN_TEXT },
	{ .name = "AFTER", .key = "after.permissions", .type = COLUMN_TEXT },
	LABEL_COLUMN("label"),
	{},
};

static const struct column label_columns[] = {
	{ .name = "RSS-BEFORE", .key = "before_bytes", .type = COLUMN_BYTES },
	{ .name = "RSS-AFTER", .key = "after_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE-BEFORE", .key = "before_huge_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE-AFTER", .key = "after_huge_bytes", .type = COLUMN_BYTES },
	LABEL_COLUMN("label"),
	{},
};

/* The sums come first, so the rows are held until then. */
struct changes {
	VECTOR(struct difference) held;
	u64 bytes[CHANGES];
};

struct label_change {
	struct vma_label label;
	u64 resident[2]; /* before and after */
	u64 huge[2];
};

DEFINE_VECTOR(label_changes, struct label_change);

static json_object *side_json(const struct side *side)
{
	json_object *object;
	char text[32];

	if (!side->vma)
		return NULL;
	object = json_new_object();
	layout_put_vma(object, side->vma);
	if (side->state == PW_NONE || side->state == PW_TABLE)
		return object;
	json_put_text(object, "state", pw_state_name(side->state));
	json_put_count(object, "page_size", pw_entry_size(side->level));
	json_put_flags(object, "flags", side->permissions);
	snprintf(text, sizeof(text), "%s r%c%c", pw_size_name(side->level),
		 side->permissions & PW_W ? 'w' : '-', side->permissions & PW_NX ? '-' : 'x');
	json_put_text(object, "text",
		      side->state == PW_PRESENT ? text : pw_state_name(side->state));
	return object;
}

static u64 size_of(const struct difference *difference)
{
	return difference->span.end - difference->span.start;
}

static json_object *difference_json(const struct difference *difference)
{
	json_object *row = json_new_object(), *names = json_new_array();

	json_put_span(row, difference->span.start, difference->span.end);
	json_put_count(row, "size", size_of(difference));
	json_put_text(row, "change", diff_change_names[__builtin_ctz(difference->changes)]);
	for (int change = 0; change < CHANGES; change++) {
		if (difference->changes & 1U << change)
			json_object_array_add(names,
					      json_object_new_string(diff_change_names[change]));
	}
	json_put(row, "changes", names);
	json_put(row, "before", side_json(&difference->before));
	json_put(row, "after", side_json(&difference->after));
	layout_put_mapping(row, difference->after.vma ?: difference->before.vma);
	return row;
}

static void add_difference(void *data, const struct difference *difference)
{
	struct changes *changes = data;

	for (int change = 0; change < CHANGES; change++) {
		if (difference->changes & 1U << change)
			changes->bytes[change] += size_of(difference);
	}
	*vector_add(&changes->held) = *difference;
}

static int largest_first(const void *a, const void *b)
{
	return COMPARE(size_of(b), size_of(a)) ?: compare_u64(a, b);
}

/* Returns how many rows the limit left out. */
static size_t show_changes(struct changes *changes, struct table *table, size_t most)
{
	if (changes->held.count)
		output_blank_line();
	if (most)
		vector_sort(&changes->held, largest_first);
	table_limit(table, most);
	vector_for_each(difference, &changes->held)
		table_add(table, difference_json(difference));
	return table_end(table);
}

static void show_totals(const struct changes *pages)
{
	json_object *fields = json_new_object(), *bytes = json_new_object();
	__autofree char *text = NULL;

	for (int change = 0; change < CHANGES; change++) {
		json_put_count(bytes, diff_change_names[change], pages->bytes[change]);
		if (pages->bytes[change])
			string_append(&text, "%s%s %s", text ? ", " : "",
				      human_bytes(pages->bytes[change]).text,
				      diff_change_names[change]);
	}
	json_put(fields, "bytes", bytes);
	document_add(fields);
	output_paragraph("Pages: %s.", text ?: "none changed");
}

static u64 amount_of(const struct label_change *change)
{
	return MAX(llabs((long long)(change->resident[1] - change->resident[0])),
		   llabs((long long)(change->huge[1] - change->huge[0])));
}

static int most_changed_first(const void *a, const void *b)
{
	const struct label_change *x = a, *y = b;

	return COMPARE(amount_of(y), amount_of(x))	     ?:
		       COMPARE(x->label.kind, y->label.kind) ?:
							       strcmp(x->label.text, y->label.text);
}

/* After a restart every address differs, but labels can still be compared. */
static int diff_labels(struct source *before, struct source *after, struct label_changes *changes)
{
	struct label_usage sums[2] = {};
	struct usage total;
	int err = usage_read(before, &total, label_usage_add, &sums[0]) ?:
			  usage_read(after, &total, label_usage_add, &sums[1]);

	vector_for_each(sum, &sums[0])
		label_usage_at(&sums[1], (*sum)->label);
	vector_for_each(sum, &sums[1]) {
		struct label_change change = { .label = (*sum)->label };

		for (int side = 0; side < 2; side++) {
			const struct usage *usage =
				&label_usage_at(&sums[side], change.label)->usage;

			change.resident[side] = usage_resident_bytes(usage);
			change.huge[side] = usage_mapped_bytes(usage, PW_PMD);
		}
		if (amount_of(&change))
			*vector_add(changes) = change;
	}
	vector_sort(changes, most_changed_first);
	label_usage_free(&sums[0]);
	label_usage_free(&sums[1]);
	return err;
}

static size_t show_labels(const struct label_changes *changes, size_t most)
{
	struct table *table = table_begin("by_label", label_columns);

	if (changes->count)
		output_blank_line();
	table_limit(table, most);
	vector_for_each(change, changes) {
		json_object *row = json_new_object();

		layout_put_label(row, &change->label);
		json_put_count(row, "before_bytes", change->resident[0]);
		json_put_count(row, "after_bytes", change->resident[1]);
		json_put_count(row, "before_huge_bytes", change->huge[0]);
		json_put_count(row, "after_huge_bytes", change->huge[1]);
		table_add(table, row);
	}
	return table_end(table);
}

static int show(struct captured *was, struct captured *is)
{
	struct source *before = was->source, *after = is->source;
	size_t most = output.json ? 0 : table_choose_limit(limit, USUAL_LIMIT), left_out;
	json_object *fields = json_new_object();
	struct changes vmas = {}, pages = {};
	__autofree struct label_changes labels = {};
	int err;

	json_put(fields, "before", layout_source_fields(before));
	json_put(fields, "after", layout_source_fields(after));
	document_add(fields);
	output_heading("From %s (%d) to %s (%d)", before->process.name, before->process.pid,
		       after->process.name, after->process.pid);
	diff_vmas(&before->vmas, &after->vmas, add_difference, &vmas);
	err = diff_pages(was, is, add_difference, &pages) ?: diff_labels(before, after, &labels);
	if (!err) {
		show_totals(&pages);
		left_out = show_labels(&labels, most);
		left_out += show_changes(&vmas, table_begin("mappings", vma_columns), most);
		left_out += show_changes(&pages, table_begin("changes", columns), most);
		table_print_left_out(left_out);
	}
	vector_free(&vmas.held);
	vector_free(&pages.held);
	return err;
}

static int run(const struct arguments *arguments)
{
	struct capture capture = { .kind = arguments->source };
	int err = capture_add_one(&capture, arguments->words[0]);

	err = err ?: capture_add_one(&capture, arguments->words[1]);
	err = err ?: show(&capture.at[0], &capture.at[1]);
	capture_close(&capture);
	return err;
}

const struct command diff_command = {
	.name = "diff",
	.usage = "BEFORE AFTER",
	.summary = "what was mapped, moved, collapsed and so on between two targets",
	.examples = "  pagewalk diff before.pw 812     since a recording\n"
		    "  pagewalk diff 812 813           a parent and its child\n",
	.min_words = 2,
	.max_words = 2,
	.flags = flags,
	.columns = columns,
	.run = run,
};
