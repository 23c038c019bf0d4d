// SPDX-License-Identifier: GPL-2.0-only
#include "proc/self.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "module/geometry.h"
#include "util/files.h"

/* The initial user namespace's uid_map covers every ID. */
bool self_is_capable(int capability)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {};
	char map[128];

	if (!file_read_text(map, sizeof(map), "/proc/self/uid_map") && !strstr(map, "4294967295"))
		return false;
	syscall(SYS_capget, &header, held);
	return held[CAP_TO_INDEX(capability)].effective & 1U << capability % 32;
}

/* With five levels, mmap() honours a hint above DEFAULT_MAP_WINDOW (2^47). */
unsigned int self_table_levels(void)
{
	void *page = mmap((void *)(2 * pw_user_end(4)), PAGE_BYTES, PROT_NONE,
			  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	alloc_or_die(page == MAP_FAILED ? NULL : page);
	munmap(page, PAGE_BYTES);
	return (u64)page >= pw_user_end(4) ? 5 : 4;
}
