// SPDX-License-Identifier: GPL-2.0-only
/*
 * Shared anonymous memory, memfds and System V segments are all such files. An unmapped page's
 * mapcount cannot be read without faulting it in, so the pagemaps of the file's mappers are read
 * instead. Files on a disk are left out: the kernel reclaims their page cache as it needs to.
 */
#include "inspect/hidden_search.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "inspect/held_file.h"
#include "pagetable/vma_query.h"
#include "proc/mapped_file.h"
#include "proc/vm_flags.h"
#include "util/files.h"

/* For less than this, the maps of every other process are not worth reading. */
#define LEAST_UNMAPPED (1ULL << 20)

struct search {
	const struct process *process;
	struct machine_cache *machine;
	struct hidden_facts *hidden;
	VECTOR(struct held_file) files;
	struct object_map numbers; /* 1 + the index of each */
	dev_t other_device; /* the last that was neither tmpfs nor hugetlbfs */
};

static struct held_file *find_file(struct search *search, const struct vma *vma)
{
	u64 number = vma->device && !major(vma->device) ? *object_map_at(&search->numbers, vma) : 0;

	return number ? &search->files.at[number - 1] : NULL;
}

/* Returns the file behind a link in /proc if it lives in memory, and otherwise NULL. */
static struct held_file *add_file(struct search *search, const char *path, const struct vma *vma)
{
	struct held_file file = { .id.device = vma->device, .id.inode = vma->inode },
			 *known = find_file(search, vma);
	__autoclose int path_fd = -1;
	long type;

	if (known || !vma->device || major(vma->device) || vma->device == search->other_device)
		return known;
	path_fd = file_open(O_PATH, "%s", path);
	type = mapped_file_stat(path_fd, &file.status);
	if (!type) {
		if (errno != ENOENT || process_has_exited(search->process))
			search->hidden->measured &= ~HELD_FILE_KINDS;
		return NULL;
	}
	file.is_hugetlb = type == HUGETLBFS_MAGIC;
	if (type != TMPFS_MAGIC && !file.is_hugetlb)
		search->other_device = vma->device;
	if (vma->device == search->other_device || !S_ISREG(file.status.st_mode) ||
	    !machine_cache_claim_file(search->machine, vma))
		return NULL;
	file.path = string_copy(path);
	file.id.name = string_copy(vma->name);
	*vector_add(&search->files) = file;
	*object_map_at(&search->numbers, vma) = search->files.count;
	return vector_last(&search->files);
}

static void add_mapped_files(struct search *search, const struct vmas *vmas)
{
	vector_for_each(vma, vmas) {
		struct held_file *file = add_file(search, vma_link(search->process, vma).path, vma);

		if (!file)
			continue;
		if (!file->vma || vma->end - vma->start > file->vma->end - file->vma->start)
			file->vma = vma;
		*vector_add(&file->spans) = (struct span){
			.start = vma->offset,
			.end = vma->offset + (vma->end - vma->start),
		};
	}
}

/* A file that has a name would stay without the process, so only deleted ones are its own. */
static void add_open_files(struct search *search)
{
	char path[PATH_MAX], name[PATH_MAX];
	struct dirent *entry;
	struct stat status;
	DIR *directory;

	snprintf(path, sizeof(path), "/proc/%d/fd", search->process->proc_id);
	directory = opendir(path);
	if (!directory) {
		search->hidden->measured &= ~WASTE(DELETED_FILES);
		return;
	}
	while ((entry = readdir(directory))) {
		ssize_t length = readlinkat(dirfd(directory), entry->d_name, name, PATH_MAX - 1);

		name[MAX(length, 0)] = '\0';
		snprintf(path, sizeof(path), "/proc/%d/fd/%s", search->process->proc_id,
			 entry->d_name);
		if (strstr(name, " (deleted)") && !stat(path, &status) && !status.st_nlink)
			add_file(search, path,
				 &(struct vma){ .device = status.st_dev,
						.inode = status.st_ino,
						.name = name });
	}
	closedir(directory);
}

/* hugetlb_reserve_pages() reserves a private mapping's copies, or a shared one's file pages. */
static void add_reservation(struct search *search, struct held_file *file, const struct vma *vma,
			    u64 copied_bytes)
{
	struct vma_query query;

	if (vma_query_at(search->process, vma->start, &query))
		search->hidden->measured &= ~WASTE(RESERVED_HUGETLB);
	else if (!(query.vm_flags & VM_NORESERVE))
		*(vma->access & VMA_SHARED ? &file->shared_reserve : &file->private_reserve) +=
			vma->end - vma->start - copied_bytes;
}

static void mark_own(struct search *search, struct source *source)
{
	int pagemap = process_open_file(search->process, "pagemap");

	if (pagemap < 0)
		return;
	vector_for_each(vma, &source->vmas) {
		struct held_file *file = find_file(search, vma);
		u64 copied_bytes = 0;

		if (!file)
			continue;
		if (!(vma->access & VMA_SHARED))
			copied_bytes = held_file_mark(file, pagemap, vma, true);
		else if (held_file_mark_shared(file, source, vma))
			file->held_bytes = 0;
		if (file->is_hugetlb)
			add_reservation(search, file, vma, copied_bytes);
	}
	close(pagemap);
}

static u64 unmapped_bytes(const struct search *search)
{
	u64 bytes = 0;

	vector_for_each(file, &search->files)
		bytes += held_file_unmapped(file);
	return bytes;
}

static void mark_others(const struct search *search, struct held_file *file)
{
	struct vma_run mappers = machine_cache_mappers(search->machine, &file->id);

	vector_for_each(other, &mappers) {
		__autoclose int pagemap = -1;

		if (other->pid != search->process->pid && held_file_unmapped(file))
			pagemap = process_open_file(other->item, "pagemap");
		if (pagemap >= 0)
			held_file_mark(file, pagemap, other->vma, false);
	}
}

static void add_range(struct search *search, const struct held_file *file, enum waste_kind kind,
		      u64 bytes)
{
	if (bytes)
		*vector_add(&search->hidden->ranges) = (struct hidden_range){
			.start = file->vma ? file->vma->start : 0,
			.end = file->vma ? file->vma->end : 0,
			.kind = kind,
			.count = (bytes + PAGE_BYTES - 1) / PAGE_BYTES,
			.mapped_bytes = file->mapped_bytes,
			.wasted_bytes = bytes,
			.file.name = file->vma ? NULL : string_copy(file->id.name),
			.file.device = file->id.device,
			.file.inode = file->id.inode,
		};
}

static void add_unmapped(struct search *search, const struct held_file *file)
{
	u64 bytes = held_file_unmapped(file), originals;

	if (file->is_hugetlb) {
		add_range(search, file, WASTE_UNMAPPED_HUGETLB, bytes);
	} else if (!file->vma) {
		add_range(search, file, WASTE_DELETED_FILES, bytes);
	} else {
		originals = held_file_originals(file);
		add_range(search, file, WASTE_COPIED_SHMEM, MIN(originals, bytes));
		add_range(search, file, WASTE_UNMAPPED_SHMEM, bytes - MIN(originals, bytes));
	}
}

void hidden_find_in_files(struct source *source, struct machine_cache *machine,
			  struct hidden_facts *hidden)
{
	struct search search = { .process = &source->process,
				 .machine = machine,
				 .hidden = hidden };
	bool has_unmapped;

	add_mapped_files(&search, &source->vmas);
	add_open_files(&search);
	vector_for_each(file, &search.files)
		held_file_measure(file);
	mark_own(&search, source);
	has_unmapped = unmapped_bytes(&search) >= LEAST_UNMAPPED;
	vector_for_each(file, &search.files) {
		if (has_unmapped) {
			mark_others(&search, file);
			add_unmapped(&search, file);
		}
		add_range(&search, file, WASTE_RESERVED_HUGETLB, held_file_reserved(file));
		held_file_free(file);
	}
	vector_free(&search.files);
	object_map_free(&search.numbers);
}
