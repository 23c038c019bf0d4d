// SPDX-License-Identifier: GPL-2.0-only
/* Finds the separate debug file of a stripped ELF file, on this machine alone. */
#include "symbols/elf_symbols.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "symbols/elf_limits.h"
#include "symbols/target_files.h"
#include "util/files.h"

#define DEBUG_ROOT "/usr/lib/debug"
#define MAX_ID_BYTES 64

struct search {
	char id[2 * MAX_ID_BYTES + 1]; /* the build ID in hex, or empty */
	const char *link; /* from .gnu_debuglink, or NULL */
	GElf_Word crc;
	const char *section; /* that the file must have */
	int root;
	int found;
	bool saw_other_build;
	bool is_over; /* a file was past the limits */
};

Elf_Scn *elf_section_named(Elf *elf, const char *name)
{
	size_t names;

	if (elf_getshdrstrndx(elf, &names))
		return NULL;
	for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
		GElf_Shdr header;

		if (gelf_getshdr(section, &header) && header.sh_type != SHT_NOBITS &&
		    !strcmp(elf_strptr(elf, names, header.sh_name) ?: "", name))
			return section;
	}
	return NULL;
}

static void write_build_id(const void *bytes, ssize_t size, char id[2 * MAX_ID_BYTES + 1])
{
	*id = '\0';
	for (ssize_t i = 0; i < MIN(size, MAX_ID_BYTES); i++)
		snprintf(id + 2 * i, 3, "%02x", ((const u8 *)bytes)[i]);
}

static void read_build_id(Elf *elf, char id[2 * MAX_ID_BYTES + 1])
{
	const void *bytes = NULL;
	ssize_t size = dwelf_elf_gnu_build_id(elf, &bytes);

	write_build_id(bytes, size, id);
}

static bool has_crc(struct search *search, int fd)
{
	off_t size = lseek(fd, 0, SEEK_END);
	u8 block[1 << 16];
	u32 crc = 0;

	if (!target_spend(size)) {
		search->is_over = true;
		return false;
	}
	for (off_t at = 0; at < size;) {
		ssize_t got = pread(fd, block, sizeof(block), at);

		if (got <= 0)
			return false;
		crc = crc32(crc, block, got);
		at += got;
	}
	return crc == search->crc;
}

static bool matches(struct search *search, int fd)
{
	Elf *elf = elf_begin_within_limits(fd, &search->is_over);
	char id[sizeof(search->id)];
	bool is_same = false;

	if (elf && elf_section_named(elf, search->section)) {
		read_build_id(elf, id);
		is_same = *id && *search->id ? !strcmp(id, search->id) :
					       search->link && has_crc(search, fd);
		search->saw_other_build |= !is_same;
	}
	elf_end(elf);
	return is_same;
}

static PRINTF(2) void try_path(struct search *search, const char *format, ...)
{
	char path[PATH_MAX];
	va_list args;
	int fd;

	if (search->found >= 0)
		return;
	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	fd = file_open_ordinary(file_find_under(search->root, path));
	if (fd >= 0 && matches(search, fd))
		search->found = fd;
	else if (fd >= 0)
		close(fd);
}

/* The places of gdb and perf. */
static void search_root(struct search *search, const char *path)
{
	const char *link = search->link, *id = search->id;
	int directory = (strrchr(path, '/') ?: path) - path;

	if (*id)
		try_path(search, DEBUG_ROOT "/.build-id/%.2s/%s.debug", id, id + 2);
	if (link) {
		try_path(search, "%.*s/%s", directory, path, link);
		try_path(search, "%.*s/.debug/%s", directory, path, link);
		try_path(search, DEBUG_ROOT "%.*s/%s", directory, path, link);
	}
	try_path(search, DEBUG_ROOT "%s.debug", path);
	try_path(search, DEBUG_ROOT "%s", path);
	/* A package may still have in /lib what is mapped from /usr/lib. */
	if (link && !strncmp(path, "/usr/", 5))
		try_path(search, DEBUG_ROOT "%.*s/%s", directory - 4, path + 4, link);
}

/* What perf and debuginfod's client have already fetched. */
static void search_caches(struct search *search)
{
	const char *home = getenv("HOME"), *id = search->id;

	if (!home || !*id)
		return;
	try_path(search, "%s/.debug/.build-id/%.2s/%s/debug", home, id, id + 2);
	try_path(search, "%s/.debug/.build-id/%.2s/%s/elf", home, id, id + 2);
	try_path(search, "%s/.cache/debuginfod_client/%s/debuginfo", home, id);
}

/* /proc gives the paths of a process in a chroot from outside it. */
static const char *path_inside(const struct process *process, const char *path)
{
	__autofree char *link = string_format("/proc/%d/root", process->proc_id);
	char root[PATH_MAX];
	ssize_t length = readlink(link, root, sizeof(root));

	return length > 1 && !strncmp(path, root, length) && path[length] == '/' ? path + length :
										   path;
}

int debug_file_open(const struct process *process, const char *path, Elf *elf, enum unnamed *why)
{
	struct search search = { .section = ".symtab", .found = -1 };

	read_build_id(elf, search.id);
	search.link = dwelf_elf_gnu_debuglink(elf, &search.crc);
	if (search.link && strchr(search.link, '/'))
		search.link = NULL;
	search.root = target_root(process);
	if (search.root >= 0) {
		search_root(&search, path_inside(process, path));
		close(search.root);
	}
	search.root = file_open(O_PATH | O_DIRECTORY, "/");
	if (search.root >= 0) {
		search_root(&search, path);
		search_caches(&search);
		close(search.root);
	}
	*why = search.saw_other_build ? UNNAMED_DEBUG_MISMATCH : UNNAMED_STRIPPED;
	if (search.is_over)
		*why = UNNAMED_OVER_LIMIT;
	return search.found;
}

int debug_file_open_shared(const char *path, const void *id, size_t size)
{
	struct search search = { .section = ".debug_str", .found = -1 };

	write_build_id(id, size, search.id);
	search.root = file_open(O_PATH | O_DIRECTORY, DEBUG_ROOT);
	try_path(&search, ".build-id/%.2s/%s.debug", search.id, search.id + 2);
	if (strstr(path, "/.dwz/"))
		try_path(&search, "%s", strstr(path, "/.dwz/"));
	close_at(&search.root);
	return search.found;
}
