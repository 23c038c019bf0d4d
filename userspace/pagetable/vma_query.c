// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/vma_query.h"

#include <bpf/bpf.h>
#include <errno.h>

#include "pagetable/source.h"
#include "vma_query.skel.h"

/* bpf_find_vma() only tries the mmap lock. The waits between these add up to about a second. */
#define ATTEMPTS 200

/* A light skeleton, loaded once. */
static struct vma_query_bpf *bpf;

int vma_query_open(const struct process *process)
{
	union bpf_iter_link_info threads = { .task.pid = process->pid };
	LIBBPF_OPTS(bpf_link_create_opts, options, .iter_info = &threads,
		    .iter_info_len = sizeof(threads));
	int link;

	bpf = bpf ?: vma_query_bpf__open_and_load();
	if (!bpf)
		return source_fail_to_load_bpf(errno);
	link = bpf_link_create(bpf->progs.query_task.prog_fd, 0, BPF_TRACE_ITER, &options);
	return link < 0 ? source_fail_to_load_bpf(-link) : link;
}

/* The program prints nothing, so one read takes it through all the threads. */
static int run_query(int link, u64 address, struct vma_query *query)
{
	int map = bpf->maps.queries.map_fd, iterator = bpf_iter_create(link), err = 0;
	u32 zero = 0;
	char byte;

	*query = (struct vma_query){ .address = address };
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

int vma_query_threads(int link, struct vma_query *query)
{
	return run_query(link, 0, query);
}

int vma_query_at(int link, u64 address, struct vma_query *query)
{
	for (int attempt = 0; attempt < ATTEMPTS; usleep(50 * attempt++)) {
		/* Address 0 would ask about the threads. */
		if (run_query(link, address | 1, query))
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
