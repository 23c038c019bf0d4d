// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stacks/tallies.h"

#include <math.h>

#define MOST_TALLIES 131072
#define PMD_BITS 21
/* At this grain, neither addresses nor processes are told apart. */
#define COARSEST_GRAIN 45
/* A site is divided into at most so many parts. */
#define MOST_PARTS 512

static u64 area_of(u64 address, unsigned int grain)
{
	return grain < COARSEST_GRAIN ? address >> grain : 0;
}

static int by_key(const void *a, const void *b)
{
	const struct stack_tally *x = a, *y = b;
	int order = COMPARE(x->stack, y->stack) ?: COMPARE(x->instruction, y->instruction);

	return order ?: COMPARE(x->kind, y->kind) ?: COMPARE(x->place, y->place);
}

static void add_weight(void *sum, const void *more)
{
	((struct stack_tally *)sum)->weight += ((const struct stack_tally *)more)->weight;
}

static void merge(struct stack_tallies *tallies)
{
	vector_for_each(tally, tallies) {
		u64 key[] = { area_of(tally->address, tallies->grain),
			      tallies->grain < COARSEST_GRAIN ? tally->pid : 0 };

		tally->place = hash_bytes(key, sizeof(key));
	}
	vector_merge(tallies, by_key, add_weight);
}

static int heaviest_first(const void *a, const void *b)
{
	return COMPARE(((const struct stack_tally *)b)->weight,
		       ((const struct stack_tally *)a)->weight);
}

void stack_tallies_add(struct stack_tallies *tallies, struct stack_tally tally)
{
	*vector_add(tallies) = tally;
	if (tallies->count < 2 * MOST_TALLIES)
		return;
	for (merge(tallies); tallies->count > MOST_TALLIES && tallies->grain < COARSEST_GRAIN;
	     merge(tallies))
		tallies->grain = MAX(tallies->grain + 6, PMD_BITS);
	if (tallies->count <= MOST_TALLIES)
		return;
	vector_sort(tallies, heaviest_first);
	tallies->count = MOST_TALLIES;
}

/* A named tally. Those that are equal up to pid and area are a group. */
struct candidate {
	u64 end; /* the weight of all up to and with this one */
	const char *program;
	const char *function;
	u32 event;
	pid_t pid;
	u64 area;
	u32 stack;
	u32 first; /* the indices of its group */
	u32 last;
};

DEFINE_VECTOR(candidates, struct candidate);

static int by_code(const struct candidate *x, const struct candidate *y)
{
	int order = COMPARE((uintptr_t)x->program, (uintptr_t)y->program);

	order = order ?: COMPARE((uintptr_t)x->function, (uintptr_t)y->function);
	return order ?: COMPARE(x->event, y->event);
}

static int by_group(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return by_code(x, y) ?: COMPARE(x->pid, y->pid) ?: COMPARE(x->area, y->area);
}

static const char *program_of(const struct unwinder *unwinder, pid_t pid)
{
	const struct tracked_process *tracked = tracker_find(unwinder->tracker, pid);

	return string_intern(tracked ? tracked->process.name : "");
}

/* The frame of the function that was called, under those that were inlined into it. */
static struct code_place outermost_place(const struct stacks *stacks, u32 stack)
{
	while (stack_has_frames(stacks->frames.at[stack].caller))
		stack = stacks->frames.at[stack].caller;
	return *stack_place(stacks, stack);
}

/*
 * The registers are those at the interrupt, by when the function that missed may have called another
 * or returned. The kernel's own frames are not taken.
 */
static u32 end_at(struct stacks *stacks, u32 stack, struct code_place place)
{
	for_each_frame(frame, stacks, stack) {
		if (code_place_name(stack_place(stacks, frame)) == code_place_name(&place))
			return frame;
	}
	return stacks_add(stacks, stack, place);
}

static struct candidate candidate_of(const struct stack_tally *tally, unsigned int grain,
				     struct unwinder *unwinder, struct stacks *stacks)
{
	u32 stack = unwinder_name(unwinder, tally->stack, stacks);
	u32 own = unwinder_name(unwinder, tally->instruction, stacks);
	struct code_place place = outermost_place(stacks, own);
	const struct stack_frame *raw = unwinder->raw.at;
	bool has_skid = !stack_has_frames(stack) ||
			raw[tally->stack].place != raw[tally->instruction].place;

	return (struct candidate){ tally->weight,
				   program_of(unwinder, tally->pid),
				   code_place_name(&place),
				   tally->kind,
				   tally->pid,
				   area_of(tally->address, grain),
				   has_skid ? end_at(stacks, stack, place) : stack };
}

static struct candidates candidates_of(const struct stack_tallies *tallies, unsigned int grain,
				       struct unwinder *unwinder, struct stacks *stacks)
{
	struct candidates all = {};

	vector_for_each(tally, tallies) {
		if (stack_has_frames(tally->instruction))
			*vector_add(&all) = candidate_of(tally, grain, unwinder, stacks);
	}
	vector_sort(&all, by_group);
	for (size_t i = 0; i < all.count; i++) {
		all.at[i].end += i ? all.at[i - 1].end : 0;
		all.at[i].first = i && !by_group(&all.at[i - 1], &all.at[i]) ? all.at[i - 1].first :
									       i;
		all.at[all.at[i].first].last = i;
	}
	return all;
}

static double distance(const struct candidate *one, const struct candidate *wanted)
{
	if (by_code(one, wanted))
		return INFINITY;
	return one->pid == wanted->pid ? fabs((double)one->area - wanted->area) : 0x1p64;
}

/* Returns the first of the nearest group, or NULL if the program has no stack for the function. */
static const struct candidate *nearest(const struct candidates *all, const struct candidate *wanted)
{
	const struct candidate *best = NULL;
	size_t low = 0, high = all->count;
	double least = INFINITY;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (by_group(&all->at[middle], wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	for (size_t i = low ? low - 1 : 0; i <= low && i < all->count; i++) {
		if (distance(&all->at[i], wanted) < least) {
			least = distance(&all->at[i], wanted);
			best = &all->at[all->at[i].first];
		}
	}
	return best;
}

/* Draws from the group at even steps. The first step differs from site to site, to favour none. */
static void split_site(struct sites *sites, struct site whole, const struct candidates *all,
		       const struct candidate *group)
{
	u64 from = group->first ? group[-1].end : 0, weight = all->at[group->last].end - from;
	u64 parts = group->first == group->last ? 1 : MIN(whole.samples, MOST_PARTS);
	double offset = hash_bytes(&whole.address, sizeof(whole.address)) / 0x1p64;
	size_t first = sites->count;

	for (u64 i = 0; i < parts; i++) {
		size_t at = vector_seek(all, from + (u64)(weight * (i + offset) / parts));
		u32 stack = all->at[MIN(at, group->last)].stack;

		if (sites->count == first || sites->at[sites->count - 1].stack != stack)
			*vector_add(sites) = (struct site){ whole.address, whole.function,
							    whole.tid, whole.event,
							    .stack = stack };
		sites->at[sites->count - 1].samples += (whole.samples + i) / parts;
		sites->at[sites->count - 1].events += (whole.events + i) / parts;
	}
}

void stack_tallies_split_sites(const struct stack_tallies *tallies, struct unwinder *unwinder,
			       struct profile *profile)
{
	unsigned int grain = MAX(tallies->grain, PMD_BITS);
	struct stacks *stacks = &profile->stacks;
	__autofree struct candidates all = candidates_of(tallies, grain, unwinder, stacks);
	__autofree struct code_place *places = zalloc(profile->functions.count, sizeof(*places));

	vector_for_each(function, &profile->functions)
		places[function - profile->functions.at] = (struct code_place){
			function_of_symbol(function->name), string_intern(function->vma_name)
		};
	vector_for_each(vma_profile, &profile->vmas) {
		const char *program = program_of(unwinder, vma_profile->pid);
		__autofree struct sites wholes = vma_profile->sites;

		vma_profile->sites = (struct sites){};
		vector_for_each(site, &wholes) {
			const struct code_place *place = &places[site->function];
			const struct candidate *group = nearest(
				&all, &(struct candidate){ 0, program, code_place_name(place),
							   site->event, vma_profile->pid,
							   area_of(site->address, grain) });

			if (all.at && group) {
				split_site(&vma_profile->sites, *site, &all, group);
				continue;
			}
			site->stack = stacks_add(stacks, STACK_CUT, *place);
			*vector_add(&vma_profile->sites) = *site;
		}
		sites_merge(&vma_profile->sites);
	}
}

static int by_stall_stack(const void *a, const void *b)
{
	const struct stall_stack *x = a, *y = b;
	int order = COMPARE(x->kind, y->kind) ?: COMPARE(x->stack, y->stack);

	return order			       ?:
		       COMPARE(x->pid, y->pid) ?:
		       COMPARE((uintptr_t)x->label.text, (uintptr_t)y->label.text);
}

static void add_stall_stack(void *sum, const void *more)
{
	((struct stall_stack *)sum)->ns += ((const struct stall_stack *)more)->ns;
}

/* Scales the kind's stacks so that they add up to its time exactly. */
static void scale_to_sum(struct stalls *stalls, enum stall_kind kind)
{
	u64 left = stalls->sums.of[kind].counts.ns, weight = 0;

	vector_for_each(one, &stalls->stacks)
		weight += one->kind == kind ? one->ns : 0;
	vector_for_each(one, &stalls->stacks) {
		u64 own = one->ns;

		if (one->kind != kind || !weight)
			continue;
		one->ns = (u128)left * own / weight;
		left -= one->ns;
		weight -= own;
	}
	if (left)
		*vector_add(&stalls->stacks) = (struct stall_stack){ kind, STACK_CUT, .ns = left };
}

void stack_tallies_split_stalls(const struct stack_tallies *tallies, struct unwinder *unwinder,
				struct profile *profile)
{
	struct stalls *stalls = &profile->stalls;

	vector_for_each(tally, tallies) {
		struct tracked_vma *found = tracker_vma_at(unwinder->tracker, tally->pid,
							   tally->address, NULL);

		*vector_add(&stalls->stacks) = (struct stall_stack){
			tally->kind, unwinder_name(unwinder, tally->stack, &profile->stacks),
			tally->pid,
			found ? vma_label(&found->vma_profile.vma) : (struct vma_label){},
			tally->weight
		};
	}
	vector_merge(&stalls->stacks, by_stall_stack, add_stall_stack);
	for (enum stall_kind kind = 0; kind < STALL_KINDS; kind++)
		scale_to_sum(stalls, kind);
}
