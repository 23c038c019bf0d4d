// SPDX-License-Identifier: GPL-2.0-only
#include "lib/stalls.h"

#include <signal.h>
#include <time.h>

#include "lib/timing.h"

double unix_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

struct job stalls_begin(const char *min)
{
	return job_await_measuring(
		job_start("exec pagewalk -J stalls -d 60m --min %s %d", min, getpid()));
}

json_object *stalls_end(struct job job)
{
	struct result result;

	kill(job.pid, SIGINT);
	result = job_finish(job);
	REQUIRE(!result.status);
	return parse_json(result.out);
}

double stalls_share_of_calls(json_object *json, const char *cause, const struct calls *calls)
{
	__autofree VECTOR(double) shares = {};

	for_each_row(row, json, "worst") {
		double seconds = real_at(row, "seconds"), middle = real_at(row, "at") + seconds / 2;

		vector_for_each(call, calls) {
			if (!strcmp(text_at(row, "cause"), cause) &&
			    count_at(row, "tid") == (u64)gettid() && call->began < middle &&
			    middle < call->began + call->seconds)
				*vector_add(&shares) = seconds / call->seconds;
		}
	}
	return shares.count ? quantile(shares.at, shares.count, 0.5) : 0;
}

static bool is_own_lock_wait(json_object *row)
{
	return value_at(row, "holder") && count_at(row, "tid") == (u64)gettid();
}

static double seconds_held_by(json_object *json, json_object *holder)
{
	double seconds = 0;

	for_each_row(row, json, "worst") {
		if (is_own_lock_wait(row) && json_object_equal(value_at(row, "holder"), holder))
			seconds += real_at(row, "seconds");
	}
	return seconds;
}

json_object *stalls_main_holder(json_object *json)
{
	json_object *best = NULL;

	for_each_row(row, json, "worst") {
		if (seconds_held_by(json, value_at(row, "holder")) > seconds_held_by(json, best))
			best = value_at(row, "holder");
	}
	REQUIRE(best);
	return best;
}
