// SPDX-License-Identifier: GPL-2.0-only
/* Explains a function that has no name, for the runtimes of the processes that ran it. */
#include "profile/profile.h"

#include <string.h>

#include "util/sparse.h"

/* In a process's word, beside the bits of its runtimes. */
#define RAN_IT (1ULL << RUNTIMES)

/* Gives each process that ran the function a word, by its PID. */
static void find_runners(const struct profile *profile, const struct function *function,
			 struct sparse *runners)
{
	if (function->pid)
		*sparse_at(runners, function->pid) = RAN_IT;
	vector_for_each(own, &profile->vmas) {
		vector_for_each(site, &own->sites) {
			if (site->function == function - profile->functions.at)
				*sparse_at(runners, own->pid) = RAN_IT;
		}
	}
	vector_for_each(own, &profile->vmas) {
		if (*sparse_peek(runners, own->pid))
			*sparse_at(runners, own->pid) |= runtimes_shown_by(&own->vma).bits;
	}
}

char *profile_explain_unnamed(const struct profile *profile, const struct function *function)
{
	struct sparse runners = {};
	bool was_said[RUNTIMES] = {};
	char *text = NULL;

	if (!function->why_unnamed)
		return NULL;
	find_runners(profile, function, &runners);
	vector_for_each(member, &profile->members) {
		u64 word = *sparse_peek(&runners, member->process.pid);
		struct code_runner runner = { member->process.pid,
					      { word },
					      member->has_ended || profile->is_of_command };
		__autofree char *sentence = NULL;

		if (!word || was_said[runtimes_main(runner.runtimes)])
			continue;
		was_said[runtimes_main(runner.runtimes)] = true;
		sentence = unnamed_sentence(function->why_unnamed, function->vma_name, &runner);
		if (!text || !strstr(text, sentence))
			string_append(&text, "%s%s", text ? " " : "", sentence);
	}
	sparse_free(&runners);
	return text  ?:
		       unnamed_sentence(function->why_unnamed, function->vma_name,
					&(struct code_runner){ function->pid });
}
