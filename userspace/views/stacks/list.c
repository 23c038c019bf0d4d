// SPDX-License-Identifier: GPL-2.0-only
/* Weighs stacks, for every view of them. */
#include "views/stacks/stacks.h"

#include "module/names.h"

static struct stack_list begin(const struct profile *profile, const char *type, const char *unit)
{
	return (struct stack_list){
		.profile = profile,
		.type = type,
		.unit = unit,
		.path_of_stack = zalloc(profile->stacks.frames.count + 1, sizeof(u32)),
	};
}

static u32 add_path(struct stack_list *list, u32 caller, const char *name)
{
	return stacks_add(&list->paths, caller, (struct code_place){ string_intern(name) });
}

static u32 path_of(struct stack_list *list, u32 stack)
{
	const struct stacks *stacks = &list->profile->stacks;

	if (!stack_has_frames(stack))
		return stack == STACK_CUT ? add_path(list, STACK_NONE, "[cut]") : STACK_NONE;
	if (!list->path_of_stack[stack])
		list->path_of_stack[stack] =
			add_path(list, path_of(list, stacks->frames.at[stack].caller),
				 code_place_name(stack_place(stacks, stack)));
	return list->path_of_stack[stack];
}

static void add(struct stack_list *list, struct weighed_stack item, const char *if_empty)
{
	const struct profile_member *member = profile_member(list->profile, item.pid);

	if (!item.weight)
		return;
	item.path = stack_has_frames(item.stack) ? path_of(list, item.stack) :
						   add_path(list, STACK_NONE, if_empty);
	item.program = member && *member->process.name ? string_intern(member->process.name) : NULL;
	list->total += item.weight;
	*vector_add(list) = item;
}

static const char *label_words(struct vma_label label)
{
	return label.text ? vma_label_words(&(struct vma){ .label = label }) : NULL;
}

static struct weighed_stack item_at(const struct vma_profile *vma_profile, u64 address)
{
	const struct pmd_range *range = vector_find(&vma_profile->pmd_ranges, address);

	return (struct weighed_stack){
		.pid = vma_profile->pid,
		.address = address,
		.label = vma_label_words(&vma_profile->vma),
		.page_size = range ? string_intern(pw_size_name(range->level)) : NULL,
	};
}

static struct stack_list begin_ranking(const struct profile *profile, unsigned int ranking)
{
	bool is_one = ranking == (ranking & -ranking);

	return begin(profile, is_one ? event_names[__builtin_ctz(ranking)] : "tlb-misses", "count");
}

/* Page faults are counted, so the list is made to have them all, even those with no address. */
static struct stack_list finish_ranking(struct stack_list list, unsigned int ranking)
{
	u64 faults = ranking == RANK_FAULTS ? list.profile->events[EVENT_FAULTS].count.value : 0;

	add(&list, (struct weighed_stack){ .weight = faults - MIN(faults, list.total) },
	    "[unknown]");
	return list;
}

static void add_by_origin(struct stack_list *list, const struct vma_profile *vma_profile,
			  struct span span, double events)
{
	struct weighed_stack item = item_at(vma_profile, (span.start + span.end) / 2);
	u64 left = count_from(events), bytes = span.end - span.start;
	__autofree struct origins origins = {};

	origins_add(&origins, &vma_profile->allocations, span);
	vector_for_each(origin, &origins) {
		item.stack = origin->stack;
		item.is_older = origin->made_by == MADE_BEFORE;
		item.weight = (u128)left * origin->bytes / bytes;
		add(list, item, "[" OLDER_WORDS "]");
		left -= item.weight;
		bytes -= origin->bytes;
	}
	item.stack = STACK_NONE;
	item.is_older = false;
	item.weight = left;
	add(list, item, "[unknown]");
}

struct stack_list stack_list_of_allocations(const struct profile *profile, unsigned int ranking)
{
	struct stack_list list = begin_ranking(profile, ranking);

	list.is_of_allocations = true;
	vector_for_each(vma_profile, &profile->vmas) {
		vector_for_each(range, &vma_profile->sampled_ranges)
			add_by_origin(
				&list, vma_profile, (struct span){ range->start, range->end },
				estimate_of_range(profile, ranking, vma_profile, range).events);
	}
	return finish_ranking(list, ranking);
}

struct stack_list stack_list_of_events(const struct profile *profile, unsigned int ranking)
{
	struct stack_list list;

	if (!profile->stacks.is_known || profile_method(profile, ranking) == METHOD_NONE)
		return begin_ranking(profile, ranking);
	if (profile_method(profile, ranking) == METHOD_ACCESSED)
		return stack_list_of_allocations(profile, ranking);
	list = begin_ranking(profile, ranking);
	vector_for_each(vma_profile, &profile->vmas) {
		vector_for_each(site, &vma_profile->sites) {
			struct weighed_stack item = item_at(vma_profile, site->address);

			item.stack = site->stack;
			item.weight = ranking & 1U << site->event ? site->events : 0;
			add(&list, item, "[unknown]");
		}
	}
	return finish_ranking(list, ranking);
}

struct stack_list stack_list_of_stalls(const struct profile *profile)
{
	static const char *const page_sizes[STALL_KINDS] = {
		[STALL_FAULT] = "4K", [STALL_HUGE_FAULT] = "2M"
	};
	struct stack_list list = begin(profile, "stalls", "nanoseconds");

	vector_for_each(one, &profile->stalls.stacks)
		add(&list,
		    (struct weighed_stack){
			    one->stack, .pid = one->pid, .label = label_words(one->label),
			    .page_size = page_sizes[one->kind],
			    .stall_kind = stall_kind_names[one->kind], .weight = one->ns },
		    "[unknown]");
	return list;
}

static int by_path(const void *a, const void *b)
{
	return COMPARE(((const struct weighed_stack *)a)->path,
		       ((const struct weighed_stack *)b)->path);
}

static int by_memory(const void *a, const void *b)
{
	const struct weighed_stack *x = a, *y = b;
	int order = by_path(a, b) ?: COMPARE((uintptr_t)x->program, (uintptr_t)y->program);

	order = order ?: COMPARE((uintptr_t)x->label, (uintptr_t)y->label);
	order = order ?: COMPARE((uintptr_t)x->page_size, (uintptr_t)y->page_size);
	return order ?: COMPARE((uintptr_t)x->stall_kind, (uintptr_t)y->stall_kind);
}

static int by_lines(const void *a, const void *b)
{
	const struct weighed_stack *x = a, *y = b;

	return COMPARE(x->stack, y->stack) ?: by_memory(a, b);
}

void weighed_stack_add(void *sum, const void *more)
{
	((struct weighed_stack *)sum)->weight += ((const struct weighed_stack *)more)->weight;
}

static int heaviest_first(const void *a, const void *b)
{
	const struct weighed_stack *x = a, *y = b;

	return COMPARE(y->weight, x->weight) ?: COMPARE(x->path, y->path);
}

void stack_list_merge(struct stack_list *list, enum stack_detail detail)
{
	static const comparison_fn_t orders[] = { by_path, by_memory, by_lines };

	vector_merge(list, orders[detail], weighed_stack_add);
	vector_sort(list, heaviest_first);
}

void stack_list_free(struct stack_list *list)
{
	vector_free(list);
	stacks_free(&list->paths);
	free(list->path_of_stack);
}
