// SPDX-License-Identifier: GPL-2.0-only
#include "proc/thp_policy.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "util/files.h"

/* PR_THP_DISABLE_EXCEPT_ADVISED */
#define DISABLE_EXCEPT_ADVISED 2L

const char *const thp_mode_names[THP_MODES] = {
	"absent", "always", "inherit", "within_size", "madvise",       "advise",
	"never",  "deny",   "force",   "defer",	      "defer+madvise",
};

enum thp_mode thp_mode_parse(const char *text)
{
	size_t length = strcspn(text, " ,]\n");

	for (int mode = 0; mode < THP_MODES; mode++) {
		if (strlen(thp_mode_names[mode]) == length &&
		    !strncmp(thp_mode_names[mode], text, length))
			return mode;
	}
	return THP_ABSENT;
}

static enum thp_mode read_mode(const char *path)
{
	char text[128], *chosen;

	file_read_or_empty(text, sizeof(text), "%s", path);
	chosen = strchr(text, '[');
	return chosen ? thp_mode_parse(chosen + 1) : THP_ABSENT;
}

static enum thp_mode read_size_mode(int order, const char *name)
{
	char path[96];

	snprintf(path, sizeof(path), THP_SYSFS "/hugepages-%dkB/%s", 4 << order, name);
	return read_mode(path);
}

/* Anonymous folios never have order 1. Linux 6.8 added the orders from 2, and 6.12 nr_anon. */
unsigned int thp_least_anonymous_order(void)
{
	unsigned int order = 2;
	char count[24];

	/* Without sysfs, nothing can be ruled out. */
	if (read_mode(THP_SYSFS "/enabled") == THP_ABSENT)
		return order;
	for (; order < HUGE_ORDER; order++) {
		file_read_or_empty(count, sizeof(count), THP_SYSFS "/hugepages-%dkB/stats/nr_anon",
				   4 << order);
		if (*count ? strcmp(count, "0") != 0 :
			     read_size_mode(order, "enabled") != THP_ABSENT)
			break;
	}
	return order;
}

static bool has_counted(unsigned int order, const char *name)
{
	char count[24];

	file_read_or_empty(count, sizeof(count), THP_SYSFS "/hugepages-%dkB/stats/%s", 4 << order,
			   name);
	return strtoull(count, NULL, 10);
}

/*
 * shmem has had smaller ones since Linux 6.11, and counts their allocations from boot on.
 * Since 6.15, truncation splits a large folio into others of any order.
 */
unsigned int thp_least_shmem_order(void)
{
	struct thp_policy policy;

	thp_policy_read(&policy);
	if (policy.enabled == THP_ABSENT)
		return 1;
	for (unsigned int order = 1; order < HUGE_ORDER; order++) {
		if (has_counted(order, "shmem_alloc"))
			return 1;
	}
	return policy.release >= LINUX_RELEASE(6, 15) && has_counted(HUGE_ORDER, "split") ?
		       1 :
		       HUGE_ORDER;
}

static u32 read_khugepaged(const char *name)
{
	char text[32];

	file_read_or_empty(text, sizeof(text), THP_SYSFS "/khugepaged/%s", name);
	return strtoul(text, NULL, 10);
}

static u64 count_hugetlb_pages(void)
{
	char text[24];

	file_read_or_empty(text, sizeof(text), "/proc/sys/vm/nr_hugepages");
	return *text ? strtoull(text, NULL, 10) : THP_POOL_UNKNOWN;
}

static u64 meminfo_value(const char *meminfo, const char *key)
{
	const char *line = strstr(meminfo, key);

	return line ? strtoull(line + strlen(key), NULL, 10) : 0;
}

static void read_hugetlb_pool(struct thp_policy *policy)
{
	char meminfo[8192];
	u64 unused;

	file_read_or_empty(meminfo, sizeof(meminfo), "/proc/meminfo");
	unused = meminfo_value(meminfo, "HugePages_Free:");
	policy->hugetlb_spare = unused - MIN(unused, meminfo_value(meminfo, "HugePages_Rsvd:"));
	policy->hugetlb_page_bytes = meminfo_value(meminfo, "Hugepagesize:") << 10;
}

/* The only way to ask is to set it, for this process, and to put back what was there. */
static bool can_disable_unless_advised(void)
{
	int before = prctl(PR_GET_THP_DISABLE, 0L, 0L, 0L, 0L);

	if (before < 0 || prctl(PR_SET_THP_DISABLE, 1L, DISABLE_EXCEPT_ADVISED, 0L, 0L))
		return false;
	prctl(PR_SET_THP_DISABLE, before & 1L, before & DISABLE_EXCEPT_ADVISED, 0L, 0L);
	return true;
}

static u32 read_release(void)
{
	struct utsname name = {};
	u32 major, probed = 0;
	char *rest;

	if (can_disable_unless_advised())
		probed = LINUX_RELEASE(6, 18);
	else if (!access(THP_SYSFS "/shrink_underused", F_OK))
		probed = LINUX_RELEASE(6, 12);
	uname(&name);
	major = strtoul(name.release, &rest, 10);
	return MAX(LINUX_RELEASE(major, *rest ? strtoul(rest + 1, NULL, 10) : 0), probed);
}

/* The pages of a zone that user memory may take before reclaim begins. */
static u64 spare_pages(FILE *zoneinfo, const char *heading)
{
	char line[256], *word;
	long long spare = 0;
	bool found = false;

	while (!found && fgets(line, sizeof(line), zoneinfo))
		found = !strncmp(line, heading, strlen(heading));
	while (fgets(line, sizeof(line), zoneinfo)) {
		word = line + strspn(line, " ");
		if (!strncmp(word, "pages free ", 11))
			spare += strtoll(word + 11, NULL, 10);
		else if (!strncmp(word, "low ", 4))
			spare -= strtoll(word + 4, NULL, 10);
		else if (!strncmp(word, "protection:", 11) && strchr(word, ','))
			return MAX(spare - strtoll(strrchr(word, ',') + 1, NULL, 10), 0);
	}
	return 0;
}

/* A line of buddyinfo has the zone's heading in zoneinfo, then its free blocks by order. */
static u64 zone_frames(char *line, FILE *zoneinfo)
{
	char *zone = strstr(line, "zone "), *counts, *rest;
	u64 frames = 0, spare;

	if (!zone)
		return 0;
	counts = zone + 4 + strspn(zone + 4, " ");
	counts += strcspn(counts, " ");
	rest = counts;
	for (int order = 0; *rest == ' ' && order < 32; order++) {
		u64 blocks = strtoull(rest, &rest, 10);

		frames += order < HUGE_ORDER ? 0 : blocks << (order - HUGE_ORDER);
	}
	*counts = '\0';
	spare = spare_pages(zoneinfo, line) >> HUGE_ORDER;
	return MIN(frames, spare);
}

/* On one node, or with NODE_UNKNOWN on all. */
static u64 count_free_frames(int node)
{
	FILE *buddyinfo = fopen("/proc/buddyinfo", "re"), *zoneinfo = fopen("/proc/zoneinfo", "re");
	u64 frames = buddyinfo && zoneinfo ? 0 : THP_FRAMES_UNKNOWN;
	char line[256];

	while (buddyinfo && zoneinfo && fgets(line, sizeof(line), buddyinfo)) {
		if (node == NODE_UNKNOWN || strtol(line + strlen("Node"), NULL, 10) == node)
			frames += zone_frames(line, zoneinfo);
	}
	if (buddyinfo)
		fclose(buddyinfo);
	if (zoneinfo)
		fclose(zoneinfo);
	return frames;
}

void thp_count_node_frames(struct node_map *map)
{
	vector_for_each(node, &map->online)
		node->free_frames = count_free_frames(node->id);
}

void thp_policy_read(struct thp_policy *policy)
{
	*policy = (struct thp_policy){
		.release = read_release(),
		.enabled = read_mode(THP_SYSFS "/enabled"),
		.enabled_2m = read_mode(THP_SYSFS_2M "/enabled"),
		.shmem = read_mode(THP_SYSFS "/shmem_enabled"),
		.shmem_2m = read_mode(THP_SYSFS_2M "/shmem_enabled"),
		.defrag = read_mode(THP_SYSFS "/defrag"),
		.lacks_collapse = madvise(NULL, 0, MADV_COLLAPSE),
		.max_ptes_none = read_khugepaged("max_ptes_none"),
		.max_ptes_shared = read_khugepaged("max_ptes_shared"),
		.max_ptes_swap = read_khugepaged("max_ptes_swap"),
		.pages_to_scan = read_khugepaged("pages_to_scan"),
		.scan_sleep_ms = read_khugepaged("scan_sleep_millisecs"),
		.free_frames = count_free_frames(NODE_UNKNOWN),
		.hugetlb_pages = count_hugetlb_pages(),
	};
	read_hugetlb_pool(policy);
	for (int order = 1; order < HUGE_ORDER; order++) {
		policy->enabled_mthp[order] = read_size_mode(order, "enabled");
		policy->shmem_mthp[order] = read_size_mode(order, "shmem_enabled");
	}
}
