// SPDX-License-Identifier: GPL-2.0-only
/* Who misses: the functions of a whole measurement, and the functions and threads of a region. */

#include "views/tlb/tlb.h"

#include <string.h>

#include "output/format.h"
#include "output/output.h"
#include "symbols/symbols.h"
#include "views/layout/fields.h"

#define NAMES_IN_A_LINE 3
#define LONGEST_NAME 40
/* From this share on, a function is named in a sentence, or its lack of a name is explained. */
#define NOTABLE_SHARE 0.02

/* The samples of a function, by its index, or of a thread, by its ID. */
struct tally {
	u32 key;
	pid_t pid;
	struct estimate estimate;
	struct function sums;
};

struct tallies {
	VECTOR(struct tally);
	struct estimate total;
};

static int by_key(const void *a, const void *b)
{
	return COMPARE(((const struct tally *)a)->key, ((const struct tally *)b)->key);
}

static int heaviest_first(const void *a, const void *b)
{
	return COMPARE(((const struct tally *)b)->estimate.events,
		       ((const struct tally *)a)->estimate.events) ?: by_key(a, b);
}

static void add_tally(void *data, const void *other)
{
	const struct tally *more = other;
	struct tally *sum = data;

	for (int event = 0; event < SAMPLED_EVENTS; event++) {
		sum->sums.samples[event] += more->sums.samples[event];
		sum->sums.events[event] += more->sums.events[event];
	}
}

/* Merges those of one key, drops those with none of the ranking's events, and sorts the rest. */
static void rank(struct tallies *tallies, unsigned int ranking)
{
	vector_merge(tallies, by_key, add_tally);
	vector_for_each(tally, tallies) {
		tally->estimate = estimate_of_function(&tally->sums, ranking);
		estimate_add(&tallies->total, &tally->estimate);
	}
	vector_sort(tallies, heaviest_first);
	vector_for_each(tally, tallies) {
		if (!(tally->estimate.events > 0))
			tallies->count = tally - tallies->at;
	}
}

static struct tallies tally_region(const struct region *region, unsigned int ranking,
				   bool by_thread)
{
	struct tallies tallies = {};

	vector_for_each(one, &region->group->vmas) {
		const struct vma_profile *vma = vma_profile_of(one);
		struct span span = region_part(region, &vma->vma);

		vector_for_each(site, &vma->sites) {
			struct tally *tally;

			if (site->address < span.start || site->address >= span.end ||
			    !(ranking & 1U << site->event))
				continue;
			tally = vector_add(&tallies);
			tally->key = by_thread ? (u32)site->tid : site->function;
			tally->pid = vma->pid;
			tally->sums.samples[site->event] = site->samples;
			tally->sums.events[site->event] = site->events;
		}
	}
	rank(&tallies, ranking);
	return tallies;
}

static json_object *function_row(const struct profile *profile, const struct tallies *tallies,
				 const struct tally *tally)
{
	const struct function *function = &profile->functions.at[tally->key];
	__autofree char *short_name = function->name ? symbol_short_name(function->name) : NULL;
	struct vma code = { .access = VMA_EXEC,
			    .name = function->vma_name,
			    .label = function->label };
	json_object *row = json_new_object();

	code.inode = *code.name == '/';
	json_put_text(row, "name", function->name);
	json_put_text(row, "short_name", short_name);
	json_put_text(row, "unnamed_reason", unnamed_name(function->why_unnamed));
	layout_put_mapping(row, &code);
	tlb_put_share(row, &tally->estimate, &tallies->total);
	json_put(row, "samples_by_event", tlb_samples_by_event(profile, tally->sums.samples));
	return row;
}

static json_object *thread_row(const struct profile *profile, const struct tallies *tallies,
			       const struct tally *tally)
{
	const struct thread *thread = profile_thread(profile, tally->key);
	json_object *row = json_new_object();

	json_put_count(row, "pid", tally->pid);
	json_put_count(row, "tid", tally->key);
	json_put_text(row, "name", thread ? thread->name : NULL);
	tlb_put_share(row, &tally->estimate, &tallies->total);
	return row;
}

void tlb_put_who(json_object *row, const struct profile *profile, unsigned int ranking,
		 const struct region *region)
{
	for (int by_thread = 0; by_thread < 2; by_thread++) {
		__autofree struct tallies tallies = tally_region(region, ranking, by_thread);
		json_object *list = json_new_array();

		/* The threads of many short-lived processes are summed, and a few would mislead. */
		vector_for_each(tally, &tallies) {
			if (by_thread && !tally->key)
				tallies.count = 0;
		}
		vector_for_each(tally, &tallies)
			json_object_array_add(list,
					      (by_thread ? thread_row :
							   function_row)(profile, &tallies, tally));
		json_put(row, by_thread ? "threads" : "functions", list);
	}
}

static const char *text_of(json_object *row, const char *key)
{
	return json_object_get_string(json_at(row, key));
}

/* The outer namespaces of a long name say the least. */
static const char *without_namespaces(const char *name)
{
	while (strlen(name) > LONGEST_NAME && strstr(name, "::"))
		name = strstr(name, "::") + 2;
	return name;
}

static char *function_words(json_object *row)
{
	const char *name = text_of(row, "short_name");

	if (!name)
		return string_format("unnamed code in %.*s", LONGEST_NAME, text_of(row, "label"));
	name = without_namespaces(name);
	return string_format("%.*s%s", LONGEST_NAME, name, strlen(name) > LONGEST_NAME ? "+" : "");
}

static void append_functions(char **text, json_object *functions)
{
	for (size_t i = 0; i < MIN(json_object_array_length(functions), NAMES_IN_A_LINE); i++) {
		json_object *row = json_object_array_get_idx(functions, i);
		__autofree char *words = function_words(row), *share = tlb_share_text(row);

		if (!i || json_object_get_double(json_at(row, "share")) >= NOTABLE_SHARE)
			string_append(text, "%s %s %s", i ? "," : "", words, share);
	}
}

/* Threads of one name are given together, as the workers of a pool are. */
static void append_threads(char **text, json_object *threads)
{
	size_t count = json_object_array_length(threads), alike = 0;
	json_object *first = json_object_array_get_idx(threads, 0);
	const char *name = text_of(first, "name") ?: "?";
	__autofree char *share = tlb_share_text(first);

	for (size_t i = 0; i < count; i++)
		alike += !strcmp(text_of(json_object_array_get_idx(threads, i), "name") ?: "?",
				 name);
	if (count == 1)
		string_append(text, "; thread %s (%s)", name, text_of(first, "tid"));
	else if (alike == count)
		string_append(text, "; %s threads named %s, the busiest (%s) %s",
			      human_count(count).text, name, text_of(first, "tid"), share);
	else
		string_append(text, "; %s threads, the busiest %s (%s) %s", human_count(count).text,
			      name, text_of(first, "tid"), share);
}

void tlb_print_who(json_object *row)
{
	json_object *functions = json_at(row, "functions");
	bool is_file = *text_of(row, "mapping") == '/';
	__autofree char *text = NULL;

	if (!json_object_array_length(functions))
		return;
	append_functions(&text, functions);
	if (json_object_array_length(json_at(row, "threads")))
		append_threads(&text, json_at(row, "threads"));
	output_labelled("- ", "%s%s%s:%s",
			is_file && strchr(text_of(row, "permissions"), 'x') ? "the code of " : "",
			text_of(row, "label"),
			json_object_get_boolean(json_at(row, "label_is_guess")) ? "?" : "", text);
}

static const struct column columns[] = {
	{ .name = "SHARE", .key = "share", .type = COLUMN_SHARE },
	{ .name = "MAPPING", .key = "code", .type = COLUMN_TEXT },
	{ .name = "FUNCTION", .key = "short_name", .type = COLUMN_NAME },
	{},
};

static char *unnamed_note(const struct profile *profile, const struct tallies *tallies,
			  const struct tally *tally)
{
	if (tally->estimate.events < NOTABLE_SHARE * tallies->total.events)
		return NULL;
	return profile_explain_unnamed(profile, &profile->functions.at[tally->key]);
}

static void print_why_unnamed(const struct profile *profile, const struct tallies *tallies,
			      size_t limit)
{
	u32 said = 0;

	for (size_t i = 0; tallies->at && i < MIN(tallies->count, limit ?: SIZE_MAX); i++) {
		const struct function *function = &profile->functions.at[tallies->at[i].key];
		u32 reason = 1U << MIN(function->why_unnamed, UNNAMED_REASONS);
		__autofree char *note = said & reason ?
						NULL :
						unnamed_note(profile, tallies, &tallies->at[i]);

		if (note)
			output_paragraph("%s", note);
		said |= reason;
	}
}

static struct tallies tally_functions(const struct profile *profile, unsigned int ranking)
{
	struct tallies tallies = {};

	vector_for_each(function, &profile->functions)
		*vector_add(&tallies) = (struct tally){ .key = function - profile->functions.at,
							.sums = *function };
	rank(&tallies, ranking);
	return tallies;
}

char *tlb_functions_text(const struct profile *profile, unsigned int ranking)
{
	__autofree struct tallies tallies = tally_functions(profile, ranking);
	json_object *rows = json_new_array();

	for (size_t i = 0; i < MIN(tallies.count, NAMES_IN_A_LINE); i++) {
		json_object *row = function_row(profile, &tallies, &tallies.at[i]);
		__autofree char *words = function_words(row);

		json_put_text(row, "words", words);
		json_object_array_add(rows, row);
	}
	return tlb_shares_text(rows, &(struct column){ .key = "words" });
}

void tlb_show_functions(const struct profile *profile, unsigned int ranking, size_t limit)
{
	__autofree struct tallies tallies = tally_functions(profile, ranking);
	struct table *table;

	if (tallies.count)
		output_blank_line();
	table = table_begin("functions", columns);
	table_limit(table, limit);
	vector_for_each(tally, &tallies) {
		json_object *row = function_row(profile, &tallies, tally);
		__autofree char *text = output.json ? unnamed_note(profile, &tallies, tally) :
						      string_format("%.24s", text_of(row, "label"));

		json_put_text(row, output.json ? "unnamed_note" : "code", text);
		table_add(table, row);
	}
	table_end(table);
	print_why_unnamed(profile, &tallies, limit);
}
