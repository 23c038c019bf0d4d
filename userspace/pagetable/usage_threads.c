// SPDX-License-Identifier: GPL-2.0-only
/* Sums a large process on several CPUs. One CPU alone cannot use the memory's bandwidth. */
#include "pagetable/usage.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "util/background.h"
#include "util/files.h"
#include "util/parse.h"

/* More would take too many CPUs from the target. */
#define MOST_THREADS 4U
/* A thread takes about as long to start as this many tables take to read. */
#define TABLES_FOR_A_THREAD 4096

struct work {
	struct source *source;
	VECTOR(u64) spans; /* where each PMD table starts */
	size_t next; /* the first span that no thread has taken */
	pthread_mutex_t lock; /* of the rest */
	struct usage total;
	struct usage *vmas;
	char *failure;
};

/* One thread's sums since it last added them to the work's. */
struct worker {
	struct work *work;
	const struct vma *vma;
	struct usage of_vma;
	struct usage tables;
};

unsigned int usage_threads_for(const struct source *source)
{
	char status[PAGE_BYTES];
	cpu_set_t cpus;
	u64 tables;

	if (!source->ops->allows_threads || sched_getaffinity(0, sizeof(cpus), &cpus))
		return 1;
	file_read_or_empty(status, sizeof(status), "/proc/%d/status", source->process.proc_id);
	tables = (parse_number_after(status, "\nVmPTE:") << 10) / PAGE_BYTES;
	return MIN(tables / TABLES_FOR_A_THREAD + 1, MIN((u64)CPU_COUNT(&cpus), MOST_THREADS));
}

static void hand_in(struct worker *worker)
{
	struct work *work = worker->work;

	pthread_mutex_lock(&work->lock);
	usage_add(&work->total, &worker->tables);
	usage_add_entries(&work->total, &worker->of_vma);
	if (worker->vma && worker->vma != &unknown_vma)
		usage_add(&work->vmas[worker->vma - work->source->vmas.at], &worker->of_vma);
	pthread_mutex_unlock(&work->lock);
	*worker = (struct worker){ .work = work };
}

static int add_slice(void *data, const struct slice *slice)
{
	struct worker *worker = data;

	if (slice->vma != worker->vma)
		hand_in(worker);
	worker->vma = slice->vma;
	worker->of_vma.tables[PW_PTE] += slice->level == PW_PTE;
	usage_add_slice(&worker->of_vma, slice);
	return 0;
}

static int add_upper_table(void *data, const struct pw_table *table, u64 path)
{
	struct worker *worker = data;

	usage_add_table(&worker->tables, table);
	for (int i = 0;
	     table->level == PW_PUD && table->status == PW_TABLE_COPIED && i < PW_ENTRIES; i++) {
		if (pw_is_table(table->entries[i], PW_PUD))
			*vector_add(&worker->work->spans) = table->va + i * pw_entry_size(PW_PUD);
	}
	return 0;
}

static int add_lower_table(void *data, const struct pw_table *table, u64 path)
{
	if (table->level < PW_PUD)
		usage_add_table(&((struct worker *)data)->tables, table);
	return 0;
}

static void take_spans(struct work *work, struct source *source)
{
	struct worker worker = { .work = work };
	struct walker walker = { .table = add_lower_table, .slice = add_slice, .data = &worker };
	size_t index;
	int err = 0;

	while (!err &&
	       (index = __atomic_fetch_add(&work->next, 1, __ATOMIC_RELAXED)) < work->spans.count) {
		walker.range.start = work->spans.at[index];
		walker.range.end = walker.range.start + pw_entry_size(PW_PUD);
		err = walk_tables(source, &walker);
	}
	hand_in(&worker);
	pthread_mutex_lock(&work->lock);
	if (err && !work->failure)
		work->failure = string_copy(failure_text());
	pthread_mutex_unlock(&work->lock);
}

/*
 * Each helper has its own source, since a walk updates the facts, and its own open file, since the
 * module serves one request at a time on each.
 */
static void *help(void *data)
{
	struct work *work = data;
	struct source own = *work->source;

	if (own.kind != SOURCE_MODULE || !module_source_open(&own))
		take_spans(work, &own);
	if (own.fd >= 0 && own.fd != work->source->fd)
		close(own.fd);
	return NULL;
}

static int share_out(struct work *work, unsigned int threads)
{
	struct source own = *work->source;
	struct background helpers[MOST_THREADS - 1] = {};
	u64 top;

	for (unsigned int i = 0; i + 1 < MIN(threads, MOST_THREADS); i++)
		background_start(&helpers[i], help, work);
	take_spans(work, &own);
	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++)
		background_wait(&helpers[i]);
	/* After an exec, a helper's file would have read the new address space. */
	return source_read_top(work->source, &top) ?: work->failure ? fail("%s", work->failure) : 0;
}

int usage_read_in_threads(struct source *source, unsigned int threads, struct usage *total,
			  usage_fn each, void *data)
{
	struct work work = {
		.source = source,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.vmas = zalloc(source->vmas.count, sizeof(*work.vmas)),
	};
	struct worker first = { .work = &work };
	int err = walk_tables(source, &(struct walker){ .lowest = PW_PUD,
							.table = add_upper_table,
							.slice = add_slice,
							.data = &first });

	hand_in(&first);
	err = err ?: share_out(&work, threads);
	for (size_t i = 0; !err && each && i < source->vmas.count; i++)
		each(data, &source->vmas.at[i], &work.vmas[i]);
	*total = work.total;
	vector_free(&work.spans);
	free(work.vmas);
	free(work.failure);
	return err;
}
