// SPDX-License-Identifier: GPL-2.0-only
/* The result of a trial, as text and as JSON. */
#include "try/trial.h"

#include <math.h>
#include <string.h>

#include "output/document.h"
#include "output/format.h"
#include "output/output.h"
#include "util/names.h"

/* A fix that adds less than this to the share in huge pages has not reached the memory. */
#define LEAST_EFFECT 0.02

static const char *const side_names[SIDES] = { "baseline", "fixed" };

static const char *const difference_names[DIFFERENCES] = {
	[DIFFERENCE_NONE] = "no-difference",
	[DIFFERENCE_FASTER] = "faster",
	[DIFFERENCE_SLOWER] = "slower",
};

static double huge_share(const struct peak *peak)
{
	return peak->seen_bytes ? (double)peak->huge_bytes / peak->seen_bytes : NAN;
}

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
	if (trial->obstacle == OBSTACLE_NO_VARIABLE)
		return string_format(
			"huge pages are advised for %s, but no environment variable would give them; 'pagewalk advise -- COMMAND' has the steps",
			human_bytes(trial->advised_bytes).text);
	if (trial->obstacle == OBSTACLE_UNSEEN)
		return string_format(
			"it took %s, but too briefly to be looked at: give it more work",
			human_bytes(trial->most_bytes).text);
	if (trial->obstacle == OBSTACLE_ALREADY_HUGE)
		return string_format("most of its %s is in huge pages already",
				     human_bytes(trial->resident_bytes).text);
	return string_format(
		"huge pages are advised for none of its %s; 'pagewalk advise -- COMMAND' says why",
		human_bytes(trial->resident_bytes).text);
}

static char *fixed_command(const struct trial *trial)
{
	char *line = trial_assignments(trial);

	for (char *const *argument = trial->command; *argument; argument++) {
		__autofree char *word = shell_word(*argument);

		/* Or the shell would take the program's name for one more variable. */
		string_append(&line,
			      argument == trial->command && strchr(word, '=') &&
					      !strcmp(word, *argument) ?
				      " '%s'" :
				      " %s",
			      word);
	}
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
	json_put_number(fields, "huge_share", huge_share(peak));
	json_put_count(fields, "page_faults", mean_faults(trial, side));
	vector_for_each(pair, &trial->pairs)
		json_object_array_add(times, json_object_new_double(pair->seconds[side]));
	json_put(fields, "times", times);
	return fields;
}

/* speedup and line are NULL if reason says why there was nothing to try. */
static void put_trial(const struct trial *trial, const struct speedup *speedup, const char *reason,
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
	json_put_bool(fields, "interrupted", trial->was_interrupted);
	for (enum side side = 0; side < SIDES; side++)
		json_put(fields, side_names[side],
			 speedup ? side_json(trial, speedup, side) : NULL);
	json_put(fields, "steps", steps_json(&trial->steps));
	json_put_text(fields, "fixed_command", line);
	json_put(fields, "verdict", json_object_get(trial->verdict));
	document_add(fields);
}

static void print_result(const struct trial *trial, const struct speedup *speedup)
{
	static const char *const words[DIFFERENCES] = {
		[DIFFERENCE_NONE] = "No measurable difference",
		[DIFFERENCE_FASTER] = "Faster with the fix",
		[DIFFERENCE_SLOWER] = "Slower with the fix",
	};

	/* The ends are rounded outwards, with a digit more where that would take in 1. */
	int digits = speedup->difference && (speedup->low < 1.01 && speedup->high > 0.99) ? 3 : 2;
	double scale = pow(10, digits);

	output_heading("%s: the speed-up is %.*fx (95%% interval %.*fx to %.*fx).",
		       words[speedup->difference], digits, speedup->ratio, digits,
		       floor(speedup->low * scale) / scale, digits,
		       ceil(speedup->high * scale) / scale);
	output_paragraph("Each side was timed %zu times%s.", trial->pairs.count,
			 trial->was_interrupted ? ", until the interruption" : "");
}

static void print_side(const struct trial *trial, const struct speedup *speedup, enum side side)
{
	const struct peak *peak = &trial->peaks[side];

	output_paragraph("%-8s %8.3f s %11s %11s %7s", side_names[side], speedup->seconds[side],
			 human_count(mean_faults(trial, side)).text,
			 peak->resident_bytes ? human_bytes(peak->resident_bytes).text : "-",
			 peak->seen_bytes ? human_share(huge_share(peak)).text : "-");
}

static void print_memory(const struct peak *before, const struct peak *after)
{
	u64 from = before->resident_bytes, to = after->resident_bytes;

	if (!before->seen_bytes || !after->seen_bytes) {
		output_paragraph("The command ended before its memory could be read.");
		return;
	}
	output_paragraph("With the fix, its largest process takes %s %s memory (%+.1f%%).",
			 human_bytes(MAX(from, to) - MIN(from, to)).text,
			 to < from ? "less" : "more", 100.0 * to / from - 100);
}

static void print_effect(const struct trial *trial)
{
	size_t runs = runs_with_effect(trial);

	if (runs && runs < trial->pairs.count)
		output_paragraph("The fix saved page faults in only %zu of its %zu timed runs.",
				 runs, trial->pairs.count);
	else if (!runs && huge_share(&trial->peaks[SIDE_FIXED]) <
				  huge_share(&trial->peaks[SIDE_BASELINE]) + LEAST_EFFECT)
		output_paragraph(
			"The fix put no more of it in huge pages. The command may drop the variables, or need other steps too: see 'pagewalk advise -- COMMAND'.");
}

static void print_line(const struct speedup *speedup, const char *line)
{
	output_paragraph(speedup->difference == DIFFERENCE_FASTER ?
				 "The line to keep:" :
				 "There is nothing to keep. This was tried:");
	output_command(2, line);
}

static void show_comparison(const struct trial *trial)
{
	struct speedup speedup = speedup_of(trial->pairs.at, trial->pairs.count);
	__autofree char *line = fixed_command(trial);

	put_trial(trial, &speedup, NULL, line);
	print_result(trial, &speedup);
	output_blank_line();
	output_paragraph("%-8s %10s %11s %11s %7s", "SIDE", "TIME", "FAULTS", "PEAK-RSS", "HUGE");
	for (enum side side = 0; side < SIDES; side++)
		print_side(trial, &speedup, side);
	output_blank_line();
	print_memory(&trial->peaks[SIDE_BASELINE], &trial->peaks[SIDE_FIXED]);
	print_effect(trial);
	print_line(&speedup, line);
}

void trial_show(const struct trial *trial)
{
	__autofree char *reason = NULL;

	if (!trial->obstacle) {
		show_comparison(trial);
		return;
	}
	reason = obstacle_text(trial);
	put_trial(trial, NULL, reason, NULL);
	output_paragraph("There is nothing to try: %s.", reason);
}
