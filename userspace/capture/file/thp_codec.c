// SPDX-License-Identifier: GPL-2.0-only
/* The sections of a recording that advice rests on. They are released: only add at their ends. */
#include "capture/file/recording.h"

#include <string.h>

#include "inspect/hazards.h"

static void code_policy(struct codec *codec, struct thp_policy *policy)
{
	code_u32(codec, policy->release);
	code_up_to(codec, policy->enabled, THP_MODES - 1);
	code_up_to(codec, policy->enabled_2m, THP_MODES - 1);
	code_up_to(codec, policy->shmem, THP_MODES - 1);
	code_up_to(codec, policy->shmem_2m, THP_MODES - 1);
	code_up_to(codec, policy->defrag, THP_MODES - 1);
	code_u32(codec, policy->max_ptes_none);
	code_u32(codec, policy->max_ptes_shared);
	code_u32(codec, policy->pages_to_scan);
	code_u32(codec, policy->scan_sleep_ms);
	code_u64(codec, policy->free_frames);
}

/* Ranges must be in order: *floor is the end of the previous one. */
static void code_start_and_end(struct codec *codec, u64 *start, u64 *end, u64 *floor)
{
	code_u64(codec, *start);
	code_u64(codec, *end);
	codec_check(codec, *floor <= *start && *start < *end);
	*floor = *end;
}

static void code_hazards(struct codec *codec, struct thp_facts *facts)
{
	code_u64(codec, facts->policy.hugetlb_pages);
	vector_for_each(vma, &facts->vmas)
		code_up_to(codec, vma->hazards, ALL_HAZARDS);
	vector_for_each(range, &facts->pmd_ranges) {
		code_up_to(codec, range->lazily_freed, PW_ENTRIES);
		code_up_to(codec, range->foreign, PW_ENTRIES);
		code_up_to(codec, range->hazards, ALL_HAZARDS);
	}
}

static void code_hugetlb_room(struct codec *codec, struct hugetlb_room *room)
{
	code_string_or_null(codec, &room->cgroup_limit);
	code_u64(codec, room->cgroup_bytes);
	code_string_or_null(codec, &room->pool_limit);
	code_u64(codec, room->pool_bytes);
	code_length(codec, &room->nodes);
	vector_for_each(pool, &room->nodes) {
		code_up_to(codec, pool->node, MAX_NODES);
		code_u64(codec, pool->pages);
	}
	code_u64(codec, room->spare_pages);
}

static void code_options(struct codec *codec, struct thp_facts *facts)
{
	code_u32(codec, facts->options_lacking);
	code_u32(codec, facts->options_overridden);
	code_bool(codec, facts->is_secure);
	code_string_or_null(codec, &facts->jemalloc_variable);
	code_string_or_null(codec, &facts->disabled_by);
	/* It is printed for a shell. */
	codec_check(
		codec,
		!facts->jemalloc_variable ||
			!facts->jemalloc_variable[strspn(facts->jemalloc_variable,
							 "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")]);
}

void code_thp_facts(struct codec *codec, void *data)
{
	struct thp_facts *facts = data;
	u64 floor = 0;

	code_policy(codec, &facts->policy);
	code_bool(codec, facts->disabled);
	code_length(codec, &facts->vmas);
	vector_for_each(vma, &facts->vmas) {
		code_start_and_end(codec, &vma->start, &vma->end, &floor);
		code_up_to(codec, vma->backing, BACKINGS - 1);
		code_u32(codec, vma->flags);
		code_string_or_null(codec, &vma->mount);
		if (vma->mount)
			code_up_to(codec, vma->mount_mode, THP_MODES - 1);
	}
	floor = 0;
	code_length(codec, &facts->pmd_ranges);
	vector_for_each(pmd_range, &facts->pmd_ranges) {
		code_start_and_end(codec, &pmd_range->start, &pmd_range->end, &floor);
		code_up_to(codec, pmd_range->shared, PW_ENTRIES);
		code_up_to(codec, pmd_range->cached, PW_ENTRIES);
		code_up_to(codec, pmd_range->unused, PW_ENTRIES);
	}
	/* Older recordings end here, and get the kernel's default. */
	if (codec_has_ended(codec))
		facts->policy.max_ptes_swap = PW_ENTRIES / 8;
	else
		code_u32(codec, facts->policy.max_ptes_swap);
	if (codec_has_ended(codec))
		facts->policy.hugetlb_pages = THP_POOL_UNKNOWN;
	else
		code_hazards(codec, facts);
	for (int order = 1; order < HUGE_ORDER && !codec_has_ended(codec); order++) {
		code_up_to(codec, facts->policy.enabled_mthp[order], THP_MODES - 1);
		code_up_to(codec, facts->policy.shmem_mthp[order], THP_MODES - 1);
	}
	if (codec_has_ended(codec))
		return;
	vector_for_each(vma, &facts->vmas)
		code_u32(codec, vma->shared_vmas);
	if (codec_has_ended(codec))
		return;
	code_u64(codec, facts->policy.hugetlb_spare);
	code_u64(codec, facts->policy.hugetlb_page_bytes);
	code_length(codec, &facts->variables);
	vector_for_each(entry, &facts->variables)
		code_string(codec, entry);
	vector_for_each(vma, &facts->vmas)
		code_u64(codec, vma->file_bytes);
	if (codec_has_ended(codec))
		return;
	code_hugetlb_room(codec, &facts->hugetlb);
	vector_for_each(vma, &facts->vmas) {
		if (vma->mount)
			code_string_or_null(codec, &vma->mount_flags);
	}
	if (!codec_has_ended(codec))
		code_string_or_null(codec, &facts->unit);
	if (!codec_has_ended(codec))
		code_options(codec, facts);
	if (!codec_has_ended(codec))
		code_bool(codec, facts->policy.lacks_collapse);
}

/* Which cgroup and which files they are, so that processes that share them count them once. */
static void code_identities(struct codec *codec, struct hidden_facts *hidden)
{
	char *cgroup = hidden->cgroup ? string_copy(hidden->cgroup) : NULL;

	code_string_or_null(codec, &cgroup);
	hidden->cgroup = cgroup ? string_intern(cgroup) : NULL;
	free(cgroup);
	vector_for_each(range, &hidden->ranges) {
		code_u64(codec, range->file.device);
		code_u64(codec, range->file.inode);
	}
}

/* Items that a later release adds are read as unexplained. */
static void code_charge(struct codec *codec, struct hidden_facts *hidden)
{
	u32 count = hidden->has_items ? CHARGE_ITEMS : 0;
	u64 later = 0;

	hidden->has_items = code_up_to(codec, count, UINT8_MAX);
	for (u32 i = 0; i < count; i++) {
		u64 *bytes = i < CHARGE_ITEMS ? &hidden->item_bytes[i] : &later;

		code_up_to(codec, *bytes, MOST_CHARGE);
	}
}

void code_hidden_facts(struct codec *codec, void *data)
{
	const u64 most = MOST_CHARGE;
	struct hidden_facts *hidden = data;

	code_u32(codec, hidden->measured);
	code_u64(codec, hidden->charge_bytes);
	code_u64(codec, hidden->page_cache_bytes);
	code_u64(codec, hidden->swap_cache_bytes);
	code_u64(codec, hidden->processes);
	code_up_to(codec, hidden->collapses, most);
	code_bool(codec, hidden->are_collapses_of_cgroup);
	code_length(codec, &hidden->ranges);
	vector_for_each(range, &hidden->ranges) {
		code_u64(codec, range->start);
		code_u64(codec, range->end);
		/* waste_add() skips the kinds of later versions. */
		code_up_to(codec, range->kind, 31);
		code_up_to(codec, range->count, most);
		code_up_to(codec, range->mapped_bytes, most);
		code_up_to(codec, range->wasted_bytes, most);
		code_string_or_null(codec, &range->file.name);
		codec_check(codec, range->count && range->start <= range->end);
	}
	if (!codec_has_ended(codec))
		code_identities(codec, hidden);
	if (!codec_has_ended(codec))
		code_charge(codec, hidden);
}
