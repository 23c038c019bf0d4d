// SPDX-License-Identifier: GPL-2.0-only
#include "views/advice/json.h"

#include <math.h>

#include "advice/fixes.h"
#include "advice/waste.h"
#include "output/format.h"
#include "views/advice/text.h"
#include "views/layout/fields.h"
#include "views/layout/nodes.h"
#include "views/tlb/tlb.h"

static const char *const action_names[ACTIONS] = {
	[ACTION_FIX] = "fix",
	[ACTION_LEAVE] = "leave",
};

static const char *const switch_names[] = {
	[SWITCH_ENVIRONMENT] = "environment",
	[SWITCH_ARGUMENT] = "argument",
	[SWITCH_ALWAYS] = "setting",
	[SWITCH_HUGETLB] = "hugetlb",
	[SWITCH_NONE] = "none",
	[SWITCH_DISCOURAGED] = "discouraged",
};

static const char *cause_of(const struct finding *finding)
{
	return thp_cause_names[thp_reason_cause(thp_first_reason(finding->reasons))];
}

static void put_causes(json_object *row, const struct advice *advice, const struct finding *finding)
{
	json_object *causes = json_new_array(), *texts = json_new_array();
	u32 seen = 0;

	for (u32 reasons = finding->reasons; reasons; reasons &= reasons - 1) {
		enum cause cause = thp_reason_cause(thp_first_reason(reasons));
		__autofree char *text = advice_reason_text(advice, finding,
							   thp_first_reason(reasons));

		if (!(seen & 1U << cause))
			json_object_array_add(causes,
					      json_object_new_string(thp_cause_names[cause]));
		seen |= 1U << cause;
		json_object_array_add(texts, json_object_new_string(text));
	}
	json_put(row, "causes", causes);
	json_put(row, "reasons", texts);
}

static json_object *hazard_list(u32 hazards)
{
	json_object *names = json_new_array();

	for (; hazards; hazards &= hazards - 1)
		json_object_array_add(names,
				      json_object_new_string(hazard_name(__builtin_ctz(hazards))));
	return names;
}

void advice_put_cost(json_object *row, const struct advice *advice, const struct cost *cost)
{
	if (!isnan(cost->share) && advice->misses.events > 0)
		tlb_put_share(row, &cost->misses, &advice->misses);
	else
		json_put_number(row, "share", cost->share);
	json_put_count(row, "tlb_entries", cost->entries);
	json_put_count(row, "tlb_entries_after", cost_entries_if_huge(cost));
	json_put_count(row, "extra_bytes", cost->extra_bytes);
	json_put_count(row, "recharged_bytes", cost->recharged_bytes);
	json_put_count(row, "rss_growth_bytes", cost->rss_bytes);
	json_put_count(row, "table_bytes_saved", cost->table_bytes);
}

static json_object *offer_fields(const struct finding *finding)
{
	json_object *fields = json_new_object();

	json_put_count(fields, "folio_size", PAGE_BYTES << MTHP_ORDER);
	json_put_text(fields, "setting", finding->offer.setting);
	json_put_text(fields, "value", thp_mode_names[finding->offer.to]);
	json_put_bool(fields, "machine_wide", true);
	json_put_count(fields, "faults", finding->mthp_pages);
	json_put_count(fields, "faults_after", finding->mthp_blocks);
	json_put_count(fields, "extra_bytes", finding->offer.extra_bytes);
	return fields;
}

/* "postgres (812)" or "25 x postgres" */
static char *process_text(const struct finding *finding)
{
	const struct process *process = &finding->process->source->process;

	if (finding->processes == 1)
		return string_format("%s (%d)", process->name, process->pid);
	if (finding->is_shared)
		return string_format("%s processes", human_count(finding->processes).text);
	return string_format("%s x %s", human_count(finding->processes).text, process->name);
}

static void put_owner(json_object *row, const struct finding *finding)
{
	__autofree char *label = advice_label_text(finding), *process = process_text(finding);

	layout_put_vma(row, finding->vma);
	json_put_text(row, "label", label);
	json_put_count(row, "pid", advised_pid(finding->process));
	json_put_count(row, "processes", finding->processes);
	json_put_text(row, "process", process);
	json_put_count(row, "mappings", finding->vmas);
	json_put_bool(row, "has_unmeasured_mappers", finding->has_outsiders);
	json_put_bool(row, "is_shared", finding->is_shared);
}

static json_object *range_list(const struct advice_item *of)
{
	json_object *list = json_new_array();

	vector_for_each(one, &of->ranges) {
		const struct finding *range = &one->finding;
		json_object *item = json_new_object();

		json_put_count(item, "pid", advised_pid(range->process));
		json_put_span(item, range->start, range->end);
		json_put_count(item, "size", range->bytes);
		json_object_array_add(list, item);
	}
	return list;
}

static json_object *option_list(const struct thp_facts *facts, u32 options)
{
	json_object *list = json_new_array();

	for_each_option(option, options) {
		json_object *item = json_new_object();

		json_put_text(item, "name", option_variable(facts, option));
		json_put_text(item, "setting", option_entries[option].text);
		json_object_array_add(list, item);
	}
	return list;
}

static void put_steps(json_object *row, const struct advice *advice, const struct finding *finding)
{
	struct fix fix = fix_of(advice, finding, true);
	json_object *alternatives = json_new_array();

	for (int i = 0; i < ALTERNATIVES; i++) {
		if (fix.alternatives[i].count)
			json_object_array_add(alternatives, steps_json(&fix.alternatives[i]));
	}
	json_put(row, "steps", steps_json(&fix.steps));
	json_put(row, "alternatives", alternatives);
	json_put(row, "in_force",
		 option_list(finding->process->facts, finding->runtime_switch.in_force));
	json_put_text(row, "switch", switch_names[finding->runtime_switch.type]);
	fix_free(&fix);
}

json_object *advice_item_row(const struct advice *advice, const struct advice_item *item)
{
	const struct finding *finding = &item->finding;
	json_object *row = json_new_object();
	__autofree char *fix = advice_fix_text(advice, finding, true);

	json_put_span(row, finding->start, finding->end);
	json_put_count(row, "size", finding->bytes);
	put_owner(row, finding);
	json_put(row, "ranges", range_list(item));
	json_put_text(row, "cause", cause_of(finding));
	put_causes(row, advice, finding);
	json_put(row, "hazards", hazard_list(finding->hazards));
	json_put_bool(row, "recommended", finding_is_recommended(finding));
	json_put_bool(row, "collapsible", finding_is_collapsible(finding));
	json_put_bool(row, "cold", finding->is_cold);
	json_put_text(row, "action", action_names[finding->action]);
	json_put_text(row, "fix", fix);
	put_steps(row, advice, finding);
	json_put(row, "mthp", finding->offer.setting ? offer_fields(finding) : NULL);
	advice_put_cost(row, advice, &finding->cost);
	return row;
}

json_object *advice_waste_row(const struct advice *advice, const struct waste *waste)
{
	json_object *row = json_new_object();
	__autofree char *fix = waste_fix_text(advice, waste);
	u32 kind = 1U << waste->kind;

	json_put_span(row, waste->start, waste->end);
	json_put_count(row, "pid", advised_pid(waste->process));
	layout_put_vma(row, waste->vma);
	json_put_text(row, "kind", waste_kind_name(waste->kind));
	json_put_text(row, "cause", waste_cause_name(advice, waste->kind));
	json_put_count(row, "count", waste->count);
	json_put_count(row, "mappings", waste->vmas);
	json_put_count(row, "mapped_bytes", waste->mapped_bytes);
	json_put_count(row, "wasted_bytes", waste->wasted_bytes);
	json_put_bool(row, "estimated", kind & WASTE_ESTIMATED);
	json_put_bool(row, "in_rss", kind & WASTE_IN_RSS);
	json_put_bool(row, "reclaimable", kind & WASTE_RECLAIMABLE);
	json_put_text(row, "fix", fix);
	return row;
}

json_object *advice_refill_row(const struct advice *advice)
{
	const struct refill *refill = &advice->refill;
	json_object *row;
	__autofree char *fix = NULL;

	if (!refill->count)
		return NULL;
	row = json_new_object();
	fix = waste_refill_fix_text(advice);
	json_put_span(row, refill->start, refill->end);
	json_put_count(row, "pid", advised_pid(refill->process));
	layout_put_vma(row, refill->vma);
	json_put_count(row, "count", refill->count);
	json_put_count(row, "rss_growth_bytes", refill->bytes);
	json_put_text(row, "fix", fix);
	return row;
}

json_object *advice_process_row(const struct advice *advice, const struct advised_process *process)
{
	json_object *row = layout_source_fields(process->source);

	json_put_bool(row, "ended", process->has_ended);
	tlb_put_share(row, &process->misses, &advice->misses);
	layout_put_usage(row, &process->usage);
	layout_put_table_bytes(row, &process->usage);
	json_put_count(row, "recommended_bytes", process->recommended.bytes);
	return row;
}

static void put_known(json_object *fields, const char *key, const struct hidden_facts *hidden,
		      u64 value)
{
	json_put_count_if(fields, key, hidden->measured && value != HIDDEN_UNKNOWN, value);
}

json_object *advice_account_fields(const struct advice *advice)
{
	const struct hidden_facts *hidden = &advice->facts->hidden;
	const struct account *account = &advice->account;
	json_object *fields = json_new_object(), *unmeasured = json_new_object();

	json_put_count(fields, "rss_bytes", account->rss_bytes);
	json_put_count(fields, "hugetlb_bytes", account->hugetlb_bytes);
	put_known(fields, "waste_in_rss_bytes", hidden, account->in_rss_bytes);
	put_known(fields, "waste_outside_rss_bytes", hidden, account->outside_rss_bytes);
	put_known(fields, "waste_in_hugetlb_bytes", hidden, account->in_pool_bytes);
	put_known(fields, "cgroup_bytes", hidden, account->charge_bytes);
	put_known(fields, "cgroup_page_cache_bytes", hidden, account->page_cache_bytes);
	put_known(fields, "cgroup_processes", hidden, account->cgroup_processes);
	advice_put_charge(fields, account);
	for (enum waste_kind kind = 0; kind < WASTE_KINDS; kind++) {
		if (!(account->measured & 1U << kind))
			json_put_text(unmeasured, waste_kind_name(kind),
				      waste_unmeasured_text(advice, kind));
	}
	json_put(fields, "unmeasured", unmeasured);
	return fields;
}

/* Puts null if this kernel has no such setting. */
static void put_thp_mode(json_object *fields, const char *key, enum thp_mode mode)
{
	json_put_text(fields, key, mode == THP_ABSENT ? NULL : thp_mode_names[mode]);
}

static json_object *frames_by_node(const struct node_map *nodes)
{
	json_object *frames = json_new_object();

	vector_for_each(node, &nodes->online)
		nodes_put_keyed(frames, node->id,
				node->free_frames == THP_FRAMES_UNKNOWN ?
					NULL :
					json_object_new_uint64(node->free_frames));
	return frames;
}

json_object *advice_policy_fields(const struct thp_policy *policy, const struct node_map *nodes)
{
	json_object *fields = json_new_object();

	put_thp_mode(fields, "enabled", policy->enabled);
	put_thp_mode(fields, "enabled_2M", policy->enabled_2m);
	put_thp_mode(fields, "shmem_enabled", policy->shmem);
	put_thp_mode(fields, "shmem_enabled_2M", policy->shmem_2m);
	put_thp_mode(fields, "enabled_64K", policy->enabled_mthp[MTHP_ORDER]);
	put_thp_mode(fields, "shmem_enabled_64K", policy->shmem_mthp[MTHP_ORDER]);
	put_thp_mode(fields, "defrag", policy->defrag);
	json_put_count_if(fields, "max_ptes_none", policy->enabled != THP_ABSENT,
			  policy->max_ptes_none);
	json_put_count_if(fields, "free_huge_frames", policy->free_frames != THP_FRAMES_UNKNOWN,
			  policy->free_frames);
	if (nodes->nodes > 1)
		json_put(fields, "node_free_huge_frames", frames_by_node(nodes));
	return fields;
}

json_object *advice_plan_fields(const struct plan *plan)
{
	json_object *fields = json_new_object();

	json_put_text(fields, "kind", vma_kind_name(plan->label->label.kind));
	json_put(fields, "steps", steps_json(&plan->steps));
	json_put_count(fields, "bytes", plan->bytes);
	json_put_count(fields, "extra_bytes", plan->cost.extra_bytes);
	return fields;
}
