/* SPDX-License-Identifier: GPL-2.0-only */
/* A process's memory cgroup, of version 1 or 2: what it is charged, and what it may still take. */
#ifndef PROC_CGROUP_H
#define PROC_CGROUP_H

#include "proc/process.h"

struct memory_cgroup {
	/* Of the cgroup that its memory is charged to; NULL for a root cgroup that is not mounted. */
	char *directory;
	size_t mount_length; /* of the part of directory that is the mount point */
	bool is_version_1;
	u64 inode; /* as /proc/kpagecgroup gives it; 0 if unknown */
};

/* Returns its path as in /proc/PID/cgroup, as a new string, or NULL if there is none. */
char *memory_cgroup_path(const struct process *process);
/* Returns the system service of systemd that it runs in, as a new string, or NULL. */
char *cgroup_service_of(const struct process *process);
/* Fails if the process is in a cgroup whose files cannot be found. *cgroup then has no limits. */
int memory_cgroup_find(const struct process *process, struct memory_cgroup *cgroup);
void memory_cgroup_free(struct memory_cgroup *cgroup);

/* The bytes that it is charged now; NAN for the root cgroup, which keeps no count of its own. */
double memory_cgroup_charge(const struct memory_cgroup *cgroup);

struct memory_stat {
	char text[2 * PAGE_BYTES];
	bool is_version_1;
};

struct memory_stat memory_cgroup_stat(const struct memory_cgroup *cgroup);
/* A count such as "shmem", descendants included. NAN as above, or if absent. */
double memory_stat_value(const struct memory_stat *stat, const char *name);

/* How many processes it has, not counting those of its descendants. NAN as above. */
double memory_cgroup_processes(const struct memory_cgroup *cgroup);
/* The least room under any limit, its own or an ancestor's; UINT64_MAX if there is none. */
u64 memory_cgroup_headroom(const struct memory_cgroup *cgroup);
/*
 * The same for hugetlb pages of that size. *limit_path is a new string that names the limit, or NULL.
 * Fails as memory_cgroup_find() does.
 */
int cgroup_hugetlb_room(const struct process *process, u64 page_bytes, u64 *bytes,
			char **limit_path);

#endif
