// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/elf_symbols.h"

#include <elfutils/libdwfl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "symbols/elf_limits.h"
#include "symbols/symbols.h"
#include "symbols/target_files.h"

struct elf_symbols {
	int fd; /* held to the end, so that no other file gets its inode number */
	int debug_fd; /* -1 if there is none */
	struct stat status;
	enum unnamed why; /* for an address that no symbol covers */
	bool lacks_symtab;
	bool is_loaded;
	bool has_read_variables;
	VECTOR(GElf_Phdr) segments;
	struct symbol_table table;
	struct symbol_table variables; /* never indexed */
	bool has_read_frames;
	bool has_read_lines;
	struct call_frames *frames;
	struct source_lines *lines;
};

struct candidate {
	u64 start;
	u64 size;
	u64 section_end;
	const char *name;
	u8 binding;
	bool is_function;
	bool is_label; /* it has no size of its own */
};

DEFINE_VECTOR(candidates, struct candidate);

static void find_debug_file(struct elf_symbols *file, Elf *elf, const struct process *process,
			    const char *path)
{
	enum unnamed why;

	file->debug_fd = target_hold(debug_file_open(process, path, elf, &why));
	file->lacks_symtab = file->debug_fd < 0;
	if (file->lacks_symtab && !elf_section_named(elf, ".gnu_debugdata"))
		file->why = why;
}

/* The debug file is opened now, as a container's mounts go when its last process does. */
struct elf_symbols *elf_symbols_open(int fd, const struct process *process, const char *path)
{
	struct elf_symbols *file = NULL;
	bool is_over = false;
	GElf_Phdr segment;
	Elf *elf;

	elf_version(EV_CURRENT);
	elf = elf_begin_within_limits(fd, &is_over);
	if (is_over || elf_kind(elf) == ELF_K_ELF) {
		file = zalloc(1, sizeof(*file));
		*file = (struct elf_symbols){ .fd = fd, .debug_fd = -1, .why = UNNAMED_NO_SYMBOL };
		fstat(fd, &file->status);
		for (int i = 0; gelf_getphdr(elf, i, &segment); i++) {
			if (segment.p_type == PT_LOAD)
				*vector_add(&file->segments) = segment;
		}
		if (!is_over && !elf_section_named(elf, ".symtab"))
			find_debug_file(file, elf, process, path);
	}
	elf_end(elf);
	if (!file)
		close(fd);
	return file;
}

/* A symbol's version follows an @. */
static char *without_version(const char *name)
{
	return alloc_or_die(strndup(name, strcspn(name, "@")));
}

static bool is_wanted(const GElf_Sym *symbol, bool wants_variables, bool wants_code)
{
	int type = GELF_ST_TYPE(symbol->st_info);

	if (symbol->st_shndx == SHN_UNDEF || symbol->st_shndx == SHN_ABS)
		return false;
	if (type == STT_OBJECT)
		return wants_variables && symbol->st_size >= PAGE_BYTES;
	return wants_code && (type == STT_FUNC || type == STT_GNU_IFUNC || type == STT_NOTYPE);
}

/* Adds the variables, and any candidates for functions. Returns whether the budget sufficed. */
static bool gather(struct elf_symbols *file, Dwfl_Module *module, int count, GElf_Addr bias,
		   struct candidates *candidates)
{
	for (int i = 1; i < count; i++) {
		GElf_Shdr section = { .sh_flags = SHF_EXECINSTR };
		GElf_Addr address;
		GElf_Word index;
		GElf_Sym symbol;
		Elf *elf;
		const char *name = dwfl_module_getsym_info(module, i, &symbol, &address, &index,
							   &elf, NULL);

		if (!name || !*name || !is_wanted(&symbol, !file->has_read_variables, candidates))
			continue;
		if (!target_spend(SYMBOL_BYTES + strlen(name)))
			return false;
		/* A file may have no section headers at all. */
		gelf_getshdr(elf_getscn(elf, index), &section);
		if (GELF_ST_TYPE(symbol.st_info) == STT_OBJECT)
			symbol_table_add(&file->variables, address - bias, symbol.st_size,
					 without_version(name));
		else if (section.sh_flags & SHF_EXECINSTR)
			*vector_add(candidates) = (struct candidate){
				.start = address - bias,
				.size = symbol.st_size,
				.section_end = address - bias - symbol.st_value + section.sh_addr +
					       section.sh_size,
				.name = name,
				.binding = GELF_ST_BIND(symbol.st_info),
				.is_function = GELF_ST_TYPE(symbol.st_info) == STT_FUNC,
				.is_label = !symbol.st_size,
			};
	}
	return true;
}

/* A label, as assembly leaves them, reaches to the next symbol or the end of its section. */
static void size_labels(struct candidates *candidates)
{
	u64 next = UINT64_MAX;

	vector_sort(candidates, compare_u64);
	for (size_t i = candidates->count; i--;) {
		struct candidate *one = &candidates->at[i];

		if (i + 1 < candidates->count && one[1].start > one->start)
			next = one[1].start;
		if (one->is_label && one->section_end > one->start)
			one->size = MIN(next, one->section_end) - one->start;
	}
}

/* The innermost symbol wins. Among aliases, the choice is that of perf's choose_best_symbol(). */
static int best_last(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;
	int order = COMPARE(y->is_label, x->is_label) ?: COMPARE(y->size, x->size);

	order = order ?: COMPARE(x->start, y->start);
	order = order ?: COMPARE(y->binding == STB_WEAK, x->binding == STB_WEAK);
	order = order ?: COMPARE(x->binding == STB_GLOBAL, y->binding == STB_GLOBAL);
	order = order ?: COMPARE(strspn(y->name, "_"), strspn(x->name, "_"));
	return order ?: COMPARE(strlen(x->name), strlen(y->name)) ?: strcmp(y->name, x->name);
}

static bool add_symbols(struct elf_symbols *file, Dwfl_Module *module, GElf_Addr bias,
			bool with_functions)
{
	struct candidates candidates = {};
	int count;

	if (file->lacks_symtab)
		elf_cap_begin();
	count = dwfl_module_getsymtab(module);
	if ((file->lacks_symtab &&
	     (!elf_cap_end() || !target_spend(MAX(count, 0) * sizeof(GElf_Sym)))) ||
	    !gather(file, module, count, bias, with_functions ? &candidates : NULL)) {
		vector_free(&candidates);
		return false;
	}
	/* In a stripped file, the nearest label is seldom the right one. */
	if (file->why == UNNAMED_NO_SYMBOL)
		size_labels(&candidates);
	vector_sort(&candidates, best_last);
	vector_for_each(one, &candidates) {
		size_t index = file->table.ranges.count;

		symbol_table_add(&file->table, one->start, one->size, without_version(one->name));
		if (index < file->table.ranges.count)
			file->table.ranges.at[index].is_entry = one->is_function;
	}
	vector_free(&candidates);
	return true;
}

/* Replaces libdwfl's own search, which knows nothing of containers and may ask a server. */
static int give_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
			   const char *path, const char *link, GElf_Word crc, char **debug_path)
{
	const struct elf_symbols *file = *data;

	return file->debug_fd < 0 ? -1 : dup(file->debug_fd);
}

/* cp overwrites a file in place, once no process runs it. */
static bool was_overwritten(const struct elf_symbols *file)
{
	struct stat now;

	return fstat(file->fd, &now) || now.st_size != file->status.st_size ||
	       now.st_mtim.tv_sec != file->status.st_mtim.tv_sec ||
	       now.st_mtim.tv_nsec != file->status.st_mtim.tv_nsec;
}

/* libdwfl takes .symtab from either file, or else .dynsym together with MiniDebugInfo. */
static void load(struct elf_symbols *file, bool with_functions)
{
	static const Dwfl_Callbacks callbacks = { .find_debuginfo = give_debug_file };
	Dwfl *dwfl = alloc_or_die(dwfl_begin(&callbacks));
	bool is_intact = !was_overwritten(file);
	bool is_over = is_intact &&
		       !(elf_spend_on_tables(file->fd) && elf_spend_on_tables(file->debug_fd));
	int fd = is_intact && !is_over ? dup(file->fd) : -1;
	Dwfl_Module *module = fd < 0 ? NULL : dwfl_report_elf(dwfl, "", "", fd, 0, true);
	GElf_Addr bias;
	void **data;
	Elf *elf;

	if (!module && fd >= 0)
		close(fd);
	dwfl_report_end(dwfl, NULL, NULL);
	elf = module ? dwfl_module_getelf(module, &bias) : NULL;
	if (elf) {
		dwfl_module_info(module, &data, NULL, NULL, NULL, NULL, NULL, NULL);
		*data = file;
		is_over = (with_functions && !plt_add_entries(elf, &file->table)) ||
			  !add_symbols(file, module, bias, with_functions);
		if (with_functions)
			symbol_table_index(&file->table);
		vector_sort(&file->variables.ranges, compare_u64);
	}
	if (is_over || !elf)
		file->why = is_over ? UNNAMED_OVER_LIMIT : UNNAMED_UNREADABLE;
	dwfl_end(dwfl);
	file->is_loaded = with_functions;
	file->has_read_variables = true;
}

u64 elf_symbols_address(const struct elf_symbols *file, u64 offset)
{
	vector_for_each(segment, &file->segments) {
		if (offset - segment->p_offset < segment->p_filesz)
			return offset - segment->p_offset + segment->p_vaddr;
	}
	return 0;
}

struct named_range *elf_symbols_find(struct elf_symbols *file, u64 offset, enum unnamed *why)
{
	u64 address = elf_symbols_address(file, offset);

	if (!file->is_loaded)
		load(file, true);
	*why = file->why;
	return address ? symbol_table_find(&file->table, address) : NULL;
}

const struct named_ranges *elf_symbols_variables(struct elf_symbols *file, bool may_read)
{
	/* Functions are many more, and take ten times as long. */
	if (!file->has_read_variables && may_read)
		load(file, false);
	return &file->variables.ranges;
}

struct call_frames *elf_symbols_call_frames(struct elf_symbols *file)
{
	if (!file->has_read_frames && !was_overwritten(file))
		file->frames = call_frames_open(file->fd);
	file->has_read_frames = true;
	return file->frames;
}

struct source_lines *elf_symbols_source_lines(struct elf_symbols *file)
{
	if (!file->has_read_lines && !was_overwritten(file))
		file->lines = source_lines_open(file->debug_fd < 0 ? file->fd : file->debug_fd);
	file->has_read_lines = true;
	return file->lines;
}

static bool has_name(const struct named_range *range, const char *name)
{
	const char *last = strrchr(name, ':');
	__autofree char *whole = NULL, *brief = NULL;

	if (!strcmp(range->name, name))
		return true;
	/* Mangling keeps each identifier, and demangling all would be slow. */
	if (!strstr(range->name, last ? last + 1 : name))
		return false;
	whole = symbol_demangle(range->name);
	brief = symbol_short_name(whole);
	return !strcmp(brief, name);
}

static void add_nothing(void *sum, const void *more)
{
}

struct offsets elf_symbols_locate(struct elf_symbols *file, const char *name)
{
	struct offsets offsets = {};

	if (!file->is_loaded)
		load(file, true);
	vector_for_each(range, &file->table.ranges) {
		if (!range->is_entry || !has_name(range, name))
			continue;
		vector_for_each(segment, &file->segments) {
			if (range->start - segment->p_vaddr < segment->p_filesz)
				*vector_add(&offsets) = range->start - segment->p_vaddr +
							segment->p_offset;
		}
	}
	vector_merge(&offsets, compare_u64, add_nothing);
	return offsets;
}

void elf_symbols_free(struct elf_symbols *file)
{
	if (!file)
		return;
	call_frames_free(file->frames);
	source_lines_free(file->lines);
	symbol_table_free(&file->variables);
	close(file->fd);
	if (file->debug_fd >= 0)
		close(file->debug_fd);
	symbol_table_free(&file->table);
	vector_free(&file->segments);
	free(file);
}
