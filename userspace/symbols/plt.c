// SPDX-License-Identifier: GPL-2.0-only
/* Names for the entries of an x86-64 PLT, which have no symbols. */

#include "symbols/elf_symbols.h"

#include <string.h>

#include "symbols/target_files.h"

#define ENDBR64 "\xf3\x0f\x1e\xfa"
#define BND_PREFIX 0xf2
#define JMP_INDIRECT "\xff\x25" /* jmp *disp32(%rip) */
#define JMP_BYTES 6

/* This and its callers return whether the budget sufficed. */
static bool add_name(struct symbol_table *table, u64 start, u64 size, char *name)
{
	bool is_paid = target_spend(SYMBOL_BYTES + strlen(name));

	symbol_table_add(table, start, size, name);
	return is_paid;
}

/* Names each slot of the GOT after the function that the dynamic linker puts there. */
static bool add_slots(Elf *elf, const char *section_name, struct symbol_table *slots)
{
	Elf_Scn *section = elf_section_named(elf, section_name);
	Elf_Data *relocations = elf_getdata(section, NULL), *symbols;
	GElf_Shdr header, symbols_header;
	GElf_Rela relocation;

	if (!gelf_getshdr(section, &header) ||
	    !gelf_getshdr(elf_getscn(elf, header.sh_link), &symbols_header) ||
	    (symbols_header.sh_type != SHT_DYNSYM && symbols_header.sh_type != SHT_SYMTAB))
		return true;
	symbols = elf_getdata(elf_getscn(elf, header.sh_link), NULL);
	for (int i = 0; gelf_getrela(relocations, i, &relocation); i++) {
		int type = GELF_R_TYPE(relocation.r_info);
		const char *name;
		GElf_Sym symbol;

		if ((type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT) ||
		    !gelf_getsym(symbols, GELF_R_SYM(relocation.r_info), &symbol))
			continue;
		name = elf_strptr(elf, symbols_header.sh_link, symbol.st_name);
		if (name && !add_name(slots, relocation.r_offset, 1, string_copy(name)))
			return false;
	}
	return true;
}

/* Returns the address of the slot that the entry jumps through, or 0. */
static u64 slot_of(const u8 *code, size_t size, u64 address)
{
	size_t at = memcmp(code, ENDBR64, strlen(ENDBR64)) ? 0 : strlen(ENDBR64);
	int32_t displacement;

	at += code[at] == BND_PREFIX;
	if (at + JMP_BYTES > size || memcmp(code + at, JMP_INDIRECT, strlen(JMP_INDIRECT)) != 0)
		return 0;
	memcpy(&displacement, code + at + strlen(JMP_INDIRECT), sizeof(displacement));
	return address + at + JMP_BYTES + displacement;
}

/* Entries are decoded, as their order is that of the relocations only in the classic layout. */
static bool add_section(Elf *elf, const char *name, const struct symbol_table *slots,
			struct symbol_table *table)
{
	Elf_Scn *section = elf_section_named(elf, name);
	Elf_Data *code = elf_getdata(section, NULL);
	GElf_Shdr header;
	size_t size;

	if (!code || !code->d_buf || !gelf_getshdr(section, &header))
		return true;
	size = header.sh_entsize == 8 ? 8 : 16;
	symbol_table_add(table, header.sh_addr, header.sh_size, string_copy(name));
	for (size_t at = 0; at + size <= code->d_size; at += size) {
		u64 address = header.sh_addr + at;
		struct named_range *slot =
			symbol_table_find(slots, slot_of((u8 *)code->d_buf + at, size, address));

		if (slot && !add_name(table, address, size, string_format("%s@plt", slot->name)))
			return false;
	}
	return true;
}

bool plt_add_entries(Elf *elf, struct symbol_table *table)
{
	struct symbol_table slots = {};
	bool is_whole = add_slots(elf, ".rela.plt", &slots) && add_slots(elf, ".rela.dyn", &slots);

	symbol_table_index(&slots);
	is_whole = is_whole && add_section(elf, ".plt", &slots, table) &&
		   add_section(elf, ".plt.sec", &slots, table) &&
		   add_section(elf, ".plt.got", &slots, table);
	symbol_table_free(&slots);
	return is_whole;
}
