// SPDX-License-Identifier: GPL-2.0-only
#include "proc/vma_label.h"

#include <limits.h>
#include <string.h>

#include "output/format.h"
#include "proc/vmas.h"

static const struct {
	const char *name;
	const char *plural;
	bool is_pool;
	bool is_chunked;
} kinds[VMA_KINDS] = {
	[KIND_UNLABELLED] = { "anonymous" },
	[KIND_ANONYMOUS] = { "anonymous" },
	[KIND_FILE] = { "file" },
	[KIND_KERNEL] = { "kernel" },
	[KIND_HEAP] = { "heap" },
	[KIND_STACK] = { "stack" },
	[KIND_BSS] = { "bss" },
	[KIND_THREAD_STACK] = { "thread-stack", "thread stacks" },
	[KIND_GUARD] = { "guard", "stack guards" },
	[KIND_SHARED_MEMORY] = { "shared-memory" },
	[KIND_MALLOC_ARENA] = { "malloc-arena", "malloc arenas" },
	[KIND_MALLOC_MMAP] = { "malloc-mmap" },
	[KIND_JEMALLOC] = { "jemalloc" },
	[KIND_MIMALLOC] = { "mimalloc" },
	[KIND_TCMALLOC] = { "tcmalloc" },
	[KIND_ASAN_HEAP] = { "asan-heap" },
	[KIND_ASAN_SHADOW] = { "asan-shadow" },
	[KIND_JIT_CODE] = { "jit-code" },
	[KIND_JAVA_HEAP] = { "java-heap" },
	[KIND_JAVA_METASPACE] = { "java-metaspace" },
	[KIND_JAVA_GC] = { "java-gc" },
	[KIND_V8_HEAP] = { "v8-heap", .is_chunked = true },
	[KIND_GO_HEAP] = { "go-heap" },
	[KIND_GO_RUNTIME] = { "go-runtime" },
	[KIND_PYTHON_ARENA] = { "python-arena", .is_chunked = true },
	[KIND_GUEST_RAM] = { "guest-ram" },
	[KIND_POSTGRESQL_BUFFERS] = { "shared-memory", .is_pool = true },
	[KIND_POSTGRESQL_DSM] = { "shared-memory", .is_pool = true },
	[KIND_INNODB_POOL] = { "innodb-buffer-pool", .is_pool = true },
	[KIND_SERVER_CACHES] = { "server-caches" },
	[KIND_MEMCACHED_SLABS] = { "memcached-slabs" },
	[KIND_RUBY_HEAP] = { "ruby-heap" },
	[KIND_ZEND_HEAP] = { "zend-heap" },
	[KIND_ERLANG_HEAP] = { "erlang-heap" },
	[KIND_HASKELL_HEAP] = { "haskell-heap" },
	[KIND_MOVED_CODE] = { "moved-code" },
};

const char *vma_label_words(const struct vma *vma)
{
	struct vma_label label = vma_label(vma);
	__autofree char *marked = string_format("%s%s", label.text, label.is_guess ? "?" : "");
	const char *words = string_intern(marked);

	return words;
}

const char *vma_kind_name(enum vma_kind kind)
{
	return kinds[kind].name;
}

const char *vma_kind_plural(enum vma_kind kind)
{
	return kinds[kind].plural;
}

bool vma_kind_is_pool(enum vma_kind kind)
{
	return kinds[kind].is_pool;
}

bool vma_kind_is_chunked(enum vma_kind kind)
{
	return kinds[kind].is_chunked;
}

/* The label is text without its suffix, if it has that. */
static struct vma_label trimmed(enum vma_kind kind, const char *text, const char *suffix)
{
	size_t length = strlen(text), cut = strlen(suffix);
	char copy[NAME_MAX + 1];

	if (length > cut && !strcmp(text + length - cut, suffix))
		length -= cut;
	*(char *)mempcpy(copy, text, MIN(length, NAME_MAX)) = '\0';
	return (struct vma_label){ .kind = kind, .text = string_intern(copy) };
}

static struct vma_label label_of_path(const struct vma *vma)
{
	bool is_shared = vma->access & VMA_SHARED;
	enum vma_kind nameless = is_shared ? KIND_SHARED_MEMORY : KIND_ANONYMOUS;
	const char *path = vma->name;

	if (!strcmp(path, "/dev/zero (deleted)") || !strcmp(path, "/dev/zero"))
		return trimmed(nameless, is_shared ? "shared anonymous" : "anonymous", "");
	if (!strcmp(path, "/anon_hugepage (deleted)"))
		return trimmed(nameless, is_shared ? "shared hugetlb" : "anonymous hugetlb", "");
	if (is_shared && (string_starts(path, "/SYSV") || string_starts(path, "/memfd:")))
		return trimmed(KIND_SHARED_MEMORY, path + 1, " (deleted)");
	return trimmed(is_shared && string_starts(path, "/dev/shm/") ? KIND_SHARED_MEMORY :
								       KIND_FILE,
		       *basename(path) ? basename(path) : path, "");
}

/* Names that allocators and runtimes give with PR_SET_VMA_ANON_NAME. The first match counts. */
static const struct {
	const char *prefix;
	enum vma_kind kind;
} given_names[] = {
	{ "glibc: malloc arena", KIND_MALLOC_ARENA },
	{ "glibc: malloc", KIND_MALLOC_MMAP },
	{ "Go: heap", KIND_GO_HEAP },
	{ "Go: ", KIND_GO_RUNTIME },
	{ "jemalloc", KIND_JEMALLOC },
	{ "mimalloc", KIND_MIMALLOC },
	{ "tcmalloc", KIND_TCMALLOC },
	{ "zend_alloc", KIND_ZEND_HEAP },
	{ "Ruby:GC:default:heap_page", KIND_RUBY_HEAP },
};

static struct vma_label label_of_given_name(const char *name)
{
	name += strspn(name, " ");
	for (size_t i = 0; i < ARRAY_SIZE(given_names); i++) {
		if (string_starts(name, given_names[i].prefix))
			return trimmed(given_names[i].kind, name, "]");
	}
	return trimmed(KIND_ANONYMOUS, name, "]");
}

struct vma_label vma_label(const struct vma *vma)
{
	const char *name = vma->name;

	if (vma->label.kind)
		return vma->label;
	if (*name == '/')
		return label_of_path(vma);
	if (!strcmp(name, "[anon]") && vma->access & VMA_EXEC)
		return (struct vma_label){ KIND_JIT_CODE, true, string_intern("JIT code") };
	if (!strcmp(name, "[anon]"))
		return trimmed(KIND_ANONYMOUS, "anonymous", "");
	if (!strcmp(name, "[heap]"))
		return trimmed(KIND_HEAP, "heap", "");
	if (!strcmp(name, "[stack]"))
		return trimmed(KIND_STACK, "main stack", "");
	if (string_starts(name, "[anon:"))
		return label_of_given_name(strchr(name, ':') + 1);
	if (string_starts(name, "[anon_shmem:"))
		return trimmed(KIND_SHARED_MEMORY, strchr(name, ':') + 1, "]");
	return trimmed(*name == '[' ? KIND_KERNEL : KIND_FILE, name, "");
}

bool vma_is_of_runtime(const struct vma *vma)
{
	struct vma unlabelled = *vma;

	unlabelled.label = (struct vma_label){};
	return vma_label(vma).kind != vma_label(&unlabelled).kind;
}
