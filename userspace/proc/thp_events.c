// SPDX-License-Identifier: GPL-2.0-only
#include "proc/thp_events.h"

#include <string.h>

#include "proc/thp_policy.h"
#include "util/files.h"

static const struct {
	const char *key;
	enum thp_event event;
} vmstat_keys[] = {
	{ .key = "compact_stall ", .event = THP_EVENT_STALLS },
	{ .key = "compact_fail ", .event = THP_EVENT_FAILED_STALLS },
	{ .key = "thp_fault_alloc ", .event = THP_EVENT_ALLOCATIONS },
	{ .key = "thp_file_alloc ", .event = THP_EVENT_ALLOCATIONS },
	{ .key = "thp_fault_fallback ", .event = THP_EVENT_FALLBACKS },
	{ .key = "thp_file_fallback ", .event = THP_EVENT_FALLBACKS },
};

static void add_mthp_fallbacks(struct thp_events *events, int order, const char *name)
{
	char text[24];

	file_read_or_empty(text, sizeof(text), THP_SYSFS "/hugepages-%dkB/stats/%s", 4 << order,
			   name);
	events->is_known[THP_EVENT_MTHP_FALLBACKS] |= *text != '\0';
	events->counts[THP_EVENT_MTHP_FALLBACKS] += strtoull(text, NULL, 10);
}

static void add_vmstat_line(struct thp_events *events, const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(vmstat_keys); i++) {
		size_t length = strlen(vmstat_keys[i].key);

		if (strncmp(line, vmstat_keys[i].key, length) != 0)
			continue;
		events->is_known[vmstat_keys[i].event] = true;
		events->counts[vmstat_keys[i].event] += strtoull(line + length, NULL, 10);
	}
}

struct thp_events thp_events_read(void)
{
	FILE *vmstat = fopen("/proc/vmstat", "re");
	struct thp_events events = {};
	char line[128];

	while (vmstat && fgets(line, sizeof(line), vmstat))
		add_vmstat_line(&events, line);
	if (vmstat)
		fclose(vmstat);
	for (int order = 1; order < HUGE_ORDER; order++) {
		add_mthp_fallbacks(&events, order, "anon_fault_fallback");
		add_mthp_fallbacks(&events, order, "shmem_fallback");
	}
	return events;
}

struct thp_events thp_events_between(const struct thp_events *before,
				     const struct thp_events *after)
{
	struct thp_events events = {};

	for (int event = 0; event < THP_EVENTS; event++) {
		events.is_known[event] = before->is_known[event] && after->is_known[event] &&
					 before->counts[event] <= after->counts[event];
		if (events.is_known[event])
			events.counts[event] = after->counts[event] - before->counts[event];
	}
	return events;
}
