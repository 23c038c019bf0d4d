// SPDX-License-Identifier: GPL-2.0-only
/* Finds a process's runtimes, by the marks on its files. */
#include "label/detectors.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "label/elf_file.h"

static const struct runtime_entry *first_of(struct runtimes found, bool is_malloc)
{
	static const struct runtime_entry none;

	for_each_runtime(entry, found) {
		if (entry->is_malloc == is_malloc)
			return entry;
	}
	return &none;
}

const char *runtime_name(enum runtime runtime)
{
	for_each_runtime(entry, ((struct runtimes){ 1ULL << runtime }))
		return entry->name;
	return NULL;
}

enum runtime runtimes_main(struct runtimes found)
{
	return first_of(found, false)->id;
}

enum runtime runtimes_malloc(struct runtimes found)
{
	return first_of(found, true)->id;
}

/* /proc/PID/exe would not do: it names the loader, if that was run with the program's name. */
bool vma_is_of_program(const struct vma *vma)
{
	const char *suffix = strstr(basename(vma->name), ".so");

	return vma->inode && !(suffix && strchr(". ", suffix[3]));
}

static u64 marked_by_name(const char *path, bool is_program)
{
	const char *base = basename(path);
	char name[NAME_MAX + 1];
	u64 bits = 0;

	/* After an upgrade, " (deleted)" follows. */
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(base, " "), base);
	for_each_runtime(entry, ALL_RUNTIMES) {
		for (int i = 0; i < MOST_MARKS; i++) {
			if ((entry->files[i] && string_starts(name, entry->files[i])) ||
			    (is_program && entry->programs[i] &&
			     !fnmatch(entry->programs[i], name, 0)))
				bits |= 1ULL << entry->id;
		}
	}
	return bits;
}

struct runtimes runtimes_shown_by(const struct vma *vma)
{
	static const enum runtime owners[VMA_KINDS] = {
		[KIND_JAVA_HEAP] = RUNTIME_HOTSPOT, [KIND_V8_HEAP] = RUNTIME_NODE,
		[KIND_GO_HEAP] = RUNTIME_GO,	    [KIND_PYTHON_ARENA] = RUNTIME_CPYTHON,
		[KIND_GUEST_RAM] = RUNTIME_KVM,	    [KIND_POSTGRESQL_BUFFERS] = RUNTIME_POSTGRESQL,
	};
	enum runtime owner = owners[vma->label.kind];

	if (owner)
		return (struct runtimes){ 1ULL << owner };
	return (struct runtimes){ vma->inode ? marked_by_name(vma->name, true) : 0 };
}

static bool has_mark(struct elf_file *file, const struct runtime_entry *entry)
{
	for (int i = 0; i < MOST_MARKS && entry->symbols[i]; i++) {
		if (elf_file_export(file, entry->symbols[i]))
			return true;
	}
	return entry->section && elf_file_has_section(file, entry->section);
}

static void find_strings(void *bits, const char *text, size_t size)
{
	for_each_runtime(entry, ALL_RUNTIMES) {
		__autofree char *mark = *entry->string ? string_format("%s%s", entry->string[0],
								       entry->string[1]) :
							 NULL;

		if (mark && memmem(text, size, mark, strlen(mark)))
			*(u64 *)bits |= 1ULL << entry->id;
	}
}

static bool is_program_code(const struct vma *vma)
{
	return vma->access & VMA_EXEC && vma_is_of_program(vma);
}

/* Strings are dear to search, and a known runtime's may be of an allocator that it leaves unused. */
static const struct elf_notes *read_notes(const struct process *process, const struct vma *vma)
{
	struct elf_notes *notes = elf_notes_of(vma);
	bool is_program = vma_is_of_program(vma);
	struct elf_file file;

	if (notes->has_runtimes)
		return notes;
	notes->runtimes = marked_by_name(vma->name, is_program);
	if (elf_file_open(&file, process, vma))
		return notes;
	for_each_runtime(entry, ALL_RUNTIMES)
		notes->runtimes |= (u64)(is_program && has_mark(&file, entry)) << entry->id;
	if (is_program && !(notes->runtimes & ~(1ULL << RUNTIME_GLIBC)))
		elf_file_search(&file, find_strings, &notes->runtimes);
	notes->leaves_malloc = !elf_file_export(&file, "malloc");
	notes->has_runtimes = true;
	elf_file_close(&file);
	return notes;
}

/* An allocator that does not export malloc() leaves the one before it in use too. */
struct runtimes runtimes_find(const struct process *process, const struct vmas *vmas)
{
	struct runtimes found = {}, beside = {};
	u64 inode = 0;
	const char *used;

	vector_for_each(vma, vmas) {
		bool is_new = vma->inode && vma->inode != inode;
		u64 bits = is_new ? marked_by_name(vma->name, false) : 0;
		bool leaves_malloc = false;

		inode = vma->inode;
		if (is_program_code(vma) ||
		    (runtimes_malloc((struct runtimes){ bits }) && !(bits >> RUNTIME_GLIBC & 1))) {
			const struct elf_notes *notes = read_notes(process, vma);

			bits |= notes->runtimes;
			leaves_malloc = notes->leaves_malloc;
		}
		(leaves_malloc ? &beside : &found)->bits |= bits;
		found.bits |= bits & 1ULL << RUNTIME_GLIBC;
	}
	used = first_of(found, true)->name;
	for_each_runtime(entry, found) {
		if (entry->is_malloc && strcmp(entry->name, used) != 0)
			found.bits &= ~(1ULL << entry->id);
	}
	found.bits |= beside.bits & ~(1ULL << RUNTIME_GLIBC);
	return found;
}

const struct vma *runtime_file(const struct process *process, const struct vmas *vmas,
			       enum runtime runtime)
{
	/* By the order of the marks, and a library's before the program's. */
	for_each_runtime(entry, ((struct runtimes){ 1ULL << runtime })) {
		for (int i = 0; i < MOST_MARKS && entry->files[i]; i++) {
			vector_for_each(vma, vmas) {
				if (vma->inode &&
				    string_starts(basename(vma->name), entry->files[i]))
					return vma;
			}
		}
	}
	vector_for_each(vma, vmas) {
		if (is_program_code(vma) && read_notes(process, vma)->runtimes >> runtime & 1)
			return vma;
	}
	return NULL;
}
