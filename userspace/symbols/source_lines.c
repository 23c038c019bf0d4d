// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/source_lines.h"

#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <unistd.h>

#include "symbols/elf_limits.h"
#include "symbols/elf_symbols.h"
#include "symbols/target_files.h"

#define DEEPEST_FUNCTION 24
#define DEEPEST_SCOPE 256

/* A range of addresses of a compilation unit, or of a function. */
struct scope {
	u64 start;
	u64 end;
	Dwarf_Die die;
	size_t unit; /* an index into source_lines.functions */
};

DEFINE_VECTOR(scopes, struct scope);

struct debug_info {
	Elf *elf;
	Dwarf *dwarf;
};

/* libdw's own lookups need .debug_aranges, which clang omits, and search a whole unit each time. */
struct source_lines {
	struct debug_info own;
	struct debug_info shared; /* what dwz has moved to another file */
	int shared_fd;
	struct scopes units;
	VECTOR(struct scopes) functions; /* of each unit; empty until it is asked */
};

static struct debug_info debug_info_open(int fd)
{
	bool is_over;
	Elf *elf = fd < 0 ? NULL : elf_begin_within_limits(fd, &is_over);

	return (struct debug_info){ elf, elf && elf_spend_on_dwarf(elf) ?
						 dwarf_begin_elf(elf, DWARF_C_READ, NULL) :
						 NULL };
}

static void debug_info_close(struct debug_info *info)
{
	dwarf_end(info->dwarf);
	elf_end(info->elf);
}

/* libdw would open whatever path the file names. Returns whether nothing is missing. */
static bool add_shared(struct source_lines *lines)
{
	const char *path;
	const void *id;
	ssize_t size = dwelf_dwarf_gnu_debugaltlink(lines->own.dwarf, &path, &id);

	if (size <= 0)
		return !size;
	lines->shared_fd = debug_file_open_shared(path, id, size);
	lines->shared = debug_info_open(lines->shared_fd);
	if (lines->shared.dwarf)
		dwarf_setalt(lines->own.dwarf, lines->shared.dwarf);
	return lines->shared.dwarf;
}

/* Code that the linker dropped is left at address 0 or 1. */
static void add_scope(struct scopes *scopes, Dwarf_Die *die, size_t unit)
{
	Dwarf_Addr base, start, end;

	for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &start, &end)) > 0;) {
		if (start > 1 && start < end && target_spend(sizeof(struct scope)))
			*vector_add(scopes) = (struct scope){ start, end, *die, unit };
	}
}

/* A search needs the ends in order too. Where scopes overlap, the first then wins. */
static void sort_scopes(struct scopes *scopes)
{
	vector_sort(scopes, compare_u64);
	for (size_t i = 1; i < scopes->count; i++)
		scopes->at[i].end = MAX(scopes->at[i].end, scopes->at[i - 1].end);
}

struct source_lines *source_lines_open(int fd)
{
	struct source_lines *lines = zalloc(1, sizeof(*lines));
	Dwarf_CU *unit = NULL;
	Dwarf_Die die;
	u8 type;

	*lines = (struct source_lines){ debug_info_open(fd), .shared_fd = -1 };
	if (!lines->own.dwarf || !add_shared(lines)) {
		source_lines_free(lines);
		return NULL;
	}
	/* A skeleton unit would lead libdw to a .dwo file. */
	while (!dwarf_get_units(lines->own.dwarf, unit, &unit, NULL, &type, &die, NULL)) {
		if (type != DW_UT_compile)
			continue;
		add_scope(&lines->units, &die, lines->functions.count);
		*vector_add(&lines->functions) = (struct scopes){};
	}
	sort_scopes(&lines->units);
	return lines;
}

void source_lines_free(struct source_lines *lines)
{
	if (!lines)
		return;
	debug_info_close(&lines->own);
	debug_info_close(&lines->shared);
	close_at(&lines->shared_fd);
	vector_for_each(functions, &lines->functions)
		vector_free(functions);
	vector_free(&lines->functions);
	vector_free(&lines->units);
	free(lines);
}

/* dwarf_getfuncs() would recurse as deep as the file likes. */
static void add_functions(struct scopes *functions, Dwarf_Die *parent, int depth)
{
	Dwarf_Die die;

	for (int err = depth ? dwarf_child(parent, &die) : 1; !err;
	     err = dwarf_siblingof(&die, &die)) {
		if (dwarf_tag(&die) == DW_TAG_subprogram)
			add_scope(functions, &die, 0);
		if (dwarf_tag(&die) != DW_TAG_inlined_subroutine)
			add_functions(functions, &die, depth - 1);
	}
}

/* Moves to the child that holds the address. Returns whether there is one. */
static bool descend(Dwarf_Die *die, u64 address)
{
	for (int err = dwarf_child(die, die); !err; err = dwarf_siblingof(die, die)) {
		if (dwarf_haspc(die, address) > 0)
			return true;
	}
	return false;
}

static Dwarf_Word number_of(Dwarf_Die *die, unsigned int name)
{
	Dwarf_Attribute attribute;
	Dwarf_Word number = 0;

	dwarf_formudata(dwarf_attr(die, name, &attribute), &number);
	return number;
}

static const char *name_of(Dwarf_Die *die)
{
	Dwarf_Attribute attribute;

	return dwarf_formstring(dwarf_attr_integrate(die, DW_AT_linkage_name, &attribute)) ?:
		       dwarf_diename(die)						   ?:
											     "";
}

/* Adds each function that has another inlined at the address. Returns the name of the last one. */
static const char *add_callers(struct source_chain *chain, Dwarf_Die *unit, Dwarf_Die die,
			       u64 address)
{
	const char *inlined = NULL;
	Dwarf_Files *files = NULL;

	dwarf_getsrcfiles(unit, &files, NULL);
	for (int depth = 0; depth < DEEPEST_SCOPE && descend(&die, address); depth++) {
		if (dwarf_tag(&die) != DW_TAG_inlined_subroutine)
			continue;
		*vector_add(chain) = (struct source_line){
			inlined, dwarf_filesrc(files, number_of(&die, DW_AT_call_file), NULL, NULL),
			number_of(&die, DW_AT_call_line)
		};
		inlined = name_of(&die);
	}
	return inlined;
}

struct source_chain source_lines_find(struct source_lines *lines, u64 address)
{
	struct scope *unit = lines ? vector_find(&lines->units, address) : NULL, *function;
	struct source_chain chain = {};
	struct source_line last = {};

	if (unit) {
		struct scopes *functions = &lines->functions.at[unit->unit];
		Dwarf_Line *line = dwarf_getsrc_die(&unit->die, address);
		int number = 0;

		if (!functions->count) {
			add_functions(functions, &unit->die, DEEPEST_FUNCTION);
			sort_scopes(functions);
		}
		function = vector_find(functions, address);
		last.inlined = function ? add_callers(&chain, &unit->die, function->die, address) :
					  NULL;
		dwarf_lineno(line, &number);
		last.file = dwarf_linesrc(line, NULL, NULL);
		last.line = number;
	}
	*vector_add(&chain) = last;
	return chain;
}
