// SPDX-License-Identifier: GPL-2.0-only
/* Student's t on the logarithm of each pair's ratio, in which a drift in load cancels. */
#include "try/trial.h"

#include <math.h>
#include <string.h>

/* An interval that lies within this of 1 shows that the fix makes no difference. */
#define NEGLIGIBLE 0.05
/* Of the rounds, one in this many is left out at each end. */
#define TRIMMED 5
/* For what more rounds would not average out, such as where the pages happen to lie. */
#define ALLOWANCE 0.01

/* The 97.5th percentile. Beyond the table, Fisher's expansion in 1/n is within 0.001. */
static double student_t(size_t degrees)
{
	static const double table[] = { INFINITY, 12.706, 4.303, 3.182, 2.776, 2.571 };
	double n = degrees;

	if (degrees < ARRAY_SIZE(table))
		return table[degrees];
	return 1.95996 + (2.3723 + (2.8225 + (2.5558 + 1.5895 / n) / n) / n) / n;
}

static double log_ratio(const struct pair *pair)
{
	return log(pair->seconds[SIDE_BASELINE] / pair->seconds[SIDE_FIXED]);
}

/* For a margin of half the difference that was seen, or half of a negligible one. */
static size_t pairs_to_decide(double mean, double deviation, size_t count)
{
	double wanted = fmax(fabs(mean), log1p(NEGLIGIBLE)) / 2;

	do
		count += (count + 9) / 10;
	while (count < MOST_PAIRS && student_t(count - 1) * deviation / sqrt(count) > wanted);
	return MIN(count, MOST_PAIRS);
}

static int by_ratio(const void *a, const void *b)
{
	return COMPARE(log_ratio(a), log_ratio(b));
}

static void set_difference(struct speedup *speedup)
{
	speedup->ratio = speedup->seconds[SIDE_BASELINE] / speedup->seconds[SIDE_FIXED];
	speedup->difference = speedup->low > 1	? DIFFERENCE_FASTER :
			      speedup->high < 1 ? DIFFERENCE_SLOWER :
						  DIFFERENCE_NONE;
	speedup->is_inconclusive = !speedup->difference &&
				   fmax(speedup->high, 1 / speedup->low) > 1 + NEGLIGIBLE;
}

/* The deviation of the logarithms, with each that is trimmed counted as the nearest that is not. */
static double winsorized_deviation(const struct pair *sorted, size_t count, size_t trim)
{
	double sum = 0, squares = 0;

	for (size_t i = 0; i < count; i++) {
		double value = log_ratio(&sorted[MIN(MAX(i, trim), count - 1 - trim)]) -
			       log_ratio(&sorted[trim]);

		sum += value;
		squares += value * value;
	}
	return sqrt(fmax(squares - sum * sum / count, 0) / (count - 1));
}

/* Tukey and McLaughlin's interval of a trimmed mean, which with no trimming is Student's. */
static struct speedup trimmed_speedup(const struct pair *pairs, size_t count, size_t trim,
				      double allowance)
{
	__autofree struct pair *sorted = zalloc(count, sizeof(*sorted));
	size_t kept = count - 2 * trim;
	struct speedup speedup = {};
	double mean, deviation, margin;

	memcpy(sorted, pairs, count * sizeof(*sorted));
	array_sort(sorted, count, sizeof(*sorted), by_ratio);
	for (enum side side = 0; side < SIDES; side++) {
		double sum = 0;

		for (size_t i = trim; i < count - trim; i++)
			sum += log(sorted[i].seconds[side]);
		speedup.seconds[side] = exp(sum / kept);
	}
	mean = log(speedup.seconds[SIDE_BASELINE] / speedup.seconds[SIDE_FIXED]);
	deviation = winsorized_deviation(sorted, count, trim) * count / kept;
	margin = student_t(kept - 1) * deviation / sqrt(count) + allowance;
	speedup.low = exp(mean - margin);
	speedup.high = exp(mean + margin);
	set_difference(&speedup);
	if (speedup.is_inconclusive)
		speedup.pairs_needed = pairs_to_decide(mean, deviation, count);
	return speedup;
}

struct speedup speedup_of(const struct pair *pairs, size_t count)
{
	return trimmed_speedup(pairs, count, 0, 0);
}

struct speedup speedup_of_rounds(const struct pair *pairs, size_t count)
{
	return trimmed_speedup(pairs, count, count / TRIMMED, ALLOWANCE);
}

/* One timing is as uncertain as any of the other side's, so this is a prediction interval. */
struct speedup speedup_against(const struct pair *pairs, size_t count, enum side side,
			       double seconds)
{
	__autofree struct pair *copies = zalloc(count, sizeof(*copies));
	struct speedup speedup;
	double margin;

	for (size_t i = 0; i < count; i++) {
		copies[i] = pairs[i];
		copies[i].seconds[side] = seconds;
	}
	speedup = speedup_of(copies, count);
	margin = log(speedup.high / speedup.ratio) * sqrt(count + 1) + ALLOWANCE;
	speedup.low = speedup.ratio * exp(-margin);
	speedup.high = speedup.ratio * exp(margin);
	set_difference(&speedup);
	speedup.pairs_needed = 0;
	return speedup;
}
