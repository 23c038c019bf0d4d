// SPDX-License-Identifier: GPL-2.0-only
/* Counts system calls that send or write, or the calls of one function, in BPF. */
#include "try/work.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <sys/syscall.h>

#include "measure/pmu/bpf_programs.h"
#include "pagetable/bpf_load.h"
#include "symbols/symbols.h"

/* The analyzer takes it that no function of a system header frees its argument. */
#ifdef __clang_analyzer__
#define bpf_object__destroy_skeleton free
#endif
#include "work.skel.h"

static int keep_link(struct work *work, struct bpf_link *link)
{
	if (!link)
		return FAILED;
	*vector_add(&work->links) = link;
	return 0;
}

static int count_writes(struct work *work, const struct capture *capture)
{
	vector_for_each(target, capture) {
		__autoclose int pidfd = syscall(SYS_pidfd_open, target->source->process.pid, 0);

		if (bpf_map__update_elem(work->bpf->maps.members, &pidfd, sizeof(pidfd),
					 &(u32){ 0 }, sizeof(u32), 0) &&
		    !process_has_exited(&target->source->process))
			return fail("cannot count sends and writes: %m");
	}
	if (keep_link(work, bpf_program__attach(work->bpf->progs.on_call_exit)))
		return fail("cannot count sends and writes (%m): give --progress or --metric");
	return 0;
}

static int probe_mapping(struct work *work, struct symbols *symbols, const struct process *process,
			 const struct vma *code)
{
	__autofree struct offsets offsets = symbols_locate(symbols, code, work->name);

	vector_for_each(offset, &offsets) {
		if (keep_link(work, bpf_program__attach_uprobe(
					    work->bpf->progs.on_function, false, process->pid,
					    vma_link(process, code).path, *offset)) &&
		    !process_has_exited(process))
			return fail("cannot put a uprobe on %s (%m): give --metric", work->name);
	}
	return 0;
}

static int count_function(struct work *work, const struct capture *capture)
{
	struct symbols *symbols = NULL;
	int err = 0;

	vector_for_each(target, capture) {
		const struct source *source = target->source;

		symbols_hold_files(&symbols, source);
		vector_for_each(vma, &source->vmas)
			err = err ?: probe_mapping(work, symbols, &source->process, vma);
	}
	symbols_free(symbols);
	if (err || work->links.count)
		return err;
	return fail(
		"--progress: %s has no function '%s' in its files' symbols: it may be inlined, stripped or made by a JIT; --metric needs none",
		capture->at->source->process.name, work->name);
}

int work_open_calls(struct work *work, const struct capture *capture)
{
	bool is_function = work->kind == WORK_FUNCTION;

	bpf_quiet_library();
	work->bpf = work_bpf__open();
	if (!work->bpf)
		return bpf_fail_to_load(errno);
	bpf_program__set_autoload(work->bpf->progs.on_function, is_function);
	bpf_program__set_autoload(work->bpf->progs.on_call_exit, !is_function);
	if (work_bpf__load(work->bpf))
		return bpf_fail_to_load(errno);
	return is_function ? count_function(work, capture) : count_writes(work, capture);
}

void work_read_calls(struct work *work)
{
	work->units = __atomic_load_n(&work->bpf->bss->units, __ATOMIC_RELAXED);
}

void work_close_calls(struct work *work)
{
	vector_for_each(link, &work->links)
		bpf_link__destroy(*link);
	vector_free(&work->links);
	work_bpf__destroy(work->bpf);
	work->bpf = NULL;
}
