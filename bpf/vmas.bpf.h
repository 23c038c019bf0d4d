/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finds the VMA that holds a sample's address, and the path of its file.
 *
 * It takes no lock. With interrupts off, bpf_find_vma() would release mmap_lock from irq_work, whose
 * IPI can cost as much as twenty page faults in a virtual machine, and on PREEMPT_RT it would fail.
 */
#ifndef BPF_VMAS_BPF_H
#define BPF_VMAS_BPF_H

#include "members.bpf.h"
#include "this_cpu.bpf.h"
#include "vma_tree.bpf.h"

#define E2BIG 7
#define PAGE 4096ULL
#define PATH_PARTS 24
#define RECENT_VMAS 8

struct found_vma {
	struct seen_vma vma;
	struct file_id file;
};

/* From 6.4 on, until it became a seqcount. */
struct mm_struct___int_seq {
	int mm_lock_seq;
} __attribute__((preserve_access_index));

/* While this stays the same, so do the VMAs. */
struct mm_version {
	__u64 ctx_id; /* mm->context.ctx_id, which the kernel never reuses; 0 if unknown */
	__u32 sequence; /* mm->mm_lock_seq, which moves when mmap_lock is taken for writing */
};

struct recent_vmas {
	struct mm_version version;
	__u32 oldest;
	struct found_vma at[RECENT_VMAS];
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct recent_vmas);
} recent_vmas SEC(".maps");

/* File names for VMAs that come and go between two reads of /proc/PID/maps. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_FILES);
	__type(key, struct file_id);
	__type(value, struct reversed_path);
} paths SEC(".maps");

static const struct reversed_path no_path;

struct path_cursor {
	struct file_id id;
	struct dentry *dentry;
	struct mount *mount;
	__u64 length;
};

short_step long add_path_part(__u32 index, struct path_cursor *cursor)
{
	struct reversed_path *path = bpf_map_lookup_elem(&paths, &cursor->id);
	struct dentry *dentry = cursor->dentry;
	struct mount *mount = cursor->mount;
	__u64 length = cursor->length;
	long added;

	if (dentry == BPF_CORE_READ(mount, mnt.mnt_root)) {
		cursor->dentry = BPF_CORE_READ(mount, mnt_mountpoint);
		cursor->mount = BPF_CORE_READ(mount, mnt_parent);
		return cursor->mount == mount;
	}
	if (!path || length >= PATH_ROOM)
		return 1;
	added = bpf_probe_read_kernel_str(path->parts + length, PATH_PART_MAX,
					  BPF_CORE_READ(dentry, d_name.name));
	cursor->length += added;
	cursor->dentry = BPF_CORE_READ(dentry, d_parent);
	return added < 0 || cursor->dentry == dentry;
}

/* Global, to be verified only once, and so the file is a number. */
__noinline int keep_path(__u64 inode, __u64 device, __u64 file_address)
{
	struct path_cursor cursor = { .id = { inode, device } };
	struct file *file = (void *)file_address;
	struct file_id *id = &cursor.id;
	struct reversed_path *path;
	int err = bpf_map_update_elem(&paths, id, &no_path, BPF_NOEXIST);

	if (err == -E2BIG)
		state.overflows[OVERFLOW_FILES] = true;
	if (err)
		return 0;
	path = bpf_map_lookup_elem(&paths, id);
	if (path)
		path->is_deleted = !BPF_CORE_READ(file, f_inode, i_nlink);
	cursor.dentry = BPF_CORE_READ(file, f_path.dentry);
	cursor.mount = (void *)BPF_CORE_READ(file, f_path.mnt) -
		       bpf_core_field_offset(struct mount, mnt);
	short_loop(PATH_PARTS, add_path_part, &cursor);
	return 0;
}

static bool find_vma_uncached(__u64 address, struct found_vma *found)
{
	struct mm_struct *mm = BPF_CORE_READ(current_task(), mm);
	struct vm_area_struct *vma = vma_tree_lookup(mm, address);
	struct file *file = BPF_CORE_READ(vma, vm_file);
	struct seen_vma *seen = &found->vma;

	if (!vma)
		return false;
	seen->start = BPF_CORE_READ(vma, vm_start);
	seen->end = BPF_CORE_READ(vma, vm_end);
	seen->page_offset = BPF_CORE_READ(vma, vm_pgoff);
	seen->vm_flags = BPF_CORE_READ(vma, vm_flags);
	/* As vma_is_initial_heap() has it. */
	seen->is_heap = !file && seen->start < BPF_CORE_READ(mm, brk) &&
			seen->end > BPF_CORE_READ(mm, start_brk);
	/* It may have shrunk since it was found. */
	if (address < seen->start || address >= seen->end)
		return false;
	if (!file)
		return true;
	found->file.inode = BPF_CORE_READ(file, f_inode, i_ino);
	found->file.device = BPF_CORE_READ(file, f_inode, i_sb, s_dev);
	if (!bpf_map_lookup_elem(&paths, &found->file))
		keep_path(found->file.inode, found->file.device, (__u64)file);
	return true;
}

static __always_inline struct mm_version mm_version_of(struct mm_struct *mm)
{
	struct mm_struct___int_seq *older = (void *)mm;

	if (mm && bpf_core_field_exists(mm->mm_lock_seq.sequence))
		return (struct mm_version){ READ(mm, context.ctx_id),
					    READ(mm, mm_lock_seq.sequence) };
	if (mm && bpf_core_field_exists(older->mm_lock_seq))
		return (struct mm_version){ READ(mm, context.ctx_id), READ(older, mm_lock_seq) };
	return (struct mm_version){};
}

static __always_inline bool mm_is_unchanged(const struct mm_version *then,
					    const struct mm_version *now)
{
	return now->ctx_id && then->ctx_id == now->ctx_id && then->sequence == now->sequence;
}

/* Fills in *vma, which must be zeroed, from the current mm. Returns whether there is one. */
static bool find_vma(__u64 address, struct found_vma *vma)
{
	struct mm_struct *mm = READ(current_task(), mm);
	/* Read the version first, so that a change during the lookup invalidates the result. */
	struct mm_version version = mm_version_of(mm);
	struct recent_vmas *recent = this_cpu(&recent_vmas);

	if (!recent || !mm)
		return false;
	if (!mm_is_unchanged(&recent->version, &version)) {
		recent->version = version;
		for (int i = 0; i < RECENT_VMAS; i++)
			recent->at[i].vma.end = 0;
	}
	for (int i = 0; i < RECENT_VMAS; i++) {
		if (recent->at[i].vma.start <= address && address < recent->at[i].vma.end) {
			*vma = recent->at[i];
			return true;
		}
	}
	if (!find_vma_uncached(address, vma))
		return false;
	recent->at[recent->oldest++ % RECENT_VMAS] = *vma;
	return true;
}

#endif
