// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writing 1 to /proc/PID/clear_refs clears every Accessed bit of the process, with no flush. It
 * holds the mmap write lock throughout, and wipes the folios' young and referenced flags too.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <math.h>
#include <unistd.h>

#include "measure/accessed/clearing.h"
#include "pagetable/leaves.h"
#include "proc/smaps.h"
#include "util/files.h"

/* clear_refs_walk_ops has no hugetlb_entry. */
static bool is_hugetlb(struct clearing *clearing, u64 frame)
{
	u64 flags;

	page_file_fetch(&clearing->kpageflags, frame, 1);
	return !page_file_read(&clearing->kpageflags, frame, &flags) && flags >> KPF_HUGE & 1;
}

static int find_ineligible(struct clearing *clearing, struct source *source,
			   struct pw_probe *probes, size_t count)
{
	__autofree u64 *frames = zalloc(count, sizeof(*frames));
	int err = leaves_test(source, probes, count, frames);

	for (size_t i = 0; i < count && !err; i++) {
		if (probes[i].result >= PW_PROBE_IDLE && probes[i].level > PW_PTE &&
		    is_hugetlb(clearing, frames[i]))
			probes[i].result = PW_PROBE_INELIGIBLE;
	}
	return err;
}

static int write_timed(int fd, struct clearing_stalls *stalls)
{
	double cpu_seconds = clock_cpu();

	stalls->began = clock_now();
	if (write(fd, "1", 1) < 0)
		return FAILED;
	stalls->wall_seconds = clock_now() - stalls->began;
	stalls->cpu_seconds = fmin(clock_cpu() - cpu_seconds, stalls->wall_seconds);
	stalls->count++;
	stalls->seconds += stalls->wall_seconds;
	stalls->longest = fmax(stalls->longest, stalls->wall_seconds);
	return 0;
}

static int clear_process(struct clearing *clearing, struct source *source)
{
	int fd = file_open(O_WRONLY, "/proc/%d/clear_refs", source->process.proc_id), err;

	if (fd < 0 && errno == ENOENT)
		errno = ESRCH;
	if (fd < 0)
		return process_fail(source->process.pid);
	/* The source is bound to the mm, so this shows that the PID had not been reused. */
	err = source_read_top(source, &(u64){ 0 });
	if (!err && write_timed(fd, &clearing->stalls))
		err = process_fail(source->process.pid);
	close(fd);
	return err;
}

/* Clears are rare, and clear everything, so each is worth many probes. */
const struct clearing_ops clear_refs_ops = {
	.way = WAY_CLEAR_REFS,
	.round_probes = 8192,
	.cohort_probes = UINT32_MAX,
	.test = clearing_test_by_tables,
	.clear = find_ineligible,
	.clear_process = clear_process,
	.flush = clearing_flush_by_switches,
};

/* smaps tells only how many pages of a VMA were accessed, so its first probes get them. */
static int test_by_smaps(struct source *source, struct pw_probe *probes, size_t count)
{
	__autofree struct smaps smaps = {};

	if (smaps_read(&source->process, &smaps))
		return FAILED;
	for (size_t i = 0; i < count; i++) {
		struct smaps_vma *vma = vector_find(&smaps, probes[i].va);

		probes[i].result = vma && vma->referenced_bytes ? PW_PROBE_ACCESSED : PW_PROBE_IDLE;
		if (probes[i].result == PW_PROBE_ACCESSED)
			vma->referenced_bytes -= PAGE_BYTES;
	}
	return 0;
}

static int accept_all(struct clearing *clearing, struct source *source, struct pw_probe *probes,
		      size_t count)
{
	for (size_t i = 0; i < count; i++)
		probes[i].result = PW_PROBE_IDLE;
	return 0;
}

const struct clearing_ops clear_refs_by_smaps_ops = {
	.way = WAY_CLEAR_REFS,
	.test = test_by_smaps,
	.clear = accept_all,
	.clear_process = clear_process,
	.flush = clearing_flush_by_switches,
};
