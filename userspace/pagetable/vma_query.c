// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/vma_query.h"

#include <bpf/bpf.h>
#include <errno.h>

#include "pagetable/bpf_load.h"
#include "pagetable/source.h"
#include "vma_query.skel.h"
#include "vma_query_portable.skel.h"

/* bpf_find_vma() only tries the mmap lock. The waits between these add up to about a second. */
#define ATTEMPTS 200

/* A light skeleton, loaded once. */
static struct vma_query_bpf *bpf;
static bool is_portable;

static int load(void)
{
	static char *why_not;

	if (!bpf) {
		bpf = alloc_or_die(vma_query_bpf__open());
		is_portable = vma_query_bpf__load(bpf);
		if (is_portable &&
		    bpf_load_portable(vma_query_portable_bpf__elf_bytes,
				      (struct wanted_fd[]){
					      { "query_task", &bpf->progs.query_task.prog_fd },
					      { "queries", &bpf->maps.queries.map_fd },
					      {} }))
			why_not = string_copy(failure_text());
	}
	return why_not ? fail("%s", why_not) : 0;
}

int vma_query_require_lock(void)
{
	return load() ?: is_portable ? fail("this kernel lacks bpf_find_vma(), of Linux 5.17") : 0;
}

/* Returns a new iterator over the process's threads, and on an older kernel over all others too. */
static int open_iterator(pid_t pid)
{
	static int link = -1;
	static pid_t linked;
	union bpf_iter_link_info threads = { .task.pid = pid };
	LIBBPF_OPTS(bpf_link_create_opts, options, .iter_info = &threads,
		    .iter_info_len = sizeof(threads));

	if (link < 0 || pid != linked) {
		if (link >= 0)
			close(link);
		linked = pid;
		link = bpf_link_create(bpf->progs.query_task.prog_fd, 0, BPF_TRACE_ITER, &options);
		if (link < 0)
			link = bpf_link_create(bpf->progs.query_task.prog_fd, 0, BPF_TRACE_ITER,
					       NULL);
	}
	return link < 0 ? link : bpf_iter_create(link);
}

/* The program prints nothing, so one read takes it through all the threads. */
static int run_query(const struct process *process, u64 address, struct vma_query *query)
{
	int map, iterator, err = 0;
	u32 zero = 0;
	char byte;

	*query = (struct vma_query){ .pid = process->pid, .address = address };
	if (load())
		return FAILED;
	map = bpf->maps.queries.map_fd;
	iterator = open_iterator(process->pid);
	if (iterator < 0 || bpf_map_update_elem(map, &zero, query, BPF_ANY) ||
	    (read(iterator, &byte, 1) < 0 && errno != EAGAIN) ||
	    bpf_map_lookup_elem(map, &zero, query))
		err = fail("cannot ask BPF about the process: %m");
	if (iterator >= 0)
		close(iterator);
	if (err || query->answer != VMA_ANSWER_NONE)
		return err;
	errno = ESRCH;
	return fail("the process has exited");
}

int vma_query_threads(const struct process *process, struct vma_query *query)
{
	return run_query(process, 0, query);
}

int vma_query_at(const struct process *process, u64 address, struct vma_query *query)
{
	for (int attempt = 0; attempt < ATTEMPTS; usleep(50 * attempt++)) {
		/* Address 0 would ask about the threads. */
		if (run_query(process, address | 1, query))
			return FAILED;
		if (query->answer == VMA_ANSWER_FOUND)
			return 0;
		if (query->answer == VMA_ANSWER_UNMAPPED) {
			errno = ENOENT;
			return fail("it has been unmapped");
		}
	}
	errno = EBUSY;
	return fail("the process kept its mmap lock for a second");
}
