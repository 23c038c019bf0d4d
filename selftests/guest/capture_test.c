// SPDX-License-Identifier: GPL-2.0-only
/* A stopped process and its recording give the same JSON, whichever command reads them. */
#include "lib/fixtures.h"
#include "lib/testing.h"

/* These say how it was read, or describe the machine at that moment. */
static const char *const others[] = {
	"source",	"free_huge_frames",	   "node_free_huge_frames",
	"cgroup_bytes", "cgroup_page_cache_bytes", "cgroup_processes",
};

static void drop_others(json_object *json)
{
	if (json_object_is_type(json, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(json); i++)
			drop_others(json_object_array_get_idx(json, i));
	} else if (json_object_is_type(json, json_type_object)) {
		json_object_iter field;

		for (size_t i = 0; i < ARRAY_SIZE(others); i++)
			json_object_object_del(json, others[i]);
		json_object_object_foreachC(json, field)
			drop_others(field.val);
	}
}

/* Each T in the command stands for the target. */
static const char *json_of(const char *command, const char *target)
{
	json_object *json;
	char *words = NULL;

	for (const char *at; (at = strchr(command, 'T')); command = at + 1)
		string_append(&words, "%.*s%s", (int)(at - command), command, target);
	json = pagewalk("%s%s", words, command);
	drop_others(json);
	return json_object_to_json_string(json);
}

static bool is_same(const char *command, const char *target, const char *file)
{
	const char *live = json_of(command, target), *recorded = json_of(command, file);
	size_t at = 0;

	while (live[at] && live[at] == recorded[at])
		at++;
	if (live[at] == recorded[at])
		return true;
	at -= MIN(at, 100);
	dprintf(2, "# %s\n# live: %.300s\n# recorded: %.300s\n", command, live + at, recorded + at);
	return false;
}

static const char *const of_sets[] = {
	"summary T --folios", "share T", "tlb T -d 0", "advise T -d 0", "report T -d 0",
};

/* The kernel must move and collapse nothing between the two readings. */
static void hold_pages_still(void)
{
	change_setting("/proc/sys/vm/compaction_proactiveness", "0");
	change_setting(THP_DIR "/enabled", "madvise");
	change_setting(THP_DIR "/shmem_enabled", "never");
	swap_on();
}

/* Returns shared memory whose first page is in swap. The rest is of every other kind. */
static char *map_varied(void)
{
	char *shared = map_memfd("shared", 4 * MIB), *small = map_anonymous(8 * MIB);

	write_pages(small, 6 * MIB);
	read_pages(small + 6 * MIB, MIB);
	map_hugetlb(HUGE_BYTES, HUGE_BYTES);
	memset(map_huge(2 * HUGE_BYTES), 0, HUGE_BYTES);
	REQUIRE(!madvise(small, MIB, MADV_PAGEOUT) && !madvise(shared, MIB, MADV_PAGEOUT));
	return shared;
}

TEST(one_process)
{
	static const char *const of_one[] = { "map T", "tree T --pages", "model T", "diff T T" };
	char *file = scratch("one.pw"), *target, **shared = shared_memory(sizeof(*shared));
	pid_t pid;

	NEEDS_GUEST();
	hold_pages_still();
	pid = child_start();
	if (!pid) {
		*shared = map_varied();
		child_rest();
	}
	child_stop(pid);
	target = string_format("%d", pid);
	output_of("pagewalk record %d -d 0 -o %s", pid, file);
	EXPECT_LT(0, count_at(pagewalk("summary %s", file), "swap_bytes"));
	for (size_t i = 0; i < ARRAY_SIZE(of_sets); i++)
		EXPECT_TRUE(is_same(of_sets[i], target, file));
	for (size_t i = 0; i < ARRAY_SIZE(of_one); i++)
		EXPECT_TRUE(is_same(of_one[i], target, file));
	EXPECT_TRUE(is_same(string_format("translate T %p %p 0x0", *shared, *shared + 2 * MIB),
			    target, file));
	EXPECT_EQ(0, length_at(pagewalk("diff %s %d", file, pid), "changes"));
}

TEST(a_tree_that_shares_memory)
{
	char *file = scratch("tree.pw"), *target;
	pid_t pid;

	NEEDS_GUEST();
	hold_pages_still();
	pid = child_start();
	if (!pid) {
		char *shared = map_varied();

		for (int i = 0; i < 2; i++) {
			pid = child_start();
			if (!pid) {
				write_pages(shared + 2 * MIB, 2 * MIB);
				write_pages(map_anonymous(4 * MIB), 4 * MIB);
				child_rest();
			}
			child_stop(pid);
		}
		child_rest();
	}
	child_stop(pid);
	target = string_format("--tree %d", pid);
	output_of("pagewalk record %s -d 0 -o %s", target, file);
	EXPECT_EQ(3, count_at(pagewalk("summary %s", file), "processes"));
	for (size_t i = 0; i < ARRAY_SIZE(of_sets); i++)
		EXPECT_TRUE(is_same(of_sets[i], target, file));
}

TEST_HARNESS_MAIN
