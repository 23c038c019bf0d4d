// SPDX-License-Identifier: GPL-2.0-only
#include "proc/vmas.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "module/geometry.h"

struct vma_link vma_link(const struct process *process, const struct vma *vma)
{
	struct vma_link link;

	snprintf(link.path, sizeof(link.path), "/proc/%d/map_files/%llx-%llx", process->proc_id,
		 vma->start, vma->end);
	return link;
}

/* In maps, "\012" may be an escaped newline or those four characters. map_files is exact. */
static char *exact_name(const struct process *process, const struct vma *vma, const char *shown)
{
	char path[PATH_MAX + 16];
	ssize_t length;

	if (!strstr(shown, "\\012"))
		return string_copy(*shown ? shown : "[anon]");
	length = readlink(vma_link(process, vma).path, path, sizeof(path));
	return length > 0 ? alloc_or_die(strndup(path, length)) : string_copy(shown);
}

/* With many VMAs, strtoull() would take longer than the kernel takes to print them. */
static u64 take_number(char **text, unsigned int base)
{
	u64 number = 0;
	char *at;

	/* What ends a number is a space, '-' or ':'. */
	for (at = *text; *at >= '0' && *at != ':'; at++)
		number = number * base + (*at & 0xf) + 9 * (*at >> 6);
	*text = at + !!*at;
	return number;
}

/* Returns the name. */
static const char *parse_line(char *line, struct vma *vma)
{
	unsigned int major;

	vma->start = take_number(&line, 16);
	vma->end = take_number(&line, 16);
	for (int i = 0; i < 5 && *line; i++)
		vma->access |= (*line++ == "rwxs"[i]) << i;
	vma->offset = take_number(&line, 16);
	major = take_number(&line, 16);
	vma->device = makedev(major, take_number(&line, 16));
	vma->inode = take_number(&line, 10);
	return line + strspn(line, " ");
}

struct reading {
	const struct process *process;
	struct vmas *vmas;
};

static void add_line(void *data, char *line)
{
	const struct reading *reading = data;
	struct vmas *vmas = reading->vmas;
	struct vma vma = {};
	const char *name = parse_line(line, &vma);

	/* [vsyscall] is listed, but belongs to the kernel's half. */
	if (pw_is_kernel(vma.start))
		return;
	/* The file is not read atomically. Where lines overlap, the later one is newer. */
	while (vmas->count && vmas->at[vmas->count - 1].end > vma.start)
		free(vmas->at[--vmas->count].name);
	vma.name = exact_name(reading->process, &vma, name);
	*vector_add(vmas) = vma;
}

int vmas_read(const struct process *process, struct vmas *vmas)
{
	return process_read_lines(process, "maps", add_line,
				  &(struct reading){ .process = process, .vmas = vmas });
}

void vmas_free(struct vmas *vmas)
{
	vector_for_each(vma, vmas)
		free(vma->name);
	vector_free(vmas);
}

const struct vma *vmas_find(const struct vmas *vmas, u64 address)
{
	return vector_find(vmas, address);
}

bool vmas_find_moved_code(const struct vmas *vmas, const struct vma *vma, struct vma *original)
{
	bool is_anonymous = !vma->inode || string_starts(vma->name, "/anon_hugepage");
	const struct vma *below, *above, *code;

	if (!(vma->access & VMA_EXEC) || !is_anonymous)
		return false;
	below = vmas_find(vmas, vma->start - 1);
	above = vmas_find(vmas, vma->end);
	if (!below || !above || !below->inode || below->inode != above->inode)
		return false;
	code = below->access & VMA_EXEC ? below : above;
	*original = *code;
	original->offset += vma->start - code->start;
	original->start = vma->start;
	original->end = vma->end;
	return code->access & VMA_EXEC;
}

struct vmas vmas_copy(const struct vmas *vmas)
{
	struct vmas copy = {};

	vector_for_each(vma, vmas) {
		*vector_add(&copy) = *vma;
		copy.at[copy.count - 1].name = string_copy(vma->name);
	}
	return copy;
}
