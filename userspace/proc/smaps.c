// SPDX-License-Identifier: GPL-2.0-only
#include "proc/smaps.h"

#include <ctype.h>
#include <string.h>

#include "module/geometry.h"

/* The names that show_smap_vma_flags() gives to the bits of vm_flags, from bit 0 on. */
static const char flag_names[] =
	"rd wr ex sh mr mw me ms gd -- pf gu -- lo io sr rr dc de lf ac nr ht sf ar wf dd sd mm hg nh mg";
#define VM_UNKNOWN (1ULL << 63)

#define FIELD(name) offsetof(struct smaps_vma, name)

static const struct {
	const char *key;
	size_t sum;
} sums[] = {
	{ "KernelPageSize:", FIELD(page_bytes) },     { "Rss:", FIELD(resident_bytes) },
	{ "Shared_Hugetlb:", FIELD(resident_bytes) }, { "Private_Hugetlb:", FIELD(resident_bytes) },
	{ "AnonHugePages:", FIELD(thp_bytes) },	      { "ShmemPmdMapped:", FIELD(thp_bytes) },
	{ "FilePmdMapped:", FIELD(thp_bytes) },	      { "Anonymous:", FIELD(anonymous_bytes) },
	{ "Referenced:", FIELD(referenced_bytes) },   { "Swap:", FIELD(swap_bytes) },
};

static void parse_flags(char *names, struct smaps_vma *vma)
{
	char *rest;

	for (char *name = strtok_r(names, " ", &rest); name; name = strtok_r(NULL, " ", &rest)) {
		const char *known = strstr(flag_names, name);

		if (known)
			vma->vm_flags |= 1ULL << (known - flag_names) / 3;
		else if (strstr("um uw ui", name))
			vma->has_userfaultfd = true;
		else if (strcmp(name, "dw") != 0)
			vma->vm_flags |= VM_UNKNOWN;
	}
}

static void add_line(void *data, char *line)
{
	struct smaps *smaps = data;
	struct smaps_vma *vma = vector_last(smaps);

	if (!isupper(*line)) {
		u64 start = strtoull(line, &line, 16);

		/* The file is not read atomically. Where lines overlap, the later one is newer. */
		while (smaps->count && smaps->at[smaps->count - 1].end > start)
			smaps->count--;
		*vector_add(smaps) = (struct smaps_vma){ start, strtoull(line + 1, NULL, 16) };
	} else if (vma && string_starts(line, "VmFlags:")) {
		parse_flags(line + strlen("VmFlags:"), vma);
	} else if (vma) {
		for (size_t i = 0; i < ARRAY_SIZE(sums); i++) {
			if (*line == *sums[i].key && string_starts(line, sums[i].key))
				*(u64 *)((char *)vma + sums[i].sum) +=
					strtoull(line + strlen(sums[i].key), NULL, 10) << 10;
		}
	}
}

int smaps_read(const struct process *process, struct smaps *smaps)
{
	int err = process_read_lines(process, "smaps", add_line, smaps);

	/* [vsyscall] is listed, but belongs to the kernel's half. */
	vector_keep(vma, smaps, !pw_is_kernel(vma->start));
	return err;
}
