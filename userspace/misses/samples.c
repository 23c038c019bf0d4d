// SPDX-License-Identifier: GPL-2.0-only
#include "misses/samples.h"

#include <bpf/bpf.h>
#include <search.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "misses.skel.h"
#include "misses/symbols.h"

struct placed {
	struct place place;
	struct place_samples samples;
};

struct placed_list {
	struct placed *at;
	size_t count;
	size_t room;
};

static void gather(void *data, const void *key, const void *value)
{
	*vector_add((struct placed_list *)data) =
		(struct placed){ *(const struct place *)key, *(const struct place_samples *)value };
}

/* The largest mappings first, so that one that grew is named at its full size. */
static int placing_order(const void *a, const void *b)
{
	const struct placed *x = a, *y = b;

	return COMPARE(y->samples.end - y->samples.start, x->samples.end - x->samples.start) ?:
		       COMPARE(x->place.start, y->place.start);
}

static int by_place(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct place));
}

static void keep_new_samples(void **reported, struct placed *placed)
{
	struct placed **found = tfind(placed, reported, by_place), *old;

	if (found) {
		old = *found;
	} else {
		old = zalloc(1, sizeof(*old));
		old->place = placed->place;
		must(tsearch(old, reported, by_place));
	}
	placed->samples.count -= old->samples.count;
	old->samples.count += placed->samples.count;
}

static char *read_path(struct counters *counters, const struct file_id *file)
{
	struct reversed_path reversed;
	char *path = NULL;

	if (!file->inode)
		return copy_string("[anon]");
	if (bpf_map_lookup_elem(bpf_map__fd(counters->bpf->maps.paths), file, &reversed))
		return copy_string("[file]");
	for (char *part = reversed.parts; part < reversed.parts + PATH_ROOM && *part;
	     part += strlen(part) + 1) {
		char *tail = path;

		path = format_string("/%s%s", part, tail ?: "");
		free(tail);
	}
	if (path && reversed.is_deleted)
		append(&path, " (deleted)");
	return path ?: copy_string("[file]");
}

static void place(struct counters *counters, struct tracker *tracker, const struct placed *placed,
		  struct profile *profile)
{
	const struct place *at = &placed->place;
	struct mapping seen = {
		.start = placed->samples.start,
		.end = placed->samples.end,
		.offset = placed->samples.page_offset * PAGE_BYTES,
		.device = makedev(at->file.device >> 20, at->file.device & 0xfffff),
		.inode = at->file.inode,
		/* VM_READ, VM_WRITE, VM_EXEC and VM_SHARED have the same bits. */
		.access = placed->samples.vm_flags & 15,
		.name = read_path(counters, &at->file),
	};
	/* A mapping grows at its edges, so its middle is the surest to be known. */
	u64 address = (at->start + at->end) / 2;
	struct site *site = tracker_place(tracker, profile, at->pid, address,
					  seen.end ? &seen : NULL);

	if (site)
		site_spot(site, address, HUGE_BYTES)->samples[at->event] += placed->samples.count;
	else
		profile->events[at->event].samples.unplaced += placed->samples.count;
	free(seen.name);
}

void samples_place(struct counters *counters, struct tracker *tracker, void **reported,
		   struct profile *profile)
{
	struct placed_list list = {};

	for_each_element(counters->bpf->maps.places, gather, &list);
	vector_sort(&list, placing_order);
	vector_for_each(placed, &list) {
		if (reported)
			keep_new_samples(reported, placed);
		if (placed->samples.count)
			place(counters, tracker, placed, profile);
	}
	vector_free(&list);
}

struct namer {
	struct tracker *tracker;
	struct profile *profile;
};

static void add_instruction(void *data, const void *key, const void *value)
{
	const struct instruction *at = key;
	struct namer *namer = data;
	struct tracked_site *entry = tracker_lookup(namer->tracker, at->pid, at->ip, NULL);
	struct function *function = vector_add(&namer->profile->functions);

	function->samples[at->event] = *(const u64 *)value;
	if (entry)
		function->name = symbols_name(namer->tracker->symbols, &entry->site.mapping,
					      at->ip);
	function->mapping = copy_string(entry		     ? entry->site.mapping.name :
					pw_is_kernel(at->ip) ? "[kernel]" :
							       unknown_mapping.name);
}

static int by_name(const void *a, const void *b)
{
	const struct function *x = a, *y = b;

	return strcmp(x->mapping, y->mapping) ?: strcmp(x->name ?: "", y->name ?: "");
}

void samples_name_functions(struct counters *counters, struct tracker *tracker,
			    struct profile *profile)
{
	struct function *kept = NULL;

	for_each_element(counters->bpf->maps.instructions, add_instruction,
			 &(struct namer){ tracker, profile });
	vector_sort(&profile->functions, by_name);
	vector_for_each(function, &profile->functions) {
		if (!kept || by_name(kept, function)) {
			kept = kept ? kept + 1 : function;
			*kept = *function;
			continue;
		}
		for (int event = 0; event < SAMPLED_EVENTS; event++)
			kept->samples[event] += function->samples[event];
		free(function->name);
		free(function->mapping);
	}
	profile->functions.count = kept ? kept + 1 - profile->functions.at : 0;
}
