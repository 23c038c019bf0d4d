// SPDX-License-Identifier: GPL-2.0-only
/* Our table of raw events, for every CPU model, against the kernel's pmu-events files. */
#include <glob.h>
#include <libgen.h>
#include <regex.h>

#include "analysis/profile.h"
#include "lib/testing.h"
#include "misses/events.h"

#define WALKS "_MISSES\\.WALK_COMPLETED"

/* What the kernel must call the event that we use for each purpose. */
static const char *const counting_names[EVENTS] = {
	[EVENT_DTLB_LOAD] = "DTLB_LOAD" WALKS,
	[EVENT_DTLB_STORE] = "DTLB_STORE" WALKS,
	[EVENT_ITLB] = "ITLB" WALKS,
	[EVENT_WALKS_4K] = "DTLB_LOAD" WALKS
			   "_4K|ls_l1_d_tlb_miss.tlb_reload_(4k|32k|coalesced)_(l2|page)_miss",
	[EVENT_WALKS_2M] = "DTLB_LOAD" WALKS "_2M_4M|ls_l1_d_tlb_miss.tlb_reload_2m_l2_miss",
	[EVENT_WALKS_1G] = "DTLB_LOAD" WALKS "_1G|ls_l1_d_tlb_miss.tlb_reload_1g_l2_miss",
	[EVENT_LOAD_WALK_CYCLES] = "DTLB_LOAD_MISSES.WALK_ACTIVE",
	[EVENT_STORE_WALK_CYCLES] = "DTLB_STORE_MISSES.WALK_ACTIVE",
	[EVENT_ITLB_WALK_CYCLES] = "ITLB_MISSES.WALK_ACTIVE",
};

static const char *const precise_names[] = {
	"MEM_(INST|UOPS)_RETIRED.[DS]TLB_MISS_LOADS",
	"MEM_(INST|UOPS)_RETIRED.[DS]TLB_MISS_STORES",
	"FRONTEND_RETIRED.STLB_MISS",
};

static char *files;

static bool matches(const char *pattern, const char *text)
{
	regex_t regex;

	REQUIRE(!regcomp(&regex, format_string("^(%s)$", pattern), REG_EXTENDED | REG_NOSUB));
	return !regexec(&regex, text, 0, NULL, 0);
}

/* The directory that mapfile.csv gives a CPU, or NULL. */
static const char *directory_of(const struct cpu *cpu)
{
	char *text = read_file("%s/mapfile.csv", files), *line;
	char *id = format_string("%s-%u-%X",
				 cpu->vendor == VENDOR_AMD ? "AuthenticAMD" : "GenuineIntel",
				 cpu->family, cpu->model);

	while ((line = strsep(&text, "\n")) && *line) {
		const char *pattern = strsep(&line, ",");

		strsep(&line, ",");
		if (matches(pattern, id) || matches(pattern, format_string("%s-4", id)))
			return strsep(&line, ",");
	}
	return NULL;
}

static const char *field(json_object *event, const char *key)
{
	return json_object_get_string(json_object_object_get(event, key)) ?: "";
}

/* The bits of the events that have such a name. Zen's 4K walks are the sum of two. */
static u32 config_named(const char *directory, bool atom, const char *pattern)
{
	u32 config = 0;
	glob_t found;

	REQUIRE(!glob(format_string("%s/%s/{*cache,*memory,frontend,load-store}.json", files,
				    directory),
		      GLOB_BRACE, NULL, &found));
	for (size_t i = 0; i < found.gl_pathc; i++) {
		json_object *list = json_object_from_file(found.gl_pathv[i]);

		for (size_t at = 0; at < json_object_array_length(list); at++) {
			json_object *event = json_object_array_get_idx(list, at);

			if (atom != !strcmp(field(event, "Unit"), "cpu_atom") ||
			    !strcasestr(field(event, "EventName"), "TLB") ||
			    !matches(pattern, field(event, "EventName")))
				continue;
			REQUIRE(!strstr(pattern, "FRONTEND") ||
				strtoul(field(event, "MSRValue"), NULL, 0) == FRONTEND_STLB_MISS);
			config |= strtoul(field(event, "CounterMask"), NULL, 0) << 24 |
				  strtoul(field(event, "UMask"), NULL, 0) << 8 |
				  strtoul(field(event, "EventCode"), NULL, 0);
		}
		json_object_put(list);
	}
	return config;
}

static size_t agreed;

static void check_core(struct __test_metadata *_metadata, const char *directory, bool atom,
		       const struct core_events *ours)
{
	for (size_t i = 0; i < EVENTS + ARRAY_SIZE(precise_names); i++) {
		const char *pattern = i < EVENTS ? counting_names[i] : precise_names[i - EVENTS];
		u32 config = i < EVENTS ? ours->counting[i] : ours->precise[i - EVENTS];
		u32 theirs = config ? config_named(directory, atom, pattern) : 0;

		/* 6.12's files lack these for Gracemont and Crestmont; Tremont's are the same. */
		if (!theirs && i >= EVENTS &&
		    (atom || matches("alderlaken|sierraforest|grandridge", directory)))
			continue;
		EXPECT_EQ(theirs, config)
		TH_LOG("%s%s: %s", directory, atom ? ", E-core" : "", pattern);
		agreed += config && theirs == config;
	}
}

TEST(every_raw_event_is_the_kernels)
{
	static const struct cpu families[] = {
		{ VENDOR_INTEL, 6 },
		{ VENDOR_AMD, 23 },
		{ VENDOR_AMD, 25 },
		{ VENDOR_AMD, 26 },
	};
	char *seen = copy_string("");

	files = format_string("%s/../../kselftest/../../perf/pmu-events/arch/x86",
			      dirname(realpath("/proc/self/exe", NULL)));
	NEEDS(!access(files, F_OK), "the kernel's source");
	for (size_t i = 0; i < ARRAY_SIZE(families) * 256; i++) {
		struct cpu cpu = { families[i / 256].vendor, families[i / 256].family, i % 256 };
		const struct core_events *ours = events_of(&cpu, false);
		const char *directory;

		if (ours == events_of(&(struct cpu){}, false))
			continue;
		directory = directory_of(&cpu);
		ASSERT_NE(NULL, directory)
		TH_LOG("the kernel has no model %x", cpu.model);
		if (strstr(seen, format_string(" %s %p", directory, ours)))
			continue;
		append(&seen, " %s %p", directory, ours);
		check_core(_metadata, directory, false, ours);
		if (config_named(directory, true, ".*"))
			check_core(_metadata, directory, true, events_of(&cpu, true));
	}
	TH_LOG("%zu encodings agree", agreed);
	EXPECT_LT(200, agreed);
}

TEST_HARNESS_MAIN
