// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/sample_store.h"

#include <stdlib.h>
#include <string.h>

#include "misses.skel.h"

#define SLOTS (1 << 20)
#define KEY_BYTES offsetof(struct stored_site, counts)

_Static_assert(SLOTS > 2 * SITE_PARTS * SITES_OF_A_PART, "probes stay short");

/* What is given up, in order. The last two apply to SITE_PLACE alone. */
static const struct {
	bool merges_cpus;
	bool merges_batches;
	u64 range_bytes;
} grains[] = {
	{},
	{ true },
	{ true, true },
	{ true, true, 16ULL << 20 },
	{ true, true, 128ULL << 20 },
	{ true, true, 1ULL << 30 },
};

static void coarsen(const struct sample_store *store, struct stored_site *site)
{
	const struct seen_vma *vma = &site->counts.vma;
	u64 bytes = grains[store->grain].range_bytes;
	struct site_key *key = &site->key;

	if (grains[store->grain].merges_cpus && key->cpu < (u32)store->pmu->count)
		key->cpu = store->pmu->count + store->pmu->cpus[key->cpu].type;
	if (site->part != SITE_PLACE)
		return;
	if (grains[store->grain].merges_batches)
		key->batch = ALL_BATCHES;
	if (bytes && vma->end) {
		key->end = MIN((key->start & -bytes) + bytes, vma->end);
		key->start = MAX(key->start & -bytes, vma->start);
	}
}

static u32 *slot_of(const struct sample_store *store, const struct stored_site *site)
{
	for (u64 at = hash_bytes(site, KEY_BYTES);; at++) {
		u32 *slot = &store->slots[at % SLOTS];

		if (!*slot || !memcmp(&store->sites.at[*slot - 1], site, KEY_BYTES))
			return slot;
	}
}

/* Returns whether there was room. */
static bool put(struct sample_store *store, struct stored_site *site)
{
	struct stored_site *sum;
	u32 *slot;

	coarsen(store, site);
	slot = slot_of(store, site);
	if (!*slot && store->held[site->part] == SITES_OF_A_PART)
		return false;
	if (!*slot) {
		*vector_add(&store->sites) = *site;
		*slot = store->sites.count;
		store->held[site->part]++;
		return true;
	}
	sum = &store->sites.at[*slot - 1];
	sum->counts.count += site->counts.count;
	sum->counts.periods += site->counts.periods;
	sum->recent_count += site->recent_count;
	sum->recent_periods += site->recent_periods;
	return true;
}

/* In place: a site is copied before its own place, or an earlier one, is written. */
void sample_store_reindex(struct sample_store *store)
{
	size_t count = store->sites.count;

	free(store->slots);
	store->slots = zalloc(SLOTS, sizeof(*store->slots));
	memset(store->held, 0, sizeof(store->held));
	store->sites.count = 0;
	for (size_t i = 0; i < count; i++) {
		struct stored_site site = store->sites.at[i];

		put(store, &site);
	}
}

static void add_parts(struct sample_store *store, struct stored_site site)
{
	struct stored_site code = site;

	code.part = SITE_CODE;
	code.key = (struct site_key){
		.ip = site.key.ip, .pid = site.key.pid, .cpu = site.key.cpu, .event = site.key.event
	};
	code.vma = NULL;
	code.counts.vma = (struct seen_vma){};
	sample_store_add(store, code);
	site.part = SITE_PLACE;
	site.key.ip = 0;
	site.key.tid = 0;
	site.code = NULL;
	if (site.key.end)
		sample_store_add(store, site);
}

void sample_store_add(struct sample_store *store, struct stored_site site)
{
	size_t coarsest = site.part == SITE_PLACE ? ARRAY_SIZE(grains) - 1 : 1;

	if (!store->slots)
		sample_store_reindex(store);
	while (!put(store, &site)) {
		if (store->grain >= coarsest) {
			store->refused[site.part][site.key.event] += site.counts.count;
			if (site.part == SITE_WHOLE)
				add_parts(store, site);
			return;
		}
		store->grain++;
		sample_store_reindex(store);
	}
}

static void add_element(void *store, const void *key, const void *value)
{
	const struct site_counts *counts = value;

	sample_store_add(store, (struct stored_site){
					.key = *(const struct site_key *)key,
					.counts = *counts,
					.recent_count = counts->count,
					.recent_periods = counts->periods,
				});
}

bool sample_store_is_due(const struct sample_store *store, const struct programs *programs)
{
	return programs->state->sites_added - store->taken > MAX_SITES / 3;
}

int sample_store_take(struct sample_store *store, const struct programs *programs)
{
	store->taken = programs->state->sites_added;
	return programs_take_each_element(programs->bpf->maps.sites, add_element, store);
}

void sample_store_free(struct sample_store *store)
{
	vector_free(&store->sites);
	free(store->slots);
}
