// SPDX-License-Identifier: GPL-2.0-only
/* Tells the frames of allocators and system libraries from a program's own, by their names. */
#include "profile/stacks.h"

#include <fnmatch.h>
#include <string.h>

/* clang-format off */
/* Whatever these call is the allocator's, even if it is linked in under names like any other. */
static const char *const entries[] = {
	"*malloc", "*mallocx", "*malloc_default", "*calloc", "realloc", "*[!pP]realloc", "*alloc_usable",
	"*memalign", "*aligned_alloc", "mi_*alloc*", "_mi_*", "tcmalloc::*", "operator new*",
	"__rust_*alloc*", "PyMem_*", "*PyObject_*alloc", "runtime.mallocgc",
};

static const char *const functions[] = {
	/* A C library that is linked in. */
	"__*", "mmap", "mmap64", "mremap", "mprotect", "brk", "sbrk", "memset", "memcpy", "memmove",
	/* The containers of C++ and Rust. */
	"std::*", "alloc::*", "core::*", "hashbrown::*", "<std::*", "<alloc::*", "<core::*",
	"<* as alloc::*", "*[Aa]llocator::*",
	/* The runtimes of Go and V8. */
	"runtime.*", "internal/*", "v8::*", "heap::base::*", "Builtins_*",
};

static const char *const objects[] = {
	"libc.so*", "libc-*.so", "ld-*.so*", "libpthread*", "libstdc++.so*", "libc++.so*",
	"libjemalloc*", "libtcmalloc*", "libmimalloc*", "libjvm.so", "[[]kernel]",
};

/* An inlined function may have lost its namespace. */
static const char *const sources[] = { "/usr/include/*", "*/include/c++/*", "*/rustc*/library/*" };
/* clang-format on */

static bool matches_any(const char *name, const char *const *patterns, size_t count)
{
	while (name && count--) {
		if (!fnmatch(patterns[count], name, 0))
			return true;
	}
	return false;
}

#define is_among(name, patterns) matches_any(name, patterns, ARRAY_SIZE(patterns))

static bool is_of_library(const struct code_place *place)
{
	return is_among(place->function, functions) || is_among(basename(place->object), objects) ||
	       is_among(place->file, sources);
}

u32 stack_without_allocator(const struct stacks *stacks, u32 stack)
{
	for_each_frame(frame, stacks, stack) {
		if (is_among(stack_place(stacks, frame)->function, entries))
			stack = stacks->frames.at[frame].caller;
	}
	while (stack_has_frames(stack) && is_of_library(stack_place(stacks, stack)))
		stack = stacks->frames.at[stack].caller;
	return stack;
}
