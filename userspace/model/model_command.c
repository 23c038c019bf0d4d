// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk model: other page-table designs and other TLBs, on real pages and traces. */
#include <string.h>

#include "capture/capture.h"
#include "cli/command.h"
#include "model/compare.h"
#include "model/model.h"
#include "model/simulate.h"
#include "output/output.h"
#include "proc/headroom.h"
#include "util/parse.h"
#include "util/progress.h"

#define DEFAULT_ADDRESS_BITS 48
#define MAX_BUCKETS (1ULL << 40)

static struct model model = { .page_bits = 12, .entry_bytes = 8 };
static struct simulation simulation = {
	.shapes = {
[TLB_INSTRUCTIONS] = { .entries = 128, .ways = 8 },
[TLB_DATA] = { .entries = 64, .ways = 4 },
[TLB_SECOND] = { .entries = 1536, .ways = 12 },
},
	.quantum = 100000,
};
static struct comparison comparison;
static VECTOR(const char *) addresses;
static unsigned int chosen_designs; /* a bit for each; 0 for all */
static bool wants_aliases, needs_trace;
static u64 address_bits;

static int flag_trace(const char *text, void *value)
{
	return flag_text(text, vector_add(&simulation.paths));
}

static int flag_translate(const char *text, void *value)
{
	return flag_text(text, vector_add(&addresses));
}

static int flag_tlb(const char *text, void *value)
{
	needs_trace = true;
	return tlb_parse_shapes(text, value);
}

static const char *design_choice(int index)
{
	return designs[index]->name;
}

static const struct choices design_choices = {
	.noun = "design",
	.count = DESIGNS,
	.name = design_choice,
};

static const char *const hash_names[] = { [HASH_MIXED] = "mixed", [HASH_MODULO] = "modulo" };

static const char *hash_choice(int index)
{
	return hash_names[index];
}

static const struct choices hash_choices = {
	.noun = "hash",
	.count = ARRAY_SIZE(hash_names),
	.name = hash_choice,
};

static int parse_up_to(const char *text, u64 most, u64 *count)
{
	if (parse_count(text, count))
		return BAD_USAGE;
	return *count && *count <= most ? 0 : fail_usage("give a number from 1 to %llu", most);
}

static int flag_bits(const char *text, void *value)
{
	return parse_up_to(text, 64, value);
}

static int flag_positive(const char *text, void *value)
{
	return parse_up_to(text, MAX_BUCKETS, value);
}

static int parse_power(const char *text, u64 most, u64 *bytes)
{
	if (parse_bytes(text, bytes))
		return BAD_USAGE;
	if (!*bytes || *bytes & (*bytes - 1) || *bytes > most)
		return fail_usage("give a power of two, of up to %llu bytes", most);
	return 0;
}

static int flag_page_size(const char *text, void *value)
{
	u64 bytes = 0;
	int err = parse_power(text, 1ULL << 34, &bytes);

	*(unsigned int *)value = bits_for(bytes);
	return err;
}

static int flag_entry_size(const char *text, void *value)
{
	return parse_power(text, 256, value);
}

static int flag_memory(const char *text, void *value)
{
	u64 *bytes = value;

	if (parse_bytes(text, bytes))
		return BAD_USAGE;
	return *bytes && *bytes <= 1ULL << 58 ? 0 : fail_usage("give from one page to 2^58 bytes");
}

static const struct flag flags[] = {
	{ .name = "design",
	  .argument = "LIST",
	  .help = "only these designs",
	  .choices = &design_choices,
	  .takes_several = true,
	  .value = &chosen_designs },
	{ .name = "translate",
	  .argument = "ADDRESS",
	  .help = "show its steps in each design; may be repeated",
	  .parse = flag_translate },
	{ .name = "aliases",
	  .help = "list the pages that inverted cannot hold",
	  .parse = flag_switch,
	  .value = &wants_aliases },
	{ .name = "address-bits",
	  .argument = "N",
	  .help = "the width of an address (48, or the process's)",
	  .parse = flag_bits,
	  .value = &address_bits },
	{ .name = "page-size",
	  .argument = "SIZE",
	  .help = "the size of a page (4K)",
	  .parse = flag_page_size,
	  .value = &model.page_bits },
	{ .name = "entry-size",
	  .argument = "SIZE",
	  .help = "the size of an entry without a tag (8)",
	  .parse = flag_entry_size,
	  .value = &model.entry_bytes },
	{ .name = "levels",
	  .argument = "N",
	  .help = "radix levels (as many as page-sized tables need)",
	  .parse = flag_bits,
	  .value = &model.levels },
	{ .name = "segments",
	  .argument = "N",
	  .help = "split at the widest gaps (one per mapping, or 4)",
	  .parse = flag_positive,
	  .value = &model.segments },
	{ .name = "buckets",
	  .argument = "N",
	  .help = "buckets in each hash table (to suit the pages)",
	  .parse = flag_positive,
	  .value = &model.buckets },
	{ .name = "hash",
	  .argument = "HASH",
	  .help = "mixed or modulo (mixed)",
	  .choices = &hash_choices,
	  .value = &model.hash },
	{ .name = "memory",
	  .argument = "SIZE",
	  .help = "RAM that inverted covers (up to the highest frame)",
	  .parse = flag_memory,
	  .value = &model.memory },
	{ .name = "trace",
	  .argument = "FILE",
	  .help = "lackey's trace or page numbers, or -; may be repeated",
	  .parse = flag_trace,
	  .takes_file = true },
	{ .name = "tlb",
	  .argument = "SPEC",
	  .help = "entries x ways (i=128x8,d=64x4,l2=1536x12)",
	  .parse = flag_tlb,
	  .value = simulation.shapes },
	{ .name = "quantum",
	  .argument = "N",
	  .help = "accesses in a time slice (100000)",
	  .parse = flag_positive,
	  .value = &simulation.quantum },
	{ .name = "flush",
	  .help = "cost the walks with a TLB flush at each switch",
	  .parse = flag_switch,
	  .value = &simulation.flushes },
	{},
};

static int check_inputs(const struct arguments *arguments)
{
	int from_stdin = 0;

	if (!arguments->count && !simulation.paths.count)
		return fail_usage(
			"give a process, a recording, a page list or --trace FILE; see 'pagewalk model --help'");
	if (!simulation.paths.count && (needs_trace || simulation.flushes))
		return fail_usage("a TLB is simulated on a trace: add --trace FILE");
	for (int i = 0; i < arguments->count; i++)
		from_stdin += !strcmp(arguments->words[i], "-");
	vector_for_each(path, &simulation.paths)
		from_stdin += !strcmp(*path, "-");
	return from_stdin > 1 ? fail_usage("only one file can be -, standard input") : 0;
}

static int add_process(const char *target, enum source_kind kind)
{
	struct source *source = capture_open_source(target, kind);
	int err = source ? sources_require_tables("model") ?: model_add_process(&model, source) :
			   FAILED;

	if (!err && !address_bits)
		model.address_bits = MAX(model.address_bits, pw_shift(source->facts.levels + 1));
	source_close(source);
	return err;
}

static int add_targets(const struct arguments *arguments, bool *are_lists)
{
	size_t spaces = MAX((size_t)arguments->count, simulation.paths.count);
	int err = model_check_parameters(&model, spaces);

	*are_lists = arguments->count;
	for (int i = 0; i < arguments->count && !err; i++) {
		const char *target = arguments->words[i];
		bool is_list = page_list_matches(target);

		*are_lists &= is_list;
		err = is_list ? model_add_page_list(&model, target) :
				add_process(target, arguments->source);
	}
	/* A process may have widened the addresses. */
	return err ?: model_check_parameters(&model, spaces) ?: model_check_pages(&model);
}

/* If all targets are page lists, an address is decimal unless it has 0x. Otherwise it is hex. */
static int add_address(const char *text, bool are_lists)
{
	u64 *address = vector_add(&comparison.addresses);
	const char *rest = are_lists ? page_list_number(text + strspn(text, " "), address) : NULL;

	if ((!rest || rest[strspn(rest, " \r\n")]) && parse_address(text, address))
		return fail_usage("--translate: %s", failure_text());
	if (!model_has_address(&model, *address))
		return fail_usage("--translate: 0x%llx is beyond %u-bit addresses", *address,
				  model.address_bits);
	return 0;
}

static int prepare(const struct arguments *arguments, bool *are_lists)
{
	int err;

	model.budget = machine_memory();
	model.address_bits = address_bits ?: DEFAULT_ADDRESS_BITS;
	err = check_inputs(arguments) ?: add_targets(arguments, are_lists);
	vector_for_each(text, &addresses)
		err = err ?: add_address(*text, *are_lists);
	for (int i = 0; i < DESIGNS; i++) {
		if (!chosen_designs || chosen_designs & 1U << i ||
		    (wants_aliases && designs[i] == &inverted_design))
			vector_add(&comparison.results)->ops = designs[i];
	}
	return err;
}

static void show(bool has_targets, bool are_lists)
{
	bool has_report = output.json || !addresses.count;
	bool are_traced = simulation.paths.count;
	/* A reference string asks about page faults, unless an option says otherwise. */
	bool has_tables = has_report && (!simulation.has_reference_string || output.json ||
					 output.verbose || needs_trace || chosen_designs);

	model_show(&model);
	if (has_tables && are_traced)
		simulation_show_tlbs(&simulation, has_targets);
	if (has_tables)
		designs_show(&comparison, &model, are_traced);
	if (has_report && are_traced)
		simulation_show_faults(&simulation);
	if (addresses.count)
		designs_show_steps(&comparison, &model, are_lists);
	if (wants_aliases)
		designs_show_aliases(&comparison, &model);
}

static int run(const struct arguments *arguments)
{
	bool are_lists = false;
	int err = prepare(arguments, &are_lists);

	progress_begin();
	if (!err && simulation.paths.count) {
		err = simulation_run(&simulation, &model, &comparison);
	} else if (!err) {
		comparison_miss_evenly(&comparison, &model);
		err = comparison_finish(&comparison, &model);
	}
	progress_clear();
	if (!err)
		show(arguments->count, are_lists);
	comparison_free(&comparison);
	simulation_free(&simulation);
	model_free(&model);
	return err;
}

const struct command model_command = {
	.name = "model",
	.usage = "[TARGET...] [--trace FILE]... [--tlb SPEC]",
	.summary = "what other page-table designs, TLBs and page sizes would cost",
	.examples = "  pagewalk model redis-server\n"
		    "  pagewalk model 812 813 --aliases\n"
		    "  echo '0->1, 1->0, 6->3' | pagewalk model - --translate 100\n"
		    "  echo '7, 0, 1, 2, 0, 3' | pagewalk model --trace -\n"
		    "  valgrind --tool=lackey --trace-mem=yes --log-file=ls.trace ls\n"
		    "  pagewalk model --trace ls.trace --tlb i=16x4,d=16x4,l2=512x4\n",
	.max_words = ANY_NUMBER,
	.flags = flags,
	.columns = design_columns,
	.needs_tables = true,
	.run = run,
};
