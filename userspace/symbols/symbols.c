// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/symbols.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proc/mapped_file.h"
#include "symbols/elf_symbols.h"
#include "symbols/perf_map.h"
#include "symbols/target_files.h"
#include "util/files.h"

/* A file that some process maps executable. */
struct object {
	u64 device;
	u64 inode;
	struct elf_symbols *elf;
	bool is_jit; /* it is not ELF, as the memfd of a JIT compiler that maps its code twice */
};

/* Code that a process has copied from a file, to the same address. */
struct moved_code {
	pid_t pid;
	struct vma original;
};

struct symbols {
	VECTOR(struct moved_code) moved;
	void *objects;
	struct elf_symbols *vdso;
	struct perf_maps perf_maps;
	void *names;
};

static int by_inode(const void *a, const void *b)
{
	const struct object *x = a, *y = b;

	return COMPARE(x->inode, y->inode) ?: COMPARE(x->device, y->device);
}

static struct object *find_object(struct symbols *symbols, const struct vma *vma)
{
	struct object key = { .device = vma->device, .inode = vma->inode };
	struct object **found = tfind(&key, &symbols->objects, by_inode);

	return found ? *found : NULL;
}

/* Takes ownership of path_fd, which may be negative. */
static struct object *keep_object(struct symbols *symbols, const struct process *process,
				  const struct vma *vma, int path_fd)
{
	int fd = target_hold(file_open_ordinary(path_fd));
	struct object *object;

	object = zalloc(1, sizeof(*object));
	object->device = vma->device;
	object->inode = vma->inode;
	object->elf = fd < 0 ? NULL : elf_symbols_open(fd, process, vma->name);
	object->is_jit = fd >= 0 && !object->elf;
	alloc_or_die(tsearch(object, &symbols->objects, by_inode));
	return object;
}

/* Returns NULL if the VMA has gone, so that the next process to map the file can give it. */
static struct object *add_object(struct symbols *symbols, const struct process *process,
				 const struct vma *vma)
{
	int path_fd = mapped_file_find(process, vma);

	return path_fd < 0 && errno != EPERM ? NULL : keep_object(symbols, process, vma, path_fd);
}

/* For a process that ended before a walk. It may have been in a container. */
static struct object *add_object_by_path(struct symbols *symbols, const struct vma *vma)
{
	int path_fd = mapped_file_find_by_name(vma, true);
	struct process self;

	if (path_fd >= 0 && !process_open(getpid(), &self))
		return keep_object(symbols, &self, vma, path_fd);
	close_at(&path_fd);
	return NULL;
}

static bool is_vdso(const struct vma *vma)
{
	return !strcmp(vma->name, "[vdso]");
}

/* These are executable and have no file, but the kernel made them. */
static bool is_kernel_made(const struct vma *vma)
{
	return is_vdso(vma) || !strcmp(vma->name, "[vsyscall]") || !strcmp(vma->name, "[uprobes]");
}

/* Every 64-bit process has the same vDSO, so the tool reads its own. */
static struct elf_symbols *open_vdso(const struct process *process)
{
	const Elf64_Ehdr *image = (void *)getauxval(AT_SYSINFO_EHDR);
	int fd = image ? memfd_create("vdso", MFD_CLOEXEC) : -1;

	if (fd < 0)
		return NULL;
	if (write(fd, image, image->e_shoff + (size_t)image->e_shnum * image->e_shentsize) > 0)
		return elf_symbols_open(fd, process, "/[vdso]");
	close(fd);
	return NULL;
}

/* Returns the VMA as it was before its code was moved, if it was. */
static const struct vma *original_of(const struct symbols *symbols, pid_t pid,
				     const struct vma *code)
{
	vector_for_each(moved, &symbols->moved) {
		if (moved->pid == pid && moved->original.start == code->start)
			return &moved->original;
	}
	return code;
}

static bool hold_moved_code(struct symbols *symbols, const struct source *source,
			    const struct vma *vma)
{
	struct moved_code moved = { source->process.pid };

	if (!vmas_find_moved_code(&source->vmas, vma, &moved.original))
		return false;
	moved.original.name = (char *)string_intern(moved.original.name);
	if (original_of(symbols, moved.pid, vma) == vma)
		*vector_add(&symbols->moved) = moved;
	return true;
}

void symbols_hold_files(struct symbols **held, const struct source *source)
{
	const struct process *process = &source->process;
	struct symbols *symbols = *held;
	bool has_jit = false;

	if (!symbols) {
		target_reset_budget();
		symbols = zalloc(1, sizeof(*symbols));
		symbols->vdso = open_vdso(process);
		*held = symbols;
	}
	vector_for_each(vma, &source->vmas) {
		struct object *object;

		if (!(vma->access & VMA_EXEC) || hold_moved_code(symbols, source, vma))
			continue;
		if (!vma->inode) {
			has_jit |= !is_kernel_made(vma);
			continue;
		}
		object = find_object(symbols, vma) ?: add_object(symbols, process, vma);
		has_jit |= object && object->is_jit;
	}
	if (has_jit)
		perf_maps_hold(&symbols->perf_maps, process);
}

/* A vDSO below 4 GiB is that of a 32-bit process. */
static struct elf_symbols *vdso_of(const struct symbols *symbols, const struct vma *code)
{
	return is_vdso(code) && code->start >> 32 ? symbols->vdso : NULL;
}

static struct object *object_of(struct symbols *symbols, const struct vma *code)
{
	return code->inode ? find_object(symbols, code) ?: add_object_by_path(symbols, code) : NULL;
}

static struct named_range *find_in_vdso(struct symbols *symbols, const struct vma *code,
					u64 address, enum unnamed *why)
{
	struct named_range *range = NULL;

	if (vdso_of(symbols, code))
		range = elf_symbols_find(symbols->vdso, address - code->start, why);
	*why = is_vdso(code) ? UNNAMED_VDSO : UNNAMED_KERNEL;
	return range;
}

static struct named_range *find_range(struct symbols *symbols, pid_t pid, const struct vma *code,
				      u64 address, enum unnamed *why)
{
	struct object *object = object_of(symbols, code);
	struct named_range *range = NULL;
	enum unnamed ignored;

	if (is_kernel_made(code))
		return find_in_vdso(symbols, code, address, why);
	if (!code->inode || (object && object->is_jit))
		return perf_maps_find(&symbols->perf_maps, pid, address, why);
	*why = object ? UNNAMED_UNREADABLE : UNNAMED_ENDED;
	if (object && object->elf)
		range = elf_symbols_find(object->elf, address - code->start + code->offset, why);
	/* V8's built-in functions are in its own file, and its map names them too. */
	return range ?: perf_maps_find(&symbols->perf_maps, pid, address, &ignored);
}

static const char *intern(struct symbols *symbols, char *name)
{
	char **kept = alloc_or_die(tsearch(name, &symbols->names, (comparison_fn_t)strcmp));

	if (*kept != name)
		free(name);
	return *kept;
}

struct symbol symbols_find(struct symbols *symbols, pid_t pid, const struct vma *code, u64 address)
{
	enum unnamed why = UNNAMED_ENDED;
	struct named_range *range =
		symbols ? find_range(symbols, pid, original_of(symbols, pid, code), address, &why) :
			  NULL;

	if (!range)
		return (struct symbol){ .why = why };
	if (!range->demangled)
		range->demangled = intern(symbols, symbol_demangle(range->name));
	return (struct symbol){ .name = range->demangled };
}

struct elf_symbols *symbols_file_of(struct symbols *symbols, pid_t pid, const struct vma *code,
				    u64 address, u64 *offset)
{
	struct object *object;

	if (!symbols)
		return NULL;
	code = original_of(symbols, pid, code);
	object = object_of(symbols, code);
	*offset = address - code->start + (object ? code->offset : 0);
	return object ? object->elf : vdso_of(symbols, code);
}

struct offsets symbols_locate(struct symbols *symbols, const struct vma *code, const char *name)
{
	struct object *object = code->access & VMA_EXEC ? find_object(symbols, code) : NULL;
	struct offsets offsets = {};

	if (object && object->elf)
		offsets = elf_symbols_locate(object->elf, name);
	vector_keep(offset, &offsets, *offset - code->offset < code->end - code->start);
	return offsets;
}

bool symbols_may_have_jit(const struct symbols *symbols, pid_t pid)
{
	return symbols && perf_maps_have(&symbols->perf_maps, pid);
}

static void free_object(void *object)
{
	elf_symbols_free(((struct object *)object)->elf);
	free(object);
}

void symbols_free(struct symbols *symbols)
{
	if (!symbols)
		return;
	tdestroy(symbols->objects, free_object);
	elf_symbols_free(symbols->vdso);
	vector_free(&symbols->moved);
	perf_maps_free(&symbols->perf_maps);
	tdestroy(symbols->names, free);
	free(symbols);
}
