/* SPDX-License-Identifier: GPL-2.0-only */
/* Working out, from outside a process, what its VMAs are for. See docs/layout.md. */
#ifndef LABEL_LABEL_H
#define LABEL_LABEL_H

#include "proc/vmas.h"
#include "util/base.h"

/* Recordings store these numbers: add at the end only. */
enum runtime {
	RUNTIME_UNKNOWN,
	RUNTIME_POSTGRESQL,
	RUNTIME_REDIS,
	RUNTIME_MARIADB,
	RUNTIME_QEMU,
	RUNTIME_KVM, /* any other virtual machine monitor */
	RUNTIME_HOTSPOT,
	RUNTIME_NODE,
	RUNTIME_GO,
	RUNTIME_CPYTHON,
	RUNTIME_ASAN,
	RUNTIME_JEMALLOC,
	RUNTIME_MIMALLOC,
	RUNTIME_TCMALLOC,
	RUNTIME_GLIBC,
	RUNTIME_MYSQL,
	RUNTIME_VALKEY,
	RUNTIME_MONGODB,
	RUNTIME_MEMCACHED,
	RUNTIME_RUBY,
	RUNTIME_PHP,
	RUNTIME_GOOGLE_TCMALLOC,
	RUNTIME_ERLANG,
	RUNTIME_GHC,
	RUNTIMES
};

/* A process may have several, as PostgreSQL with PL/Python has. */
struct runtimes {
	u64 bits;
};

static inline bool runtimes_have(struct runtimes found, enum runtime runtime)
{
	return found.bits >> runtime & 1;
}

/* The first that is not a malloc, and the malloc. Either may be RUNTIME_UNKNOWN. */
enum runtime runtimes_main(struct runtimes found);
enum runtime runtimes_malloc(struct runtimes found);
/* Those that a labelled VMA shows its process to have. */
struct runtimes runtimes_shown_by(const struct vma *vma);
/* "HotSpot". NULL for RUNTIME_UNKNOWN. */
const char *runtime_name(enum runtime runtime);

/*
 * Fills in the labels, and returns the runtimes that the process has. This cannot fail: what
 * cannot be read is labelled by its name alone. A later call for the same process looks only at
 * the VMAs that have changed.
 */
struct runtimes label_vmas(const struct process *process, struct vmas *vmas);
/* For an anonymous VMA that is gone, what its place alone suggests. It may be all zero. */
struct vma_label label_guess_unseen(struct runtimes found, const struct vma *vma);

#endif
