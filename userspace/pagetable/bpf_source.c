// SPDX-License-Identifier: GPL-2.0-only
/* Tables from BPF alone, for machines that cannot load the module. */
#include "pagetable/source.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "pagetable/bpf_load.h"
#include "pagetable/copier.h"
#include "util/files.h"
#include "vma_flags.skel.h"
#include "vma_flags_portable.skel.h"

_Static_assert(SOURCE_BATCH <= COPIER_TABLES, "a batch must fit the copier's map");

static bool has_vma(const struct vmas *vmas, const struct pw_table *table)
{
	size_t first = vector_seek(vmas, table->va);

	return first < vmas->count &&
	       vmas->at[first].start < table->va + pw_table_size(table->level);
}

static int bpf_fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
		     struct table_batch *batch)
{
	struct pw_table *tables;

	batch->copier = batch->copier ?: copier_get();
	if (!batch->copier || source_descriptor(source) < 0)
		return FAILED;
	tables = copier_copy(batch->copier, &source->facts, source->fd, level, va, count);
	if (!tables)
		return process_fail(source->process.pid);
	/* A table that overlaps no VMA may be in free_pgtables(). The module skips it too. */
	for (unsigned int i = 0; i < count && level < source->facts.levels; i++) {
		if (tables[i].status == PW_TABLE_COPIED && !pw_is_kernel(va) &&
		    !has_vma(&source->vmas, &tables[i])) {
			tables[i].status = PW_TABLE_UNMAPPED;
			memset(tables[i].entries, 0, sizeof(tables[i].entries));
		}
	}
	batch->tables = tables;
	return 0;
}

static struct vma_flags_bpf *load_vma_flags(void)
{
	struct vma_flags_bpf *bpf = alloc_or_die(vma_flags_bpf__open());
	const struct wanted_fd wanted[] = {
		{ "describe_vmas", &bpf->progs.describe_vmas.prog_fd },
		{ "batches", &bpf->maps.batches.map_fd },
		{},
	};

	if (!vma_flags_bpf__load(bpf) ||
	    !bpf_load_portable(vma_flags_portable_bpf__elf_bytes, wanted))
		return bpf;
	vma_flags_bpf__destroy(bpf);
	return NULL;
}

static int bpf_describe_vmas(struct source *source, struct pw_vma *vmas, size_t count)
{
	static struct vma_flags_bpf *bpf;
	struct vma_batch batch = { .pagemap_fd = source_descriptor(source), .count = count };
	LIBBPF_OPTS(bpf_test_run_opts, run);
	u32 zero = 0;

	if (source->fd < 0)
		return FAILED;
	bpf = bpf ?: load_vma_flags();
	if (!bpf)
		return FAILED;
	for (size_t i = 0; i < count; i++)
		batch.vmas[i].va = vmas[i].va;
	if (bpf_map_update_elem(bpf->maps.batches.map_fd, &zero, &batch, BPF_ANY) ||
	    bpf_prog_test_run_opts(bpf->progs.describe_vmas.prog_fd, &run) ||
	    bpf_map_lookup_elem(bpf->maps.batches.map_fd, &zero, &batch))
		return fail("cannot run the BPF program that reads VMAs (%m)%s",
			    module_offer(": load the module"));
	memcpy(vmas, batch.vmas, count * sizeof(*vmas));
	errno = ESRCH;
	return run.retval ? process_fail(source->process.pid) : 0;
}

int bpf_source_open(struct source *source)
{
	static const struct source_ops ops = {
		.fetch = bpf_fetch,
		.describe_vmas = bpf_describe_vmas,
		.has_current_frames = true,
		.allows_threads = true,
	};
	static struct pw_facts facts;

	if (!facts.levels) {
		if (discover_facts(&source->facts))
			return FAILED;
		facts = source->facts;
	}
	/* proc_mem_open() checks ptrace access, and keeps this mm in file->private_data. */
	source->fd = file_open(O_RDONLY, "/proc/%d/pagemap", source->process.proc_id);
	if (source->fd < 0)
		return process_fail(source->process.pid);
	source->ops = &ops;
	source->facts = facts;
	return 0;
}
