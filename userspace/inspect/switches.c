// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/switches.h"

#include <string.h>

#include "inspect/thp_rules.h"

/* No option overcomes these, unless its rule says so. The program, or whoever started it, must. */
#define WHY_NO_OPTION \
	(WHY(NO_THP) | WHY(PRCTL) | WHY(PRCTL_UNLESS_ADVISED) | WHY(NOHUGEPAGE) | WHY(READ_ONLY))

#define for_each_rule(rule, list) for (__auto_type rule = (list); rule && rule->kinds; rule++)

struct query {
	const struct source *source;
	const struct thp_facts *facts;
	const struct vma *vma;
	u32 when;
};

static struct query query_of(const struct source *source, const struct thp_facts *facts,
			     const struct vma *vma, const struct thp_vma *thp)
{
	struct query query = { source, facts, vma };

	query.when |= vma_is_of_program(vma) ? WHEN_PROGRAM : 0;
	query.when |= vma->access & VMA_EXEC ? WHEN_CODE : 0;
	query.when |= string_starts(vma->name, "/SYSV") ? WHEN_SYSV : 0;
	query.when |= facts->disabled ? WHEN_THP_OFF : 0;
	query.when |= thp->flags & THP_OPTED_OUT ? WHEN_OPTED_OUT : 0;
	query.when |= thp->flags & THP_ADVISED ? WHEN_ASKED : WHEN_NOT_ASKED;
	query.when |= thp->flags & THP_HAS_HOLES ? WHEN_HOLES : 0;
	query.when |= thp->flags & THP_SMALL_BLOCKS ? WHEN_SMALL_BLOCKS : 0;
	if (thp_anonymous_mode(&facts->policy) == THP_ALWAYS && thp->backing != BACKING_SHMEM)
		query.when |= WHEN_ALWAYS;
	return query;
}

static u32 options_of(const struct query *query, const struct switch_rule *rule)
{
	return query->when & WHEN_ALWAYS ? rule->under_always : rule->options;
}

static bool fits(const struct query *query, const struct switch_rule *rule)
{
	return !(rule->when & ~query->when) && !(rule->given & ~query->facts->options_in_force) &&
	       !(options_of(query, rule) & query->facts->options_lacking) &&
	       (!rule->with || runtimes_have(query->source->runtimes, rule->with)) &&
	       (!rule->file || !strcmp(rule->file, basename(query->vma->name)));
}

static struct runtime_switch find_rule(const struct query *query, u64 kinds)
{
	for_each_runtime(entry, query->source->runtimes) {
		for_each_rule(rule, entry->rules) {
			if (rule->kinds & kinds && fits(query, rule))
				return (struct runtime_switch){
					rule->type, rule->remark, entry, rule,
					.options = options_of(query, rule)
				};
		}
	}
	return (struct runtime_switch){};
}

/* The switch for where malloc() would put many small blocks. */
static struct runtime_switch find_malloc(struct query query)
{
	query.when &= WHEN_ALWAYS;
	return find_rule(&query, KIND(JEMALLOC) | KIND(MIMALLOC) | KIND(TCMALLOC) |
					 KIND(ASAN_HEAP) |
					 (query.source->process.threads > 1 ? KIND(MALLOC_ARENA) :
									      KIND(HEAP)));
}

u32 switch_rule_undoes(const struct switch_rule *rule)
{
	return (rule->when & WHEN_OPTED_OUT ? WHY(NOHUGEPAGE) : 0) |
	       (rule->when & WHEN_THP_OFF ? WHY(PRCTL) : 0);
}

static struct runtime_switch find_switch(const struct query *query, u32 reasons)
{
	struct runtime_switch found = find_rule(query, 1ULL << vma_label(query->vma).kind);
	u32 options = found.options, moving = found.rule ? found.rule->under_always : 0;

	if (found.rule && found.rule->goes_to_malloc)
		found = find_malloc(*query);
	if (!found.rule || found.type >= SWITCH_HUGETLB) {
		found.options = 0;
		return found;
	}
	if (reasons & WHY_NO_OPTION & ~switch_rule_undoes(found.rule))
		return (struct runtime_switch){};
	found.options |= options;
	found.in_force = found.options & query->facts->options_in_force;
	/* Memory that has asked already gains nothing from an option that only asks. */
	if (found.options == found.in_force ||
	    (query->when & WHEN_ASKED &&
	     !(found.options & ~found.in_force & (moving | found.rule->under_always))))
		found.options = 0;
	return found;
}

static u64 hugetlb_bytes_of(const struct thp_facts *facts)
{
	u64 bytes = 0;

	vector_for_each(thp, &facts->vmas)
		bytes += thp->backing == BACKING_HUGETLB ? thp->end - thp->start : 0;
	return bytes;
}

/* A pool may be in several VMAs, and the switch is for all of them. */
static u64 pool_bytes_of(const struct query *query, const struct runtime_switch *found)
{
	u64 more = found->type == SWITCH_HUGETLB ? found->rule->more_bytes : 0, bytes = 0;

	if (found->type != SWITCH_HUGETLB || query->vma->inode)
		return query->vma->end - query->vma->start;
	vector_for_each(vma, &query->source->vmas) {
		if (vma->label.kind == query->vma->label.kind && !vma->inode)
			bytes += vma->end - vma->start;
	}
	/* Each chunk, of 128 MiB or more, is rounded up to whole huge pages. */
	return bytes + bytes / 64 + more - MIN(more, hugetlb_bytes_of(query->facts));
}

static const char *obstacle_to(const struct thp_facts *facts, u32 options)
{
	u64 spare = facts->policy.hugetlb_spare * facts->policy.hugetlb_page_bytes;

	if (options && facts->is_secure)
		return "it is setuid or has file capabilities, so it ignores the variables that are its switch";
	for_each_option(option, options) {
		const struct option_entry *entry = &option_entries[option];

		if (facts->options_overridden >> option & 1 && entry->why_overridden)
			return entry->why_overridden;
		if (entry->takes_pool && spare && entry->pool_risk)
			return entry->pool_risk;
		if (entry->takes_pool && spare > facts->hugetlb.cgroup_bytes &&
		    facts->hugetlb.cgroup_limit)
			return facts->hugetlb.cgroup_limit;
	}
	return NULL;
}

struct runtime_switch switches_find(const struct source *source, const struct thp_facts *facts,
				    const struct vma *vma, const struct thp_vma *thp, u32 reasons)
{
	struct query query = query_of(source, facts, vma, thp);
	struct runtime_switch found = find_switch(&query, reasons);

	found.pool_bytes = pool_bytes_of(&query, &found);
	if (found.type == SWITCH_HUGETLB || (reasons & WHY(NO_THP) && !found.type))
		found.obstacle = hugetlb_obstacle(&facts->hugetlb, &facts->policy,
						  found.pool_bytes);
	else if (!(query.when & WHEN_ASKED) || found.options)
		found.obstacle = obstacle_to(facts, found.options | found.in_force);
	if (found.obstacle)
		found.options = 0;
	return found;
}

const struct bloat_cure *switches_find_cure(const struct source *source,
					    const struct thp_facts *facts, const struct vma *vma)
{
	const struct thp_vma *thp = thp_vma_at(facts, vma->start);
	u32 when = thp ? query_of(source, facts, vma, thp).when : 0;

	for_each_runtime(entry, source->runtimes) {
		for_each_rule(cure, entry->cures) {
			if (cure->kinds >> vma_label(vma).kind & 1 && !(cure->when & ~when) &&
			    !(cure->options & (facts->options_lacking | facts->options_in_force)) &&
			    !obstacle_to(facts, cure->options))
				return cure;
		}
	}
	return NULL;
}

bool switches_may_use_hugetlb(const struct source *source)
{
	bool may = false;

	for_each_runtime(entry, source->runtimes) {
		for_each_rule(rule, entry->rules) {
			may |= rule->type == SWITCH_HUGETLB;
			for_each_option(option, rule->options)
				may |= option_entries[option].takes_pool;
		}
	}
	return may;
}
