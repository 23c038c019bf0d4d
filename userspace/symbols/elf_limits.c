// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/elf_limits.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "symbols/target_files.h"
#include "util/files.h"
#include "util/parse.h"

#define MOST_HEADERS 4096
/* Of notes, section names, the debug link and the dynamic segment. */
#define MOST_SMALL_BYTES (16ULL << 20)
#define CAP_BYTES (256ULL << 20)
/* A symbol is sorted and indexed, at several times its size in the file. */
#define SYMBOL_TABLE_WEIGHT 4
#define TOO_MUCH (1ULL << 48)

static struct rlimit uncapped;
static u64 bytes_at_cap;

/* A count of 0 with an offset means that the real one is too large for its field. */
static bool has_few_headers(int fd)
{
	union {
		Elf32_Ehdr narrow;
		Elf64_Ehdr wide;
	} header = {};

	if (pread(fd, &header, sizeof(header), 0) < 0 || memcmp(&header, ELFMAG, SELFMAG) != 0)
		return true;
	if (header.wide.e_ident[EI_DATA] != ELFDATA2LSB)
		return false;
	if (header.wide.e_ident[EI_CLASS] == ELFCLASS32)
		return MAX(header.narrow.e_shnum, header.narrow.e_phnum) <= MOST_HEADERS &&
		       (header.narrow.e_shnum || !header.narrow.e_shoff);
	return MAX(header.wide.e_shnum, header.wide.e_phnum) <= MOST_HEADERS &&
	       (header.wide.e_shnum || !header.wide.e_shoff);
}

/* elf_strptr() searches a table that does not end in a NUL at each call. */
static u64 bytes_of(int fd, const GElf_Shdr *section)
{
	char last = '\0';

	if (section->sh_type == SHT_STRTAB && section->sh_size &&
	    pread(fd, &last, 1, section->sh_offset + section->sh_size - 1) < 0)
		return TOO_MUCH;
	return last || section->sh_flags & SHF_COMPRESSED ? TOO_MUCH :
							    MIN(section->sh_size, TOO_MUCH);
}

/* Sums the sections that hold symbols, or else the small ones. */
static u64 sum_sections(int fd, Elf *elf, bool of_symbols)
{
	GElf_Shdr header;
	size_t names;
	u64 sum = 0;

	if (elf_getshdrstrndx(elf, &names) || !gelf_getshdr(elf_getscn(elf, names), &header))
		return 0;
	if (bytes_of(fd, &header) > MOST_SMALL_BYTES)
		return TOO_MUCH;
	for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
		const char *name = gelf_getshdr(section, &header) ?
					   elf_strptr(elf, names, header.sh_name) :
					   NULL;
		u32 type = header.sh_type;

		name = name ?: "";
		if (!of_symbols)
			sum += type == SHT_NOTE || !strcmp(name, ".gnu_debuglink") ?
				       bytes_of(fd, &header) :
				       0;
		else if (type == SHT_SYMTAB || type == SHT_DYNSYM)
			sum += SYMBOL_TABLE_WEIGHT * bytes_of(fd, &header);
		else if (type != SHT_NOBITS &&
			 (type == SHT_STRTAB || type == SHT_SYMTAB_SHNDX ||
			  string_starts(name, ".plt") || !strcmp(name, ".rela.plt") ||
			  !strcmp(name, ".rela.dyn") || !strcmp(name, ".gnu_debugdata")))
			sum += bytes_of(fd, &header);
	}
	return sum;
}

static u64 small_bytes(int fd, Elf *elf)
{
	u64 sum = sum_sections(fd, elf, false);
	GElf_Phdr segment;

	for (int i = 0; gelf_getphdr(elf, i, &segment); i++) {
		if (segment.p_type == PT_NOTE || segment.p_type == PT_DYNAMIC)
			sum += MIN(segment.p_filesz, TOO_MUCH);
	}
	return sum;
}

Elf *elf_begin_within_limits(int fd, bool *is_over)
{
	bool has_few = has_few_headers(fd);
	Elf *elf = has_few ? elf_begin(fd, ELF_C_READ, NULL) : NULL;
	u64 bytes = has_few ? small_bytes(fd, elf) : TOO_MUCH;

	if (target_spend(bytes > MOST_SMALL_BYTES ? TOO_MUCH : bytes))
		return elf;
	elf_end(elf);
	*is_over = true;
	return NULL;
}

bool elf_spend_on_tables(int fd)
{
	bool is_over = false;
	Elf *elf = fd < 0 ? NULL : elf_begin_within_limits(fd, &is_over);

	if (elf)
		is_over = !target_spend(sum_sections(fd, elf, true));
	elf_end(elf);
	return !is_over;
}

bool elf_spend_on_dwarf(Elf *elf)
{
	GElf_Shdr header;
	GElf_Chdr packed;
	size_t names;
	u64 sum = 0;

	if (elf_getshdrstrndx(elf, &names))
		return false;
	for (Elf_Scn *section = NULL; gelf_getshdr(section = elf_nextscn(elf, section), &header);) {
		const char *name = elf_strptr(elf, names, header.sh_name) ?: "";

		/* This old form of compression has its size in no header. */
		if (strstr(name, ".zdebug"))
			return false;
		if (!strstr(name, "debug") || header.sh_type == SHT_NOBITS)
			continue;
		sum += MIN(header.sh_size, TOO_MUCH);
		if (header.sh_flags & SHF_COMPRESSED && target_spend(header.sh_size))
			sum += gelf_getchdr(section, &packed) ? MIN(packed.ch_size, TOO_MUCH) : 0;
	}
	return sum && target_spend(sum);
}

static u64 own_data_bytes(void)
{
	char status[PAGE_BYTES];

	file_read_or_empty(status, sizeof(status), "/proc/self/status");
	return parse_number_after(status, "\nVmData:") << 10;
}

static void cap(void)
{
	getrlimit(RLIMIT_DATA, &uncapped);
	if (bytes_at_cap)
		setrlimit(RLIMIT_DATA,
			  &(struct rlimit){ MIN(bytes_at_cap + CAP_BYTES, uncapped.rlim_cur),
					    uncapped.rlim_max });
}

void elf_cap_briefly(bool is_capped)
{
	static double read_at;

	if (!is_capped) {
		setrlimit(RLIMIT_DATA, &uncapped);
		return;
	}
	if (clock_now() - read_at > 0.01) {
		read_at = clock_now();
		bytes_at_cap = own_data_bytes();
	}
	cap();
}

void elf_cap_begin(void)
{
	bytes_at_cap = own_data_bytes();
	cap();
	errno = 0;
}

bool elf_cap_end(void)
{
	bool ran_out = errno == ENOMEM;
	u64 bytes;

	setrlimit(RLIMIT_DATA, &uncapped);
	bytes = own_data_bytes();
	return target_spend(ran_out ? CAP_BYTES : bytes - MIN(bytes, bytes_at_cap)) &&
	       (!ran_out || target_spend(TOO_MUCH));
}
