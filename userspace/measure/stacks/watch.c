// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stacks/watch.h"

#include <errno.h>

#include "measure/stacks/owners.h"
#include "measure/stacks/tallies.h"
#include "misses.skel.h"
#include "util/left_out.h"

#define POLL_SECONDS 0.01
#define STEP_SECONDS 0.1
/* More than the single stalls that are kept. */
#define MOST_LONG_STALLS 2048

struct long_stall {
	u64 ns;
	u32 tid;
	u32 stack;
};

struct stack_watch {
	struct follower *follower;
	struct ring_buffer *ring;
	double pause_at; /* the tool has other work, however fast records come */
	struct pace *paces[PACED_KINDS];
	u32 shifts[PACED_KINDS]; /* at the start of this step */
	double next_step;
	struct unwinder unwinder;
	struct stack_tallies samples;
	struct stack_tallies stalls;
	VECTOR(struct long_stall) longest;
};

static int longest_first(const void *a, const void *b)
{
	return compare_u64(b, a);
}

static void add_stall(struct stack_watch *watch, const struct record_head *head, u32 stack)
{
	stack_tallies_add(&watch->stalls,
			  (struct stack_tally){ head->detail, head->pid, head->start, stack,
						.weight = head->weight });
	*vector_add(&watch->longest) = (struct long_stall){ head->whole_ns, head->tid, stack };
	if (watch->longest.count < 2 * MOST_LONG_STALLS)
		return;
	vector_sort(&watch->longest, longest_first);
	watch->longest.count = MOST_LONG_STALLS;
}

/* A process may have been forked since the follower last looked. */
static struct tracked_process *process_of(struct stack_watch *watch, const struct record_head *head)
{
	struct tracker *tracker = &watch->follower->tracker;
	struct tracked_process *tracked = tracker_find(tracker, head->pid), *parent;

	if (!tracked) {
		follower_take_changes(watch->follower);
		tracked = tracker_find(tracker, head->pid);
	}
	if (!tracked || tracked->history.has_begun)
		return tracked;
	parent = tracker_find(tracker, head->parent);
	if (parent)
		history_inherit(&tracked->history, &parent->history);
	tracked->history.has_begun = true;
	return tracked;
}

static void add_stack(struct stack_watch *watch, struct tracked_process *tracked,
		      const struct record_head *head, u32 stack)
{
	if (head->kind == RECORD_CALL)
		owners_add_call(tracked, head, stack);
	else if (head->kind == RECORD_STALL)
		add_stall(watch, head, stack);
	else
		stack_tallies_add(&watch->samples,
				  (struct stack_tally){
					  head->detail, head->pid, (head->start + head->end) / 2,
					  stack,
					  unwinder_frame_at(&watch->unwinder, tracked, head->ip),
					  head->weight });
	if (head->kind == RECORD_TOUCH)
		owners_add_touch(tracked, head, stack);
}

static int take_record(void *data, void *record, size_t size)
{
	const struct record_head *head = record;
	struct stack_watch *watch = data;
	struct tracked_process *tracked = process_of(watch, head);

	if (tracked && head->kind == RECORD_CODE)
		unwinder_add_code(&watch->unwinder, tracked, record);
	else if (tracked)
		add_stack(watch, tracked, head,
			  size > sizeof(*head) ?
				  unwinder_unwind(&watch->unwinder, tracked, record) :
				  STACK_NONE);
	return clock_now() < watch->pause_at ? 0 : -EAGAIN;
}

struct stack_watch *stack_watch_new(struct follower *follower, struct pace *stall_paces)
{
	struct stack_watch *watch = zalloc(1, sizeof(*watch));
	const struct programs *programs = follower->programs;

	watch->follower = follower;
	watch->unwinder = (struct unwinder){ &follower->tracker, programs };
	watch->ring = alloc_or_die(ring_buffer__new(bpf_map__fd(programs->bpf->maps.stack_ring),
						    take_record, watch, NULL));
	for (int kind = 0; kind < PACED_KINDS; kind++)
		watch->paces[kind] = kind + (kind == PACED_STALLS && stall_paces ?
						     stall_paces :
						     programs->state->paces);
	vector_for_each(tracked, &follower->live) {
		(*tracked)->history.has_begun = true;
		if (!follower->is_command)
			owners_begin(*tracked);
	}
	return watch;
}

/* BPF slows the pace by itself, and only the tool quickens it. */
static void begin_step(struct stack_watch *watch)
{
	for (int kind = 0; kind < PACED_KINDS; kind++) {
		struct pace *pace = watch->paces[kind];

		for (u32 picks = MAX(pace->picks, 8);
		     pace->shift && pace->shift <= watch->shifts[kind] &&
		     picks < PICKS_PER_STEP / 4;
		     picks *= 2)
			pace->shift--;
		pace->picks = 0;
		watch->shifts[kind] = pace->shift;
	}
}

double stack_watch_step(struct stack_watch *watch)
{
	bool has_more;
	double now;

	watch->pause_at = clock_now() + STEP_SECONDS;
	has_more = ring_buffer__consume(watch->ring) == -EAGAIN;
	now = clock_now();
	if (now >= watch->next_step && !has_more) {
		begin_step(watch);
		watch->next_step = now + STEP_SECONDS;
	}
	return has_more ? now : now + POLL_SECONDS;
}

static void give_to_stalls(struct stack_watch *watch, struct profile *profile)
{
	stack_tallies_split_stalls(&watch->stalls, &watch->unwinder, profile);
	vector_for_each(stall, &profile->stalls.worst) {
		vector_for_each(one, &watch->longest) {
			if (one->tid == stall->event.tid && one->ns == stall->event.ns)
				stall->stack = unwinder_name(&watch->unwinder, one->stack,
							     &profile->stacks);
		}
	}
}

void stack_watch_read(struct stack_watch *watch, struct profile *profile)
{
	profile->stacks.is_known = true;
	owners_describe(&watch->unwinder, profile);
	stack_tallies_split_sites(&watch->samples, &watch->unwinder, profile);
	give_to_stalls(watch, profile);
	if (watch->unwinder.refused)
		left_out_set("stacks", watch->unwinder.refused,
			     "there was no room for more that differ; the totals are whole");
	if (programs_take_overflow(watch->follower->programs, OVERFLOW_STACKS))
		left_out_set("allocations", 0,
			     "they came too fast, so some memory may be given to an earlier one");
}

void stack_watch_free(struct stack_watch *watch)
{
	if (!watch)
		return;
	ring_buffer__free(watch->ring);
	unwinder_free(&watch->unwinder);
	free(watch->samples.at);
	free(watch->stalls.at);
	free(watch->longest.at);
	free(watch);
}
