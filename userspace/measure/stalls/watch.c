// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stalls/watch.h"

#include <bpf/bpf.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "measure/follow/samples.h"
#include "measure/stalls/totals.h"
#include "stalls.skel.h"
#include "symbols/symbols.h"
#include "util/left_out.h"

/* How often BPF is read, and the shortest slot of the timeline. */
#define STEP_SECONDS 0.02
#define MOST_SLOTS 256
#define MOST_WORST 1000

struct stall_watch {
	const struct programs *programs;
	struct hooks hooks;
	struct stalls_state *state;
	struct ring_buffer *ring;
	struct totals_reader totals;
	double began;
	double next_step;
	struct stalls all;
	u64 shortest_kept_ns; /* once there are enough of the worst */
	double recent_began;
	struct stall_sums recent;
	struct stall recent_worst;
};

static int longest_first(const void *a, const void *b)
{
	return COMPARE(((const struct stall *)b)->event.ns, ((const struct stall *)a)->event.ns);
}

static void trim_worst(struct stall_watch *watch)
{
	vector_sort(&watch->all.worst, longest_first);
	if (watch->all.worst.count <= MOST_WORST)
		return;
	watch->all.worst.count = MOST_WORST;
	watch->shortest_kept_ns = vector_last(&watch->all.worst)->event.ns;
}

static void keep(struct stall_watch *watch, struct stall stall)
{
	stall.event.began_ns -= MIN(stall.event.began_ns, count_from(1e9 * watch->began));
	if (stall_paging_ns(&stall) > stall_paging_ns(&watch->recent_worst))
		watch->recent_worst = stall;
	if (stall.event.ns > watch->shortest_kept_ns)
		*vector_add(&watch->all.worst) = stall;
	if (watch->all.worst.count == 2 * MOST_WORST)
		trim_worst(watch);
}

static int take_event(void *watch, void *event, size_t size)
{
	keep(watch, (struct stall){ *(struct stall_event *)event });
	return 0;
}

struct stall_watch *stall_watch_open(const struct programs *programs, const struct pw_facts *facts,
				     const struct selector *selector, double min_seconds)
{
	struct stall_watch *watch = zalloc(1, sizeof(*watch));
	struct thp_policy policy;

	watch->programs = programs;
	if (hooks_open(&watch->hooks, programs, facts)) {
		stall_watch_free(watch);
		return NULL;
	}
	thp_policy_read(&policy);
	watch->all = (struct stalls){ .is_known = true,
				      .min_seconds = min_seconds,
				      .slot_seconds = STEP_SECONDS,
				      .defrag = policy.defrag };
	watch->state = &watch->hooks.bpf->data_stalls->stalls;
	watch->state->min_ns = count_from(1e9 * min_seconds);
	watch->state->checks_members = !selector->process.pid;
	watch->totals.hooks = &watch->hooks;
	watch->ring = alloc_or_die(ring_buffer__new(bpf_map__fd(watch->hooks.bpf->maps.events),
						    take_event, watch, NULL));
	return watch;
}

void stall_watch_free(struct stall_watch *watch)
{
	if (!watch)
		return;
	ring_buffer__free(watch->ring);
	hooks_close(&watch->hooks);
	stalls_free(&watch->all);
	free(watch->totals.each);
	free(watch);
}

struct pace *stall_watch_paces(const struct stall_watch *watch)
{
	return watch->hooks.bpf->bss->state.paces;
}

void stall_watch_start(struct stall_watch *watch)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	watch->all.began_at = now.tv_sec + now.tv_nsec / 1e9;
	watch->began = clock_now();
	watch->recent_began = watch->began;
	watch->totals.read_at = watch->began;
	watch->next_step = watch->began + STEP_SECONDS;
	watch->state->is_on = true;
}

/* A full timeline gets slots that are twice as long. */
static struct stall_slot *slot_at(struct stalls *stalls, double elapsed)
{
	while (elapsed >= MOST_SLOTS * stalls->slot_seconds) {
		for (size_t i = 0; i < stalls->timeline.count; i++) {
			struct stall_slot slot = stalls->timeline.at[i];

			stalls->timeline.at[i] = (struct stall_slot){};
			for (int kind = 0; kind < STALL_KINDS; kind++)
				stalls->timeline.at[i / 2].ns[kind] += slot.ns[kind];
		}
		stalls->timeline.count = (stalls->timeline.count + 1) / 2;
		stalls->slot_seconds *= 2;
	}
	while (stalls->timeline.count <= elapsed / stalls->slot_seconds)
		*vector_add(&stalls->timeline) = (struct stall_slot){};
	return vector_last(&stalls->timeline);
}

static void add(struct stall_watch *watch, const struct stall_sums *more)
{
	/* A step comes just after the end of the slot that it is about. */
	double elapsed = fmin(clock_now(), watch->next_step - STEP_SECONDS / 2) - watch->began;
	struct stall_slot *slot = slot_at(&watch->all, elapsed);

	stall_sums_add(&watch->all.sums, more);
	stall_sums_add(&watch->recent, more);
	for (int kind = 0; kind < STALL_KINDS; kind++)
		slot->ns[kind] += more->of[kind].counts.ns;
}

static void take(struct stall_watch *watch)
{
	struct stall_sums more = totals_take(&watch->totals);

	add(watch, &more);
	ring_buffer__consume(watch->ring);
	/* Short stalls must not crowd out the long ones. */
	if (watch->state->lost_events)
		watch->state->min_ns = MAX(watch->state->min_ns, MIN(watch->shortest_kept_ns,
								     1e9 * NOTABLE_STALL_SECONDS));
}

double stall_watch_step(struct stall_watch *watch)
{
	double late = clock_now() - watch->next_step;

	watch->totals.may_skip = true;
	if (late >= 0) {
		watch->next_step += STEP_SECONDS * floor(late / STEP_SECONDS);
		take(watch);
		watch->next_step += STEP_SECONDS;
	}
	return watch->next_step;
}

/* Returns the kind that began first after that time, or STALL_KINDS. */
static enum stall_kind next_open(const struct thread_waits *waits, u32 open, u64 after)
{
	enum stall_kind first = STALL_KINDS;

	for (enum stall_kind kind = 0; kind < STALL_KINDS; kind++) {
		if (open >> kind & 1 && waits->of[kind].began_ns > after &&
		    (first == STALL_KINDS || waits->of[kind].began_ns < waits->of[first].began_ns))
			first = kind;
	}
	return first;
}

/* A fault may have failed unseen, or only be preempted. One that sleeps will be major. */
static bool is_in_major_fault(const struct stall_watch *watch, const struct thread_waits *waits)
{
	return !waits->fault_call &&
	       waits->of[STALL_FAULT].began_ns > watch->state->skipped_at_ns &&
	       process_thread_stack_pointer(waits->tid);
}

static void add_unfinished(void *data, const void *key, const void *value)
{
	const struct thread_waits *waits = value;
	struct stall_watch *watch = data;
	u64 end = count_from(1e9 * (watch->began + watch->all.seconds)), most = 0;
	struct stall stall = { { .pid = waits->pid, .tid = waits->tid }, true };
	struct stall_event *event = &stall.event;
	struct stall_sums more = {};
	u32 open = waits->open;

	if (open >> STALL_FAULT & 1 && !is_in_major_fault(watch, waits))
		open &= ~(1U << STALL_FAULT);
	for (enum stall_kind kind = next_open(waits, open, 0), next; kind < STALL_KINDS;
	     kind = next) {
		const struct open_wait *wait = &waits->of[kind];
		u32 shown = kind == STALL_FAULT ? STALL_MAJOR_FAULT : kind;
		struct open_wait until = { end, waits->inner_ns };
		__s64 own;

		next = next_open(waits, open, wait->began_ns);
		until = next < STALL_KINDS ? waits->of[next] : until;
		own = until.began_ns - wait->began_ns - (until.inner_ns - wait->inner_ns);
		if (own <= 0)
			continue;
		more.of[shown] = (struct stall_sum){ { own }, own };
		more.of[shown].counts.histogram[stall_bucket(own)] = 1;
		event->kind = most ? event->kind : shown;
		event->began_ns = event->began_ns ?: wait->began_ns;
		event->cause = (u64)own > most ? shown : event->cause;
		most = MAX(most, (u64)own);
	}
	event->ns = end - event->began_ns;
	if (!most || event->ns < 1e9 * fmax(watch->all.min_seconds, NOTABLE_STALL_SECONDS))
		return;
	memcpy(event->name, waits->name, sizeof(event->name));
	if (event->cause == STALL_MMAP_LOCK)
		event->culprit = waits->holder;
	add(watch, &more);
	keep(watch, stall);
}

void stall_watch_stop(struct stall_watch *watch)
{
	u64 missed = hooks_count_missed(&watch->hooks);

	watch->state->is_on = false;
	watch->all.seconds = clock_now() - watch->began;
	take(watch);
	/* A missed program may have left a wait open that had ended. */
	if (missed)
		left_out_set(
			"stalls", missed,
			"at most; the kernel does not run a BPF program that it has interrupted");
	else if (programs_for_each_element(watch->hooks.bpf->maps.waiters, add_unfinished, watch))
		left_out_set("stalls that had not ended", 0, failure_text());
	if (watch->state->lacked_threads)
		left_out_set("stalls", 0, "BPF's table of threads was full");
	if (watch->state->lost_events)
		left_out_set("single stalls", watch->state->lost_events,
			     "too many took --min, so raise it; the sums are whole");
}

void stall_watch_read_recent(struct stall_watch *watch, struct stalls *stalls)
{
	double now = clock_now();

	take(watch);
	*stalls = (struct stalls){ .is_known = true,
				   .began_at = watch->all.began_at,
				   .seconds = now - watch->recent_began,
				   .min_seconds = watch->all.min_seconds,
				   .sums = watch->recent };
	stall_sums_copy_reasons(&stalls->sums, watch->hooks.why_untimed);
	if (watch->recent_worst.event.ns)
		*vector_add(&stalls->worst) = watch->recent_worst;
	watch->recent_began = now;
	watch->recent = (struct stall_sums){};
	watch->recent_worst = (struct stall){};
}

static void name_stall(const struct stall_watch *watch, struct tracker *tracker,
		       struct stall *stall)
{
	const struct stall_event *event = &stall->event;
	struct stored_site site = {
		.key = { event->address, event->address, event->file, event->ip, event->pid },
		.counts.vma = event->vma,
	};
	struct tracked_vma *found = site_vma(tracker, watch->programs, &site);
	const char *name;

	if (found)
		stall->label = vma_label(&found->vma_profile.vma);
	found = site_code_vma(tracker, &site);
	name = found ? symbols_find(tracker->symbols, event->pid, &found->vma_profile.vma,
				    event->ip)
			       .name :
		       NULL;
	stall->function = name ? string_copy(name) : NULL;
}

static void add_cause(void *stalls, const void *key, const void *cause)
{
	*vector_add(&((struct stalls *)stalls)->causes) = *(const struct stall_cause *)cause;
}

static int most_time_first(const void *a, const void *b)
{
	return COMPARE(((const struct stall_cause *)b)->ns, ((const struct stall_cause *)a)->ns);
}

void stall_watch_read(struct stall_watch *watch, struct tracker *tracker, struct stalls *stalls)
{
	trim_worst(watch);
	*stalls = watch->all;
	watch->all = (struct stalls){};
	stall_sums_copy_reasons(&stalls->sums, watch->hooks.why_untimed);
	vector_for_each(stall, &stalls->worst)
		name_stall(watch, tracker, stall);
	if (programs_for_each_element(watch->hooks.bpf->maps.causes, add_cause, stalls))
		left_out_set("causes of stalls", 0, failure_text());
	else if (stalls->causes.count == MAX_STALL_CAUSES)
		left_out_set("causes of stalls", 0, "BPF's table of them was full");
	vector_sort(&stalls->causes, most_time_first);
}
