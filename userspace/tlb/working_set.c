// SPDX-License-Identifier: GPL-2.0-only
#include "tlb/working_set.h"

#include <errno.h>
#include <math.h>
#include <time.h>
#include <unistd.h>

#include "measure/accessed/self_test.h"
#include "pagetable/page_sizes.h"
#include "pagetable/seen_pages.h"
#include "tlb/mapped_ahead.h"
#include "util/left_out.h"
#include "util/progress.h"
#include "util/signals.h"

#define SHORTEST_WINDOW 0.01
#define PROBE_BATCH 4096

struct clearer {
	struct clearing *clearing;
	struct source *source;
	bool has_guest;
	VECTOR(struct pw_probe) probes;
	struct spans untracked;
	struct mapped_before before;
};

static void clearer_free(struct clearer *clearer)
{
	vector_free(&clearer->untracked);
	sparse_free(&clearer->before.pages);
}

static int clear_batch(struct clearer *clearer)
{
	struct clearing *clearing = clearer->clearing;

	if (clearing->ops->clear(clearing, clearer->source, clearer->probes.at,
				 clearer->probes.count))
		return FAILED;
	vector_for_each(probe, &clearer->probes) {
		if (probe->result == PW_PROBE_INELIGIBLE)
			spans_add(&clearer->untracked, probe->va,
				  probe->va + pw_entry_size(probe->level));
	}
	clearer->probes.count = 0;
	return 0;
}

static int gather_accessed(void *data, const struct slice *slice)
{
	struct clearer *clearer = data;

	mapped_before_add(&clearer->before, slice);
	if (clearer->has_guest && slice->vma->label.kind == KIND_GUEST_RAM)
		return 0;
	for (unsigned int i = 0; i < slice->count; i++) {
		if (slice_is_present(slice, i) && slice_is_accessed(slice, i))
			vector_add(&clearer->probes)->va = slice_slot(slice, i).va;
	}
	return 0;
}

/* A probe overwrites the tables of the last fetch, so it waits for a level with no batches. */
static int clear_when_safe(void *data, const struct pw_table *table, u64 path)
{
	struct clearer *clearer = data;

	return table->level > PW_PTE && clearer->probes.count >= PROBE_BATCH ?
		       clear_batch(clearer) :
		       0;
}

static int clear_all(struct clearer *clearer)
{
	struct walker walker = { .table = clear_when_safe,
				 .slice = gather_accessed,
				 .data = clearer };
	struct clearing *clearing = clearer->clearing;

	clearer->has_guest = clearing_misses_guest(clearer->source);
	mapped_before_start(&clearer->before, &clearer->source->process);
	if (walk_tables(clearer->source, &walker) || clear_batch(clearer))
		return FAILED;
	return clearing->ops->clear_process ?
		       clearing->ops->clear_process(clearing, clearer->source) :
		       0;
}

struct session {
	const struct capture *capture;
	VECTOR(struct clearer) clearers; /* of the processes that were there at the start */
	struct sparse is_cleared; /* by PID */
	u64 began_ticks; /* as a process's start time */
};

struct bit_counter {
	const struct clearer *clearer;
	const struct source *source;
	bool has_guest;
	bool dirty_is_used;
	const struct smaps *smaps; /* NULL if the entries have Accessed bits */
	const struct smaps_vma *sums; /* of the last slice */
	u64 referenced_left;
	struct seen_pages *seen;
	struct seen_pages *seen_in_process; /* NULL if it is the only one */
	struct working_process process;
	struct working_usage total;
};

/* An entry that is not present, as under PROT_NONE, keeps a stale Accessed bit too. */
static bool is_untracked(const struct bit_counter *counter, const struct slice *slice,
			 unsigned int i)
{
	const struct clearer *clearer = counter->clearer;

	if (counter->has_guest && slice->vma->label.kind == KIND_GUEST_RAM)
		return pw_is_resident(slice_entry(slice, i).state);
	/* clear_refs_walk_ops has no hugetlb_entry. */
	if (counter->sums && counter->sums->page_bytes > PAGE_BYTES)
		return slice_is_present(slice, i);
	if (!slice_is_accessed(slice, i))
		return false;
	if (!slice_is_present(slice, i))
		return pw_is_resident(slice_entry(slice, i).state);
	return clearer->untracked.count &&
	       vector_find(&clearer->untracked, slice_slot(slice, i).va);
}

void working_usage_add(struct working_usage *sum, const struct working_usage *more)
{
	usage_add(&sum->usage, &more->usage);
	sum->untracked_bytes += more->untracked_bytes;
	sum->mapped_ahead_bytes += more->mapped_ahead_bytes;
	sum->accessed_leaves += more->accessed_leaves;
}

/*
 * smaps tells only how much of a VMA was accessed, so its first pages stand for that. Of memory that
 * processes share, the most that any one of them accessed then counts.
 */
static void mark_referenced(struct bit_counter *counter, const struct slice *slice, u64 *entries)
{
	u64 size = pw_entry_size(slice->level);

	for (unsigned int i = 0; i < slice->count && counter->referenced_left >= size; i++) {
		struct pw_entry entry = slice_entry(slice, i);

		if (entry.state != PW_PRESENT || entry.flags & PW_ZERO)
			continue;
		entries[i] = slice_entry_made_young(slice, i);
		counter->referenced_left -= size;
	}
}

static void enter_smaps_vma(struct bit_counter *counter, u64 address)
{
	const struct smaps_vma *sums = vector_find(counter->smaps, address);

	if (sums != counter->sums)
		counter->referenced_left = sums ? sums->referenced_bytes : 0;
	counter->sums = sums;
}

static int count_slice(void *data, const struct slice *slice)
{
	struct bit_counter *counter = data;
	struct slice tracked = *slice, fresh;
	struct working_usage once = {};
	bool untracked[PW_ENTRIES];
	u64 entries[PW_ENTRIES];

	if (counter->smaps)
		enter_smaps_vma(counter, slice->va);
	for (unsigned int i = 0; i < slice->count; i++) {
		untracked[i] = is_untracked(counter, slice, i);
		entries[i] = untracked[i] ? slice_entry_made_old(slice, i) : slice->entries[i];
		once.accessed_leaves += !untracked[i] && slice_is_present(slice, i) &&
					slice_is_accessed(slice, i);
	}
	tracked.entries = entries;
	once.mapped_ahead_bytes = mapped_ahead_make_old(&counter->clearer->before,
							counter->dirty_is_used, &tracked, entries);
	mark_referenced(counter, slice, entries);
	counter->process.own.mapped_ahead_bytes += once.mapped_ahead_bytes;
	seen_pages_add_slice(counter->seen_in_process, &tracked, &counter->process.own.usage);
	fresh = seen_pages_add_slice(counter->seen, &tracked, &once.usage);
	for (unsigned int i = 0; i < slice->count; i++) {
		u64 bytes = untracked[i] ? pw_entry_size(slice->level) : 0;

		counter->process.own.untracked_bytes += bytes;
		once.untracked_bytes += fresh.entries[i] ? bytes : 0;
	}
	working_usage_add(&counter->total, &once);
	if (slice->vma != &unknown_vma)
		working_usage_add(&counter->process.vmas[slice->vma - counter->source->vmas.at],
				  &once);
	return 0;
}

static int count_table(void *counter, const struct pw_table *table, u64 path)
{
	usage_add_table(&((struct bit_counter *)counter)->total.usage, table);
	return 0;
}

/* Takes ownership of the source, which may be NULL after a failure. */
static int count_process(const struct clearer *clearer, struct source *source,
			 struct seen_pages *seen, bool is_set, struct working_counts *counts)
{
	__attribute__((cleanup(seen_pages_free))) struct seen_pages own = {};
	struct bit_counter counter = { .clearer = clearer,
				       .source = source,
				       .seen = seen,
				       .seen_in_process = is_set ? &own : NULL };
	struct walker walker = { .table = count_table, .slice = count_slice, .data = &counter };

	if (!source)
		return FAILED;
	if (source->kind == SOURCE_PAGEMAP && source_page_sizes(source))
		counter.smaps = &source_page_sizes(source)->smaps;
	counter.has_guest = clearing_misses_guest(source);
	counter.dirty_is_used = mapped_dirty_is_used(&clearer->before, &source->process);
	counter.process.vmas = zalloc(source->vmas.count, sizeof(*counter.process.vmas));
	if (walk_tables(source, &walker)) {
		free(counter.process.vmas);
		source_close(source);
		return FAILED;
	}
	*vector_add(&counts->sources) = source;
	*vector_add(&counts->processes) = counter.process;
	working_usage_add(&counts->total, &counter.total);
	return 0;
}

static void free_counts(struct working_counts *counts)
{
	vector_for_each(process, &counts->processes)
		free(process->vmas);
	vector_free(&counts->processes);
	sources_close(&counts->sources);
}

/* copy_present_pte() leaves a child's entries old, so a new process needs no clearing. */
static struct processes list_newcomers(const struct session *session)
{
	__autofree struct processes all = selector_list(&session->capture->selector);
	struct processes newcomers = {};

	vector_for_each(process, &all) {
		if (process->start_time >= session->began_ticks &&
		    !*sparse_peek(&session->is_cleared, process->pid))
			*vector_add(&newcomers) = *process;
	}
	return newcomers;
}

/* Counts the Accessed bits, and adds a window to the set. On failure the set is unchanged. */
static int count_accessed(const struct session *session, double started, struct working_set *set)
{
	double seconds = clock_now() - started;
	struct processes newcomers = list_newcomers(session);
	bool is_set = session->clearers.count + newcomers.count > 1;
	struct seen_pages seen = {};
	enum source_kind kind = session->clearers.at->source->kind;
	struct working_counts counts = {};

	vector_for_each(clearer, &session->clearers) {
		/* The old source fails after an exec, whose new pages never had their bits cleared. */
		if ((source_read_top(clearer->source, &(u64){ 0 }) ||
		     count_process(clearer, source_open_same(&clearer->source->process, kind),
				   &seen, is_set, &counts)) &&
		    is_set)
			source_leave_out(clearer->source);
	}
	vector_for_each(process, &newcomers) {
		if ((clearing_claim(set->clearing, process->pid) ||
		     count_process(&(struct clearer){}, source_open_same(process, kind), &seen,
				   is_set, &counts)) &&
		    !process_has_exited(process))
			left_out_add_process(process->pid, false);
	}
	vector_free(&newcomers);
	seen_pages_free(&seen);
	if (!counts.sources.count)
		return FAILED;
	set->windows[set->window_count++] = (struct window){
		.seconds = seconds,
		.accessed_bytes = counts.total.usage.accessed_bytes,
	};
	free_counts(&set->last);
	set->last = counts;
	return 0;
}

/* Returns whether the user asked to stop. */
static bool wait_until(double deadline, double started, double seconds)
{
	while (clock_now() < deadline) {
		if (signals_sleep_until(fmin(deadline, clock_now() + 1)))
			return true;
		progress_show("measuring: %.0f of %g s; Ctrl-C ends it early",
			      clock_now() - started, seconds);
	}
	return false;
}

/* Each window is twice as long as the one before, and all start when the bits were cleared. */
static int watch(const struct session *session, double seconds, struct working_set *set)
{
	double started = clock_now();
	bool stop = false;
	int err = 0;

	for (int halvings = MAX_WINDOWS - 1; halvings >= 0 && !stop && !err; halvings--) {
		double window = ldexp(seconds, -halvings);

		if (halvings && (window < SHORTEST_WINDOW || started + window < clock_now()))
			continue;
		stop = wait_until(started + window, started, seconds);
		signals_defer(0);
		err = count_accessed(session, started, set);
		signals_hold();
	}
	progress_clear();
	return set->window_count ? 0 : err;
}

static u64 ticks_since_boot(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (now.tv_sec + now.tv_nsec / 1e9) * sysconf(_SC_CLK_TCK);
}

/* Without the flush, a page that stays in the TLB would never set its bit again. */
static int flush(const struct session *session, struct clearing *clearing)
{
	__autofree struct sources sources = {};
	int err;

	vector_for_each(clearer, &session->clearers)
		*vector_add(&sources) = clearer->source;
	err = clearing->ops->flush(clearing, &sources);
	return err;
}

/* A process of a set that has exited is left out. */
static int clear_each(struct session *session, struct clearing *clearing)
{
	vector_for_each(target, session->capture) {
		if (clearing_claim(clearing, target->source->process.pid))
			return fail("cannot measure the working set: %s", failure_text());
	}
	vector_for_each(target, session->capture) {
		struct clearer clearer = { .clearing = clearing, .source = target->source };
		int err = clear_all(&clearer);

		vector_free(&clearer.probes);
		if (!err) {
			*vector_add(&session->clearers) = clearer;
			*sparse_at(&session->is_cleared, target->source->process.pid) = true;
			continue;
		}
		clearer_free(&clearer);
		if (errno != ESRCH)
			return FAILED;
		if (session->capture->count > 1)
			source_leave_out(target->source);
	}
	return session->clearers.count ? flush(session, clearing) : FAILED;
}

static u64 most_leaves(const struct capture *capture)
{
	struct usage usage;
	u64 most = 0;

	vector_for_each(target, capture) {
		if (!usage_read(target->source, &usage, NULL, NULL))
			most = MAX(most, usage_leaves(&usage));
	}
	return most;
}

static struct clearing *choose_clearing(const struct capture *capture, bool allows_clear_refs)
{
	struct clearing *clearing = accessed_open_tested(capture->at->source->kind,
							 USE_WORKING_SET);

	if (!clearing || allows_clear_refs || clearing->ops->way != WAY_CLEAR_REFS)
		return clearing;
	failure_set("without %s it needs %s",
		    sources_have_tables() ? "the module or page_idle" : "root",
		    accessed_clear_refs_offer(clearing, most_leaves(capture)).text);
	clearing_close(clearing);
	return NULL;
}

int working_set_measure(struct capture *capture, double seconds, bool allows_clear_refs,
			struct working_set *set)
{
	struct session session = { .capture = capture };
	double began;
	int err;

	*set = (struct working_set){ .clearing = choose_clearing(capture, allows_clear_refs) };
	if (!set->clearing)
		return fail("cannot measure the working set: %s", failure_text());
	began = clock_now();
	session.began_ticks = ticks_since_boot();
	progress_begin_group();
	err = clear_each(&session, set->clearing);
	progress_end_group();
	set->clearing_seconds = clock_now() - began;
	if (!err) {
		signals_hold();
		err = watch(&session, seconds, set);
		signals_release();
	}
	vector_for_each(source, &set->last.sources)
		source_label(*source);
	vector_for_each(clearer, &session.clearers)
		clearer_free(clearer);
	vector_free(&session.clearers);
	sparse_free(&session.is_cleared);
	if (err)
		working_set_free(set);
	return err;
}

void working_set_free(struct working_set *set)
{
	free_counts(&set->last);
	clearing_close(set->clearing);
}
