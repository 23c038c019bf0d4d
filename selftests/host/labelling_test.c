// SPDX-License-Identifier: GPL-2.0-only
/* The rules of labels, and that looking is safe. labels_test.py has the real programs. */
#include "proc/vma_index.h"
#include <pthread.h>
#include <sys/prctl.h>

#include "label/detectors.h"
#include "label/label.h"
#include "views/layout/fields.h"
#include "lib/testing.h"

#define RW (VMA_READ | VMA_WRITE)

static struct vma named(const char *name, u32 access, u64 inode, u64 size)
{
	return (struct vma){ .start = GIB,
			     .end = GIB + size,
			     .device = *name == '/',
			     .inode = inode,
			     .access = access,
			     .name = (char *)name };
}

TEST(names_give_labels)
{
	static const struct {
		const char *name;
		u32 access;
		u64 inode;
		const char *kind, *text;
		bool is_shared_object;
	} cases[] = {
		{ "[anon]", RW, 0, "anonymous", "anonymous" },
		{ "[anon]", RW | VMA_EXEC, 0, "jit-code", "JIT code" },
		{ "[anon:cache]", RW, 0, "anonymous", "cache" },
		{ "[anon: Go: heap]", RW, 0, "go-heap", "Go: heap" },
		{ "[anon: glibc: malloc arena]", RW, 0, "malloc-arena", "glibc: malloc arena" },
		{ "[anon_shmem:ring]", RW | VMA_SHARED, 7, "shared-memory", "ring", true },
		{ "[vdso]", VMA_READ, 0, "kernel", "[vdso]" },
		{ "/lib/libc.so.6", VMA_READ, 7, "file", "libc.so.6", true },
		{ "/lib/libc.so.6", RW, 7, "file", "libc.so.6" },
		{ "/dev/zero", VMA_READ, 7, "anonymous", "anonymous" },
		{ "/dev/zero (deleted)", RW | VMA_SHARED, 7, "shared-memory", "shared anonymous",
		  true },
		{ "/SYSV00000000 (deleted)", RW | VMA_SHARED, 0, "shared-memory", "SYSV00000000",
		  true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct vma vma = named(cases[i].name, cases[i].access, cases[i].inode, MIB);

		EXPECT_STREQ(cases[i].kind, vma_kind_name(vma_label(&vma).kind));
		EXPECT_STREQ(cases[i].text, vma_label(&vma).text);
		EXPECT_EQ(cases[i].is_shared_object, vma_is_shared_object(&vma));
	}
}

static bool are_alike(const struct vma *a, const struct vma *b)
{
	struct vma_index index = {};

	vma_index_add(&index, a, 0, NULL);
	vma_index_add(&index, b, 0, NULL);
	return vma_index_by_likeness(&index, NULL).count == 1;
}

TEST(like_mappings)
{
	struct vma small = named("[anon]", RW, 0, MIB / 4), large = named("[anon]", RW, 0, MIB);

	EXPECT_FALSE(are_alike(&small, &large));
	EXPECT_STREQ("1,107 x 256K anonymous", vma_group_label(&small, 1107, true));
	small.label = (struct vma_label){ KIND_THREAD_STACK, false, "stack of a" };
	large.label = (struct vma_label){ KIND_THREAD_STACK, false, "stack of b" };
	EXPECT_TRUE(are_alike(&small, &large));
	EXPECT_STREQ("40 thread stacks", vma_group_label(&small, 40, false));
}

TEST(a_larger_cache_that_is_aligned_by_chance_is_not_the_buffer_pool)
{
	struct vma all[] = {
		{ .start = GIB, .end = GIB + 252 * MIB, .access = RW },
		{ .start = 2 * GIB + PAGE_BYTES, .end = 2 * GIB + 144 * MIB, .access = RW },
		{ .start = 2 * GIB + 144 * MIB, .end = 4 * GIB },
		{ .start = 5 * GIB, .end = 5 * GIB + 268 * MIB, .access = RW },
	};
	struct vmas vmas = { .at = all, .count = ARRAY_SIZE(all) };

	vector_for_each(vma, &vmas)
		vma->label.kind = KIND_ANONYMOUS;
	mariadb_label(&(struct labeller){ .vmas = &vmas });
	EXPECT_EQ(KIND_ANONYMOUS, all[0].label.kind);
	EXPECT_EQ(KIND_INNODB_POOL, all[1].label.kind);
	EXPECT_FALSE(all[1].label.is_guess);
	EXPECT_EQ(KIND_ANONYMOUS, all[3].label.kind);
}

TEST(a_small_buffer_pool_is_told_from_a_malloc_arena_by_its_reserve)
{
	struct vma all[] = {
		{ .start = GIB, .end = GIB + 32 * MIB, .access = RW },
		{ .start = GIB + 32 * MIB, .end = GIB + 64 * MIB },
		{ .start = 2 * GIB, .end = 2 * GIB + 32 * MIB, .access = RW },
		{ .start = 2 * GIB + 32 * MIB, .end = 4 * GIB },
	};
	struct vmas vmas = { .at = all, .count = ARRAY_SIZE(all) };

	vector_for_each(vma, &vmas)
		vma->label.kind = KIND_ANONYMOUS;
	mariadb_label(&(struct labeller){ .vmas = &vmas });
	EXPECT_EQ(KIND_ANONYMOUS, all[0].label.kind);
	EXPECT_EQ(KIND_INNODB_POOL, all[2].label.kind);
}

static struct vma_label label_at(const struct process *process, const void *address)
{
	struct vmas vmas = {};

	REQUIRE(!vmas_read(process, &vmas));
	label_vmas(process, &vmas);
	return vmas_find(&vmas, (u64)address)->label;
}

TEST(looking_faults_nothing_in_and_unshares_nothing)
{
	char *untouched = map_anonymous(256 * MIB), *chunk = malloc(64 * MIB);
	struct process child;
	u64 frame, tables;

	NEEDS_ROOT();
	ASSERT_EQ(0, process_open(child_start_idle(), &child));
	frame = physical_address(child.pid, chunk);
	tables = vmpte_bytes(child.pid);
	EXPECT_STREQ("large malloc", label_at(&child, chunk).text);
	EXPECT_STREQ("anonymous", label_at(&child, untouched).text);
	EXPECT_EQ(frame, physical_address(child.pid, chunk));
	EXPECT_EQ(tables, vmpte_bytes(child.pid));
	for (size_t at = 0; at < 256 * MIB; at += PAGE_BYTES)
		ASSERT_FALSE(pagemap_entry(child.pid, untouched + at) & PAGEMAP_PRESENT);
}

TEST(a_header_that_does_not_fit_is_not_believed)
{
	static const u64 sizes[] = { 0, 4 * MIB + PAGE_BYTES, -PAGE_BYTES, 1ULL << 63, MIB + 16 };
	struct process self;

	ASSERT_EQ(0, process_open(getpid(), &self));
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		u64 *header = (u64 *)map_anonymous(4 * MIB);

		header[1] = sizes[i] | 2;
		EXPECT_STREQ("anonymous", label_at(&self, header).text);
	}
}

/* The main thread's struct pthread has no stack, but has a thread ID before a pointer to itself. */
TEST(a_struct_pthread_without_a_stack_claims_nothing)
{
	char *start = reserve(4 * PAGE_BYTES, PAGE_BYTES);
	u64 *pthread = (u64 *)(start + 3 * PAGE_BYTES);
	struct process self;

	ASSERT_EQ(0, mprotect(start, 4 * PAGE_BYTES, PROT_READ | PROT_WRITE));
	pthread[0] = pthread[2] = (u64)pthread;
	pthread[0x2d0 / 8] = 130;
	pthread[0x2d8 / 8] = (u64)pthread + 0x2e0;
	ASSERT_EQ(0, process_open(getpid(), &self));
	EXPECT_STREQ("anonymous", label_at(&self, start).text);
}

static void *tell_stack(void *address)
{
	char local;

	prctl(PR_SET_NAME, "first");
	__atomic_store_n((char **)address, &local, __ATOMIC_RELEASE);
	for (;;)
		pause();
	return NULL;
}

TEST(a_later_look_sees_what_has_changed)
{
	struct process self;
	char *stack = NULL;
	pthread_t thread;

	ASSERT_EQ(0, process_open(getpid(), &self));
	EXPECT_STREQ("main stack", label_at(&self, &self).text);
	ASSERT_EQ(0, pthread_create(&thread, NULL, tell_stack, &stack));
	WAIT_UNTIL(__atomic_load_n(&stack, __ATOMIC_ACQUIRE));
	ASSERT_EQ(0, process_open(getpid(), &self));
	EXPECT_STREQ("stack of first", label_at(&self, stack).text);
	pthread_setname_np(thread, "second");
	WAIT_UNTIL(!strcmp("stack of second", label_at(&self, stack).text));
}

TEST(a_process_that_has_exited_is_labelled_by_names)
{
	char *chunk = malloc(64 * MIB);
	struct vmas vmas = {};
	struct process child;

	ASSERT_EQ(0, process_open(child_start_idle(), &child));
	ASSERT_EQ(0, vmas_read(&child, &vmas));
	kill(child.pid, SIGKILL);
	ASSERT_EQ(0, waitid(P_PID, child.pid, &(siginfo_t){}, WEXITED | WNOWAIT));
	label_vmas(&child, &vmas);
	EXPECT_STREQ("anonymous", vmas_find(&vmas, (u64)chunk)->label.text);
	EXPECT_STREQ("main stack", vmas_find(&vmas, (u64)&child)->label.text);
}

TEST(reading_a_header_is_no_access)
{
	char **chunk = shared_memory(sizeof(*chunk));
	json_object *row;
	pid_t pid;

	NEEDS_ROOT();
	pid = child_start();
	if (!pid) {
		*chunk = malloc(64 * MIB);
		memset(*chunk, 1, 64 * MIB);
		child_rest();
	}
	child_stop(pid);
	output_of("echo 1 >/proc/%d/clear_refs", pid);
	row = row_holding(pagewalk("summary %d", pid), "mappings", *chunk);
	EXPECT_HAS(text_at(row, "label"), "malloc");
	EXPECT_EQ(0, smaps_bytes(pid, *chunk, "Referenced:"));
}

TEST_HARNESS_MAIN
