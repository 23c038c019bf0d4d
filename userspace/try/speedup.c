// SPDX-License-Identifier: GPL-2.0-only
/* Student's t on the logarithm of each pair's ratio, in which a drift in load cancels. */
#include "try/trial.h"

#include <math.h>

/* An interval that lies within this of 1 shows that the fix makes no difference. */
#define NEGLIGIBLE 0.05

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

struct speedup speedup_of(const struct pair *pairs, size_t count)
{
	struct speedup speedup = {};
	double mean, squares = 0, margin;

	for (enum side side = 0; side < SIDES; side++) {
		double sum = 0;

		for (size_t i = 0; i < count; i++)
			sum += log(pairs[i].seconds[side]);
		speedup.seconds[side] = exp(sum / count);
	}
	speedup.ratio = speedup.seconds[SIDE_BASELINE] / speedup.seconds[SIDE_FIXED];
	mean = log(speedup.ratio);
	for (size_t i = 0; i < count; i++)
		squares += pow(log_ratio(&pairs[i]) - mean, 2);
	margin = student_t(count - 1) * sqrt(squares / (count - 1) / count);
	speedup.low = exp(mean - margin);
	speedup.high = exp(mean + margin);
	if (speedup.low > 1)
		speedup.difference = DIFFERENCE_FASTER;
	else if (speedup.high < 1)
		speedup.difference = DIFFERENCE_SLOWER;
	else if (fabs(mean) + margin > log1p(NEGLIGIBLE))
		speedup.pairs_needed = pairs_to_decide(mean, sqrt(squares / (count - 1)), count);
	return speedup;
}
