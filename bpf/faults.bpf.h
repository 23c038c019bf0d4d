/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Counts every page fault, by thread and by site. The tracepoints cost less than a software perf
 * event, and a run of faults by one thread or at one site updates its hash map only once.
 */
#ifndef BPF_FAULTS_BPF_H
#define BPF_FAULTS_BPF_H

#include "allocations.bpf.h"
#include "sites.bpf.h"
#include "tracked.bpf.h"

#define X86_PF_PROT 0x1
#define X86_PF_WRITE 0x2

/* A fault is traced with interrupts off, so catch_up never finds a run half written. */
struct fault_run {
	__u64 faults; /* of the thread, including those of the site; 0 if there is no run */
	__u64 first_touches;
	__u32 task; /* its task->pid */
	__u32 pid;
	__u32 tid;
	__u64 name[2];
	struct mm_version version; /* at the site's first fault */
	struct site_samples site;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct fault_run);
} fault_runs SEC(".maps");

static void end_site(struct totals *sums, struct fault_run *run)
{
	run->site.counts.periods = run->site.counts.count;
	sums->readings[EVENT_FAULTS].value += run->site.counts.count;
	sums->first_touches += run->first_touches;
	run->first_touches = 0;
	count_site(sums, &run->site);
}

/* Moves this CPU's run to the maps. This and the next are global, to be verified only once. */
__noinline int end_fault_run(void)
{
	struct fault_run *run = this_cpu(&fault_runs);
	struct totals *sums = this_cpu(&totals);
	struct thread_counts *thread;

	if (!run || !sums || !run->faults)
		return 0;
	end_site(sums, run);
	thread = counts_of(run->pid, run->tid, run->name);
	/* The thread may have moved on, and have a run on another CPU. */
	if (thread)
		__sync_fetch_and_add(&thread->readings[EVENT_FAULTS].value, run->faults);
	run->faults = 0;
	sums->has_fault_run = false;
	return 0;
}

__noinline int begin_site(__u64 address, __u64 ip)
{
	struct task_struct *task = current_task();
	struct fault_run *run = this_cpu(&fault_runs);
	struct totals *sums = this_cpu(&totals);
	__u32 pid = state.counted_events ? tracked_pid(task) : 0;

	if (!run || !sums)
		return 0;
	if (run->faults && run->task == READ(task, pid) && run->pid == pid) {
		end_site(sums, run);
	} else {
		end_fault_run();
		if (!pid)
			return 0;
		run->pid = pid;
		run->task = READ(task, pid);
		run->tid = local_id(task);
		copy_name(run->name, task->comm);
		sums->has_fault_run = true;
	}
	run->faults++;
	run->version = mm_version_of(READ(task, mm));
	run->site = (struct site_samples){
		.at = { .ip = ip,
			.pid = run->pid,
			.tid = run->tid,
			.cpu = bpf_get_smp_processor_id(),
			.event = EVENT_FAULTS },
		.counts.count = 1,
	};
	if (address)
		place_site(&run->site, address);
	return 0;
}

/* For a fault that differs from the last in its PMD range alone. */
__noinline int move_site(__u64 address)
{
	struct fault_run *run = this_cpu(&fault_runs);
	struct totals *sums = this_cpu(&totals);

	if (!run || !sums)
		return 0;
	end_site(sums, run);
	run->site.counts.count = 0;
	set_pmd_range(&run->site, address);
	return 0;
}

/*
 * Huge pages would not save a write to a page that is present, such as a copy after a fork, nor a
 * fault on a small file. A read of new memory maps the zero page, so a second fault may follow.
 */
static __always_inline __u32 count_saved(const struct site_samples *site, __u64 error)
{
	if (error & X86_PF_PROT)
		return 0;
	if (site->at.file.inode)
		return site->counts.vma.end - site->counts.vma.start >= PMD_SIZE;
	return error & X86_PF_WRITE ? 1 : 2;
}

/* Follows the counting of a fault. */
__noinline int sample_fault(__u64 address, __u64 error)
{
	struct fault_run *run = this_cpu(&fault_runs);
	const struct site_key *at;
	bool is_first;
	__u64 weight;

	if (!settings.takes_stacks || !run)
		return 0;
	at = &run->site.at;
	if (error & X86_PF_INSTR)
		send_code(address);
	is_first = run->site.counts.count == 1 && picks_touch(at->start, at->ip);
	weight = pick(PACED_FAULTS, 1) ?: is_first;
	if (weight)
		send_stack(WHAT(is_first && !(error & X86_PF_PROT) ? RECORD_TOUCH : RECORD_SAMPLE,
				EVENT_FAULTS),
			   at->start, at->end, at->ip, weight);
	return 0;
}

static __always_inline int count_fault(__u64 address, struct pt_regs___kernel *regs, __u64 error)
{
	struct task_struct *task = current_task();
	struct fault_run *run = this_cpu(&fault_runs);
	struct mm_version version;

	if (!run || is_kernel(address))
		return 0;
	version = mm_version_of(READ(task, mm));
	if (run->faults && run->task == READ(task, pid) && run->site.at.ip == regs->ip &&
	    run->site.counts.vma.start <= address && address < run->site.counts.vma.end &&
	    mm_is_unchanged(&run->version, &version)) {
		if (address < run->site.at.start || address >= run->site.at.end)
			move_site(address);
		run->faults++;
		run->site.counts.count++;
	} else {
		begin_site(address, regs->ip);
	}
	if (!run->faults)
		return 0;
	run->first_touches += count_saved(&run->site, error);
	return settings.takes_stacks ? sample_fault(address, error) : 0;
}

SEC("tp_btf/page_fault_user")
int on_user_fault(__u64 *args)
{
	return count_fault(args[0], (void *)args[1], args[2]);
}

/*
 * A fault that the kernel takes on a user address is still the process's. As for perf's page-faults,
 * it does not count if do_user_addr_fault() will refuse to handle it.
 */
SEC("tp_btf/page_fault_kernel")
int on_kernel_fault(__u64 *args)
{
	if (has_faults_disabled(current_task()))
		return 0;
	return count_fault(args[0], (void *)args[1], args[2]);
}

#endif
