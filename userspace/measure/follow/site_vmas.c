// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/samples.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "misses.skel.h"
#include "proc/vm_flags.h"

/* The largest VMAs come first, so that one that grew is recorded at its full size. */
static int largest_vma_first(const void *a, const void *b)
{
	const struct stored_site *x = a, *y = b;
	u64 x_bytes = x->counts.vma.end - x->counts.vma.start;
	u64 y_bytes = y->counts.vma.end - y->counts.vma.start;

	return COMPARE(y_bytes, x_bytes) ?: COMPARE(x->key.start, y->key.start);
}

static char *read_path(const struct programs *programs, const struct file_id *file)
{
	struct reversed_path reversed;
	char *path = NULL;

	if (bpf_map_lookup_elem(bpf_map__fd(programs->bpf->maps.paths), file, &reversed))
		return string_copy(UNNAMED_FILE);
	for (char *part = reversed.parts; part < reversed.parts + PATH_ROOM && *part;
	     part += strlen(part) + 1) {
		char *tail = path;

		path = string_format("/%s%s", part, tail ?: "");
		free(tail);
	}
	if (path && reversed.is_deleted)
		string_append(&path, " (deleted)");
	return path ?: string_copy(UNNAMED_FILE);
}

static char *name_of(const struct programs *programs, const struct seen_vma *vma,
		     const struct file_id *file)
{
	if (file->inode)
		return read_path(programs, file);
	if (vma->is_heap)
		return string_copy("[heap]");
	return string_copy(vma->vm_flags & VM_GROWSDOWN ? "[stack]" : "[anon]");
}

struct vma vma_as_seen(const struct programs *programs, const struct seen_vma *vma,
		       const struct file_id *file)
{
	return (struct vma){
		.start = vma->start,
		.end = vma->end,
		.offset = vma->page_offset * PAGE_BYTES,
		.device = makedev(file->device >> 20, file->device & 0xfffff),
		.inode = file->inode,
		/* VM_READ, VM_WRITE, VM_EXEC and VM_SHARED have the same bits. */
		.access = vma->vm_flags & 15,
		.name = name_of(programs, vma, file),
	};
}

struct tracked_vma *site_vma(struct tracker *tracker, const struct programs *programs,
			     const struct stored_site *site)
{
	struct tracked_vma *found;
	struct vma seen;

	if (site->vma || !site->key.end)
		return site->vma;
	seen = vma_as_seen(programs, &site->counts.vma, &site->key.file);
	found = tracker_vma_at(tracker, site->key.pid, site_address(site), seen.end ? &seen : NULL);
	free(seen.name);
	return found;
}

struct tracked_vma *site_code_vma(struct tracker *tracker, const struct stored_site *site)
{
	return site->code ?: tracker_vma_at(tracker, site->key.pid, site->key.ip, NULL);
}

void site_vmas_prepare(struct tracker *tracker, const struct programs *programs,
		       struct stored_sites *sites)
{
	vector_sort(sites, largest_vma_first);
	/* A process that was never walked has faulted in its code, which shows where that was. */
	vector_for_each(site, sites) {
		if (site->counts.vma.vm_flags & VMA_EXEC)
			site_vma(tracker, programs, site);
	}
}
