// SPDX-License-Identifier: GPL-2.0-only
/* The charge of a target's cgroup, item by item and against its RSS. */
#include "views/advice/text.h"

#include "advice/waste.h"
#include "output/format.h"
#include "views/advice/json.h"

/* A sentence sums the items that are less than this share of the charge. */
#define SMALL_ITEM 0.03

struct item {
	u64 bytes;
	enum charge_item kind;
};

static int largest_first(const void *a, const void *b)
{
	const struct item *x = a, *y = b;

	return COMPARE(y->bytes, x->bytes) ?: COMPARE(x->kind, y->kind);
}

/* Returns what they leave unexplained. The kernel counts in batches, so that may be negative. */
static double sort_items(const struct account *account, struct item items[CHARGE_ITEMS])
{
	double rest = account->charge_bytes;

	for (enum charge_item kind = 0; kind < CHARGE_ITEMS; kind++) {
		items[kind] = (struct item){ account->item_bytes[kind], kind };
		rest -= items[kind].bytes;
	}
	array_sort(items, CHARGE_ITEMS, sizeof(*items), largest_first);
	return rest;
}

void advice_put_charge(json_object *fields, const struct account *account)
{
	json_object *list = account->has_items ? json_new_array() : NULL;
	struct item items[CHARGE_ITEMS];
	double rest = sort_items(account, items);

	for (size_t i = 0; list && i < CHARGE_ITEMS && items[i].bytes; i++) {
		json_object *row = json_new_object();

		json_put_text(row, "name", charge_item_name(items[i].kind));
		json_put_count(row, "bytes", items[i].bytes);
		json_object_array_add(list, row);
	}
	json_put(fields, "cgroup_items", list);
	json_put(fields, "cgroup_unexplained_bytes", list ? json_object_new_int64(rest) : NULL);
}

static void append_items(char **text, const struct account *account)
{
	struct item items[CHARGE_ITEMS];
	double rest = sort_items(account, items);
	u64 small = 0;

	for (size_t i = 0; i < CHARGE_ITEMS; i++) {
		if (i && items[i].bytes < SMALL_ITEM * account->charge_bytes)
			small += items[i].bytes;
		else
			string_append(text, "%s %s of %s", i ? "," : " The charge is",
				      human_bytes(items[i].bytes).text,
				      charge_item_words(items[i].kind));
	}
	if (small)
		string_append(text, ", %s in small items", human_bytes(small).text);
	if (rest > 0)
		string_append(text, ", and %s unexplained", human_bytes(rest).text);
	string_append(text, ".");
}

/* Names what else the cgroup is charged for, if that is much. */
static void append_rest(char **text, const struct advice *advice)
{
	const struct account *account = &advice->account;

	if (!waste_is_rest_notable(advice))
		return;
	if (account->has_items)
		append_items(text, account);
	else if (account->page_cache_bytes != HIDDEN_UNKNOWN)
		string_append(text, " The cgroup has %s of page cache, which can be reclaimed.",
			      human_bytes(account->page_cache_bytes).text);
	if (account->cgroup_processes != HIDDEN_UNKNOWN &&
	    account->cgroup_processes > advice->processes.count)
		string_append(text, " %s processes share the charge.",
			      human_count(account->cgroup_processes).text);
	if (!(account->measured & WASTE(PARTLY_MAPPED)) ||
	    !(account->measured & WASTE(UNMAPPED_SHMEM)))
		string_append(text, " Some kinds of waste are unknown: --json says which.");
}

/* The charge of a cgroup with other processes says little, unless most of it is of no process. */
static bool is_charge_of_note(const struct advice *advice)
{
	const struct account *account = &advice->account;
	u64 kernel_bytes = 0;

	for (enum charge_item item = CHARGE_SOCKETS; account->has_items && item < CHARGE_ITEMS;
	     item++)
		kernel_bytes += account->item_bytes[item];
	return waste_is_rest_notable(advice) &&
	       (account->cgroup_processes == advice->processes.count ||
		kernel_bytes > account->charge_bytes / 2);
}

char *waste_account_sentence(const struct advice *advice)
{
	const struct account *account = &advice->account;
	bool is_held = waste_is_notable(advice, account->outside_rss_bytes);
	bool is_set = advice->processes.count > 1;
	char *text;

	if (!is_held && !is_charge_of_note(advice))
		return NULL;
	if (account->charge_bytes == HIDDEN_UNKNOWN)
		text = string_format("RSS is %s.", human_bytes(account->rss_bytes).text);
	else
		text = string_format("%s %s charged %s, and %s RSS is %s.",
				     is_set ? "Their" : "Its",
				     account->cgroups > 1 ? "cgroups are" : "cgroup is",
				     human_bytes(account->charge_bytes).text,
				     is_set ? "their" : "its",
				     human_bytes(account->rss_bytes).text);
	if (is_held)
		string_append(&text, " %s %s more outside RSS.", is_set ? "They hold" : "It holds",
			      human_bytes(account->outside_rss_bytes).text);
	if (account->charge_bytes != HIDDEN_UNKNOWN &&
	    account->rss_bytes + account->outside_rss_bytes > 1.05 * account->charge_bytes)
		string_append(&text, " Some pages, such as libraries, are charged elsewhere.");
	append_rest(&text, advice);
	return text;
}
