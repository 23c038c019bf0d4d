/* SPDX-License-Identifier: GPL-2.0-only */
/* The mounts that a process sees, from its mountinfo. */
#ifndef PROC_MOUNTS_H
#define PROC_MOUNTS_H

#include "proc/process.h"

/* The strings last until the visitor returns. */
struct mount {
	dev_t device;
	const char *root; /* the directory of the file system that is mounted */
	const char *point;
	const char *flags; /* of the mount */
	const char *type;
	const char *options; /* of the superblock */
};

typedef void (*mount_fn)(void *data, const struct mount *mount);
int mounts_for_each(const struct process *process, mount_fn visit, void *data);
/* Whether it is the tmpfs behind memfd, System V and shared anonymous memory, which has no mount. */
bool mounts_is_shm_mnt(dev_t device);
/* Whether it is that, or a tmpfs that the process sees. */
bool mounts_is_shmem(const struct process *process, dev_t device);

#endif
