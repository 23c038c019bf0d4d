// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/copier.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

/* A light skeleton: the kernel relocates the program, in a twentieth of libbpf's time. */
#include "pagetable/bpf_load.h"
#include "pagetable/source.h"
#include "copier.skel.h"
#include "copier_portable.skel.h"

struct copier {
	struct copier_bpf *bpf;
	struct pw_table *tables;
	struct copier *next_idle;
};

static struct copier *idle;
static pthread_mutex_t idle_lock = PTHREAD_MUTEX_INITIALIZER;

#define LOG_BYTES (1 << 20)

static struct copier_bpf *load_program(void)
{
	__autofree char *log = getenv("PAGEWALK_DEBUG") ? zalloc(1, LOG_BYTES) : NULL;
	struct copier_bpf *bpf = alloc_or_die(copier_bpf__open());
	const struct wanted_fd wanted[] = {
		{ "copy_tables", &bpf->progs.copy_tables.prog_fd },
		{ "copy_page", &bpf->progs.copy_page.prog_fd },
		{ "tables", &bpf->maps.tables.map_fd },
		{},
	};

	bpf->ctx.log_level = !!log;
	bpf->ctx.log_size = log ? LOG_BYTES : 0;
	bpf->ctx.log_buf = (u64)log;
	if (!copier_bpf__load(bpf))
		return bpf;
	fputs(log ?: "", stderr);
	if (!bpf_load_portable(copier_portable_bpf__elf_bytes, wanted))
		return bpf;
	copier_bpf__destroy(bpf);
	return NULL;
}

static struct copier *load_copier(void)
{
	struct copier_bpf *bpf = load_program();
	struct copier *copier;
	void *map;

	if (!bpf)
		return NULL;
	map = mmap(NULL, COPIER_TABLES * sizeof(struct pw_table), PROT_READ | PROT_WRITE,
		   MAP_SHARED, bpf->maps.tables.map_fd, 0);
	if (map == MAP_FAILED) {
		bpf_fail_to_load(errno);
		copier_bpf__destroy(bpf);
		return NULL;
	}
	copier = zalloc(1, sizeof(*copier));
	*copier = (struct copier){ .bpf = bpf, .tables = map };
	return copier;
}

struct copier *copier_get(void)
{
	struct copier *copier;

	pthread_mutex_lock(&idle_lock);
	copier = idle;
	idle = copier ? copier->next_idle : NULL;
	pthread_mutex_unlock(&idle_lock);
	return copier ?: load_copier();
}

void copier_put(struct copier *copier)
{
	pthread_mutex_lock(&idle_lock);
	copier->next_idle = idle;
	idle = copier;
	pthread_mutex_unlock(&idle_lock);
}

/* Clears the bytes that the program could not verify, and the other half of a top table. */
static void clear_unverified(struct pw_table *table, unsigned int levels)
{
	const size_t half = PW_ENTRIES / 2;

	if (table->level == levels)
		memset(table->entries + (pw_is_kernel(table->va) ? 0 : half), 0, PAGE_BYTES / 2);
	if (table->status == PW_TABLE_COPIED)
		return;
	memset(table->entries, 0, sizeof(table->entries));
	table->phys = 0;
	if (table->status != PW_TABLE_GONE)
		table->link = 0;
}

/* Returns what the program does. */
static int run_program(int program, const void *arguments, size_t size)
{
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.test.prog_fd = program;
	attr.test.ctx_in = (u64)arguments;
	attr.test.ctx_size_in = size;
	if (skel_sys_bpf(BPF_PROG_TEST_RUN, &attr, sizeof(attr)))
		return fail("cannot run the BPF program that copies tables (%m)%s",
			    module_offer(": load the module"));
	return attr.test.retval;
}

int copier_read_page(u64 address, void *to)
{
	static bool has_failed;
	struct copier *copier = has_failed ? NULL : copier_get();
	int result;

	has_failed = !copier;
	if (!copier)
		return fail("BPF cannot be used to read a page");
	result = run_program(copier->bpf->progs.copy_page.prog_fd, &address, sizeof(address));
	memcpy(to, copier->tables->entries, PAGE_BYTES);
	copier_put(copier);
	return result ? fail("the page is not in the kernel's direct map") : 0;
}

static int run_copy(struct copier *copier, const struct pw_facts *facts, int pagemap_fd,
		    unsigned int level, u64 va, unsigned int count)
{
	struct copy_request request = {
		.pagemap_fd = pagemap_fd,
		.direct_map = facts->direct_map,
		.frame_mask = facts->frame_mask,
		.levels = facts->levels,
		.has_pti = facts->flags & PW_FACT_PTI,
		.level = level,
		.va = va,
		.count = count,
	};
	int result = run_program(copier->bpf->progs.copy_tables.prog_fd, &request, sizeof(request));

	if (result != COPY_SPACE_GONE)
		return result;
	errno = ESRCH;
	return fail("the process has exited or run another program");
}

struct leaf_copy *copier_leaves(struct copier *copier)
{
	return (struct leaf_copy *)copier->tables->entries;
}

int copier_copy_leaves(struct copier *copier, const struct pw_facts *facts, int pagemap_fd,
		       unsigned int count)
{
	return run_copy(copier, facts, pagemap_fd, COPY_LEAVES, 0, count);
}

struct pw_table *copier_copy(struct copier *copier, const struct pw_facts *facts, int pagemap_fd,
			     unsigned int level, u64 va, unsigned int count)
{
	if (run_copy(copier, facts, pagemap_fd, level, va, count))
		return NULL;
	for (unsigned int i = 0; i < count; i++)
		clear_unverified(&copier->tables[i], facts->levels);
	return copier->tables;
}

const struct kernel_bases *copier_bases(const struct copier *copier)
{
	return (const struct kernel_bases *)&copier->tables[BASES_SLOT];
}
