// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells what a VMA is, and what the threads of its process are, without walking any page
 * table as smaps and numa_maps do. It runs once for each thread, as a task iterator.
 */
#include "vma_query.h"
#include "vma_tree.bpf.h"

#define ENOENT 2
#define EBUSY 16
#define VM_SHARED 0x8
#define VM_MAYSHARE 0x80
#define VM_LOCKED 0x2000
#define VM_SOFTDIRTY 0x8000000
#define TMPFS_MAGIC 0x01021994
#define PAGE 4096ULL
/* Each VMA of the file takes up to three steps. */
#define MAX_STEPS (1 << 17)

enum {
	MPOL_DEFAULT,
	MPOL_PREFERRED,
	MPOL_BIND,
	MPOL_INTERLEAVE,
	MPOL_LOCAL,
	MPOL_PREFERRED_MANY
};

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct vma_query);
} queries SEC(".maps");

static struct vma_query *the_query(void)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(&queries, &zero);
}

static void add_policy(struct node_policy *sum, struct mempolicy *policy)
{
	__u32 mode = BPF_CORE_READ(policy, mode);
	__u64 nodes = bpf_core_field_exists(policy->nodes) ?
			      BPF_CORE_READ(policy, nodes.bits[0]) :
			      BPF_CORE_READ((struct mempolicy___union *)policy, v.nodes.bits[0]);

	if (!policy || mode == MPOL_DEFAULT)
		return;
	sum->is_set = true;
	if (mode == MPOL_BIND)
		sum->forbidden_nodes |= ~nodes;
	if (mode == MPOL_INTERLEAVE ? nodes & (nodes - 1) : mode > MPOL_PREFERRED_MANY)
		sum->spreads = true;
}

/*
 * One step through address_space.i_mmap, by parent pointers. BPF cannot take i_mmap_rwsem, so
 * a VMA that is added or moved meanwhile may be missed; a read of a freed one cannot fault.
 */
static long visit_mapper(__u32 index, void *unused)
{
	struct vma_query *query = the_query();
	struct rb_node *node, *parent, *left, *right, *from;
	struct vm_area_struct *vma;

	if (!query)
		return 1;
	node = (void *)query->node;
	from = (void *)query->came_from;
	query->all_mappers_seen = !node;
	if (!node)
		return 1;
	parent = (void *)(BPF_CORE_READ(node, __rb_parent_color) & ~3UL);
	left = BPF_CORE_READ(node, rb_left);
	right = BPF_CORE_READ(node, rb_right);
	vma = (void *)node - bpf_core_field_offset(struct vm_area_struct, shared.rb);
	if ((__u64)vma != query->self &&
	    (BPF_CORE_READ(vma, vm_flags) & VM_LOCKED || has_userfaultfd(vma)))
		query->has_strict_mapper = true;
	if ((BPF_CORE_READ(vma, vm_flags) & (VM_SHARED | VM_SOFTDIRTY)) == VM_SHARED)
		query->has_tracked_mapper = true;
	if (from == parent && BPF_CORE_READ(vma, vm_flags) & VM_MAYSHARE)
		query->shared_vmas++;
	query->came_from = (__u64)node;
	if (from == parent && left)
		query->node = (__u64)left;
	else if (right && from != right)
		query->node = (__u64)right;
	else
		query->node = (__u64)parent;
	return 0;
}

DEFINE_LONG_LOOP(visit_mapper)

/* This is SHMEM_I(). Without CONFIG_SHMEM, tmpfs is ramfs. */
static void describe_shmem(struct vma_query *query, struct inode *inode)
{
	struct shmem_inode_info *info;

	if (!bpf_core_type_exists(struct shmem_inode_info) ||
	    BPF_CORE_READ(inode, i_sb, s_magic) != TMPFS_MAGIC)
		return;
	info = (void *)inode - bpf_core_field_offset(struct shmem_inode_info, vfs_inode);
	query->is_shmem = true;
	query->shmem_swapped = BPF_CORE_READ(info, swapped);
}

static long describe_vma(struct task_struct *task, struct vm_area_struct *vma, void *unused)
{
	struct file *file = BPF_CORE_READ(vma, vm_file);
	struct vma_query *query = the_query();
	struct inode *inode;

	if (!query)
		return 0;
	query->start = READ(vma, vm_start);
	query->end = READ(vma, vm_end);
	query->vm_flags = READ(vma, vm_flags);
	query->has_userfaultfd = has_userfaultfd(vma);
	query->has_anon_vma = !!BPF_CORE_READ(vma, anon_vma);
	if (bpf_core_field_exists(vma->vm_policy))
		add_policy(&query->policy, BPF_CORE_READ(vma, vm_policy));
	/* This is vma_is_anonymous(): a private mapping of /dev/zero has a file, and no vm_ops. */
	if (!file || !BPF_CORE_READ(vma, vm_ops))
		return 0;
	inode = BPF_CORE_READ(file, f_mapping, host);
	query->inode = BPF_CORE_READ(inode, i_ino);
	query->file_end = READ(vma, vm_start) - READ(vma, vm_pgoff) * PAGE +
			  ((BPF_CORE_READ(inode, i_size) + PAGE - 1) & -PAGE);
	query->has_writers = BPF_CORE_READ(inode, i_writecount.counter) > 0;
	describe_shmem(query, inode);
	query->self = (__u64)vma;
	query->node = (__u64)BPF_CORE_READ(file, f_mapping, i_mmap.rb_root.rb_node);
	return 0;
}

/* The portable build has no way to take the mmap lock, and serves advice, which changes nothing. */
static __always_inline long describe_vma_at(struct task_struct *task, __u64 address)
{
#ifdef PORTABLE
	struct vm_area_struct *vma = vma_tree_lookup(BPF_CORE_READ(task, mm), address);

	return vma ? describe_vma(task, vma, NULL) : -ENOENT;
#else
	return bpf_find_vma(task, address, describe_vma, NULL, 0);
#endif
}

/* Before Linux 6.1, the iterator visits every task of the tool's PID namespace. */
static __always_inline bool is_asked_about(const struct vma_query *query, struct task_struct *task)
{
	__u32 level = BPF_CORE_READ(current_task(), thread_pid, level);
	struct upid *upid = upid_at(BPF_CORE_READ(task, group_leader, thread_pid), level);

	return BPF_CORE_READ(upid, nr) == query->pid;
}

static void add_thread(struct vma_query *query, struct task_struct *task)
{
	query->answer = VMA_ANSWER_FOUND;
	query->realtime_threads += is_realtime(task);
	if (bpf_core_field_exists(task->mempolicy))
		add_policy(&query->policy, BPF_CORE_READ(task, mempolicy));
}

/* Returning 1 ends the read of the iterator, with EAGAIN. */
SEC("iter/task")
int query_task(struct bpf_iter__task *ctx)
{
	struct vma_query *query = the_query();
	struct task_struct *task = ctx->task;
	long err;

	if (!query || !task || !task->mm || !is_asked_about(query, task))
		return 0;
	if (!query->address) {
		add_thread(query, task);
		return 0;
	}
	err = describe_vma_at(task, query->address);
	if (err) {
		query->answer = err == -EBUSY ? VMA_ANSWER_BUSY : VMA_ANSWER_UNMAPPED;
		return 1;
	}
	/* After the mmap lock has been given back, as a file may have many VMAs. */
	long_loop(MAX_STEPS, visit_mapper);
	query->answer = VMA_ANSWER_FOUND;
	return 1;
}
