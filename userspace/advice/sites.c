// SPDX-License-Identifier: GPL-2.0-only
/* Where in a program's source a range of its memory is made. */
#include "advice/advice.h"

#define MOST_SITES 3
#define NOTABLE_SHARE 0.15

char *advice_site_text(const struct advice *advice, const struct advised_process *process,
		       struct span span)
{
	const struct profile *profile = advice->profile;
	__autofree struct origins origins = {};
	char *text = NULL;

	if (!profile || !profile->stacks.is_known)
		return NULL;
	vector_for_each(vma_profile, &profile->vmas) {
		if (vma_profile->pid == advised_pid(process) &&
		    (vma_profile->presence == VMA_MAPPED || process->has_ended))
			origins_add(&origins, &vma_profile->allocations, span);
	}
	origins_rank(&origins, &profile->stacks, SAME_LINE);
	for (size_t i = 0; i < MIN(origins.count, MOST_SITES); i++) {
		const struct origin *origin = &origins.at[i];

		if (stack_has_frames(origin->stack) &&
		    origin->bytes >= NOTABLE_SHARE * origins.at->bytes)
			string_append(&text, "%s%s", text ? " and " : "",
				      code_place_words(
					      stack_place(&profile->stacks, origin->stack)));
	}
	return text;
}

char *finding_site_text(const struct advice *advice, const struct finding *finding)
{
	return advice_site_text(advice, finding->process,
				finding->is_scattered ?
					vma_span(finding->vma) :
					(struct span){ finding->start, finding->end });
}
