// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk map: a row for each run of entries with the same page size, state and flags. */
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "module/names.h"
#include "output/document.h"
#include "output/table.h"
#include "pagetable/page_sizes.h"
#include "pagetable/ranges.h"
#include "util/parse.h"
#include "views/layout/fields.h"

#define KNOWN_ROW_BITS 12

static const struct column columns[] = {
	RANGE_COLUMN,
	{ .name = "SIZE", .key = "size", .type = COLUMN_BYTES, .help = "the size of the range" },
	{ .name = "PAGE",
	  .key = "page_size",
	  .type = COLUMN_BYTES,
	  .help = "the size of each page" },
	{ .name = "STATE",
	  .key = "state",
	  .type = COLUMN_TEXT,
	  .help = "present, swap, protnone and so on" },
	{ .name = "FLAGS",
	  .key = "flags",
	  .type = COLUMN_LIST,
	  .help = "entry bits; permissions combine all levels" },
	VMA_COLUMNS,
	{},
};

static struct span range;
static bool kernel;
static u64 limit;
static struct filter {
	u32 set;
	u32 clear;
} filter;

static u32 flag_named(const char *name)
{
	for (unsigned int bit = 0; bit < PW_FLAG_COUNT; bit++) {
		if (!strcasecmp(name, pw_flag_name(bit)))
			return 1U << bit;
	}
	for (unsigned int key = 1; key < PW_PKEYS; key++) {
		if (!strcasecmp(name, pw_pkey_name(key)))
			return key << PW_PKEY_SHIFT;
	}
	return 0;
}

static int add_to_filter(char *word, void *unused)
{
	bool negated = *word == '-' || *word == '!';
	const char *name = word + negated;
	u32 flag = flag_named(name);

	if (!strcasecmp(name, "X")) {
		filter.set |= PW_P;
		flag = PW_NX;
		negated = !negated;
	}
	if (!flag || (negated && flag >> PW_PKEY_SHIFT))
		return fail_usage(
			"there is no flag '%s': use X, or a name that map prints, such as W, U, A, D or NX",
			word);
	*(negated ? &filter.clear : &filter.set) |= flag;
	if (flag >> PW_PKEY_SHIFT)
		filter.clear |= ~flag & (PW_PKEYS - 1U) << PW_PKEY_SHIFT;
	return 0;
}

static int parse_filter(const char *text, void *unused)
{
	return parse_list(text, add_to_filter, NULL);
}

static const struct flag flags[] = {
	{ .name = "range",
	  .argument = "START-END",
	  .help = "only these addresses",
	  .parse = flag_range,
	  .value = &range },
	{ .name = "has",
	  .argument = "FLAGS",
	  .help = "only pages with all these; X: executable, -D: not D",
	  .parse = parse_filter },
	{ .name = "kernel",
	  .help = "show kernel addresses; TARGET is then optional",
	  .parse = flag_switch,
	  .value = &kernel },
	{ .name = "limit",
	  .letter = 'n',
	  .argument = "N",
	  .help = "how many rows to print; 0, the default, is all",
	  .parse = flag_count,
	  .value = &limit },
	{},
};

/* The last row of each hash. Where pages are aged, nearly every row is like an earlier one. */
static struct known_row {
	/* All that it shows but its addresses. The texts are interned. */
	const char *name;
	const char *label;
	u64 size;
	u64 traits;
	struct row_pattern pattern;
} known_rows[1 << KNOWN_ROW_BITS];

static struct row_pattern *pattern_of(const struct range *found)
{
	static const struct vma *vma;
	static struct vma_label label;
	static const char *name;
	const struct pw_range *run = &found->run;
	u64 size = run->end - run->start, traits, hash;
	struct known_row *known;

	if (found->vma != vma) {
		vma = found->vma;
		label = vma_label(vma);
		name = string_intern(vma->name);
	}
	traits = (u64)run->flags << 32 | label.kind << 24 | label.is_guess << 20 |
		 found->status << 16 | run->state << 8 | run->level;
	hash = (size ^ traits) + 31 * (uintptr_t)name + (uintptr_t)label.text;
	known = &known_rows[hash * 0x9e3779b97f4a7c15 >> (64 - KNOWN_ROW_BITS)];
	if (known->name != name || known->label != label.text || known->size != size ||
	    known->traits != traits) {
		row_pattern_clear(&known->pattern);
		*known = (struct known_row){ name, label.text, size, traits };
	}
	return &known->pattern;
}

static void add_row(void *table, const struct range *found)
{
	const struct pw_range *run = &found->run;
	struct span span = { .start = run->start, .end = run->end };
	struct row_pattern *pattern;
	json_object *row;

	if ((run->flags & filter.set) != filter.set || run->flags & filter.clear)
		return;
	pattern = pattern_of(found);
	if (table_repeat(table, pattern, span))
		return;
	row = json_new_object();
	layout_put_range(row, found);
	table_add_repeatable(table, row, pattern, span);
}

static void note_what_is_missing(struct source *source)
{
	const struct page_sizes *sizes = source->kind == SOURCE_PAGEMAP ?
						 source_page_sizes(source) :
						 NULL;

	log_note("root would add the flags%s",
		 sizes && sizes->is_placed_by_guess ?
			 ", and where in a mapping its huge pages are, which is a guess here" :
			 "");
}

static int show(struct captured *target)
{
	struct source *source = target->source;
	struct swap_stream shmem;
	struct table *table;
	int err;

	if (kernel && source_add_kernel_areas(source))
		return FAILED;
	if ((filter.set || filter.clear) && sources_require_tables("--has"))
		return FAILED;
	if (captured_stream_swap(target, range, &shmem))
		return FAILED;
	document_add(layout_source_fields(source));
	table = table_begin("ranges", columns);
	table_mark_droppable(table, "SIZE");
	table_show(table, "FLAGS", sources_have_tables());
	table_limit(table, limit);
	err = ranges_read(source, range, &shmem, add_row, table);
	swap_stream_close(&shmem);
	table_print_left_out(table_end(table));
	if (!err && !sources_have_tables())
		note_what_is_missing(source);
	return err;
}

static int run(const struct arguments *arguments)
{
	struct source *self;
	int err;

	if (kernel && range.end && !pw_is_kernel(range.start))
		return fail_usage("--range: it starts at a user address; leave out --kernel");
	if (kernel && !range.end)
		range.start = 1ULL << 63;
	kernel = pw_is_kernel(range.start);
	if (arguments->count)
		return command_with_target(arguments, show);
	if (!kernel)
		return fail_usage("too few arguments; give a TARGET, or --kernel");
	self = source_open_pid(getpid(), arguments->source);
	err = self ? show(&(struct captured){ self }) : FAILED;
	source_close(self);
	return err;
}

const struct command map_command = {
	.name = "map",
	.usage = "TARGET [--range START-END] [--has FLAGS] [--kernel]",
	.summary = "a row for each run of pages of one size, state and flags",
	.examples = "  pagewalk map 812 --range 7f3a40000000-7f3ac0000000\n"
		    "  pagewalk map 812 --has W,X     pages both writable and executable\n"
		    "  pagewalk map --kernel --has W,X     the same audit of the kernel\n",

	.max_words = 1,
	.flags = flags,
	.columns = columns,
	.run = run,
};
