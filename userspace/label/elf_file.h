/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The few things that labels need from a mapped ELF file. The target chooses the file, so every
 * read has a bound, which libelf would not give.
 */
#ifndef LABEL_ELF_FILE_H
#define LABEL_ELF_FILE_H

#include <elf.h>

#include "proc/vmas.h"

struct elf_file {
	int fd;
	Elf64_Ehdr header; /* all zero unless the file is 64-bit ELF */
	Elf64_Shdr *sections; /* read when first needed */
};

/* Fails, without a message, if the file cannot be opened. */
int elf_file_open(struct elf_file *file, const struct process *process, const struct vma *vma);
void elf_file_close(struct elf_file *file);
/* Gives the first or the last PT_LOAD, or all zero. */
Elf64_Phdr elf_file_segment(const struct elf_file *file, bool last);
bool elf_file_has_section(struct elf_file *file, const char *name);
/* Returns the value of a symbol that the file exports, or 0. */
u64 elf_file_export(struct elf_file *file, const char *name);

/*
 * Passes its constant data to a callback, in pieces that overlap by LONGEST_STRING and are followed by
 * a NUL. Returns whether it had any, and all of that was read.
 */
#define LONGEST_STRING 128
bool elf_file_search(struct elf_file *file,
		     void (*search)(void *data, const char *text, size_t size), void *data);

/* What has been read from a file, so that it is read once for all processes. */
struct elf_notes {
	u64 device;
	u64 inode;
	char *path;
	bool has_runtimes;
	bool has_bss;
	bool leaves_malloc; /* it exports none of its own */
	u64 runtimes;
	u64 probed_runtimes; /* for the next two */
	u32 options_lacking;
	const char *jemalloc_variable; /* from string_intern() */
	u64 data_end; /* the offset in the file at which the mapping before .bss ends */
	u64 bss_bytes; /* of the anonymous mapping */
};

/* The result is valid until the next call. */
struct elf_notes *elf_notes_of(const struct vma *vma);

#endif
