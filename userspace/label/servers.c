// SPDX-License-Identifier: GPL-2.0-only
/* The buffers of PostgreSQL, InnoDB and memcached, and the RAM of virtual machines. */
#include "label/detectors.h"

#include <string.h>

#define SLAB_BYTES (1 << 20)
#define SMALLEST_GUEST (32 << 20)
/* A full one is aligned too. */
#define MALLOC_ARENA_BYTES (64ULL << 20)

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

/* A malloc arena has a reserve too, but a smaller one. */
static bool has_reserve(const struct labeller *labeller, const struct vma *vma)
{
	const struct vma *above = labeller_above(labeller, vma);

	return above && !vma_is_accessible(above) &&
	       vma_size(above) >= MAX(vma_size(vma), 2 * MALLOC_ARENA_BYTES);
}

/*
 * Where MariaDB's buffer pool may grow, a reserve follows it. Failing that, the pool is aligned,
 * which its other caches are only by chance.
 */
void mariadb_label(struct labeller *labeller)
{
	struct vma *pool = NULL;
	bool is_sure = false;

	vector_for_each(vma, labeller->vmas) {
		if ((!vma_is_claimable(vma) && vma->label.kind != KIND_INNODB_POOL) ||
		    !vma_is_data(vma) || vma->end % HUGE_BYTES)
			continue;
		is_sure = has_reserve(labeller, vma);
		if (is_sure || (vma->start % HUGE_BYTES == 0 &&
				vma_size(vma) > (pool ? vma_size(pool) : MALLOC_ARENA_BYTES)))
			pool = vma;
		if (is_sure)
			break;
	}
	if (!pool)
		return;
	pool->label = label_known(KIND_INNODB_POOL, "InnoDB buffer pool");
	pool->label.is_guess = !is_sure;
}

/* FIL_PAGE_TYPE is at byte 24, and big-endian: an index, an undo log, or a BLOB of either form. */
bool innodb_is_page(struct labeller *labeller, u64 address)
{
	u16 type = __builtin_bswap16(peek_word(labeller->peek, address + 24));

	return type == 17855 || type == 2 || type == 10 || (type >= 22 && type <= 24);
}

/*
 * Each slab comes from malloc(). Once its threshold has risen they fill the arenas, as nothing else
 * does. With -L they are one chunk, whose header madvise() has left in a VMA of its own.
 */
u64 memcached_claim_block(struct labeller *labeller, u64 start)
{
	struct glibc_block block = glibc_block_at(labeller, start);

	if (block.bytes != SLAB_BYTES + PAGE_BYTES && block.arena_bytes < 4 * SLAB_BYTES &&
	    (block.arena_bytes || start + block.bytes <= vmas_find(labeller->vmas, start)->end))
		return 0;
	labeller_claim(labeller, start, start + block.bytes, KIND_MEMCACHED_SLABS,
		       "memcached slabs");
	return start + block.bytes;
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
