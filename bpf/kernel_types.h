/* SPDX-License-Identifier: GPL-2.0-only */
/* The few kernel fields that the programs read. CO-RE finds their offsets. */
#ifndef BPF_KERNEL_TYPES_H
#define BPF_KERNEL_TYPES_H

#include <linux/bpf.h>
#include <linux/types.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct pid_namespace;

struct upid {
	int nr;
	struct pid_namespace *ns;
};

struct pid {
	unsigned int level;
	struct upid numbers[];
};

struct super_block {
	__u32 s_dev;
	unsigned long s_magic;
};

struct rb_node {
	unsigned long __rb_parent_color;
	struct rb_node *rb_right;
	struct rb_node *rb_left;
};

struct address_space {
	struct inode *host;
	struct {
		struct {
			struct rb_node *rb_node;
		} rb_root;
	} i_mmap;
};

struct mempolicy___union {
	struct {
		struct {
			unsigned long bits[1];
		} nodes;
	} v; /* before 5.14 */
};

struct mempolicy {
	unsigned short mode;
	struct {
		unsigned long bits[1];
	} nodes;
};

struct inode {
	long long i_size;
	struct {
		int counter;
	} i_writecount;
	unsigned long i_ino;
	unsigned int i_nlink;
	struct super_block *i_sb;
};

struct shmem_inode_info {
	unsigned long swapped;
	struct inode vfs_inode;
};

struct rw_semaphore {
	struct {
		long counter;
	} count, owner;
};

struct kernel_clone_args {
	__u64 flags;
};

struct qstr {
	const unsigned char *name;
};

struct dentry {
	struct dentry *d_parent;
	struct qstr d_name;
};

struct vfsmount {
	struct dentry *mnt_root;
};

struct mount {
	struct mount *mnt_parent;
	struct dentry *mnt_mountpoint;
	struct vfsmount mnt;
};

struct path {
	struct vfsmount *mnt;
	struct dentry *dentry;
};

struct file {
	struct path f_path;
	struct inode *f_inode;
	struct address_space *f_mapping;
	void *private_data;
};

struct vm_area_struct {
	unsigned long vm_start;
	unsigned long vm_end;
	struct rb_node vm_rb; /* before 6.1 */
	struct mm_struct *vm_mm;
	unsigned long vm_flags;
	unsigned long vm_pgoff;
	struct file *vm_file;
	const struct vm_operations_struct *vm_ops;
	struct anon_vma *anon_vma;
	struct mempolicy *vm_policy; /* with CONFIG_NUMA */
	struct {
		struct userfaultfd_ctx *ctx; /* with CONFIG_USERFAULTFD */
	} vm_userfaultfd_ctx;
	struct {
		struct rb_node rb;
	} shared;
};

struct __call_single_data {
	struct {
		unsigned int u_flags;
	} node;
};

struct fdtable {
	struct file **fd;
};

struct files_struct {
	struct fdtable *fdt;
};

struct mm_struct___bitmap {
	struct {
		unsigned long __mm_flags[1];
	} flags;
};

struct mm_struct {
	struct {
		void *ma_root;
	} mm_mt;
	struct {
		struct rb_node *rb_node;
	} mm_rb; /* before 6.1 */
	void *pgd;
	struct {
		long counter;
	} pgtables_bytes;
	struct rw_semaphore mmap_lock;
	struct {
		struct task_struct *task;
	} vma_writer_wait; /* from 6.15 on */
	unsigned long start_brk;
	unsigned long brk;
	unsigned long start_stack;
	struct {
		unsigned int sequence;
	} mm_lock_seq; /* older kernels lack it, or have an int */
	struct {
		int counter;
	} mm_users;
	struct {
		__u64 ctx_id;
		void *vdso;
		__u16 global_asid; /* with CONFIG_BROADCAST_TLB_FLUSH, from 6.15 on */
		struct {
			long counter;
		} tlb_gen;
	} context;
};

struct signal_struct {
	struct {
		int counter;
	} live;
};

struct kernfs_node {
	__u64 id;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
};

struct cgroup {
	struct cgroup_subsys_state self;
	struct kernfs_node *kn;
};

struct css_set {
	struct cgroup *dfl_cgrp;
};

struct rq {
	struct task_struct *curr;
	__u64 clock;
};

struct cfs_rq {
	struct rq *rq;
};

struct task_struct {
	unsigned int flags;
	int pid;
	int tgid;
	unsigned int policy;
	int pagefault_disabled;
	unsigned int kasan_depth; /* with CONFIG_KASAN */
	void *stack;
	struct {
		__u64 sum_exec_runtime;
		struct cfs_rq *cfs_rq; /* with CONFIG_FAIR_GROUP_SCHED */
	} se;
	struct {
		__u64 run_delay;
	} sched_info; /* with CONFIG_SCHED_INFO */
	unsigned int memcg_nr_pages_over_high; /* with CONFIG_MEMCG */
	struct mempolicy *mempolicy; /* with CONFIG_NUMA */
	struct task_struct *real_parent;
	struct task_struct *group_leader;
	struct pid *thread_pid;
	struct mm_struct *mm;
	struct files_struct *files;
	struct signal_struct *signal;
	struct css_set *cgroups; /* with CONFIG_CGROUPS */
	char comm[16];
	struct {
		unsigned long fsbase;
	} thread;
};

struct task_struct___x86 {
	struct {
		__u32 status;
	} thread_info;
};

struct pt_regs___kernel {
	unsigned long dx;
	unsigned long si;
	unsigned long di;
	unsigned long orig_ax;
	unsigned long ip;
	unsigned long flags;
	unsigned long sp;
};

struct bpf_iter__task {
	struct task_struct *task;
};

struct perf_raw_frag {
	void *data;
};

struct perf_raw_record {
	struct perf_raw_frag frag;
};

struct perf_sample_data {
	__u64 sample_flags; /* from 6.1 on */
	__u64 period;
	__u64 addr;
	struct perf_raw_record *raw;
};

struct hw_perf_event {
	__u64 interrupts;
};

enum perf_event_state {
	PERF_EVENT_STATE_OFF = -1,
	PERF_EVENT_STATE_INACTIVE,
	PERF_EVENT_STATE_ACTIVE,
};

/* As in Linux 6.12. */
struct perf_event_context {
	__u64 time;
	__u64 timestamp;
};

struct perf_event {
	struct perf_event *group_leader;
	enum perf_event_state state;
	__u64 total_time_enabled;
	__u64 total_time_running;
	__u64 tstamp;
	struct hw_perf_event hw;
	struct perf_event_context *ctx;
};

struct perf_event___attr {
	struct {
		__u32 wakeup_events;
	} attr;
};

struct bpf_event_entry {
	struct perf_event *event;
};

struct bpf_array {
	struct bpf_array_aux *aux;
	void *ptrs[];
};

struct bpf_perf_event_data_kern {
	struct perf_sample_data *data;
	struct perf_event *event;
};

#pragma clang attribute pop

static inline bool has_userfaultfd(struct vm_area_struct *vma)
{
	return bpf_core_field_exists(vma->vm_userfaultfd_ctx.ctx) &&
	       BPF_CORE_READ(vma, vm_userfaultfd_ctx.ctx);
}

static __always_inline struct upid *upid_at(struct pid *pid, __u32 level)
{
	return (void *)pid + bpf_core_field_offset(pid->numbers) +
	       (__u64)level * bpf_core_type_size(struct upid);
}

#define TS_COMPAT 0x0002

static __always_inline bool is_in_32_bit_call(struct task_struct *task)
{
	return BPF_CORE_READ((struct task_struct___x86 *)task, thread_info.status) & TS_COMPAT;
}

enum {
	SCHED_FIFO = 1,
	SCHED_RR = 2,
	SCHED_DEADLINE = 6
};

static __always_inline bool is_realtime(struct task_struct *task)
{
	__u32 policy = task->policy;

	return policy == SCHED_FIFO || policy == SCHED_RR || policy == SCHED_DEADLINE;
}

#endif
