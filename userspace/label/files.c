// SPDX-License-Identifier: GPL-2.0-only
/* Memory that belongs to an ELF file: its bss, code that was moved, and the program's own name. */
#include "label/detectors.h"

#include <string.h>
#include <sys/stat.h>

#include "label/elf_file.h"

/*
 * Whether the process runs under another name that its file has in the same folder. python3 says no
 * more than python3.11 does.
 */
static bool runs_under_link(const struct process *process, const struct vma *vma)
{
	const char *base = basename(vma->name);
	__autofree char *path = NULL;
	struct stat status;

	if (string_starts(base, process->name) || strchr(process->name, '/'))
		return false;
	path = string_format("/proc/%d/root%.*s%s", process->proc_id, (int)(base - vma->name),
			     vma->name, process->name);
	return !stat(path, &status) && status.st_ino == vma->inode;
}

static void label_program(struct labeller *labeller)
{
	u64 inode = 0;

	vector_for_each(vma, labeller->vmas) {
		if (!inode && vma->access & VMA_EXEC && vma_is_of_program(vma) &&
		    runs_under_link(labeller->process, vma))
			inode = vma->inode;
	}
	vector_for_each(vma, labeller->vmas) {
		if (inode && vma->inode == inode && vma->label.kind == KIND_FILE)
			vma->label = label_known(KIND_FILE, labeller->process->name);
	}
}

static void label_moved_code(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		__autofree char *text = NULL;
		struct vma original;

		if (!vmas_find_moved_code(labeller->vmas, vma, &original))
			continue;
		text = string_format("%s (moved code)", original.label.text);
		vma->label = label_known(KIND_MOVED_CODE, text);
	}
}

static const struct elf_notes *bss_notes(const struct process *process, const struct vma *data)
{
	struct elf_notes *notes = elf_notes_of(data);
	struct elf_file file;
	Elf64_Phdr last;

	if (notes->has_bss || elf_file_open(&file, process, data))
		return notes;
	last = elf_file_segment(&file, true);
	notes->has_bss = true;
	notes->data_end = ALIGN_UP(last.p_offset + last.p_filesz, PAGE_BYTES);
	notes->bss_bytes = ALIGN_UP(last.p_vaddr + last.p_memsz, PAGE_BYTES) -
			   ALIGN_UP(last.p_vaddr + last.p_filesz, PAGE_BYTES);
	elf_file_close(&file);
	return notes;
}

static void label_bss(struct labeller *labeller)
{
	vector_for_each(vma, labeller->vmas) {
		const struct vma *data = labeller_below(labeller, vma);
		const struct elf_notes *notes;
		__autofree char *text = NULL;

		if (!vma_is_claimable(vma) || !vma_is_data(vma) || !data ||
		    data->label.kind != KIND_FILE || data->access & (VMA_SHARED | VMA_EXEC))
			continue;
		notes = bss_notes(labeller->process, data);
		if (notes->data_end != data->offset + vma_size(data))
			continue;
		text = string_format("bss of %s", data->label.text);
		labeller_claim(labeller, vma->start, vma->start + notes->bss_bytes, KIND_BSS, text);
	}
}

void files_label(struct labeller *labeller)
{
	label_program(labeller);
	label_moved_code(labeller);
	label_bss(labeller);
}
