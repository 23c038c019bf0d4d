// SPDX-License-Identifier: GPL-2.0-only
/* The runtimes, servers and allocators that are recognised. */
#include "label/detectors.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "label/elf_file.h"
#include "label/label.h"

const struct detector detectors[RUNTIMES] = {
	[RUNTIME_POSTGRESQL] = { .name = "PostgreSQL",
				 .programs = { "postgres" },
				 .symbols = { "PostmasterMain", "PostmasterPid" },
				 .label = postgresql_label },
	/* Debian's redis-server is a link to redis-check-rdb. */
	[RUNTIME_REDIS] = { .name = "Redis",
			    .programs = { "redis-server", "redis-check-rdb", "valkey-server",
					  "valkey-check-rdb" } },
	[RUNTIME_MYSQL] = { .name = "MySQL",
			    .programs = { "mysqld", "mariadbd" },
			    .label = innodb_label },
	[RUNTIME_QEMU] = { .name = "QEMU",
			   .programs = { "qemu-system-*", "qemu-kvm" },
			   .label = guest_ram_label },
	[RUNTIME_KVM] = { .name = "KVM",
			  .files = { "anon_inode:kvm-vcpu" },
			  .label = guest_ram_label },
	[RUNTIME_HOTSPOT] = { .name = "HotSpot", .files = { "libjvm.so" }, .label = hotspot_label },
	[RUNTIME_NODE] = { .name = "node",
			   .files = { "libnode.so" },
			   .symbols = { "node_module_register" },
			   .label = v8_label,
			   .claim_block = v8_claim_block,
			   .guess = v8_guess },
	[RUNTIME_GO] = { .name = "Go",
			 .section = ".go.buildinfo",
			 .label = go_label,
			 .guess = go_guess },
	[RUNTIME_CPYTHON] = { .name = "CPython",
			      .files = { "libpython3" },
			      .symbols = { "Py_Initialize" },
			      .claim_block = cpython_claim_block },
	/* Of several mallocs, the first here is taken to be the one in use. */
	[RUNTIME_ASAN] = { .name = "ASan",
			   .is_malloc = true,
			   .files = { "libasan.so", "libclang_rt.asan" },
			   .symbols = { "__asan_init" },
			   .label = asan_label,
			   .claim_block = asan_claim_block },
	[RUNTIME_JEMALLOC] = { .name = "jemalloc",
			       .is_malloc = true,
			       .files = { "libjemalloc.so" },
			       .symbols = { "mallctl", "je_mallctl" },
			       .guess = jemalloc_guess },
	[RUNTIME_MIMALLOC] = { .name = "mimalloc",
			       .is_malloc = true,
			       .files = { "libmimalloc" },
			       .symbols = { "mi_malloc" },
			       .guess = mimalloc_guess },
	[RUNTIME_TCMALLOC] = { .name = "tcmalloc",
			       .is_malloc = true,
			       .files = { "libtcmalloc" },
			       .symbols = { "tc_malloc", "TCMallocInternalMalloc" },
			       .section = "google_malloc",
			       .label = tcmalloc_label,
			       .guess = tcmalloc_guess },
	/* The note comes with glibc's crt1.o, so a static executable has it too. */
	[RUNTIME_GLIBC] = { .name = "glibc",
			    .is_malloc = true,
			    .files = { "libc.so.6", "libc-2." },
			    .section = ".note.ABI-tag",
			    .claim_block = glibc_claim_block },
};

const char *runtime_name(enum runtime runtime)
{
	return detectors[runtime].name;
}

static enum runtime first_of(struct runtimes found, bool is_malloc)
{
	for (enum runtime runtime = RUNTIME_UNKNOWN + 1; runtime < RUNTIMES; runtime++) {
		if (runtimes_have(found, runtime) && detectors[runtime].is_malloc == is_malloc)
			return runtime;
	}
	return RUNTIME_UNKNOWN;
}

enum runtime runtimes_main(struct runtimes found)
{
	return first_of(found, false);
}

enum runtime runtimes_malloc(struct runtimes found)
{
	return first_of(found, true);
}

static u64 marked_by_file(const char *path, bool is_program)
{
	const char *base = basename(path);
	char name[NAME_MAX + 1];
	u64 bits = 0;

	/* After an upgrade, " (deleted)" follows. */
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(base, " "), base);
	for (int runtime = 0; runtime < RUNTIMES; runtime++) {
		const struct detector *detector = &detectors[runtime];

		for (int i = 0; i < MOST_MARKS; i++) {
			if ((detector->files[i] && string_starts(name, detector->files[i])) ||
			    (is_program && detector->programs[i] &&
			     !fnmatch(detector->programs[i], name, 0)))
				bits |= 1ULL << runtime;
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
	return (struct runtimes){ vma->inode ? marked_by_file(vma->name, true) : 0 };
}

static bool has_mark(struct elf_file *file, const struct detector *detector)
{
	for (int i = 0; i < MOST_MARKS && detector->symbols[i]; i++) {
		if (elf_file_export(file, detector->symbols[i]))
			return true;
	}
	return detector->section && elf_file_has_section(file, detector->section);
}

static u64 marked_by_contents(const struct process *process, const struct vma *vma)
{
	struct elf_notes *notes = elf_notes_of(vma);
	struct elf_file file;

	if (notes->has_runtimes || elf_file_open(&file, process, vma))
		return notes->runtimes;
	for (int runtime = 0; runtime < RUNTIMES; runtime++)
		notes->runtimes |= (u64)has_mark(&file, &detectors[runtime]) << runtime;
	notes->has_runtimes = true;
	elf_file_close(&file);
	return notes->runtimes;
}

struct runtimes runtimes_find(const struct process *process, const struct vmas *vmas)
{
	char link[32], program[PATH_MAX] = "";
	struct runtimes found = {};
	enum runtime used;
	u64 inode = 0;

	snprintf(link, sizeof(link), "/proc/%d/exe", process->proc_id);
	if (readlink(link, program, sizeof(program) - 1) > 0)
		found.bits = marked_by_file(program, true);
	vector_for_each(vma, vmas) {
		if (!vma->inode || vma->inode == inode)
			continue;
		inode = vma->inode;
		found.bits |= marked_by_file(vma->name, false);
		if (!strcmp(vma->name, program))
			found.bits |= marked_by_contents(process, vma);
	}
	used = runtimes_malloc(found);
	for (enum runtime runtime = used + 1; runtime < RUNTIMES; runtime++)
		found.bits &= ~((u64)detectors[runtime].is_malloc << runtime);
	return found;
}
