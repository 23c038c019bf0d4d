// SPDX-License-Identifier: GPL-2.0-only
/* The events of each core, from the vendors' tables and not from pagewalk's. */
#include "test_pmu.h"

#define CODE(config) ((config)&0xff)
#define UMASK(config) ((config) >> 8 & 0xff)
#define CMASK(config) ((config) >> 24 & 0xff)

/* The event codes of Intel's walk events, by kind of miss. */
static const u8 walk_codes[][3] = {
	[SKYLAKE] = { 0x08, 0x49, 0x85 },
	[GOLDEN_COVE] = { 0x12, 0x13, 0x11 },
	[GRACEMONT] = { 0x08, 0x49, 0x85 },
	[UNKNOWN_CORE] = { 0x31, 0x32, 0x33 },
};

static s64 cache_config(enum core core, u64 config)
{
	static const s64 zen[] = { 0xf045, -ENOENT, 0xff85 };
	u8 cache = config, op = config >> 8, result = config >> 16;
	enum miss_kind kind;

	if (result != PERF_COUNT_HW_CACHE_RESULT_MISS)
		return -ENOENT;
	if (cache == PERF_COUNT_HW_CACHE_ITLB && op == PERF_COUNT_HW_CACHE_OP_READ)
		kind = MISS_FETCH;
	else if (cache == PERF_COUNT_HW_CACHE_DTLB && op <= PERF_COUNT_HW_CACHE_OP_WRITE)
		kind = op == PERF_COUNT_HW_CACHE_OP_WRITE ? MISS_STORE : MISS_LOAD;
	else
		return -ENOENT;
	if (core == ZEN)
		return zen[kind];
	if (core == GRACEMONT && kind == MISS_FETCH)
		return 0x0481; /* first-level fills, which are not walks */
	return 0x0e00 | walk_codes[core][kind];
}

static bool is_precise(enum core core, u64 config)
{
	if (core == ZEN || core == UNKNOWN_CORE)
		return false;
	return CODE(config) == 0xd0 || (CODE(config) == 0xc6 && core != GRACEMONT);
}

static s64 ibs_config(const struct perf_event *event)
{
	const struct perf_event_attr *attr = &event->attr;

	if (attr->type != event->pmu->type)
		return -ENOENT;
	/* perf's core refuses exclude bits for us, as it does for the real one. */
	if (!attr->sample_period || attr->sample_period % 16 || attr->freq)
		return -EINVAL;
	return 0;
}

s64 event_config(const struct perf_event *event)
{
	const struct perf_event_attr *attr = &event->attr;
	enum core core = core_of(event);
	s64 config = (u32)attr->config;

	if (core >= IBS_OP)
		return ibs_config(event);
	if (attr->type == PERF_TYPE_HW_CACHE)
		config = cache_config(core, config);
	else if (attr->type == PERF_TYPE_HARDWARE && config == PERF_COUNT_HW_INSTRUCTIONS)
		config = CONFIG_INSTRUCTIONS;
	else if (attr->type == PERF_TYPE_HARDWARE && config == PERF_COUNT_HW_CPU_CYCLES)
		config = CONFIG_CYCLES;
	else if (attr->type != event->pmu->type)
		return -ENOENT;
	if (config >= 0 && attr->precise_ip && !is_precise(core, config))
		return -EOPNOTSUPP;
	return config;
}

bool event_is_fixed(const struct perf_event *event)
{
	u64 config = event->hw.config;

	if (core_of(event) >= IBS_OP)
		return true;
	return core_of(event) != ZEN && (config == CONFIG_INSTRUCTIONS || config == CONFIG_CYCLES);
}

static u64 zen_step(u64 config, const struct injection *miss)
{
	static const u8 sizes[] = { 0x10, 0x40, 0x80 };

	if (miss->kind == MISS_FETCH)
		return config == 0xff85;
	return CODE(config) == 0x45 && UMASK(config) & sizes[miss->size];
}

/* A config that means something else on this core counts nothing, silently. */
static u64 intel_step(const struct perf_event *event, const struct injection *miss)
{
	u64 config = event->hw.config;

	if (CODE(config) == walk_codes[core_of(event)][miss->kind]) {
		if (UMASK(config) == 0x10)
			return CMASK(config) == 1 ? WALK_CYCLES_PER_MISS : 0;
		return !!(UMASK(config) & 2 << miss->size);
	}
	if (miss->kind != MISS_FETCH)
		return config == (miss->kind == MISS_LOAD ? 0x11d0 : 0x12d0);
	if (config == 0x0481)
		return 10;
	return config == 0x01c6 && event->attr.config1 == 0x15;
}

u64 event_step(const struct perf_event *event, const struct injection *miss)
{
	enum core core = core_of(event);

	if (core >= IBS_OP)
		return (core == IBS_FETCH) == (miss->kind == MISS_FETCH) ? INSTRUCTIONS_PER_MISS :
									   0;
	if (event->hw.config == CONFIG_INSTRUCTIONS)
		return INSTRUCTIONS_PER_MISS;
	if (event->hw.config == CONFIG_CYCLES)
		return CYCLES_PER_MISS;
	return core == ZEN ? zen_step(event->hw.config, miss) : intel_step(event, miss);
}
