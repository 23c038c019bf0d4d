// SPDX-License-Identifier: GPL-2.0-only
#include "proc/cgroup_tree.h"

#include <fts.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "proc/mounts.h"

static void for_each_directory(const char *top, void (*visit)(const char *path, void *data),
			       void *data)
{
	char *tops[] = { (char *)top, NULL };
	FTS *walk = alloc_or_die(
		fts_open(tops, FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT | FTS_XDEV, NULL));
	FTSENT *entry;

	while ((entry = fts_read(walk))) {
		if (entry->fts_info == FTS_D)
			visit(entry->fts_path, data);
	}
	fts_close(walk);
}

struct visitor {
	void (*visit)(pid_t pid, void *data);
	void *data;
};

/* A process of another PID namespace is listed as 0. A threaded cgroup lists nothing. */
static void list_processes(const char *directory, void *data)
{
	__autofree char *path = string_format("%s/cgroup.procs", directory);
	char line[16];
	const struct visitor *visitor = data;
	FILE *file = fopen(path, "re");

	while (file && fgets(line, sizeof(line), file)) {
		pid_t pid = strtol(line, NULL, 10);

		if (pid)
			visitor->visit(pid, visitor->data);
	}
	if (file)
		fclose(file);
}

void cgroup_tree_for_each(const struct cgroup_tree *tree, void (*visit)(pid_t pid, void *data),
			  void *data)
{
	for_each_directory(tree->directory, list_processes,
			   &(struct visitor){ .visit = visit, .data = data });
}

static bool take_directory(const char *path, struct cgroup_tree *tree)
{
	struct statfs system;
	struct stat status;

	if (statfs(path, &system) || stat(path, &status) || !S_ISDIR(status.st_mode) ||
	    (system.f_type != CGROUP2_SUPER_MAGIC && system.f_type != CGROUP_SUPER_MAGIC) ||
	    !realpath(path, tree->directory))
		return false;
	tree->id = system.f_type == CGROUP2_SUPER_MAGIC ? status.st_ino : 0;
	return true;
}

struct search {
	const char *word;
	const char *type; /* of the file systems to look in */
	bool is_unit;
	VECTOR(char *) found;
};

static void match_unit(const char *path, void *data)
{
	static const char *const suffixes[] = { "", ".service", ".scope", ".slice" };
	struct search *search = data;
	size_t length = strlen(search->word);
	const char *name = basename(path);

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
		if (!strncmp(name, search->word, length) && !strcmp(name + length, suffixes[i]))
			*vector_add(&search->found) = string_copy(path);
	}
}

/* The first mount that has a match is used, since version 1 repeats a cgroup in each hierarchy. */
static void search_mount(void *data, const struct mount *mount)
{
	size_t root = strcmp(mount->root, "/") ? strlen(mount->root) : 0;
	struct search *search = data;
	struct cgroup_tree tree;
	__autofree char *path = NULL;

	if (search->found.count || strcmp(mount->type, search->type) != 0)
		return;
	if (search->is_unit) {
		for_each_directory(mount->point, match_unit, search);
		return;
	}
	path = string_format("%s/%s", mount->point,
			     search->word + (strncmp(search->word, mount->root, root) ? 0 : root));
	if (take_directory(path, &tree))
		*vector_add(&search->found) = string_copy(path);
}

static int take_found(const struct search *search, struct cgroup_tree *tree)
{
	char *const *found = search->found.at;

	if (search->found.count > 1)
		return fail("'%s' names %zu cgroups: give the path of one, such as %s or %s",
			    search->word, search->found.count, found[0], found[1]);
	if (search->found.count && take_directory(*found, tree))
		return 0;
	return fail(
		"there is no cgroup '%s': give a path as in /proc/PID/cgroup, or the name of a running systemd unit",
		search->word);
}

int cgroup_tree_find(const char *word, struct cgroup_tree *tree)
{
	struct search search = { .word = word };
	struct process self;
	int err;

	if (take_directory(word, tree))
		return 0;
	if (process_open(getpid(), &self))
		return FAILED;
	/* A line of /proc/PID/cgroup may be pasted whole. */
	if (!strncmp(word, "0::/", 4))
		search.word += 3;
	for (int pass = 0; pass < (strchr(word, '/') ? 2 : 4); pass++) {
		search.type = pass % 2 ? "cgroup" : "cgroup2";
		search.is_unit = pass >= 2;
		mounts_for_each(&self, search_mount, &search);
	}
	err = take_found(&search, tree);
	vector_for_each(path, &search.found)
		free(*path);
	vector_free(&search.found);
	return err;
}
