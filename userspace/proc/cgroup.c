// SPDX-License-Identifier: GPL-2.0-only
#include "proc/cgroup.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proc/mounts.h"
#include "util/files.h"
#include "util/parse.h"

/* PROC_CGROUP_INIT_INO */
#define FIRST_CGROUP_NAMESPACE 0xeffffffb

/* An unset hugetlb limit may read as PAGE_COUNTER_MAX. */
#define NO_LIMIT (1ULL << 62)

struct limit {
	const char *limit;
	const char *usage;
};

/* By is_version_1. The first usage is the charge. */
static const struct version {
	struct limit limits[2];
	const char *idle_cache; /* these are keys of memory.stat */
	const char *dirty_cache;
} versions[] = {
	{
		.limits = { { .limit = "memory.max", .usage = "memory.current" },
			    { .limit = "memory.high", .usage = "memory.current" } },
		.idle_cache = "\ninactive_file ",
		.dirty_cache = "\nfile_dirty ",
	},
	{
		.limits = { { .limit = "memory.limit_in_bytes", .usage = "memory.usage_in_bytes" },
			    { .limit = "memory.memsw.limit_in_bytes",
			      .usage = "memory.memsw.usage_in_bytes" } },
		.idle_cache = "\ntotal_inactive_file ",
		.dirty_cache = "\ntotal_dirty ",
	},
};

struct search {
	struct memory_cgroup *cgroup;
	const char *controller;
	char *path; /* within the hierarchy, as our cgroup namespace sees it */
	size_t root_length; /* of the best mount so far */
};

/* Whether a list with commas has this item. */
static bool has_item(const char *list, const char *item)
{
	__autofree char *padded = string_format(",%s,", list),
			*wanted = string_format(",%s,", item);

	return strstr(padded, wanted);
}

/* "ID:CONTROLLERS:PATH". The line of version 2 has no controllers. */
static void take_path(void *data, char *line)
{
	struct search *search = data;
	const char *controllers;

	strsep(&line, ":");
	controllers = strsep(&line, ":");
	if (!line || search->cgroup->is_version_1 ||
	    (*controllers && !has_item(controllers, search->controller)))
		return;
	free(search->path);
	search->path = string_copy(line);
	search->cgroup->is_version_1 = *controllers;
}

/* Of the mounts that hold the cgroup, the one nearest the root shows the most ancestors. */
static void take_mount(void *data, const struct mount *mount)
{
	struct search *search = data;
	struct memory_cgroup *cgroup = search->cgroup;
	size_t length = strcmp(mount->root, "/") ? strlen(mount->root) : 0;
	const char *rest = search->path + strnlen(search->path, length);
	struct stat status;
	char *directory;

	if (strcmp(mount->type, cgroup->is_version_1 ? "cgroup" : "cgroup2") != 0 ||
	    (cgroup->is_version_1 && !has_item(mount->options, search->controller)) ||
	    strncmp(search->path, mount->root, length) != 0 || (*rest && *rest != '/') ||
	    !strncmp(rest, "/..", 3) || (cgroup->directory && length >= search->root_length))
		return;
	directory = string_format("%s%s", mount->point, strcmp(rest, "/") ? rest : "");
	/* Something else may be mounted on top. */
	if (stat(directory, &status) || status.st_dev != mount->device) {
		free(directory);
		return;
	}
	free(cgroup->directory);
	cgroup->directory = directory;
	cgroup->mount_length = strlen(mount->point);
	search->root_length = length;
}

/* Cuts directory down to its parent. Returns false at the mount point. */
static bool has_parent(const struct memory_cgroup *cgroup, char *directory)
{
	char *slash = strrchr(directory + cgroup->mount_length, '/');

	if (slash)
		*slash = '\0';
	return slash;
}

/* UINT64_MAX for "max", and where there is no such file. */
static u64 read_number(const char *directory, const char *name)
{
	char text[32];

	file_read_or_empty(text, sizeof(text), "%s/%s", directory, name);
	return isdigit(*text) ? strtoull(text, NULL, 10) : UINT64_MAX;
}

static u64 read_charge(const struct memory_cgroup *cgroup)
{
	return read_number(cgroup->directory, versions[cgroup->is_version_1].limits[0].usage);
}

/* Where the memory controller is not enabled, the nearest ancestor that has it is charged. */
static void climb_to_controller(struct memory_cgroup *cgroup)
{
	struct stat status;

	while (read_charge(cgroup) == UINT64_MAX && has_parent(cgroup, cgroup->directory))
		continue;
	if (!stat(cgroup->directory, &status))
		cgroup->inode = status.st_ino;
}

static bool is_true_root(const char *path)
{
	struct stat status;

	return !strcmp(path, "/") &&
	       (stat("/proc/self/ns/cgroup", &status) || status.st_ino == FIRST_CGROUP_NAMESPACE);
}

char *memory_cgroup_path(const struct process *process)
{
	struct search search = { .cgroup = &(struct memory_cgroup){}, .controller = "memory" };

	process_read_lines(process, "cgroup", take_path, &search);
	return search.path;
}

char *cgroup_service_of(const struct process *process)
{
	__autofree char *path = memory_cgroup_path(process);
	const char *suffix = path ? strrchr(path, '.') : NULL;

	if (!suffix || strcmp(suffix, ".service") != 0 || !string_starts(path, "/system.slice/"))
		return NULL;
	return string_copy(basename(path));
}

static int find_cgroup(const struct process *process, const char *controller,
		       struct memory_cgroup *cgroup)
{
	struct search search = { .cgroup = cgroup, .controller = controller };
	struct process self;
	int err = 0;

	*cgroup = (struct memory_cgroup){};
	/* The file is empty until the first hierarchy is mounted, and absent without cgroups. */
	if (process_read_lines(process, "cgroup", take_path, &search) || !search.path)
		return 0;
	if (!process_open(getpid(), &self))
		mounts_for_each(&self, take_mount, &search);
	if (!cgroup->directory && !is_true_root(search.path))
		err = fail("the cgroup of process %d, %s, is not mounted where pagewalk can see it",
			   process->pid, search.path);
	free(search.path);
	return err;
}

int memory_cgroup_find(const struct process *process, struct memory_cgroup *cgroup)
{
	int err = find_cgroup(process, "memory", cgroup);

	if (cgroup->directory)
		climb_to_controller(cgroup);
	return err;
}

void memory_cgroup_free(struct memory_cgroup *cgroup)
{
	free(cgroup->directory);
}

double memory_cgroup_charge(const struct memory_cgroup *cgroup)
{
	/* The root of version 1 has the file, but counts the whole machine in it. */
	bool is_root = !cgroup->directory || cgroup->inode == 1;
	u64 bytes = is_root ? UINT64_MAX : read_charge(cgroup);

	return bytes == UINT64_MAX ? NAN : (double)bytes;
}

struct memory_stat memory_cgroup_stat(const struct memory_cgroup *cgroup)
{
	struct memory_stat stat = { "\n", cgroup->is_version_1 };

	if (!isnan(memory_cgroup_charge(cgroup)))
		file_read_or_empty(stat.text + 1, sizeof(stat.text) - 1, "%s/memory.stat",
				   cgroup->directory);
	return stat;
}

double memory_stat_value(const struct memory_stat *stat, const char *name)
{
	char key[64];

	snprintf(key, sizeof(key), "\n%s%s ", stat->is_version_1 ? "total_" : "", name);
	return strstr(stat->text, key) ? (double)parse_number_after(stat->text, key) : NAN;
}

double memory_cgroup_processes(const struct memory_cgroup *cgroup)
{
	char *path;
	FILE *file;
	u64 count = 0;

	if (isnan(memory_cgroup_charge(cgroup)))
		return NAN;
	path = string_format("%s/cgroup.procs", cgroup->directory);
	file = fopen(path, "re");
	free(path);
	if (!file)
		return NAN;
	for (int c; (c = getc(file)) != EOF;)
		count += c == '\n';
	fclose(file);
	return count;
}

/* Clean, inactive page cache counts as free, since a charge would reclaim it at little cost. */
static u64 own_headroom(const char *directory, const struct version *version)
{
	u64 least = UINT64_MAX, idle;
	char text[2 * PAGE_BYTES];

	for (size_t i = 0; i < ARRAY_SIZE(version->limits); i++) {
		u64 limit = read_number(directory, version->limits[i].limit), usage;

		if (limit == UINT64_MAX)
			continue;
		usage = read_number(directory, version->limits[i].usage);
		file_read_or_empty(text, sizeof(text), "%s/memory.stat", directory);
		idle = parse_number_after(text, version->idle_cache);
		limit += idle - MIN(idle, parse_number_after(text, version->dirty_cache));
		least = MIN(least, limit - MIN(usage, limit));
	}
	return least;
}

u64 memory_cgroup_headroom(const struct memory_cgroup *cgroup)
{
	u64 least = UINT64_MAX;
	char *directory;

	if (!cgroup->directory)
		return least;
	directory = string_copy(cgroup->directory);
	do {
		u64 own = own_headroom(directory, &versions[cgroup->is_version_1]);

		least = MIN(least, own);
	} while (has_parent(cgroup, directory));
	free(directory);
	return least;
}

int cgroup_hugetlb_room(const struct process *process, u64 page_bytes, u64 *bytes,
			char **limit_path)
{
	/* By is_version_1. The first is enforced at a fault, with SIGBUS, and the second at mmap(). */
	static const struct limit limits[][2] = {
		{ { "max", "current" }, { "rsvd.max", "rsvd.current" } },
		{ { "limit_in_bytes", "usage_in_bytes" },
		  { "rsvd.limit_in_bytes", "rsvd.usage_in_bytes" } },
	};
	bool is_gigantic = page_bytes >= 1ULL << 30;
	struct memory_cgroup cgroup;
	char limit[48], usage[48], prefix[24];

	*bytes = UINT64_MAX;
	*limit_path = NULL;
	if (find_cgroup(process, "hugetlb", &cgroup))
		return FAILED;
	snprintf(prefix, sizeof(prefix), "hugetlb.%u%s",
		 (u32)(page_bytes >> (is_gigantic ? 30 : 20)), is_gigantic ? "GB" : "MB");
	for (bool more = cgroup.directory; more; more = has_parent(&cgroup, cgroup.directory)) {
		for (size_t i = 0; i < ARRAY_SIZE(*limits); i++) {
			u64 most, room;

			snprintf(limit, sizeof(limit), "%s.%s", prefix,
				 limits[cgroup.is_version_1][i].limit);
			snprintf(usage, sizeof(usage), "%s.%s", prefix,
				 limits[cgroup.is_version_1][i].usage);
			most = read_number(cgroup.directory, limit);
			room = most - MIN(most, read_number(cgroup.directory, usage));
			if (most >= NO_LIMIT || room >= *bytes)
				continue;
			*bytes = room;
			free(*limit_path);
			*limit_path = string_format("%s/%s", cgroup.directory, limit);
		}
	}
	memory_cgroup_free(&cgroup);
	return 0;
}
