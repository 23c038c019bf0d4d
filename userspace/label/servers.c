// SPDX-License-Identifier: GPL-2.0-only
/* The buffers of PostgreSQL and InnoDB, and the RAM of virtual machines. */
#include "label/detectors.h"

#include <string.h>

#define SMALLEST_GUEST (32 << 20)
/* A full one is aligned too. */
#define MALLOC_ARENA_BYTES (64 << 20)

/* Beside the main segment there is a SysV one of a few bytes, which serves as a lock. */
void postgresql_label(struct labeller *labeller)
{
	const struct vma *largest = NULL;

	vector_for_each(vma, labeller->vmas) {
		if (vma->label.kind != KIND_SHARED_MEMORY && !vma_kind_is_pool(vma->label.kind))
			continue;
		if (string_starts(vma->name, "/dev/shm/PostgreSQL."))
			vma->label = label_known(KIND_POSTGRESQL_DSM, "dynamic shared memory");
		else if (vma_size(vma) > (largest ? vma_size(largest) : PAGE_BYTES))
			largest = vma;
	}
	vector_for_each(vma, labeller->vmas) {
		if (largest && vma->device == largest->device && vma->inode == largest->inode &&
		    !strcmp(vma->name, largest->name))
			vma->label = label_known(KIND_POSTGRESQL_BUFFERS, "shared buffers");
	}
}

/*
 * MariaDB aligns its buffer pool, which its other caches are not. Where the pool may grow, a
 * reserve follows it.
 */
void innodb_label(struct labeller *labeller)
{
	const struct vma *above;
	struct vma *pool = NULL;

	vector_for_each(vma, labeller->vmas) {
		if ((vma_is_claimable(vma) || vma->label.kind == KIND_INNODB_POOL) &&
		    vma_is_data(vma) && (vma->start | vma->end) % HUGE_BYTES == 0 &&
		    vma_size(vma) > (pool ? vma_size(pool) : MALLOC_ARENA_BYTES))
			pool = vma;
	}
	if (!pool)
		return;
	above = labeller_above(labeller, pool);
	pool->label = label_known(KIND_INNODB_POOL, "InnoDB buffer pool");
	pool->label.is_guess = !above || vma_is_accessible(above) ||
			       vma_size(above) < vma_size(pool);
}

/*
 * KVM does not show its memory slots. QEMU and Firecracker name their memfds; otherwise guest RAM
 * is told by its size, which is whole megabytes where malloc() would add a header.
 */
void guest_ram_label(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		if (string_starts(vma->name, "/memfd:memory-backend-") ||
		    string_starts(vma->name, "/memfd:guest_mem"))
			vma->label = label_known(KIND_GUEST_RAM, "guest RAM");
		else if ((vma->access & ~VMA_SHARED) == (VMA_READ | VMA_WRITE) &&
			 (vma->inode || vma_is_claimable(vma)) && vma_size(vma) >= SMALLEST_GUEST &&
			 vma_size(vma) % (1 << 20) == 0)
			vma->label = (struct vma_label){ KIND_GUEST_RAM, true,
							 string_intern("guest RAM") };
	}
}
