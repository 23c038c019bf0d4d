// SPDX-License-Identifier: GPL-2.0-only
#include "model/simulate.h"

#include <unistd.h>

#include "util/progress.h"

#define ACCESSES_AT_ONCE 1024
/*
 * Walks are queued until there are enough to justify building the designs. Designs with a
 * cache thus see the walks in order, while memory use grows only with the number of distinct
 * pages.
 */
#define MIN_WAITING_WALKS (1 << 18)
#define WAITING_WALKS_PER_PAGE 16
#define NO_PAGE UINT64_MAX

struct task {
	struct trace trace;
	bool has_ended;
};

struct runner {
	struct simulation *simulation;
	struct model *model;
	struct comparison *comparison;
	struct task *tasks;
	size_t space; /* whose accesses the TLBs saw last */
	size_t mapped; /* how many of the pages used are in the model */
	unsigned int smallest_bits;
	u64 last_page[TLB_SECOND]; /* of the smallest size */
};

/* Looks up every page. Returns the first that missed, or NO_PAGE. */
static inline u64 first_miss(struct tlb *tlb, u64 asid, u64 first, u64 last)
{
	u64 missed = NO_PAGE;

	for (u64 page = first; page <= last; page++) {
		if (!tlb_access(tlb, page, asid | page))
			missed = MIN(missed, page);
	}
	return missed;
}

/*
 * As in cachegrind, an access that spans two pages counts as one miss at most, and after a
 * miss both pages are looked up in the second level.
 */
static void mmu_access(struct runner *runner, struct mmu *mmu, const struct access *access)
{
	u64 asid = runner->space << (runner->model->address_bits - mmu->page_bits);
	u64 last = (access->address + access->size - 1) >> mmu->page_bits;
	u64 first = access->address >> mmu->page_bits, walked;

	if (first_miss(&mmu->tlbs[access->is_data], asid, first, last) == NO_PAGE)
		return;
	mmu->misses[access->is_data]++;
	walked = first_miss(&mmu->tlbs[TLB_SECOND], asid, first, last);
	if (walked == NO_PAGE)
		return;
	mmu->misses[TLB_SECOND]++;
	if (mmu == runner->simulation->mmus.at)
		*vector_add(&runner->comparison->misses) = asid | walked;
}

static void run_accesses(struct runner *runner, const struct access *accesses, size_t count)
{
	struct simulation *simulation = runner->simulation;
	unsigned int bits = runner->model->page_bits, smallest = runner->smallest_bits;
	u64 asid = tag_of(runner->model, runner->space, 0);

	for (const struct access *access = accesses; access < accesses + count; access++) {
		u64 first = access->address, last = first + access->size - 1;
		u64 *before = &runner->last_page[access->is_data];

		simulation->accesses[access->is_data]++;
		for (u64 page = first >> bits; page <= last >> bits; page++)
			paging_access(&simulation->paging, asid | page);
		/* A repeat of the last page hits in every first-level TLB, and changes none. */
		if (first >> smallest == *before && last >> smallest == *before)
			continue;
		if (simulation->shapes[access->is_data].entries)
			*before = last >> smallest;
		vector_for_each(mmu, &simulation->mmus)
			mmu_access(runner, mmu, access);
	}
}

static void switch_to(struct runner *runner, size_t space)
{
	runner->simulation->switches++;
	runner->space = space;
	runner->last_page[TLB_INSTRUCTIONS] = runner->last_page[TLB_DATA] = NO_PAGE;
	vector_for_each(mmu, &runner->simulation->mmus) {
		for (int kind = 0; mmu->flushes && kind < TLB_KINDS; kind++)
			tlb_flush(&mmu->tlbs[kind]);
	}
}

/* Gives made-up frames to the pages first used since the last call, unless they have frames. */
static int map_new_pages(struct runner *runner)
{
	struct simulation *simulation = runner->simulation;
	struct model *model = runner->model;
	__autofree VECTOR(u64) absent = {};

	for (; runner->mapped < simulation->paging.tags.count; runner->mapped++) {
		u64 tag = simulation->paging.tags.at[runner->mapped];

		if (!space_has(&model->spaces.at[tag_space(model, tag)], tag_page(model, tag)))
			*vector_add(&absent) = tag;
	}
	vector_for_each(tag, &absent) {
		struct space *space = &model->spaces.at[tag_space(model, *tag)];
		u64 page = tag_page(model, *tag);

		/* The VMAs no longer cover every page, so they cannot define the segments. */
		vector_free(&space->vma_starts);
		model_map_anywhere(model, space, (struct extent){ .page = page, .end = page + 1 });
	}
	vector_for_each(space, &model->spaces)
		space_sort(space);
	simulation->added_pages += absent.count;
	return model_check_pages(model);
}

static bool has_enough_walks(const struct runner *runner)
{
	u64 pages = MAX(runner->model->pages, runner->simulation->paging.tags.count);

	return runner->comparison->misses.count >=
	       MAX(MIN_WAITING_WALKS, WAITING_WALKS_PER_PAGE * pages);
}

static int end_task(struct runner *runner, struct task *task)
{
	task->has_ended = true;
	runner->simulation->has_reference_string |= task->trace.is_reference_string;
	runner->simulation->was_interrupted |= task->trace.lines.was_interrupted;
	if (task->trace.accesses || (task != runner->tasks && task->trace.lines.was_interrupted))
		return 0;
	return fail("%s has no accesses: make it with valgrind --tool=lackey --trace-mem=yes",
		    task->trace.lines.name);
}

static int run_slice(struct runner *runner, size_t space)
{
	struct task *task = &runner->tasks[space];
	struct access accesses[ACCESSES_AT_ONCE];
	int err = 0;

	for (u64 left = runner->simulation->quantum; left && !err;) {
		ssize_t count = trace_read(&task->trace, runner->model, accesses,
					   MIN(left, ACCESSES_AT_ONCE));

		if (count <= 0)
			return count ?: end_task(runner, task);
		if (space != runner->space)
			switch_to(runner, space);
		run_accesses(runner, accesses, count);
		task->trace.accesses += count;
		left -= count;
		if (has_enough_walks(runner))
			err = map_new_pages(runner) ?:
				      comparison_take_misses(runner->comparison, runner->model);
		progress_show("%llu lines of %s read", task->trace.lines.number,
			      task->trace.lines.name);
	}
	return err;
}

static int run_tasks(struct runner *runner, size_t count)
{
	int err = 0;

	lines_catch_interrupt(true);
	for (size_t i = 0, left = count; left && !err; i = (i + 1) % count) {
		if (runner->tasks[i].has_ended)
			continue;
		err = run_slice(runner, i);
		left -= runner->tasks[i].has_ended;
	}
	lines_catch_interrupt(false);
	return err;
}

static void add_mmus(struct runner *runner, unsigned int page_bits)
{
	struct simulation *simulation = runner->simulation;

	runner->smallest_bits = MIN(runner->smallest_bits, page_bits);
	for (size_t i = 0; i < MIN(simulation->paths.count, 2); i++) {
		struct mmu *mmu = vector_add(&simulation->mmus);

		mmu->page_bits = page_bits;
		mmu->flushes = simulation->flushes != i;
		for (int kind = 0; kind < TLB_KINDS; kind++)
			tlb_init(&mmu->tlbs[kind], simulation->shapes[kind]);
	}
}

int simulation_run(struct simulation *simulation, struct model *model,
		   struct comparison *comparison)
{
	unsigned int other = pw_shift(model->page_bits == pw_shift(PW_PMD) ? PW_PTE : PW_PMD);
	size_t count = simulation->paths.count;
	struct runner runner = {
		.simulation = simulation,
		.model = model,
		.comparison = comparison,
		.tasks = zalloc(count, sizeof(struct task)),
		.smallest_bits = model->page_bits,
		.last_page = { NO_PAGE, NO_PAGE },
	};
	int err = 0;

	paging_init(&simulation->paging);
	add_mmus(&runner, model->page_bits);
	if (other < model->address_bits)
		add_mmus(&runner, other);
	for (size_t i = 0; i < count && !err; i++) {
		err = lines_open(&runner.tasks[i].trace.lines, simulation->paths.at[i]);
		if (i == model->spaces.count)
			model_add_space(model, runner.tasks[i].trace.lines.name);
	}
	err = err ?: run_tasks(&runner, count) ?: map_new_pages(&runner);
	for (size_t i = 0; i < count; i++)
		lines_close(&runner.tasks[i].trace.lines);
	free(runner.tasks);
	return err ?: comparison_finish(comparison, model);
}

void simulation_free(struct simulation *simulation)
{
	vector_for_each(mmu, &simulation->mmus) {
		for (int kind = 0; kind < TLB_KINDS; kind++)
			tlb_free(&mmu->tlbs[kind]);
	}
	vector_free(&simulation->mmus);
	vector_free(&simulation->paths);
	paging_free(&simulation->paging);
}
