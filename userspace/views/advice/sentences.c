// SPDX-License-Identifier: GPL-2.0-only
/* The sentences of advice, built from the phrases of reasons.c and fix_text.c. */

#include "views/advice/text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "output/format.h"
#include "views/layout/fields.h"

static char *capitalise(char *text)
{
	*text = toupper(*text);
	return text;
}

/* "81.0%", or an interval such as "9-91%" if the share rests on few samples. */
static char *advice_share_text(const struct estimate *part, const struct estimate *whole)
{
	struct interval interval = estimate_share_interval(part, whole);

	if (estimate_share_is_rough(part, whole))
		return string_copy(human_share_range(interval.low, interval.high).text);
	return string_copy(human_share(part->events > 0 ? part->events / whole->events : 0).text);
}

/* Across processes the label stays plain, since their number is given beside it. */
char *advice_label_text(const struct finding *finding)
{
	bool is_counted = finding->processes == 1 || vma_kind_plural(vma_label(finding->vma).kind);

	return vma_group_label(finding->vma, is_counted ? finding->vmas : 1, finding->has_one_size);
}

char *advice_extent_text(const struct advice *advice, const struct finding_sum *sum)
{
	char *text = string_copy(human_bytes(sum->bytes).text);

	if (sum->count > 1)
		string_append(&text, " in %s ranges", human_count(sum->count).text);
	if (!isnan(sum->cost.share)) {
		__autofree char *share = advice_share_text(&sum->cost.misses, &advice->misses);

		string_append(&text, ", with %s of the misses", share);
	}
	return text;
}

/* "Java heap and JIT code": the labels of the first recommended findings. */
static char *recommended_labels(const struct advice *advice)
{
	const struct finding *first = &advice->items.at->finding, *second = NULL;
	const char *one = vma_label_words(first->vma);

	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;
		const char *label = vma_label_words(finding->vma);

		if (!finding_is_recommended(finding) || !strcmp(label, one))
			continue;
		second = second ?: finding;
		if (strcmp(label, vma_label_words(second->vma)) != 0)
			return string_format("%s, %s and more", one, vma_label_words(second->vma));
	}
	if (second)
		return string_format("%s and %s", one, vma_label_words(second->vma));
	return string_format("%s%s", one, strcmp(one, "anonymous") != 0 ? "" : " memory");
}

static char *no_fix_sentence(const struct advice *advice)
{
	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;

		if (finding->lacks_fix)
			return string_format("There is no fix for %s.",
					     vma_label_words(finding->vma));
	}
	return string_copy("No range would gain from huge pages.");
}

char *advice_summary_sentence(const struct advice *advice)
{
	__autofree char *extent = NULL, *labels = NULL;
	char *text;

	if (!advice->items.count)
		return string_copy("No 2M range or sizeable mapping is in 4K pages.");
	if (!advice->recommended.count)
		return no_fix_sentence(advice);
	extent = advice_extent_text(advice, &advice->recommended);
	labels = recommended_labels(advice);
	text = string_format("Huge pages are advised for %s: %s.", labels, extent);
	return text;
}

char *advice_outsiders_sentence(const struct advice *advice)
{
	vector_for_each(item, &advice->items) {
		const struct finding *finding = &item->finding;
		char *text;

		if (!finding->has_outsiders || finding->thp->backing != BACKING_SHMEM ||
		    advice->command || advice->is_of_service)
			continue;
		text = string_format("Other processes also map %s, and were not measured.",
				     vma_label_words(finding->vma));
		if (advice->tree_root)
			string_append(&text, " For the whole service, use --tree %d or --cgroup.",
				      advice->tree_root);
		return text;
	}
	return NULL;
}

char *advice_cost_sentence(const struct cost *cost)
{
	char *text =
		string_format("Huge pages need %s TLB %s instead of %s, and cost %s more memory.",
			      human_count(cost_entries_if_huge(cost)).text,
			      cost_entries_if_huge(cost) == 1 ? "entry" : "entries",
			      human_count(cost->entries).text,
			      cost->extra_bytes ? human_bytes(cost->extra_bytes).text : "no");

	if (cost->table_bytes >= HUGE_BYTES / 2)
		string_append(&text, " They would free %s of page tables.",
			      human_bytes(cost->table_bytes).text);
	if (cost->recharged_bytes)
		string_append(
			&text,
			" Its cgroup would also be charged %s that other cgroups pay for now.",
			human_bytes(cost->recharged_bytes).text);
	return text;
}

char *advice_reason_sentence(const struct advice *advice, const struct finding *finding)
{
	char *text = advice_reason_text(advice, finding, thp_first_reason(finding->reasons));

	string_append(&text, ".");
	return capitalise(text);
}

char *advice_action_text(const struct advice *advice, const struct finding *finding, bool is_exact)
{
	char *text = advice_fix_text(advice, finding, is_exact);

	return finding->action == ACTION_LEAVE ? capitalise(text) : text;
}
