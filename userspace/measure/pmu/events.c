// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/events.h"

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

/* MEM_INST_RETIRED.STLB_MISS_LOADS and _STORES (or MEM_UOPS_RETIRED's), and the core's iTLB one. */
#define PRECISE(fetch)                                                                          \
	{                                                                                       \
		[EVENT_DTLB_LOAD] = 0x11d0, [EVENT_DTLB_STORE] = 0x12d0, [EVENT_ITLB] = (fetch) \
	}

#define FAMILY_LAST_KNOWN_ZEN 0x1a
#define FAMILY_PENTIUM_4 15
#define MODEL_CANNON_LAKE 0x66
#define MODEL_KNIGHTS_MILL 0x85
#define MODEL_BARTLETT_LAKE 0xd7

static const struct core_events generic = {
	.name = "generic",
};

/*
 * The generic iTLB miss of every E-core since Goldmont is 0x0481 (glm_hw_cache_event_ids and
 * glp_hw_cache_event_ids), which counts first-level fills and not walks.
 */
static const struct core_events generic_data = {
	.name = "generic, data only",
	.counting = { [EVENT_ITLB] = NO_EVENT },
};

static const struct core_events haswell = {
	.name = "Haswell",
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08) },
	.precise = PRECISE(0),
};

static const struct core_events skylake = {
	.name = "Skylake",
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08), CYCLES(0x08, 0x49, 0x85) },
	.precise = PRECISE(0x01c6),
};

static const struct core_events sunny_cove = {
	.name = "Sunny Cove",
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08), CYCLES(0x08, 0x49, 0x85) },
	.precise = PRECISE(0x01c6),
};

static const struct core_events golden_cove = {
	.name = "Golden Cove",
	.counting = { MISSES(0x12, 0x13, 0x11), SIZES(0x12), CYCLES(0x12, 0x13, 0x11) },
	.precise = PRECISE(0x01c6),
};

static const struct core_events redwood_cove = {
	.name = "Redwood Cove",
	.counting = { MISSES(0x12, 0x13, 0x11), SIZES(0x12), CYCLES(0x12, 0x13, 0x11) },
	.precise = PRECISE(0x03c6),
};

static const struct core_events lion_cove = {
	.name = "Lion Cove",
	.counting = { MISSES(0x12, 0x13, 0x11), SIZES(0x12), CYCLES(0x12, 0x13, 0x11) },
	.precise = PRECISE(0x03c6),
};

/* Intel lists no event here that counts walks. */
static const struct core_events goldmont = {
	.name = "Goldmont",
	.counting = { [EVENT_DTLB_LOAD] = NO_EVENT,
		      [EVENT_DTLB_STORE] = NO_EVENT,
		      [EVENT_ITLB] = NO_EVENT },
	.precise = PRECISE(0),
};

/* No E-core has WALK_ACTIVE, and each has only the page sizes that Intel lists for it. */
static const struct core_events goldmont_plus = {
	.name = "Goldmont Plus",
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08) },
	.precise = PRECISE(0),
};

static const struct core_events tremont = {
	.name = "Tremont",
	.counting = { MISSES(0x08, 0x49, 0x85), SIZES(0x08) },
	.precise = PRECISE(0),
};

static const struct core_events gracemont = {
	.name = "Gracemont",
	.counting = { MISSES(0x08, 0x49, 0x85) },
	.precise = PRECISE(0),
};

static const struct core_events crestmont = {
	.name = "Crestmont",
	.counting = { MISSES(0x08, 0x49, 0x85), [EVENT_WALKS_4K] = 0x0208,
		      [EVENT_WALKS_2M] = 0x0408 },
	.precise = PRECISE(0),
};

/* 0x20c9 is FRONTEND_RETIRED_SOURCE.ITLB_STLB_MISS. */
static const struct core_events skymont = {
	.name = "Skymont",
	.counting = { MISSES(0x08, 0x49, 0x85), [EVENT_WALKS_4K] = 0x0208,
		      [EVENT_WALKS_2M] = 0x0408 },
	.precise = PRECISE(0x20c9),
};

/*
 * Intel lists 4K walks but no other size, which is too little for a breakdown. It marks only the
 * latency events with Data_LA here, so the precise events may come without an address.
 */
static const struct core_events darkmont = {
	.name = "Darkmont",
	.counting = { MISSES(0x08, 0x49, 0x85) },
	.precise = PRECISE(0x20c9),
};

/*
 * The generic misses are walks (amd_hw_cache_event_ids_f17h), and the load event includes stores.
 * Walks that end in coalesced pages (umask 0x20) map 4K pages too.
 */
static const struct core_events zen = {
	.name = "Zen",
	.counting = {
		[EVENT_DTLB_STORE] = NO_EVENT,
		[EVENT_WALKS_4K] = 0x3045, [EVENT_WALKS_2M] = 0x4045, [EVENT_WALKS_1G] = 0x8045,
	},
	.stores_count_as_loads = true,
};

/* Family 6. A short list of models is padded with 0. */
static const struct {
	u8 models[8];
	const struct core_events *cores[CORE_TYPES];
} intel[] = {
	/* Haswell and Broadwell */
	{ .models = { 0x3c, 0x3f, 0x45, 0x46, 0x3d, 0x47, 0x4f, 0x56 },
	  .cores = { [CORE_MAIN] = &haswell } },
	/* Skylake to Comet Lake */
	{ .models = { 0x4e, 0x5e, 0x55, 0x8e, 0x9e, 0xa5, 0xa6 },
	  .cores = { [CORE_MAIN] = &skylake } },
	/* Ice, Tiger and Rocket Lake */
	{ .models = { 0x6a, 0x6c, 0x7d, 0x7e, 0x8c, 0x8d, 0xa7 },
	  .cores = { [CORE_MAIN] = &sunny_cove } },
	/* Sapphire and Emerald Rapids */
	{ .models = { 0x8f, 0xcf }, .cores = { [CORE_MAIN] = &golden_cove } },
	/* Alder and Raptor Lake */
	{ .models = { 0x97, 0x9a, 0xb7, 0xba, 0xbf },
	  .cores = { [CORE_MAIN] = &golden_cove, [CORE_ATOM] = &gracemont } },
	/* Granite Rapids */
	{ .models = { 0xad, 0xae }, .cores = { [CORE_MAIN] = &redwood_cove } },
	/* Meteor Lake, and Arrow Lake U, which has its cores */
	{ .models = { 0xaa, 0xac, 0xb5 },
	  .cores = { [CORE_MAIN] = &redwood_cove, [CORE_ATOM] = &crestmont } },
	/* Lunar Lake */
	{ .models = { 0xbd }, .cores = { [CORE_MAIN] = &lion_cove, [CORE_ATOM] = &skymont } },
	/* Arrow Lake; only the H has the third type */
	{ .models = { 0xc5, 0xc6 },
	  .cores = { [CORE_MAIN] = &lion_cove,
		     [CORE_ATOM] = &skymont,
		     [CORE_LOWPOWER] = &crestmont } },
	/* Panther and Wildcat Lake, whose Cougar Cove has Lion Cove's events */
	{ .models = { 0xcc, 0xd5 },
	  .cores = { [CORE_MAIN] = &lion_cove, [CORE_ATOM] = &darkmont } },
	/* Apollo Lake and Denverton */
	{ .models = { 0x5c, 0x5f }, .cores = { [CORE_MAIN] = &goldmont } },
	/* Gemini Lake */
	{ .models = { 0x7a }, .cores = { [CORE_MAIN] = &goldmont_plus } },
	/* Snow Ridge, Elkhart Lake and Jasper Lake */
	{ .models = { 0x86, 0x96, 0x9c }, .cores = { [CORE_MAIN] = &tremont } },
	/* Alder Lake N */
	{ .models = { 0xbe }, .cores = { [CORE_MAIN] = &gracemont } },
	/* Sierra Forest and Grand Ridge */
	{ .models = { 0xaf, 0xb6 }, .cores = { [CORE_MAIN] = &crestmont } },
	/* Clearwater Forest */
	{ .models = { 0xdd }, .cores = { [CORE_MAIN] = &darkmont } },
};

const struct core_events *events_of(const struct cpu *cpu, enum core_type type)
{
	if (cpu->vendor == VENDOR_AMD && type == CORE_MAIN && cpu->family >= FAMILY_ZEN &&
	    cpu->family <= FAMILY_LAST_KNOWN_ZEN)
		return &zen;
	if (cpu->vendor != VENDOR_INTEL || cpu->family != 6 || !cpu->model)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(intel); i++) {
		if (memchr(intel[i].models, cpu->model, sizeof(intel[i].models)))
			return intel[i].cores[type];
	}
	return NULL;
}

/* Up to Knights Mill, a model that the table lacks has an older core, except for Cannon Lake. */
static bool is_recent_intel(const struct cpu *cpu)
{
	if (cpu->vendor != VENDOR_INTEL)
		return false;
	if (cpu->family == 6)
		return cpu->model > MODEL_KNIGHTS_MILL || cpu->model == MODEL_CANNON_LAKE;
	return cpu->family > FAMILY_PENTIUM_4;
}

const struct core_events *const *events_to_try(const struct cpu *cpu, enum core_type type)
{
	static const struct core_events *const other[] = { &generic, NULL };
	static const struct core_events *const amd[] = { &zen, &generic, NULL };
	static const struct core_events *const raptor_cove[] = { &golden_cove, &generic, NULL };
	static const struct core_events *const p_core[] = { &lion_cove, &generic, NULL };
	static const struct core_events *const e_core[] = { &darkmont, &generic_data, NULL };
	/* Gracemont's events are those that the E-cores share with Skylake and Sunny Cove. */
	static const struct core_events *const either[] = { &lion_cove, &gracemont, &generic_data,
							    NULL };

	if (cpu->vendor == VENDOR_AMD && cpu->family >= FAMILY_ZEN)
		return amd;
	if (!is_recent_intel(cpu))
		return other;
	if (type != CORE_MAIN)
		return e_core;
	/* Lion Cove's walk events would pass here too, but its FRONTEND_RETIRED is different. */
	if (cpu->family == 6 && cpu->model == MODEL_BARTLETT_LAKE)
		return raptor_cove;
	return cpu->is_hybrid ? p_core : either;
}
