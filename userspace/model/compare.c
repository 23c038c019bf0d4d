// SPDX-License-Identifier: GPL-2.0-only
#include "model/compare.h"

#include "util/progress.h"

#define MAX_EVEN_MISSES (1 << 20)

struct trial {
	const struct comparison *comparison;
	const struct model *model;
	struct design *design;
	struct verdict *verdict;
};

/* Stops at the first leaf for which visit returns false. */
static bool visit_leaves(struct trial *trial, bool are_large,
			 bool (*visit)(struct trial *trial, const struct leaf *leaf))
{
	const struct model *model = trial->model;

	vector_for_each(space, &model->spaces) {
		vector_for_each(extent, &space->extents) {
			u64 tag = tag_of(model, space - model->spaces.at, extent->page);
			unsigned int order = are_large ? extent->order : 0;

			for (u64 i = 0; i < extent->end - extent->page; i += 1ULL << order) {
				if (!visit(trial,
					   &(struct leaf){ tag + i, extent->frame + i, order }))
					return false;
			}
		}
	}
	return true;
}

static bool insert_leaf(struct trial *trial, const struct leaf *leaf)
{
	struct verdict *verdict = trial->verdict;
	struct alias *last = vector_last(&verdict->aliases);
	u64 holder, length = last ? last->end - last->tag : 0;

	if (verdict->ops->insert(trial->design, leaf, &holder))
		return true;
	verdict->alias_pages++;
	if (last && last->end == leaf->tag && last->holder + length == holder &&
	    last->frame + length == leaf->frame && tag_page(trial->model, leaf->tag) &&
	    tag_page(trial->model, holder))
		last->end++;
	else
		*vector_add(&verdict->aliases) = (struct alias){ leaf->tag, leaf->tag + 1, holder,
								 leaf->frame };
	return true;
}

const struct alias *verdict_alias(const struct verdict *verdict, u64 tag)
{
	size_t at = vector_seek(&verdict->aliases, tag);

	return at < verdict->aliases.count && verdict->aliases.at[at].tag <= tag ?
		       &verdict->aliases.at[at] :
		       NULL;
}

static void charge(struct verdict *verdict, const struct lookup *lookup, u64 misses)
{
	verdict->misses += misses;
	verdict->references += misses * lookup->references;
	verdict->worst = MAX(verdict->worst, lookup->references);
}

static bool check_page(struct trial *trial, const struct leaf *leaf)
{
	struct verdict *verdict = trial->verdict;
	struct lookup lookup = {};

	if (!verdict->ops->translate(trial->design, leaf->tag, &lookup))
		return verdict_alias(verdict, leaf->tag);
	verdict->translated++;
	charge(verdict, &lookup,
	       verdict->ops->has_cache ? 0 :
					 *sparse_peek(&trial->comparison->miss_counts, leaf->tag));
	return lookup.frame == leaf->frame;
}

static void show_lookups(struct trial *trial)
{
	const struct model *model = trial->model;

	vector_for_each(address, &trial->comparison->addresses) {
		for (size_t space = 0; space < model->spaces.count; space++) {
			struct shown_lookup *shown = vector_add(&trial->verdict->shown);

			shown->address = *address;
			shown->tag = tag_of(model, space, *address >> model->page_bits);
			shown->lookup.keeps_steps = true;
			shown->is_mapped = trial->verdict->ops->translate(trial->design, shown->tag,
									  &shown->lookup);
		}
	}
}

static void replay_misses(struct trial *trial)
{
	vector_for_each(tag, &trial->comparison->misses) {
		struct lookup lookup = {};

		trial->verdict->ops->translate(trial->design, *tag, &lookup);
		charge(trial->verdict, &lookup, 1);
	}
}

static void forget_pages(struct verdict *verdict)
{
	vector_for_each(shown, &verdict->shown) {
		vector_for_each(step, &shown->lookup.steps)
			free(step->found);
		vector_free(&shown->lookup.steps);
	}
	vector_free(&verdict->shown);
	vector_free(&verdict->aliases);
	verdict->translated = 0;
	verdict->alias_pages = 0;
}

static int judge(struct verdict *verdict, const struct comparison *comparison,
		 const struct model *model)
{
	struct trial trial = { comparison, model, verdict->ops->create(model), verdict };
	bool is_right;

	progress_show("building the %s design", verdict->ops->name);
	forget_pages(verdict);
	visit_leaves(&trial, verdict->ops->takes_large_leaves, insert_leaf);
	show_lookups(&trial);
	is_right = visit_leaves(&trial, false, check_page);
	if (verdict->ops->has_cache)
		replay_misses(&trial);
	verdict->size = trial.design->size;
	verdict->ops->destroy(trial.design);
	return is_right ? 0 :
			  fail("the %s design mistranslated a page: please report this bug",
			       verdict->ops->name);
}

static int judge_kind(struct comparison *comparison, const struct model *model, bool has_cache)
{
	vector_for_each(verdict, &comparison->verdicts) {
		if (verdict->ops->has_cache == has_cache && judge(verdict, comparison, model))
			return FAILED;
	}
	return 0;
}

int comparison_take_misses(struct comparison *comparison, const struct model *model)
{
	int err = judge_kind(comparison, model, true);

	vector_for_each(tag, &comparison->misses)
		++*sparse_at(&comparison->miss_counts, *tag);
	comparison->priced += comparison->misses.count;
	comparison->misses.count = 0;
	return err;
}

int designs_compare(struct comparison *comparison, const struct model *model)
{
	return comparison_take_misses(comparison, model) ?: judge_kind(comparison, model, false);
}

void comparison_miss_evenly(struct comparison *comparison, const struct model *model)
{
	/* Odd, so that the sample does not fall in step with a power of two. */
	u64 stride = (model->pages + MAX_EVEN_MISSES - 1) / MAX_EVEN_MISSES | 1, skip = 0;

	vector_for_each(space, &model->spaces) {
		vector_for_each(extent, &space->extents) {
			u64 page = extent->page + skip;

			for (; page < extent->end; page += stride)
				*vector_add(&comparison->misses) =
					tag_of(model, space - model->spaces.at, page);
			skip = page - extent->end;
		}
	}
	for (size_t i = comparison->misses.count; i > 1; i--) {
		u64 *misses = comparison->misses.at, other = scramble(i) % i, tag = misses[i - 1];

		misses[i - 1] = misses[other];
		misses[other] = tag;
	}
}

void comparison_free(struct comparison *comparison)
{
	vector_for_each(verdict, &comparison->verdicts)
		forget_pages(verdict);
	vector_free(&comparison->verdicts);
	vector_free(&comparison->addresses);
	vector_free(&comparison->misses);
	sparse_free(&comparison->miss_counts);
}
