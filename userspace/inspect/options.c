// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/options.h"

#include <fnmatch.h>
#include <string.h>

const char *option_variable(const struct thp_facts *facts, enum env_option option)
{
	if (option_entries[option].runtime == RUNTIME_JEMALLOC && facts->jemalloc_variable)
		return facts->jemalloc_variable;
	return option_entries[option].variable;
}

u32 options_beside(enum env_option option, u32 options)
{
	u32 beside = 0;

	for (enum env_option other = 0; other < OPTIONS; other++)
		beside |= !strcmp(option_entries[other].variable, option_entries[option].variable)
			  << other;
	return beside & options;
}

bool option_is_of_entry(const struct thp_facts *facts, enum env_option option, const char *entry)
{
	const char *name = option_variable(facts, option);

	return string_starts(entry, name) && entry[strlen(name)] == '=';
}

const char *option_present_value(const struct thp_facts *facts, enum env_option option)
{
	vector_for_each(entry, &facts->variables) {
		if (option_is_of_entry(facts, option, *entry))
			return strchr(*entry, '=') + 1;
	}
	return "";
}

/* Returns a copy of the variable's next setting, or NULL after the last. */
static char *next_setting(const char **rest, enum env_option option)
{
	const char *start = *rest;
	size_t length = strcspn(start, option_entries[option].separator);

	*rest += length + !!start[length];
	return *start ? alloc_or_die(strndup(start, length)) : NULL;
}

static bool is_replaced(const char *setting, u32 options)
{
	for_each_option(option, options) {
		if (!fnmatch(option_entries[option].key, setting, 0))
			return true;
	}
	return false;
}

char *options_merge(const struct thp_facts *facts, u32 options)
{
	enum env_option first = __builtin_ctz(options);
	const char *rest = option_present_value(facts, first),
		   *separator = option_entries[first].separator;
	char *value = NULL, *setting;

	while ((setting = next_setting(&rest, first))) {
		if (!is_replaced(setting, options))
			string_append(&value, "%s%s", setting, separator);
		free(setting);
	}
	for_each_option(option, options)
		string_append(&value, "%s%s", option == first ? "" : separator,
			      option_entries[option].text);
	return value;
}

/* Of several settings for one thing, the last counts. */
static bool is_in_environment(const struct thp_facts *facts, enum env_option option)
{
	const char *rest = option_present_value(facts, option);
	bool is_set = false;
	char *setting;

	while ((setting = next_setting(&rest, option))) {
		if (is_replaced(setting, 1U << option))
			is_set = !strcmp(setting, option_entries[option].text);
		free(setting);
	}
	return is_set;
}

void options_find_in_force(const struct source *source, struct thp_facts *facts)
{
	u64 advised = 0;

	vector_for_each(vma, &source->vmas) {
		const struct thp_vma *thp = thp_vma_at(facts, vma->start);

		if (thp && thp->flags & THP_ADVISED)
			advised |= 1ULL << vma_label(vma).kind;
	}
	for (enum env_option option = 0; option < OPTIONS; option++) {
		if (is_in_environment(facts, option) ||
		    advised & 1ULL << option_entries[option].proof)
			facts->options_in_force |= 1U << option;
	}
}
