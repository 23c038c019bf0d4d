// SPDX-License-Identifier: GPL-2.0-only
/*
 * Our table of raw events, for every CPU model, against the kernel's pmu-events files.
 * PMU_EVENTS names a newer tree's tools/perf/pmu-events/arch/x86, which must then have them all.
 */
#include <glob.h>
#include <libgen.h>
#include <regex.h>

#include "lib/testing.h"
#include "measure/pmu/events.h"
#include "profile/profile.h"

#define WALKS "_MISSES\\.WALK_COMPLETED"

/* What the kernel must call the event that we use for each purpose. */
static const char *const counting_names[EVENTS] = {
	[EVENT_DTLB_LOAD] = "DTLB_LOAD" WALKS,
	[EVENT_DTLB_STORE] = "DTLB_STORE" WALKS,
	[EVENT_ITLB] = "ITLB" WALKS,
	[EVENT_WALKS_4K] = "DTLB_LOAD" WALKS
			   "_4K|ls_l1_d_tlb_miss.tlb_reload_(4k|32k|coalesced)_(l2|page)_miss",
	[EVENT_WALKS_2M] = "DTLB_LOAD" WALKS "_2M_4M|ls_l1_d_tlb_miss.tlb_reload_2m_l2_miss",
	[EVENT_WALKS_1G] = "DTLB_LOAD" WALKS "_1GB?|ls_l1_d_tlb_miss.tlb_reload_1g_l2_miss",
	[EVENT_LOAD_WALK_CYCLES] = "DTLB_LOAD_MISSES.WALK_ACTIVE",
	[EVENT_STORE_WALK_CYCLES] = "DTLB_STORE_MISSES.WALK_ACTIVE",
	[EVENT_ITLB_WALK_CYCLES] = "ITLB_MISSES.WALK_ACTIVE",
};

static const char *const precise_names[] = {
	[EVENT_DTLB_LOAD] = "MEM_(INST|UOPS)_RETIRED.[DS]TLB_MISS_LOADS",
	[EVENT_DTLB_STORE] = "MEM_(INST|UOPS)_RETIRED.[DS]TLB_MISS_STORES",
	[EVENT_ITLB] = "FRONTEND_RETIRED.STLB_MISS|FRONTEND_RETIRED_SOURCE.ITLB_STLB_MISS",
};

static const char *const units[CORE_TYPES] = {
	[CORE_MAIN] = "cpu_core",
	[CORE_ATOM] = "cpu_atom",
	[CORE_LOWPOWER] = "cpu_lowpower",
};

/* What 6.12's files lack: models, and events as "directory unit name". */
#define MODELS_AFTER_6_12 "GenuineIntel-6-(B5|C5|C6|CC|D5|DD)"
#define EVENTS_AFTER_6_12                                       \
	"(alderlaken|sierraforest|grandridge) cpu_core MEM_.*|" \
	"(alderlake|meteorlake) cpu_atom MEM_.*|"               \
	"(icelake|tigerlake|rocketlake) .*_1G.*|lunarlake .*"

static const char *files;
static bool may_lack;
static size_t agreed, unchecked_events, unchecked_models;

static bool matches(const char *pattern, const char *text)
{
	regex_t regex;
	bool found;

	REQUIRE(!regcomp(&regex, string_format("^(%s)$", pattern), REG_EXTENDED | REG_NOSUB));
	found = !regexec(&regex, text, 0, NULL, 0);
	regfree(&regex);
	return found;
}

/* The directory that mapfile.csv gives a CPU, or NULL. */
static const char *directory_of(const char *id)
{
	char *text = read_file("%s/mapfile.csv", files), *line;

	while ((line = strsep(&text, "\n")) && *line) {
		const char *pattern = strsep(&line, ",");

		strsep(&line, ",");
		if (matches(pattern, id) || matches(pattern, string_format("%s-4", id)))
			return strsep(&line, ",");
	}
	return NULL;
}

static const char *field(json_object *event, const char *key)
{
	return json_object_get_string(json_object_object_get(event, key)) ?: "";
}

/* The bits of the events that have such a name. Zen's 4K walks are the sum of two. */
static u32 config_named(const char *directory, enum core_type type, const char *pattern)
{
	u32 config = 0;
	glob_t found;

	REQUIRE(!glob(string_format("%s/%s/{*cache,*memory,frontend,load-store}.json", files,
				    directory),
		      GLOB_BRACE, NULL, &found));
	for (size_t i = 0; i < found.gl_pathc; i++) {
		json_object *list = json_object_from_file(found.gl_pathv[i]);

		for (size_t at = 0; at < json_object_array_length(list); at++) {
			json_object *event = json_object_array_get_idx(list, at);
			const char *unit = field(event, "Unit");

			if (strcmp(*unit ? unit : units[CORE_MAIN], units[type]) != 0 ||
			    !strcasestr(field(event, "EventName"), "TLB") ||
			    !matches(pattern, field(event, "EventName")))
				continue;
			REQUIRE(strtoul(field(event, "MSRValue"), NULL, 0) ==
				(strstr(field(event, "EventName"), "FRONTEND_RETIRED.") ?
					 FRONTEND_STLB_MISS :
					 0));
			config |= strtoul(field(event, "CounterMask"), NULL, 0) << 24 |
				  strtoul(field(event, "UMask"), NULL, 0) << 8 |
				  strtoul(field(event, "EventCode"), NULL, 0);
		}
		json_object_put(list);
	}
	return config;
}

static void check_event(struct __test_metadata *_metadata, const char *directory,
			enum core_type type, const char *pattern, u32 ours)
{
	char *label = string_format("%s %s %s", directory, units[type], pattern);
	u32 theirs;

	if (!ours || ours == NO_EVENT)
		return;
	theirs = config_named(directory, type, pattern);
	/* Goldmont Plus lists each page size, but not their sum. */
	if (!theirs && !strcmp(directory, "goldmontplus"))
		theirs = config_named(directory, type, string_format("%s_(4K|2M_4M|1GB)", pattern));
	if (!theirs && may_lack && matches(EVENTS_AFTER_6_12, label)) {
		unchecked_events++;
		return;
	}
	EXPECT_EQ(theirs, ours)
	TH_LOG("%s", label);
	agreed += theirs == ours;
}

static void check_core(struct __test_metadata *_metadata, const char *directory,
		       enum core_type type, const struct core_events *ours)
{
	for (size_t i = 0; i < EVENTS; i++)
		check_event(_metadata, directory, type, counting_names[i], ours->counting[i]);
	for (size_t i = 0; i < ARRAY_SIZE(precise_names); i++)
		check_event(_metadata, directory, type, precise_names[i], ours->precise[i]);
}

static void check_model(struct __test_metadata *_metadata, const struct cpu *cpu, char **seen)
{
	char *id = string_format("%s-%u-%X",
				 cpu->vendor == VENDOR_AMD ? "AuthenticAMD" : "GenuineIntel",
				 cpu->family, cpu->model);
	const char *directory = directory_of(id);

	if (!directory) {
		if (!events_of(cpu, CORE_MAIN))
			return;
		EXPECT_TRUE(may_lack && matches(MODELS_AFTER_6_12, id))
		TH_LOG("the kernel has no %s", id);
		unchecked_models++;
		return;
	}
	for (int type = 0; type < CORE_TYPES; type++) {
		const struct core_events *ours = events_of(cpu, type);
		char *key = string_format(" %s %d %p;", directory, type, ours);

		if (strstr(*seen, key))
			continue;
		string_append(seen, "%s", key);
		if (ours) {
			check_core(_metadata, directory, type, ours);
		} else if (events_to_try(cpu, type)[1]) {
			EXPECT_EQ(0, config_named(directory, type, counting_names[EVENT_DTLB_LOAD]))
			TH_LOG("the kernel has %s of %s, and our table does not", units[type], id);
		}
	}
}

TEST(every_raw_event_is_the_kernels)
{
	static const struct cpu families[] = {
		{ .vendor = VENDOR_INTEL, .family = 6 },  { .vendor = VENDOR_INTEL, .family = 18 },
		{ .vendor = VENDOR_INTEL, .family = 19 }, { .vendor = VENDOR_AMD, .family = 23 },
		{ .vendor = VENDOR_AMD, .family = 25 },	  { .vendor = VENDOR_AMD, .family = 26 },
	};
	char *seen = string_copy("");

	files = getenv("PMU_EVENTS");
	may_lack = !files;
	if (!files) {
		files = string_format("%s/../../kselftest/../../perf/pmu-events/arch/x86",
				      dirname(realpath("/proc/self/exe", NULL)));
		NEEDS(!access(files, F_OK), "the kernel's source");
	}
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		for (struct cpu cpu = families[i]; cpu.model < 256; cpu.model++)
			check_model(_metadata, &cpu, &seen);
	}
	TH_LOG("%zu encodings agree; these files lack %zu others, and %zu models", agreed,
	       unchecked_events, unchecked_models);
	EXPECT_LT(230, agreed);
}

/* The names of the events to try on a CPU that the table must not know. */
static const char *tried(struct cpu cpu, enum core_type type)
{
	char *names = NULL;

	REQUIRE(!events_of(&cpu, type));
	for (const struct core_events *const *at = events_to_try(&cpu, type); *at; at++)
		string_append(&names, "%s%s", names ? "; " : "", (*at)->name);
	return names;
}

static struct cpu intel(unsigned int family, unsigned int model)
{
	return (struct cpu){ .vendor = VENDOR_INTEL, .family = family, .model = model };
}

static struct cpu amd(unsigned int family)
{
	return (struct cpu){ .vendor = VENDOR_AMD, .family = family };
}

TEST(new_cpus_try_their_predecessors)
{
	struct cpu nova_lake = intel(18, 1), diamond_rapids = intel(19, 1);

	nova_lake.is_hybrid = true;
	EXPECT_STREQ("Lion Cove; generic", tried(nova_lake, CORE_MAIN));
	EXPECT_STREQ("Darkmont; generic, data only", tried(nova_lake, CORE_ATOM));
	EXPECT_STREQ("Darkmont; generic, data only", tried(nova_lake, CORE_LOWPOWER));
	EXPECT_STREQ("Lion Cove; Gracemont; generic, data only", tried(diamond_rapids, CORE_MAIN));
	EXPECT_STREQ("Golden Cove; generic", tried(intel(6, 0xd7), CORE_MAIN));
	EXPECT_STREQ("Zen; generic", tried(amd(0x1b), CORE_MAIN));
}

TEST(old_cpus_get_no_raw_events)
{
	/* Sandy Bridge, Ivy Bridge EP, Silvermont, Airmont, Knights Landing and Mill */
	static const u8 models[] = { 0x2a, 0x3e, 0x4d, 0x75, 0x57, 0x85 };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		EXPECT_STREQ("generic", tried(intel(6, models[i]), CORE_MAIN));
	EXPECT_STREQ("generic", tried(intel(15, 6), CORE_MAIN));
	EXPECT_STREQ("generic", tried(amd(0x15), CORE_MAIN));
	EXPECT_STREQ("generic", tried((struct cpu){ .family = 6, .model = 0x55 }, CORE_MAIN));
}

/* There it counts first-level fills. */
TEST(no_e_core_uses_the_generic_itlb_event)
{
	static const u8 models[] = { 0x5c, 0x5f, 0x7a, 0x86, 0x96, 0x9c, 0xbe, 0xaf, 0xb6, 0xdd };
	struct cpu future = intel(18, 0xff);

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct cpu cpu = intel(6, models[i]);

		EXPECT_NE(0, events_of(&cpu, CORE_MAIN)->counting[EVENT_ITLB]);
	}
	for (int type = 0; type < CORE_TYPES; type++) {
		for (const struct core_events *const *at = events_to_try(&future, type); *at; at++)
			EXPECT_NE(0, (*at)->counting[EVENT_ITLB]);
	}
}

TEST(hygon_is_a_zen)
{
	struct cpu hygon = amd(0x18);

	EXPECT_STREQ("Zen", events_of(&hygon, CORE_MAIN)->name);
}

TEST_HARNESS_MAIN
