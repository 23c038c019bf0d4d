// SPDX-License-Identifier: GPL-2.0-only
#include "capture/capture.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "inspect/thp_facts.h"
#include "profile/worth.h"
#include "capture/file/profile_codec.h"
#include "pagetable/folio_sizes.h"
#include "util/left_out.h"

/* A program is recorded again once it is this many times as large. */
#define GROWTH 1.25

/* The largest process of a program so far. The first process has one to itself. */
struct largest {
	struct process process;
	u64 bytes;
};

struct capture {
	struct recorder *recorder;
	bool keeps_peak;
	struct survey survey; /* the last walks share it, since they are of one moment */
	struct largest first;
	VECTOR(struct largest) programs;
};

static int take_process(struct recorder *recorder, struct source *source, struct survey *survey)
{
	const struct process *process = &source->process;
	struct folio_sizes folios;
	struct shmem_swap swap;
	struct thp_facts facts;

	if (recorder_take_layout(recorder, source))
		return FAILED;
	if (!shmem_swap_read(source, SWAP_EVERYWHERE, PAGE_BYTES, &swap))
		recorder_add_of(recorder, process, SECTION_SHMEM_SWAP, code_shmem_swap, &swap);
	vector_free(&swap);
	if (!folio_sizes_read(source, NULL, &folios)) {
		recorder_add_of(recorder, process, SECTION_FOLIOS, code_folio_sizes, &folios);
		vector_free(&folios);
	}
	if (thp_facts_read(source, survey, &facts))
		return FAILED;
	recorder_add_of(recorder, process, SECTION_THP, code_thp_facts, &facts);
	recorder_add_of(recorder, process, SECTION_NODES, code_nodes, &facts.nodes);
	recorder_add_of(recorder, process, SECTION_HIDDEN, code_hidden_facts, &facts.hidden);
	thp_facts_free(&facts);
	return 0;
}

static struct largest *largest_of(struct capture *capture, const struct walk *walk)
{
	if (walk->is_first_process)
		return &capture->first;
	vector_for_each(largest, &capture->programs) {
		if (!strcmp(largest->process.name, walk->source->process.name))
			return largest;
	}
	vector_add(&capture->programs)->process = walk->source->process;
	return vector_last(&capture->programs);
}

static bool is_due(const struct capture *capture, const struct walk *walk,
		   const struct largest *largest)
{
	u64 bytes = usage_resident_bytes(walk->usage);

	/* A live process tells more than a zombie, so the exit must have something to add. */
	if (walk->is_at_exit && capture->keeps_peak)
		return bytes > GROWTH * largest->bytes;
	return walk->is_last || !largest->bytes || bytes > GROWTH * largest->bytes ||
	       strcmp(largest->process.name, walk->source->process.name) != 0;
}

/* Drops the process that a program's place held, unless it has since become another's largest. */
static void drop(struct capture *capture, const struct largest *place)
{
	vector_for_each(largest, &capture->programs) {
		if (largest != place && largest->process.pid == place->process.pid)
			return;
	}
	recorder_drop(capture->recorder, &place->process);
}

static bool on_walk(void *data, const struct walk *walk)
{
	const struct process *process = &walk->source->process;
	struct capture *capture = data;
	struct largest *largest = largest_of(capture, walk);
	int err;

	if (!is_due(capture, walk, largest))
		return false;
	err = take_process(capture->recorder, walk->source, &capture->survey);
	if (!walk->is_last)
		survey_free(&capture->survey);
	if (err) {
		/* Half of a process is of no use. It is dropped, and the next walk tries again. */
		recorder_drop(capture->recorder, process);
		largest->bytes = largest->process.pid == process->pid ? 0 : largest->bytes;
		if (walk->is_last && !walk->is_first_process)
			source_leave_out(walk->source);
		return false;
	}
	if (walk->is_last)
		return true;
	if (largest != &capture->first && largest->process.pid != process->pid)
		drop(capture, largest);
	*largest = (struct largest){ .process = *process,
				     .bytes = usage_resident_bytes(walk->usage) };
	return true;
}

int capture_record(struct targets *targets, const struct arguments *arguments,
		   struct measurement *measurement, bool keeps_peak, struct profile *profile,
		   FILE *file)
{
	struct capture capture = { .recorder = recorder_new(), .keeps_peak = keeps_peak };
	struct recorder *recorder = capture.recorder;
	int err;

	*profile = (struct profile){};
	measurement->on_walk = on_walk;
	measurement->data = &capture;
	err = measuring_get_profile(targets, arguments, measurement, profile);
	if (!err && !recorder_has_layout(recorder))
		err = fail("process %d ended before its tables were read: try again",
			   profile->process.pid);
	if (!err) {
		worth_calibrate(profile);
		recorder_add(recorder, SECTION_TIME, code_profile_time, profile);
		recorder_add(recorder, SECTION_PROFILE, code_profile, profile);
		recorder_add(recorder, SECTION_THP_EVENTS, code_thp_events, &profile->thp_events);
		recorder_add(recorder, SECTION_FLUSHES, code_flush_causes, &profile->flush_causes);
		if (left_out.count)
			recorder_add(recorder, SECTION_LEFT_OUT, code_left_out, NULL);
		err = recorder_write(recorder, file);
	}
	measurement->data = NULL;
	survey_free(&capture.survey);
	vector_free(&capture.programs);
	recorder_free(recorder);
	return err;
}

static int capture_command(struct targets *targets, const struct arguments *arguments,
			   struct measurement *measurement, struct profile *profile)
{
	int fd = memfd_create("recording", MFD_CLOEXEC), err;
	char path[32];
	FILE *file;

	if (fd < 0)
		return fail("cannot keep the command's layout in memory: %m");
	file = alloc_or_die(fdopen(fd, "w"));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	err = capture_record(targets, arguments, measurement, true, profile, file) ?:
		      targets_add(targets, path, SOURCE_ANY);
	fclose(file);
	return err;
}

/* The VMAs were read before the measurement, and processes may have come and gone since. */
static int reopen(struct targets *targets, const struct profile *profile)
{
	struct targets now = { .selector = targets->selector };
	struct processes processes = {};
	int err;

	*vector_add(&processes) = profile->process;
	vector_for_each(member, &profile->members) {
		if (!member->has_ended && member->process.pid != profile->process.pid)
			*vector_add(&processes) = member->process;
	}
	err = targets_add_processes(&now, &processes, profile->source);
	targets_keep_members(&now, &processes);
	vector_free(&processes);
	if (err) {
		targets_close(&now);
		return err;
	}
	targets_close(targets);
	*targets = now;
	vector_for_each(target, targets)
		source_label(target->source);
	return 0;
}

int capture_targets(struct targets *targets, const struct arguments *arguments,
		    struct measurement *measurement, struct profile *profile)
{
	*profile = (struct profile){};
	if (arguments->command)
		return capture_command(targets, arguments, measurement, profile);
	if (measuring_get_profile(targets, arguments, measurement, profile))
		return FAILED;
	return targets_are_recorded(targets) ? 0 : reopen(targets, profile);
}
