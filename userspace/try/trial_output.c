// SPDX-License-Identifier: GPL-2.0-only
/* The result of a trial, as text and as JSON. */
#include "try/trial.h"

#include <math.h>

#include "output/answer.h"
#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "output/table.h"
#include "util/names.h"
#include "views/stalls/stalls.h"

/* A fix that adds less than this to the share in huge pages has not reached the memory. */
#define LEAST_EFFECT 0.02

static const char *const side_names[SIDES] = { "baseline", "fixed" };

static const char *const difference_names[DIFFERENCES] = {
	[DIFFERENCE_NONE] = "no-difference",
	[DIFFERENCE_FASTER] = "faster",
	[DIFFERENCE_SLOWER] = "slower",
};

static u64 mean_faults(const struct trial *trial, enum side side)
{
	u64 sum = 0;

	vector_for_each(pair, &trial->pairs)
		sum += pair->faults[side];
	return sum / trial->pairs.count;
}

/* In how many timed runs the fix saved a quarter of the page faults, as huge pages would. */
static size_t runs_with_effect(const struct trial *trial)
{
	size_t count = 0;

	vector_for_each(pair, &trial->pairs)
		count += pair->faults[SIDE_FIXED] < 0.75 * pair->faults[SIDE_BASELINE];
	return count;
}

static char *obstacle_text(const struct trial *trial)
{
	__autofree char *guesses = trial_assignments(&trial->guesses);

	if (trial->obstacle == OBSTACLE_NO_VARIABLE)
		return string_format(
			"huge pages are advised for %s, but no variable is known to give them%s%s%s. The program may have an option of its own; 'pagewalk try PID' needs none, and measures the gain while it runs",
			human_bytes(trial->advised_bytes).text, guesses ? " (" : "", guesses ?: "",
			guesses ? ", from its binary, did not)" : "");
	if (trial->obstacle == OBSTACLE_UNSEEN)
		return string_format(
			"it took %s, but too briefly to be looked at: give it more work",
			human_bytes(trial->most_bytes).text);
	if (trial->obstacle == OBSTACLE_ALREADY_HUGE)
		return string_format("most of its %s is in huge pages already",
				     human_bytes(trial->resident_bytes).text);
	return string_format(
		"huge pages are advised for none of its %s; 'pagewalk advise' says why",
		human_bytes(trial->resident_bytes).text);
}

static char *fixed_command(const struct trial *trial)
{
	__autofree char *command = shell_line(trial->command);
	char *line = trial_assignments(&trial->steps);

	string_append(&line, " %s", command);
	return line;
}

static json_object *side_json(const struct trial *trial, const struct speedup *speedup,
			      enum side side)
{
	json_object *fields = json_new_object(), *times = json_new_array();
	const struct peak *peak = &trial->peaks[side];

	json_put_number(fields, "seconds", speedup->seconds[side]);
	json_put_count_if(fields, "resident_bytes", peak->resident_bytes, peak->resident_bytes);
	json_put_count_if(fields, "huge_bytes", peak->seen_bytes, peak->huge_bytes);
	json_put_number(fields, "huge_share", peak_huge_share(peak));
	json_put_count_if(fields, "page_faults", trial->command, mean_faults(trial, side));
	vector_for_each(pair, &trial->pairs)
		json_object_array_add(times, json_object_new_double(pair->seconds[side]));
	json_put(fields, "times", times);
	json_put(fields, "stalls",
		 trial->price.is_known ? stalls_kind_rows(&trial->price.sides[side]) : NULL);
	return fields;
}

void trial_put(const struct trial *trial, const struct speedup *speedup, const char *reason,
	       const char *line)
{
	json_object *fields = json_new_object();

	json_put_text(fields, "result",
		      speedup ? difference_names[speedup->difference] : "nothing-to-try");
	json_put_text(fields, "reason", reason);
	json_put_number(fields, "speedup", speedup ? speedup->ratio : NAN);
	json_put_number(fields, "speedup_low", speedup ? speedup->low : NAN);
	json_put_number(fields, "speedup_high", speedup ? speedup->high : NAN);
	json_put_count(fields, "runs", trial->pairs.count);
	json_put_count_if(fields, "runs_needed", speedup && speedup->pairs_needed,
			  speedup ? speedup->pairs_needed : 0);
	json_put_bool(fields, "interrupted", trial->was_interrupted);
	for (enum side side = 0; side < SIDES; side++)
		json_put(fields, side_names[side],
			 speedup ? side_json(trial, speedup, side) : NULL);
	json_put(fields, "steps", steps_json(&trial->steps));
	json_put_text(fields, "fixed_command", line);
	json_put(fields, "verdict", json_object_get(trial->verdict));
	document_add(fields);
}

char *trial_title(const struct speedup *speedup, const char *with_what)
{
	static const char *const words[DIFFERENCES] = {
		[DIFFERENCE_NONE] = "No difference",
		[DIFFERENCE_FASTER] = "Faster ",
		[DIFFERENCE_SLOWER] = "Slower ",
	};

	/* The ends are rounded outwards, with a digit more where that would take in 1. */
	int digits = speedup->difference && (speedup->low < 1.01 && speedup->high > 0.99) ? 3 : 2;
	double scale = pow(10, digits);

	return string_format("%s%s: the speed-up is %.*fx (95%% interval %.*fx to %.*fx)",
			     speedup->is_inconclusive ? "Inconclusive" : words[speedup->difference],
			     speedup->difference ? with_what : "", digits, speedup->ratio, digits,
			     floor(speedup->low * scale) / scale, digits,
			     ceil(speedup->high * scale) / scale);
}

static void add_cost(struct answer *answer, const struct peak *before, const struct peak *after)
{
	u64 from = before->resident_bytes, to = after->resident_bytes;

	if (!before->seen_bytes || !after->seen_bytes)
		answer_add(answer, "Cost", "unknown: it ended before its memory could be read");
	else
		answer_add(answer, "Cost", "%s %s memory in its largest process (%+.1f%%)",
			   human_bytes(MAX(from, to) - MIN(from, to)).text,
			   to < from ? "less" : "more", 100.0 * to / from - 100);
}

static void add_effect(struct answer *answer, const struct trial *trial)
{
	size_t runs = runs_with_effect(trial);

	if (runs && runs < trial->pairs.count)
		answer_add(answer, "Note", "the fix saved page faults in only %zu of its %zu runs",
			   runs, trial->pairs.count);
	else if (!runs && peak_huge_share(&trial->peaks[SIDE_FIXED]) <
				  peak_huge_share(&trial->peaks[SIDE_BASELINE]) + LEAST_EFFECT)
		answer_add(
			answer, "Note",
			"the fix put no more of it in huge pages. It may drop the variables, or need the other steps that 'pagewalk advise' gives");
}

static void add_next_step(struct answer *answer, const struct trial *trial,
			  const struct speedup *speedup, const char *line)
{
	__autofree char *command = shell_line(trial->command);
	__autofree char *user = trial->user ? shell_word(trial->user) : NULL;
	__autofree char *again = string_format("pagewalk try --runs %zu%s%s -- %s",
					       speedup->pairs_needed, user ? " --user " : "",
					       user ?: "", command);

	if (speedup->pairs_needed) {
		answer_add(answer, "Next",
			   "the times vary too much; it needs about %zu runs to tell:",
			   speedup->pairs_needed);
		answer_add_command(answer, again);
	}
	if (speedup->difference == DIFFERENCE_FASTER)
		answer_add(answer, "Keep", "run it like this:");
	else
		answer_add(answer, "Tried",
			   "this%s:", speedup->pairs_needed ? "" : ", which is not worth keeping");
	answer_add_command(answer, line);
}

static const struct column columns[] = {
	{ .name = "SIDE", .key = "side", .type = COLUMN_TEXT },
	{ .name = "TIME", .key = "time", .type = COLUMN_ID },
	{ .name = "FAULTS", .key = "page_faults", .type = COLUMN_COUNT },
	{ .name = "PEAK-RSS", .key = "resident_bytes", .type = COLUMN_BYTES },
	{ .name = "HUGE", .key = "huge_share", .type = COLUMN_PERCENT },
	{},
};

void trial_print_sides(const struct trial *trial, const struct speedup *speedup,
		       const struct column *shown, const char *const *names)
{
	struct table *table = table_begin(NULL, shown);

	output_blank_line();
	for (enum side side = 0; side < SIDES; side++) {
		json_object *row = side_json(trial, speedup, side);

		json_put_text(row, "side", names[side]);
		json_put_text(row, "time", human_seconds(speedup->seconds[side]).text);
		table_add(table, row);
	}
	table_end(table);
}

static void print_detail(const struct trial *trial, const char *method)
{
	output_blank_line();
	output_paragraph("%s Before the fix: %s", method,
			 json_object_get_string(json_at(trial->verdict, "text")));
	for (enum side side = 0; side < SIDES; side++) {
		__autofree char *times = NULL;

		vector_for_each(pair, &trial->pairs)
			string_append(&times, " %.3f", pair->seconds[side]);
		output_paragraph("Seconds, %s:%s", side_names[side], times);
	}
}

static void show_comparison(const struct trial *trial)
{
	struct speedup speedup = speedup_of(trial->pairs.at, trial->pairs.count);
	__autofree char *line = fixed_command(trial);
	struct answer answer = {
		.title = trial_title(&speedup, "with the fix"),
		.method = string_format("Each side was timed %zu times, by turns%s.",
					trial->pairs.count,
					trial->was_interrupted ? ", until the interruption" : ""),
	};

	trial_put(trial, &speedup, NULL, line);
	add_next_step(&answer, trial, &speedup, line);
	add_cost(&answer, &trial->peaks[SIDE_BASELINE], &trial->peaks[SIDE_FIXED]);
	stalls_add_comparison(&answer, &trial->price.sides[SIDE_BASELINE],
			      &trial->price.sides[SIDE_FIXED]);
	add_effect(&answer, trial);
	answer_print(&answer);
	trial_print_sides(trial, &speedup, columns, side_names);
	if (output.verbose)
		print_detail(trial, answer.method);
	answer_print_method(&answer);
	answer_free(&answer);
}

void trial_show(const struct trial *trial)
{
	__autofree char *reason = NULL;

	if (!trial->obstacle) {
		show_comparison(trial);
		return;
	}
	reason = obstacle_text(trial);
	trial_put(trial, NULL, reason, NULL);
	output_paragraph("There is nothing to try: %s.", reason);
}
