/* SPDX-License-Identifier: GPL-2.0-only */
/* What a VMA is for: a kind for programs, and a label for people. See docs/layout.md. */
#ifndef PROC_VMA_LABEL_H
#define PROC_VMA_LABEL_H

#include "util/base.h"

/* Recordings store these numbers: add at the end only. */
enum vma_kind {
	KIND_UNLABELLED,
	KIND_ANONYMOUS,
	KIND_FILE,
	KIND_KERNEL,
	KIND_HEAP, /* brk */
	KIND_STACK, /* the main thread's */
	KIND_BSS,
	KIND_THREAD_STACK,
	KIND_GUARD,
	KIND_SHARED_MEMORY,
	KIND_MALLOC_ARENA, /* glibc's */
	KIND_MALLOC_MMAP, /* glibc's chunks above M_MMAP_THRESHOLD */
	KIND_JEMALLOC,
	KIND_MIMALLOC,
	KIND_TCMALLOC,
	KIND_ASAN_HEAP,
	KIND_ASAN_SHADOW,
	KIND_JIT_CODE,
	KIND_JAVA_HEAP,
	KIND_JAVA_METASPACE,
	KIND_JAVA_GC,
	KIND_V8_HEAP,
	KIND_GO_HEAP,
	KIND_GO_RUNTIME,
	KIND_PYTHON_ARENA,
	KIND_GUEST_RAM,
	KIND_POSTGRESQL_BUFFERS,
	KIND_POSTGRESQL_DSM, /* dynamic shared memory */
	KIND_INNODB_POOL,
	KIND_SERVER_CACHES,
	KIND_MEMCACHED_SLABS,
	KIND_RUBY_HEAP,
	KIND_ZEND_HEAP,
	KIND_ERLANG_HEAP,
	KIND_HASKELL_HEAP,
	KIND_MOVED_CODE, /* that a program has copied from its file to anonymous memory */
	VMA_KINDS
};

/* All zero means that nothing has looked at the VMA. */
struct vma_label {
	enum vma_kind kind;
	bool is_guess;
	const char *text; /* from string_intern(), so copies need no freeing */
};

struct vma;

/* Returns the stored label, or else what the name alone says. The text is never NULL. */
struct vma_label vma_label(const struct vma *vma);
/* The label for a sentence, with "?" after a guess. It needs no freeing. */
const char *vma_label_words(const struct vma *vma);
/* "thread-stack" */
const char *vma_kind_name(enum vma_kind kind);
/* "thread stacks", for a kind whose mappings are alike whatever their text and size; else NULL. */
const char *vma_kind_plural(enum vma_kind kind);
/* Whether it is a pool that a runtime lays out, so that only the whole can be acted on. */
bool vma_kind_is_pool(enum vma_kind kind);
/* Whether it is one heap in many small chunks, so that where its VMAs begin and end is chance. */
bool vma_kind_is_chunked(enum vma_kind kind);
/* Whether a runtime has been found to own it, where its name does not say so. */
bool vma_is_of_runtime(const struct vma *vma);

#endif
