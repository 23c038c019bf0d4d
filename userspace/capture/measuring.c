// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gives a capture its profile, and the processes that this is about. Those that may be gone by the
 * end are frozen meanwhile: their parts are read, and their tables are packed in memory.
 */
#include <math.h>
#include <string.h>

#include "capture/file/recording.h"
#include "capture/parts.h"
#include "measure/measure.h"

#define DEFAULT_SECONDS 3
/* A program is frozen again once it is this many times as large. */
#define GROWTH 1.25
/* PID_MAX_LIMIT */
#define PID_BITS 22

/* The largest process of a program so far. The first process has one to itself. */
struct largest {
	struct process process;
	u64 bytes;
};

struct keeper {
	struct capture *capture;
	u32 parts;
	bool keeps_peak; /* of the first process, rather than its layout at exit */
	VECTOR(struct captured) frozen; /* by number; one that was dropped has no source */
	struct sparse numbers; /* 1 + that of each process, by its start time and PID */
	struct seen_pages seen; /* whose folios have been counted */
	struct largest first;
	VECTOR(struct largest) programs;
};

static u32 number_of(struct keeper *keeper, const struct process *process)
{
	u64 *number = sparse_at(&keeper->numbers, process->start_time << PID_BITS | process->pid);

	if (!*number) {
		*vector_add(&keeper->frozen) = (struct captured){};
		*number = keeper->frozen.count;
	}
	return *number - 1;
}

/* Replaces the process's earlier copy, unless this fails. */
static int freeze(struct keeper *keeper, const struct walk *walk, u32 parts)
{
	struct source *source = walk->source;
	struct captured now = { source, &keeper->capture->machine };
	u32 number = number_of(keeper, &source->process);
	struct packer packer;
	struct walker along = freeze_begin(&packer, number);
	struct request request = { parts & ~PART(FOLIOS), .grain = PAGE_BYTES, .along = &along };
	int err = captured_read(&now, request);

	/* A recording is of use without these. */
	if (!err)
		captured_read(&now, (struct request){ parts & PART(FOLIOS),
						      .seen = walk->is_last_of_set ? &keeper->seen :
										     NULL });
	now.source = freeze_end(&packer, source);
	captured_close(err ? &now : &keeper->frozen.at[number]);
	if (!err)
		keeper->frozen.at[number] = now;
	return err;
}

/* The first to be numbered names the set, and stays. */
static void drop(struct keeper *keeper, const struct process *process)
{
	u32 number = number_of(keeper, process);

	if (number)
		captured_close(&keeper->frozen.at[number]);
}

static struct largest *largest_of(struct keeper *keeper, const struct walk *walk)
{
	if (walk->is_first_process)
		return &keeper->first;
	vector_for_each(largest, &keeper->programs) {
		if (!strcmp(largest->process.name, walk->source->process.name))
			return largest;
	}
	vector_add(&keeper->programs)->process = walk->source->process;
	return vector_last(&keeper->programs);
}

static bool is_due(const struct keeper *keeper, const struct walk *walk,
		   const struct largest *largest)
{
	u64 bytes = usage_resident_bytes(walk->usage);

	/* A live process tells more than a zombie, so the exit must have something to add. */
	if (walk->is_at_exit && keeper->keeps_peak)
		return bytes > GROWTH * largest->bytes;
	return walk->is_last || !largest->bytes || bytes > GROWTH * largest->bytes ||
	       strcmp(largest->process.name, walk->source->process.name) != 0;
}

/* Drops a program's largest process, unless an exec has made it another program's too. */
static void drop_outgrown(struct keeper *keeper, const struct largest *outgrown)
{
	vector_for_each(largest, &keeper->programs) {
		if (largest != outgrown && largest->process.pid == outgrown->process.pid)
			return;
	}
	drop(keeper, &outgrown->process);
}

static bool on_walk(void *data, const struct walk *walk)
{
	const struct process *process = &walk->source->process;
	struct keeper *keeper = data;
	struct largest *largest = largest_of(keeper, walk);
	int err;

	if (!is_due(keeper, walk, largest))
		return false;
	err = freeze(keeper, walk, keeper->parts);
	/* Without the first process there would be no result, so its tables alone will do. */
	if (err && !number_of(keeper, process) && !(keeper->frozen.at->parts_read & PART(THP)))
		freeze(keeper, walk, keeper->parts & ~(PART(THP) | PART(HIDDEN)));
	if (err && walk->is_last && !walk->is_first_process) {
		source_leave_out(walk->source);
		drop(keeper, process);
	}
	/* Only the last walks are of one moment. */
	if (!walk->is_last)
		machine_cache_free(&keeper->capture->machine);
	if (err || walk->is_last)
		return !err;
	if (largest != &keeper->first && largest->process.pid != process->pid)
		drop_outgrown(keeper, largest);
	*largest = (struct largest){ *process, usage_resident_bytes(walk->usage) };
	return true;
}

static int run(struct capture *capture, struct measurement *measurement)
{
	__autofree struct sources fresh = {};
	int err;

	vector_for_each(process, capture)
		*vector_add(&fresh) = process->source;
	measurement->fresh_sources = &fresh;
	measurement->selector = &capture->selector;
	measurement->kind = capture->kind;
	if (measurement->seconds < 0)
		measurement->seconds = measurement->command	  ? INFINITY :
				       measurement->usual_seconds ?:
								    DEFAULT_SECONDS;
	capture->command = measurement->command;
	err = measurement_run(measurement, &capture->profile);
	measurement->fresh_sources = NULL;
	capture->profile.is_of_command = measurement->command;
	return err;
}

static int run_freezing(struct keeper keeper, struct measurement *measurement)
{
	struct capture *capture = keeper.capture;
	int err;

	measurement->on_walk = on_walk;
	measurement->data = &keeper;
	err = run(capture, measurement);
	measurement->data = NULL;
	if (!err && !(keeper.frozen.count && keeper.frozen.at->source))
		err = fail("process %d ended before its tables were read: try again",
			   capture->profile.process.pid);
	capture_drop_all(capture);
	vector_for_each(process, &keeper.frozen) {
		if (process->source)
			*vector_add(capture) = *process;
	}
	vector_free(&keeper.frozen);
	sparse_free(&keeper.numbers);
	seen_pages_free(&keeper.seen);
	vector_free(&keeper.programs);
	return err;
}

/* Processes may have come and gone, so the capture takes over the sources of the last walks. */
static int run_taking_over(struct capture *capture, struct measurement *measurement)
{
	const struct profile *profile = &capture->profile;
	__autofree struct sources last = {}, opened = {};
	__autofree struct processes processes = {};
	int err;

	measurement->last_sources = &last;
	err = run(capture, measurement);
	measurement->last_sources = NULL;
	if (err)
		return err;
	*vector_add(&processes) = profile->process;
	*vector_add(&opened) = NULL;
	for (size_t i = 0; i < last.count; i++) {
		const struct profile_member *member = &profile->members.at[i];

		if (member->process.pid == profile->process.pid &&
		    member->process.start_time == profile->process.start_time) {
			*opened.at = last.at[i];
		} else if (!member->has_ended) {
			*vector_add(&processes) = member->process;
			*vector_add(&opened) = last.at[i];
		}
	}
	capture->kind = profile->source;
	machine_cache_free(&capture->machine);
	return capture_replace(capture, &processes, opened.at);
}

static void calibrate(struct profile *profile)
{
	calibration_run(&profile->calibration, worth_costs_needed(profile));
	if (worth_needs_hot_walk(profile))
		calibration_time_hot_walk(&profile->calibration, worth_hot_bytes(profile),
					  miss_rate_of(profile).per_second);
}

int capture_measure(struct capture *capture, struct measurement *measurement, u32 parts)
{
	int err;

	if (capture_is_recorded(capture)) {
		if (measurement->seconds > 0 || measurement->interval)
			log_note(
				"a recording gives what was measured then; --duration and --interval do not apply");
		err = parts_read_set(capture);
		if (!err && measurement->takes_stacks && !capture->profile.stacks.is_known)
			return fail(
				"the recording holds no stacks: record it again, with --stacks");
		return err;
	}
	if (measurement->takes_stacks && !measurement->seconds)
		return fail_usage("--duration: stacks take time to see, so give more than 0");
	measurement->times_stalls = parts & PART(STALLS);
	measurement->times_only_stalls = parts == PART(STALLS);
	if (!parts_are_of_processes(parts))
		err = run(capture, measurement);
	else if (measurement->command)
		err = run_freezing((struct keeper){ capture, parts, .keeps_peak = true },
				   measurement);
	else
		err = run_taking_over(capture, measurement);
	if (!err && parts & PART(TIME))
		calibrate(&capture->profile);
	return err;
}

int capture_record(struct capture *capture, struct measurement *measurement, FILE *file)
{
	measurement->times_stalls = true;
	if (run_freezing((struct keeper){ capture, ALL_PARTS }, measurement))
		return FAILED;
	calibrate(&capture->profile);
	return parts_write(capture, file);
}
