// SPDX-License-Identifier: GPL-2.0-only
/* The price of huge pages in stalls, for advise and try to give beside the gain. */
#include "views/stalls/stalls.h"

/* The kinds that huge pages bring with them. */
static const enum stall_kind huge_kinds[] = { STALL_HUGE_FAULT, STALL_COMPACTION };

static bool is_notable(const struct stall_sum *sum)
{
	return sum->longest_ns >= 1e9 * NOTABLE_STALL_SECONDS;
}

static struct human mean_text(const struct stall_sum *sum)
{
	return human_ns(sum->counts.ns / (stall_count(sum) ?: 1));
}

static void append_huge_kinds(char **text, const struct stall_sums *sums)
{
	for (size_t i = 0; i < ARRAY_SIZE(huge_kinds); i++) {
		const struct stall_sum *sum = &sums->of[huge_kinds[i]];

		if (is_notable(sum))
			string_append(text, "%s%s took up to %s", *text ? "; " : "",
				      i ? "compaction" : "a huge fault",
				      human_ns(sum->longest_ns).text);
	}
}

void stalls_add_price(struct answer *answer, const struct stalls *stalls, bool shrinks_forks)
{
	struct stall_sums sums = stalls->sums;
	const struct stall_sum *forks = &sums.of[STALL_FORK];
	const struct stall_sum *copies = &stalls->sums.of[STALL_COPY];
	__autofree char *text = NULL, *now = NULL;

	/* A wait for a CPU is no price of huge pages. */
	for (int kind = 0; kind < STALL_KINDS; kind++) {
		const struct stall *longest = stalls_longest_of(stalls, kind);

		sums.of[kind].longest_ns = longest ? stall_paging_ns(longest) : 0;
	}
	append_huge_kinds(&text, &sums);
	if (text)
		answer_add(answer, "Stalls", "with the huge pages that it has, %s", text);
	if (!shrinks_forks || !is_notable(forks))
		return;
	if (stall_count(copies))
		now = string_format(" (now %s each)", mean_text(copies).text);
	answer_add(
		answer, text ? "" : "Stalls",
		"huge pages would shorten its fork (now %s), but make the copies after it dearer%s, as a write splits its page",
		human_ns(forks->longest_ns).text, now ?: "");
}

static void append_means(char **text, const char *what, const struct stall_sum *small,
			 const struct stall_sum *huge)
{
	if (stall_count(small) && stall_count(huge))
		string_append(text, "%s%s took %s (%s without)", *text ? "; " : "", what,
			      mean_text(huge).text, mean_text(small).text);
}

void stalls_add_comparison(struct answer *answer, const struct stall_sums *small,
			   const struct stall_sums *huge)
{
	__autofree char *text = NULL;

	if (is_notable(&small->of[STALL_FORK]) || is_notable(&huge->of[STALL_FORK])) {
		append_means(&text, "a fork", &small->of[STALL_FORK], &huge->of[STALL_FORK]);
		append_means(&text, "a copy after it", &small->of[STALL_COPY],
			     &huge->of[STALL_COPY]);
	}
	append_huge_kinds(&text, huge);
	if (text)
		answer_add(answer, "Stalls", "with huge pages, %s", text);
}
