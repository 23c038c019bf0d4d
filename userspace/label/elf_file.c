// SPDX-License-Identifier: GPL-2.0-only
#include "label/elf_file.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "proc/mapped_file.h"
#include "util/files.h"

#define MOST_BYTES (4 << 20)
#define LONGEST_CHAIN 256
#define MOST_SEARCHED (64ULL << 20)
#define SEARCHED_AT_ONCE (128ULL << 10)

int elf_file_open(struct elf_file *file, const struct process *process, const struct vma *vma)
{
	Elf64_Ehdr *header = &file->header;
	int path_fd = mapped_file_find(process, vma);

	if (path_fd < 0)
		path_fd = mapped_file_find_by_name(vma, true);
	*file = (struct elf_file){ .fd = file_open_ordinary(path_fd) };
	if (file->fd < 0)
		return FAILED;
	if (pread(file->fd, header, sizeof(*header), 0) != sizeof(*header) ||
	    memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 ||
	    header->e_ident[EI_CLASS] != ELFCLASS64)
		*header = (Elf64_Ehdr){};
	return 0;
}

void elf_file_close(struct elf_file *file)
{
	free(file->sections);
	close(file->fd);
}

/* Returns a copy with a NUL after it, or NULL. */
static void *read_part(const struct elf_file *file, u64 offset, u64 size)
{
	void *part = size && size <= MOST_BYTES ? zalloc(1, size + 1) : NULL;

	if (part && pread(file->fd, part, size, offset) == (ssize_t)size)
		return part;
	free(part);
	return NULL;
}

Elf64_Phdr elf_file_segment(const struct elf_file *file, bool last)
{
	size_t count = file->header.e_phnum;
	__autofree Elf64_Phdr *all = read_part(file, file->header.e_phoff, count * sizeof(*all));
	Elf64_Phdr found = {};

	for (size_t i = 0; all && i < count; i++) {
		if (all[i].p_type == PT_LOAD && (last || !found.p_type))
			found = all[i];
	}
	return found;
}

/* Returns NULL if there is no section of that index. */
static const Elf64_Shdr *section_at(struct elf_file *file, size_t index)
{
	size_t count = file->header.e_shnum;

	if (index < count && !file->sections)
		file->sections = read_part(file, file->header.e_shoff, count * sizeof(Elf64_Shdr));
	return index < count && file->sections ? &file->sections[index] : NULL;
}

static const Elf64_Shdr *section_named(struct elf_file *file, const char *name)
{
	const Elf64_Shdr *strings = section_at(file, file->header.e_shstrndx);
	__autofree char *names = strings ? read_part(file, strings->sh_offset, strings->sh_size) :
					   NULL;

	for (size_t i = 0; names && i < file->header.e_shnum; i++) {
		if (file->sections[i].sh_name < strings->sh_size &&
		    !strcmp(names + file->sections[i].sh_name, name))
			return &file->sections[i];
	}
	return NULL;
}

bool elf_file_has_section(struct elf_file *file, const char *name)
{
	return section_named(file, name);
}

static bool read_in(const struct elf_file *file, const Elf64_Shdr *section, u64 offset, void *to,
		    size_t size)
{
	return section && pread(file->fd, to, size, section->sh_offset + offset) == (ssize_t)size;
}

/* glibc's loader has the names of its tunables in the second section. */
bool elf_file_search(struct elf_file *file,
		     void (*search)(void *data, const char *text, size_t size), void *data)
{
	const Elf64_Shdr *sections[] = { section_named(file, ".rodata"),
					 section_named(file, ".data.rel.ro") };
	__autofree char *text = zalloc(1, SEARCHED_AT_ONCE + LONGEST_STRING + 1);
	u64 left = MOST_SEARCHED;

	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		for (u64 at = 0; sections[i] && at < sections[i]->sh_size; at += SEARCHED_AT_ONCE) {
			u64 size = MIN(sections[i]->sh_size - at,
				       SEARCHED_AT_ONCE + LONGEST_STRING);

			if (size > left || !read_in(file, sections[i], at, text, size))
				return false;
			left -= size;
			text[size] = '\0';
			search(data, text, size);
		}
	}
	return sections[0];
}

static u64 value_if_named(struct elf_file *file, const Elf64_Shdr *symbols, u64 index,
			  const char *name)
{
	size_t size = strlen(name) + 1;
	Elf64_Sym symbol;
	char found[64];

	if (size > sizeof(found) ||
	    !read_in(file, symbols, index * sizeof(symbol), &symbol, sizeof(symbol)) ||
	    !read_in(file, section_at(file, symbols->sh_link), symbol.st_name, found, size))
		return 0;
	return symbol.st_shndx != SHN_UNDEF && !memcmp(found, name, size) ? symbol.st_value : 0;
}

/* This goes through .gnu.hash, because node's exports are megabytes to read. */
u64 elf_file_export(struct elf_file *file, const char *name)
{
	struct {
		u32 buckets;
		u32 first_symbol;
		u32 bloom_words;
		u32 bloom_shift;
	} head;
	const Elf64_Shdr *table = section_at(file, 0);
	u32 hash = 5381, index, link = 0;
	u64 buckets, value = 0;

	for (size_t i = 1; table && table->sh_type != SHT_GNU_HASH; i++)
		table = section_at(file, i);
	if (!read_in(file, table, 0, &head, sizeof(head)) || !head.buckets)
		return 0;
	for (const char *c = name; *c; c++)
		hash = 33 * hash + *c;
	buckets = sizeof(head) + 8ULL * head.bloom_words;
	if (!read_in(file, table, buckets + 4ULL * (hash % head.buckets), &index, 4) ||
	    index < head.first_symbol)
		return 0;
	/* A link is a symbol's hash, with the lowest bit set in the last of a chain. */
	for (int i = 0; i < LONGEST_CHAIN && !value && !(link & 1); i++, index++) {
		if (!read_in(file, table,
			     buckets + 4ULL * head.buckets + 4ULL * (index - head.first_symbol),
			     &link, 4))
			break;
		if ((link | 1) == (hash | 1))
			value = value_if_named(file, section_at(file, table->sh_link), index, name);
	}
	return value;
}

/* The path is compared too, since a build's temporary files reuse inodes. */
struct elf_notes *elf_notes_of(const struct vma *vma)
{
	static struct elf_notes cache[1021];
	struct elf_notes *notes = &cache[(vma->inode ^ vma->device << 20) % ARRAY_SIZE(cache)];

	if (!notes->path || notes->device != vma->device || notes->inode != vma->inode ||
	    strcmp(notes->path, vma->name) != 0) {
		free(notes->path);
		*notes = (struct elf_notes){ vma->device, vma->inode, string_copy(vma->name) };
	}
	return notes;
}
