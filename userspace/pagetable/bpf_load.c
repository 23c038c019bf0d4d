// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/bpf_load.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "pagetable/source.h"

void bpf_quiet_library(void)
{
	if (!getenv("PAGEWALK_DEBUG"))
		libbpf_set_print(NULL);
}

int bpf_fail_to_load(int error)
{
	if (error == EPERM || source_is_locked_down())
		return source_fail_denied();
	if (access("/sys/kernel/btf/vmlinux", F_OK))
		return fail(
			"this kernel has no BTF, which BPF needs: use one built with CONFIG_DEBUG_INFO_BTF");
	return fail(
		"this kernel refuses the BPF program (%s): on Linux 5.10 or later that is a bug, and PAGEWALK_DEBUG=1 shows the reason",
		strerror(error));
}

int bpf_load_portable(const void *(*elf_bytes)(size_t *size), const struct wanted_fd *wanted)
{
	struct bpf_object *object;
	const void *elf;
	size_t size;
	int err;

	bpf_quiet_library();
	elf = elf_bytes(&size);
	object = bpf_object__open_mem(elf, size, NULL);
	err = object ? bpf_object__load(object) : -errno;
	for (; !err && wanted->name; wanted++) {
		struct bpf_program *program = bpf_object__find_program_by_name(object,
									       wanted->name);

		*wanted->fd = fcntl(program ? bpf_program__fd(program) :
					      bpf_object__find_map_fd_by_name(object, wanted->name),
				    F_DUPFD_CLOEXEC, 0);
		err = *wanted->fd < 0 ? -errno : 0;
	}
	bpf_object__close(object);
	return err ? bpf_fail_to_load(-err) : 0;
}
