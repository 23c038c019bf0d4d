// SPDX-License-Identifier: GPL-2.0-only
/* Finds the variables that lie in the data and the bss of programs and libraries. */
#include "measure/follow/samples.h"

#include "symbols/elf_symbols.h"

/* For less memory, a file's symbols are not read unless its code needs them too. */
#define WORTH_READING (1ULL << 20)
#define MOST_VARIABLES 64

static int largest_first(const void *a, const void *b)
{
	const struct variable *x = a, *y = b;

	return COMPARE(y->end - y->start, x->end - x->start) ?: compare_u64(a, b);
}

static void add_variables(struct vma_profile *data, const struct vma *code, struct symbols *symbols)
{
	const struct vma *vma = &data->vma;
	u64 offset, bias, last = 0;
	struct elf_symbols *file = symbols_file_of(symbols, data->pid, code, code->end - PAGE_BYTES,
						   &offset);
	const struct named_ranges *all;

	if (!file)
		return;
	/* The first page of the code may begin in the segment before it. */
	bias = code->end - PAGE_BYTES - elf_symbols_address(file, offset);
	all = elf_symbols_variables(file, vma_size(vma) >= WORTH_READING);
	vector_for_each(one, all) {
		/* Aliases have one address. */
		if (one->start != last && bias + one->start < vma->end &&
		    bias + one->start < bias + one->end &&
		    bias + one->end <= pw_user_end(PW_MAX_LEVELS) && bias + one->end > vma->start)
			*vector_add(&data->variables) =
				(struct variable){ bias + one->start, bias + one->end, one->name };
		last = one->start;
	}
	vector_sort(&data->variables, largest_first);
	data->variables.count = MIN(data->variables.count, MOST_VARIABLES);
	vector_for_each(variable, &data->variables) {
		__autofree char *name = symbol_demangle(variable->name);

		variable->name = string_intern(name);
	}
}

static bool is_in_use(const struct vma_profile *data)
{
	struct usage usage = pmd_ranges_usage(&data->pmd_ranges, vma_span(&data->vma));

	return data->sampled_ranges.count || usage_mapped_bytes(&usage, PW_PTE) >= WORTH_READING;
}

static void describe_process(struct tracker *tracker, struct tracked_process *tracked,
			     struct profile *profile)
{
	const struct vma *code = NULL;

	vector_for_each(entry, &tracked->mapped) {
		struct vma_profile *data = tracker_in_profile(tracker, profile, entry);
		const struct vma *vma = &entry->vma_profile.vma;

		if (vma->access & VMA_EXEC)
			code = vma->inode ? vma : code;
		else if (data && code &&
			 (vma->inode == code->inode || vma_label(vma).kind == KIND_BSS) &&
			 is_in_use(data))
			add_variables(data, code, tracker->symbols);
	}
}

void variables_describe(struct tracker *tracker, struct profile *profile)
{
	vector_for_each(tracked, &tracker->processes)
		describe_process(tracker, *tracked, profile);
}
