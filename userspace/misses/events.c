// SPDX-License-Identifier: GPL-2.0-only
#include "misses/events.h"

#include <string.h>

/* Intel's three walk events differ between cores in their event codes alone. */
#define MISSES(load, store, fetch)                                                  \
	[EVENT_DTLB_LOAD] = 0x0e00 | (load), [EVENT_DTLB_STORE] = 0x0e00 | (store), \
	[EVENT_ITLB] = 0x0e00 | (fetch)
#define SIZES(load)                                                             \
	[EVENT_WALKS_4K] = 0x0200 | (load), [EVENT_WALKS_2M] = 0x0400 | (load), \
	[EVENT_WALKS_1G] = 0x0800 | (load)
#define CYCLES(load, store, fetch)                        \
	[EVENT_LOAD_WALK_CYCLES] = 0x01001000 | (load),   \
	[EVENT_STORE_WALK_CYCLES] = 0x01001000 | (store), \
	[EVENT_ITLB_WALK_CYCLES] = 0x01001000 | (fetch)

static const struct core_events unknown;

static const struct core_events haswell = {
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08) },
	.precise = { 0x11d0, 0x12d0 },
};

static const struct core_events skylake = {
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08), CYCLES(0x08, 0x49, 0x85) },
	.precise = { 0x11d0, 0x12d0, 0x01c6 },
};

/* Intel lists no event for 1G walks on these. */
static const struct core_events ice_lake_client = {
	.counting = { MISSES(0x08, 0x49, 0x85), CYCLES(0x08, 0x49, 0x85), [EVENT_WALKS_4K] = 0x0208,
		      [EVENT_WALKS_2M] = 0x0408 },
	.precise = { 0x11d0, 0x12d0, 0x01c6 },
};

static const struct core_events golden_cove = {
	.counting = { MISSES(0x12, 0x13, 0x11), SIZES(0x12), CYCLES(0x12, 0x13, 0x11) },
	.precise = { 0x11d0, 0x12d0, 0x01c6 },
};

static const struct core_events redwood_cove = {
	.counting = { MISSES(0x12, 0x13, 0x11), SIZES(0x12), CYCLES(0x12, 0x13, 0x11) },
	.precise = { 0x11d0, 0x12d0, 0x03c6 },
};

static const struct core_events goldmont = {
	.precise = { 0x11d0, 0x12d0 },
};

/* The generic iTLB event counts first-level fills on these. */
static const struct core_events tremont = {
	.counting = { MISSES(0x08, 0x49, 0x85) },
	.precise = { 0x11d0, 0x12d0 },
};

/* Walks that end in coalesced pages (umask 0x20) map 4K pages too. */
static const struct core_events zen = {
	.counting = {
		[EVENT_WALKS_4K] = 0x3045, [EVENT_WALKS_2M] = 0x4045, [EVENT_WALKS_1G] = 0x8045,
	},
	.stores_count_as_loads = true,
};

/* Family 6. The models end at the first 0. */
static const struct {
	u8 models[16];
	const struct core_events *events;
} intel[] = {
	/* Haswell, Broadwell */
	{ { 0x3c, 0x3f, 0x45, 0x46, 0x3d, 0x47, 0x4f, 0x56 }, &haswell },
	/* Skylake to Comet Lake; Ice Lake servers */
	{ { 0x4e, 0x5e, 0x55, 0x8e, 0x9e, 0xa5, 0xa6, 0x6a, 0x6c }, &skylake },
	/* Ice, Tiger and Rocket Lake */
	{ { 0x7d, 0x7e, 0x8c, 0x8d, 0xa7 }, &ice_lake_client },
	/* Sapphire and Emerald Rapids; Alder and Raptor Lake */
	{ { 0x8f, 0xcf, 0x97, 0x9a, 0xb7, 0xba, 0xbf }, &golden_cove },
	/* Granite Rapids; Meteor Lake */
	{ { 0xad, 0xae, 0xaa, 0xac }, &redwood_cove },
	{ { 0x5c, 0x5f, 0x7a }, &goldmont },
	/* Tremont, Gracemont and Crestmont alone */
	{ { 0x86, 0x96, 0x9c, 0xbe, 0xaf, 0xb6 }, &tremont },
};

const struct core_events *events_of(const struct cpu *cpu, bool atom)
{
	if (cpu->vendor == VENDOR_AMD && cpu->family >= 0x17)
		return &zen;
	if (cpu->vendor != VENDOR_INTEL || cpu->family != 6 || !cpu->model)
		return &unknown;
	for (size_t i = 0; i < ARRAY_SIZE(intel); i++) {
		if (memchr(intel[i].models, cpu->model, sizeof(intel[i].models)))
			return atom ? &tremont : intel[i].events;
	}
	return &unknown;
}
