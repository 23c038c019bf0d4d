// SPDX-License-Identifier: GPL-2.0-only
/* The memory of glibc's malloc, and of those that replace it. */
#include "label/detectors.h"

/* From glibc's malloc/malloc.c and malloc/arena.c. */
#define IS_MMAPPED 2
#define HEAP_MAX_SIZE (64ULL << 20)
/* With glibc.malloc.hugetlb=2, a heap is four huge pages. */
#define HUGETLB_HEAP_SIZE (4 * HUGE_BYTES)

struct heap_info {
	u64 arena;
	u64 previous;
	u64 size;
	u64 writable_size;
};

/* An arena's malloc_state follows the heap_info of its first heap. */
static bool is_heap(const struct heap_info *heap, u64 start, u64 most)
{
	return start % most == 0 && heap->previous % most == 0 &&
	       heap->arena % most >= sizeof(*heap) && heap->arena % most <= 2 * sizeof(*heap) &&
	       (heap->previous || heap->arena - start < most) && heap->size &&
	       heap->size <= heap->writable_size && heap->writable_size <= most &&
	       heap->writable_size % PAGE_BYTES == 0;
}

struct glibc_block glibc_block_at(struct labeller *labeller, u64 start)
{
	u64 most = vmas_find(labeller->vmas, start)->inode ? HUGETLB_HEAP_SIZE : HEAP_MAX_SIZE;
	union {
		struct heap_info heap;
		struct {
			u64 previous_size;
			u64 size;
		} chunk;
	} header;
	u64 size;

	if (peek_read(labeller->peek, start, &header, sizeof(header)))
		return (struct glibc_block){};
	if (is_heap(&header.heap, start, most))
		return (struct glibc_block){ most, header.heap.size };
	size = header.chunk.size - IS_MMAPPED;
	if (header.chunk.previous_size || size % PAGE_BYTES ||
	    !labeller_is_data(labeller, start, size))
		return (struct glibc_block){};
	return (struct glibc_block){ size };
}

u64 glibc_claim_block(struct labeller *labeller, u64 start)
{
	struct glibc_block block = glibc_block_at(labeller, start);

	labeller_claim(labeller, start, start + block.bytes,
		       block.arena_bytes ? KIND_MALLOC_ARENA : KIND_MALLOC_MMAP,
		       block.arena_bytes ? "malloc arena" : "large malloc");
	return block.bytes ? start + block.bytes : 0;
}

/* From compiler-rt's asan_mapping.h and asan_allocator.h. The heap moved in LLVM 17. */
void asan_label(struct labeller *labeller)
{
	static const u64 heaps[] = { 0x600000000000, 0x500000000000 };

	if (!labeller_is_data(labeller, 0x7fff8000, PAGE_BYTES))
		return;
	labeller_claim(labeller, 0x7fff7000, 0x10007fff8000, KIND_ASAN_SHADOW, "ASan shadow");
	for (size_t i = 0; i < ARRAY_SIZE(heaps); i++) {
		const struct vma *first = vmas_find(labeller->vmas, heaps[i]);

		if (first && first->start == heaps[i])
			labeller_claim(labeller, heaps[i], heaps[i] + 0x40000010000, KIND_ASAN_HEAP,
				       "ASan heap");
	}
}

/* A block of LargeMmapAllocator starts with its own address and size. */
u64 asan_claim_block(struct labeller *labeller, u64 start)
{
	u64 size = peek_word(labeller->peek, start + 8);

	if (peek_word(labeller->peek, start) != start || !size || size % PAGE_BYTES ||
	    !labeller_is_data(labeller, start, size))
		return 0;
	labeller_claim(labeller, start, start + size, KIND_ASAN_HEAP, "ASan heap");
	return start + size;
}

/* gperftools takes its memory from sbrk() first. */
void tcmalloc_label(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		if (vma->label.kind == KIND_HEAP)
			vma->label = (struct vma_label){ KIND_TCMALLOC, true,
							 string_intern("tcmalloc") };
	}
}
