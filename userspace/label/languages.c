// SPDX-License-Identifier: GPL-2.0-only
/* The heaps of V8, Go, GHC, CPython, Ruby and PHP. */
#include "label/detectors.h"

/* OS::GetRandomMmapAddr() stays below this, and the kernel's own choices lie far above it. */
#define V8_ADDRESS_LIMIT (1ULL << 46)
#define GO_ARENA_BYTES (64ULL << 20)
/* The first of mallocinit()'s arena hints. The next is 1T above it. */
#define GO_HEAP_START 0xc000000000
/* The default of GHC's heapBase. */
#define GHC_HEAP_START 0x4200000000

void v8_label(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		if (vma->label.kind == KIND_JIT_CODE)
			labeller_claim(labeller, vma->start, vma->end, KIND_JIT_CODE, "JIT code");
	}
}

/* Up to V8 11, a page starts with its size, and soon after has the bounds of its objects. */
u64 v8_claim_block(struct labeller *labeller, u64 start)
{
	u64 words[8], size;

	if (start % V8_PAGE_BYTES || peek_read(labeller->peek, start, words, sizeof(words)))
		return 0;
	size = words[0];
	if (!size || size % PAGE_BYTES || !labeller_is_data(labeller, start, size))
		return 0;
	for (size_t i = 1; i + 1 < ARRAY_SIZE(words); i++) {
		if (words[i] > start && words[i] < words[i + 1] && words[i + 1] <= start + size) {
			labeller_claim(labeller, start, start + size, KIND_V8_HEAP, "V8 heap");
			return start + size;
		}
	}
	return 0;
}

static bool has_v8_shape(const struct vma *vma)
{
	return vma_is_data(vma) && vma->start % V8_PAGE_BYTES == 0 &&
	       vma_size(vma) >= V8_PAGE_BYTES;
}

/* Each large object of V8 has a mapping of its own size, which may not last until a walk. */
struct vma_label label_guess_unseen(struct runtimes found, const struct vma *vma)
{
	if (runtimes_have(found, RUNTIME_NODE) && has_v8_shape(vma) &&
	    vma->start < V8_ADDRESS_LIMIT)
		return (struct vma_label){ KIND_V8_HEAP, .is_guess = true,
					   string_intern("V8 heap") };
	return (struct vma_label){};
}

/* Returns the end of the anonymous VMAs that follow on from this one. */
static u64 run_end(const struct labeller *labeller, const struct vma *vma)
{
	u64 end = vma->start;

	for (; vma && !vma->inode; vma = labeller_above(labeller, vma))
		end = vma->end;
	return end;
}

/*
 * From Go 1.26 the heap is at a random address, but is still whole arenas with nothing beside
 * them. It holds stacks too, so it must be found before they are.
 */
static void guess_go_heap(struct labeller *labeller, const struct vma *vma)
{
	u64 end = vma->start % GO_ARENA_BYTES ? 0 : run_end(labeller, vma);

	if (!end || end % GO_ARENA_BYTES || labeller_below(labeller, vma) ||
	    glibc_block_at(labeller, vma->start).bytes)
		return;
	for (; vma && vma->start < end; vma = labeller_above(labeller, vma))
		labeller_guess(labeller, vma, KIND_GO_HEAP, "Go heap");
}

static bool claim_run(struct labeller *labeller, u64 start, enum vma_kind kind, const char *text)
{
	const struct vma *first = vmas_find(labeller->vmas, start);

	if (first)
		labeller_claim(labeller, first->start, run_end(labeller, first), kind, text);
	return first;
}

void go_label(struct labeller *labeller)
{
	if (claim_run(labeller, GO_HEAP_START, KIND_GO_HEAP, "Go heap"))
		return;
	vector_for_each(vma, labeller->vmas)
		guess_go_heap(labeller, vma);
}

void ghc_label(struct labeller *labeller)
{
	claim_run(labeller, GHC_HEAP_START, KIND_HASKELL_HEAP, "Haskell heap");
}

/* From CPython's obmalloc.c. */
struct pool_header {
	u64 count;
	u64 free_block;
	u64 next;
	u64 previous;
	u32 arena_index;
	u32 size_class;
	u32 next_offset;
	u32 last_offset;
};

static bool is_pool(struct labeller *labeller, u64 address, u64 size)
{
	struct pool_header pool;

	return !peek_read(labeller->peek, address, &pool, sizeof(pool)) && pool.size_class < 32 &&
	       pool.last_offset == size - 16ULL * (pool.size_class + 1) &&
	       pool.next_offset <= size && (!pool.free_block || pool.free_block - address < size);
}

/* An arena is 64 pools: of 16K from Python 3.10, and of 4K before. The first is aligned. */
u64 cpython_claim_block(struct labeller *labeller, u64 start)
{
	for (u64 pool = 4 * PAGE_BYTES; pool >= PAGE_BYTES; pool /= 4) {
		if (is_pool(labeller, ALIGN_UP(start, pool), pool) &&
		    labeller_is_data(labeller, start, 64 * pool)) {
			labeller_claim(labeller, start, start + 64 * pool, KIND_PYTHON_ARENA,
				       "Python arenas");
			return start + 64 * pool;
		}
	}
	return 0;
}

/* A page of Ruby's heap starts with the address of its struct heap_page, which points back to it. */
bool ruby_is_page(struct labeller *labeller, u64 address)
{
	u64 words[16];

	if (peek_read(labeller->peek, peek_word(labeller->peek, address), words, sizeof(words)))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (words[i] - address < 1024)
			return true;
	}
	return false;
}

/* PHP maps no other large shared memory, unless it has APCu. */
void opcache_label(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		if (string_starts(vma->name, "/dev/zero") && vma->access & VMA_SHARED &&
		    vma_size(vma) >= 8 << 20)
			vma->label = (struct vma_label){ KIND_SHARED_MEMORY, true,
							 string_intern("opcache") };
	}
}
