// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gathers samples by address and by instruction, in the kernel, so that none
 * goes through a ring buffer. Misses and page faults take the same path.
 */
#include <linux/bpf_perf_event.h>
#include <linux/perf_event.h>

#include "counting.bpf.h"

#define STRETCH (2ULL << 20)
#define PAGE 4096ULL
#define THROTTLED (~0ULL)
#define PATH_PARTS 24

/* IBS records start with 32 bits of capabilities, and then its registers. */
#define IBS_OP_DATA3 36
#define IBS_OP_L2_MISS (1ULL << 3)
#define IBS_OP_HAS_ADDRESS (1ULL << 17)
#define IBS_FETCH_CTL 4
#define IBS_FETCH_L2_MISS (1ULL << 56)

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_PLACES);
	__type(key, struct place);
	__type(value, struct place_samples);
} places SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_IPS);
	__type(key, struct instruction);
	__type(value, __u64);
} instructions SEC(".maps");

/* Names for mappings that come and go between two reads of /proc/PID/maps. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_FILES);
	__type(key, struct file_id);
	__type(value, struct reversed_path);
} paths SEC(".maps");

static const struct reversed_path no_path;

struct lookup {
	struct place place;
	struct place_samples first;
	struct file *file;
};

struct path_cursor {
	struct file_id id;
	struct dentry *dentry;
	struct mount *mount;
	__u64 length;
};

static long add_path_part(__u32 index, struct path_cursor *cursor)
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

static void keep_path(const struct file_id *id, struct file *file)
{
	struct path_cursor cursor = { .id = *id };
	struct reversed_path *path;

	if (bpf_map_update_elem(&paths, id, &no_path, BPF_NOEXIST))
		return;
	path = bpf_map_lookup_elem(&paths, id);
	if (path)
		path->is_deleted = !BPF_CORE_READ(file, f_inode, i_nlink);
	cursor.dentry = BPF_CORE_READ(file, f_path.dentry);
	cursor.mount = (void *)BPF_CORE_READ(file, f_path.mnt) -
		       bpf_core_field_offset(struct mount, mnt);
	bpf_loop(PATH_PARTS, add_path_part, &cursor, 0);
}

static long describe_mapping(struct task_struct *task, struct vm_area_struct *vma,
			     struct lookup *lookup)
{
	struct file *file = BPF_CORE_READ(vma, vm_file);

	lookup->first.start = vma->vm_start;
	lookup->first.end = vma->vm_end;
	lookup->first.page_offset = vma->vm_pgoff;
	lookup->first.vm_flags = vma->vm_flags;
	lookup->file = file;
	if (file) {
		lookup->place.file.inode = BPF_CORE_READ(file, f_inode, i_ino);
		lookup->place.file.device = BPF_CORE_READ(file, f_inode, i_sb, s_dev);
	}
	return 0;
}

/* Updates can fail in an NMI, and when a map is full. */
static bool count_in(void *map, const void *key, const void *first)
{
	__u64 *count = bpf_map_lookup_elem(map, key);

	if (!count) {
		bpf_map_update_elem(map, key, first, BPF_NOEXIST);
		count = bpf_map_lookup_elem(map, key);
	}
	if (count)
		__sync_fetch_and_add(count, 1);
	return count;
}

static bool count_place(__u32 pid, __u32 event, __u64 address)
{
	struct lookup lookup = { .place = { .pid = pid, .event = event } };
	struct place *place = &lookup.place;

	/* This only tries the mmap lock, and fails while a writer has it. */
	if (bpf_find_vma(bpf_get_current_task_btf(), address, describe_mapping, &lookup, 0)) {
		place->start = address & -PAGE;
		place->end = place->start + PAGE;
	} else {
		place->start = address & -STRETCH;
		place->end = place->start + STRETCH;
		if (place->start < lookup.first.start)
			place->start = lookup.first.start;
		if (place->end > lookup.first.end)
			place->end = lookup.first.end;
	}
	if (lookup.file && !bpf_map_lookup_elem(&paths, &place->file))
		keep_path(&place->file, lookup.file);
	return count_in(&places, place, &lookup.first);
}

/* IBS samples every kind of op and fetch. Returns whether this one missed. */
static bool read_ibs(struct perf_sample_data *data, __u32 kind, __u64 *address)
{
	void *record = BPF_CORE_READ(data, raw, frag.data);
	struct {
		__u64 status;
		__u64 address;
	} pair;

	if (bpf_probe_read_kernel(&pair, sizeof(pair),
				  record + (kind == SAMPLE_IBS_OP ? IBS_OP_DATA3 : IBS_FETCH_CTL)))
		return false;
	if (kind == SAMPLE_IBS_FETCH || (pair.status & IBS_OP_HAS_ADDRESS))
		*address = pair.address;
	return pair.status & (kind == SAMPLE_IBS_OP ? IBS_OP_L2_MISS : IBS_FETCH_L2_MISS);
}

static bool is_kernel(__u64 address)
{
	return address >> 63;
}

SEC("perf_event")
int on_sample(struct bpf_perf_event_data *ctx)
{
	struct bpf_perf_event_data_kern *kern = (void *)ctx;
	__u64 cookie = bpf_get_attach_cookie(ctx), address = 0, zero = 0;
	struct instruction at = { .ip = ctx->regs.rip, .event = cookie % SAMPLED_EVENTS };
	struct perf_sample_data *data = BPF_CORE_READ(kern, data);
	struct totals *cpu_totals = this_cpu(&totals);
	struct sample_totals *sums;
	__u32 kind = cookie >> 8;

	if (!cpu_totals || !counted_events)
		return 0;
	sums = &cpu_totals->samples[cookie % SAMPLED_EVENTS];
	/* Whoever set it off, it stops our samples too. */
	sums->throttled += BPF_CORE_READ(kern, event, hw.interrupts) == THROTTLED;
	at.pid = member_pid((void *)bpf_get_current_task());
	if (!at.pid)
		return 0;

	if (kind == SAMPLE_IP) {
		address = at.ip;
	} else if (kind == SAMPLE_DATA) {
		/* Without the flag, 6.1 leaves stale stack data in addr. */
		if (BPF_CORE_READ(data, sample_flags) & PERF_SAMPLE_ADDR)
			address = ctx->addr;
	} else if (!read_ibs(data, kind, &address) || is_kernel(at.ip)) {
		return 0; /* IBS cannot be told to leave the kernel out */
	}

	sums->seen++;
	if (!address || is_kernel(address))
		sums->unplaced++;
	else if (!count_place(at.pid, at.event, address))
		sums->lost++;
	count_in(&instructions, &at, &zero);
	return 0;
}
