// SPDX-License-Identifier: GPL-2.0-only
#include "lib/race.h"

#include <string.h>

#include "lib/timing.h"

#define LEAST_ROUNDS 3
#define MOST_ROUNDS 21
#define SECONDS 20

static void run_command(struct contender *self)
{
	char *words = string_format("%s %d", self->words, self->pid), *argv[12] = { "pagewalk" };

	for (size_t count = 1; words; count++)
		argv[count] = strsep(&words, " ");
	self->peak = run_quietly(argv);
	free(argv[1]);
}

struct contender contender_of_command(const char *words, pid_t pid)
{
	return (struct contender){ words, run_command, pid, words };
}

void race(struct contender *contenders, size_t count)
{
	double seconds[count][MOST_ROUNDS], end = clock_now() + SECONDS;
	int round;

	for (round = -1; round < (clock_now() < end ? MOST_ROUNDS : LEAST_ROUNDS); round++) {
		for (size_t i = 0; i < count; i++) {
			double began = clock_now();

			contenders[i].run(&contenders[i]);
			seconds[i][MAX(round, 0)] = clock_now() - began;
		}
	}
	for (size_t i = 0; i < count; i++)
		contenders[i].seconds = quantile(seconds[i], round, 0.5);
}
