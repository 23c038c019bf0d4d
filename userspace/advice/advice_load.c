// SPDX-License-Identifier: GPL-2.0-only
#include "advice/advice_load.h"

#include <string.h>

#include "advice/adviser.h"

static int add_target(struct adviser *adviser, struct source *source, struct survey *survey,
		      struct loaded_advice *loaded)
{
	struct thp_facts *facts = &loaded->facts.at[loaded->facts.count];

	if (thp_facts_read(source, survey, facts))
		return FAILED;
	if (adviser_add(adviser, source, facts)) {
		thp_facts_free(facts);
		return FAILED;
	}
	loaded->facts.count++;
	return 0;
}

/* A worker's relatives are found from its parent, if that runs the same program. */
static pid_t find_tree_root(const struct process *process)
{
	struct process parent;

	if (process->parent > 1 && !process_open(process->parent, &parent) &&
	    !strcmp(parent.name, process->name))
		return parent.pid;
	return process->pid;
}

static void describe_target(struct advice *advice, const struct targets *targets)
{
	const struct selector *selector = &targets->selector;

	advice->is_of_service = selector_is_cgroup(selector) || selector->has_descendants;
	if (!targets_are_recorded(targets) && !advice->is_of_service)
		advice->tree_root = find_tree_root(&advice->source->process);
}

int advice_load(struct targets *targets, const struct profile *profile, enum advice_use use,
		struct loaded_advice *loaded)
{
	struct survey survey = {};
	struct adviser adviser;
	int err = 0;

	*loaded = (struct loaded_advice){
		.facts.at = zalloc(targets->count, sizeof(*loaded->facts.at)),
	};
	adviser_begin(&adviser, &loaded->advice, profile, targets->count);
	adviser.selector = targets->selector;
	loaded->advice.is_for_apply = use != ADVICE_TO_SHOW;
	adviser.miss_map.finds_no_cold = use == ADVICE_TO_APPLY_IN_RANGES;
	/* A command's layouts come as a recording, and its profile does not. */
	loaded->advice.is_of_command = targets_are_recorded(targets) &&
				       profile->source != SOURCE_RECORDING;
	while (!err && loaded->facts.count < targets->count) {
		if (add_target(&adviser, targets->at[loaded->facts.count].source, &survey, loaded))
			err = targets_drop(targets, loaded->facts.count);
	}
	adviser_end(&adviser);
	survey_free(&survey);
	if (err)
		advice_unload(loaded);
	else
		describe_target(&loaded->advice, targets);
	return err;
}

void advice_unload(struct loaded_advice *loaded)
{
	advice_free(&loaded->advice);
	vector_for_each(facts, &loaded->facts)
		thp_facts_free(facts);
	vector_free(&loaded->facts);
}
