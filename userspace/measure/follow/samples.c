// SPDX-License-Identifier: GPL-2.0-only

#include "measure/follow/samples.h"

#include <search.h>
#include <string.h>

#include "symbols/symbols.h"
#include "util/left_out.h"

/* A function of the profile, in the tree that finds it again. */
struct known_function {
	struct symbol symbol;
	const char *vma_name;
	u32 index;
};

struct attribution {
	const struct programs *programs;
	const struct sample_scales *scales;
	struct tracker *tracker;
	struct profile *profile;
	void *functions;
};

static int by_name(const void *a, const void *b)
{
	const struct known_function *x = a, *y = b;

	return COMPARE((uintptr_t)x->symbol.name, (uintptr_t)y->symbol.name) ?:
		       COMPARE(x->symbol.why, y->symbol.why)		     ?:
		       strcmp(x->vma_name, y->vma_name);
}

/* Returns the index of the site's function in the profile, adding it if need be. */
static u32 function_of(struct attribution *attribution, const struct stored_site *site)
{
	const struct site_key *at = &site->key;
	struct tracked_vma *entry = site_code_vma(attribution->tracker, site);
	const struct vma *code = entry ? &entry->vma_profile.vma : NULL;
	struct profile *profile = attribution->profile;
	struct known_function key = {
		.symbol.why = pw_is_kernel(at->ip) ? UNNAMED_KERNEL : UNNAMED_ENDED,
		.vma_name = pw_is_kernel(at->ip) ? "[kernel]" : (code ?: &unknown_vma)->name,
		.index = profile->functions.count,
	}, **found;

	if (code)
		key.symbol = symbols_find(attribution->tracker->symbols, at->pid, code, at->ip);
	found = alloc_or_die(tsearch(&key, &attribution->functions, by_name));
	if (*found != &key)
		return (*found)->index;
	*vector_add(&profile->functions) = (struct function){
		.name = key.symbol.name ? string_copy(key.symbol.name) : NULL,
		.why_unnamed = key.symbol.why,
		.vma_name = string_copy(key.vma_name),
		.label = code ? code->label : (struct vma_label){},
		.pid = at->pid,
	};
	key.vma_name = vector_last(&profile->functions)->vma_name;
	*found = zalloc(1, sizeof(key));
	**found = key;
	return key.index;
}

/* A site of many PMD ranges, or of all batches, is spread evenly over them. */
static void add_to_ranges(struct profile *profile, struct vma_profile *vma_profile,
			  const struct site_key *at, const struct site *site)
{
	u64 start = MAX(at->start, vma_profile->vma.start),
	    end = MIN(at->end, vma_profile->vma.end);
	u64 pieces = MIN((end - start + HUGE_BYTES - 1) / HUGE_BYTES, site->samples);
	int batches = at->batch == ALL_BATCHES ? BATCHES : 1;

	for (u64 i = 0; i < pieces; i++) {
		struct pmd_range_samples *range =
			vma_profile_range(vma_profile,
					  start + (end - start) * (2 * i + 1) / (2 * pieces),
					  HUGE_BYTES);

		range->samples[site->event] += (site->samples + i) / pieces;
		for (int k = 0; site->event < MISS_EVENTS && k < batches; k++)
			profile_add_misses(profile, range, site->event, (at->batch + k) % BATCHES,
					   (double)site->events / pieces / batches);
	}
}

static void attribute(struct attribution *attribution, const struct stored_site *stored,
		      bool recent)
{
	const struct site_key *at = &stored->key;
	struct profile *profile = attribution->profile;
	/* Beside Accessed bits, samples of misses tell only the function. */
	bool is_placed = profile->method != METHOD_ACCESSED || at->event == EVENT_FAULTS;
	struct vma_profile *vma_profile = NULL;
	struct tracked_vma *entry;
	struct function *function;
	struct site site = {
		.address = site_address(stored),
		.tid = at->tid,
		.event = at->event,
		.samples = recent ? stored->recent_count : stored->counts.count,
		.events = count_from((recent ? stored->recent_periods : stored->counts.periods) *
				     attribution->scales[at->cpu].of[at->event]),
	};

	if (!site.samples)
		return;
	entry = is_placed ? site_vma(attribution->tracker, attribution->programs, stored) : NULL;
	if (entry) {
		vma_profile = tracker_add_to_profile(attribution->tracker, profile, entry);
		add_to_ranges(profile, vma_profile, at, &site);
	} else if (is_placed && at->end) {
		profile->events[site.event].samples.unplaced += site.samples;
	}
	if (recent || stored->part == SITE_PLACE)
		return;
	site.function = function_of(attribution, stored);
	function = &profile->functions.at[site.function];
	function->samples[site.event] += site.samples;
	function->events[site.event] += site.events;
	function->pid = function->pid == (pid_t)at->pid ? function->pid : 0;
	if (vma_profile)
		*vector_add(&vma_profile->sites) = site;
}

static void report_refused(const struct sample_store *store, struct profile *profile)
{
	static const char *const reasons[SITE_PARTS] = {
		[SITE_WHOLE] =
			"the sample store was full, so they are in no region's own lists of functions and threads",
		[SITE_CODE] = "the sample store was full, so they count for no function",
		[SITE_PLACE] = "the sample store was full, so they count for no region",
	};

	for (int part = 0; part < SITE_PARTS; part++) {
		u64 samples = 0;

		for (int event = 0; event < SAMPLED_EVENTS; event++)
			samples += store->refused[part][event];
		if (samples)
			left_out_set("samples", samples, reasons[part]);
	}
	for (int event = 0; event < SAMPLED_EVENTS; event++)
		profile->events[event].samples.lost += store->refused[SITE_PLACE][event];
}

void samples_attribute(struct sample_store *store, const struct programs *programs,
		       const struct sample_scales *scales, struct tracker *tracker, bool recent,
		       struct profile *profile)
{
	struct attribution attribution = {
		.programs = programs,
		.scales = scales,
		.tracker = tracker,
		.profile = profile,
	};

	site_vmas_prepare(tracker, programs, &store->sites);
	sample_store_reindex(store);
	if (!recent)
		report_refused(store, profile);
	vector_for_each(site, &store->sites) {
		attribute(&attribution, site, recent);
		site->recent_count = 0;
		site->recent_periods = 0;
	}
	/* Sites that differed only in their instruction, CPU or batch become one. */
	vector_for_each(vma_profile, &profile->vmas)
		sites_merge(&vma_profile->sites);
	tdestroy(attribution.functions, free);
}
