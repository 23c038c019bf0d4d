// SPDX-License-Identifier: GPL-2.0-only
/* What the kernel's flags say of each VMA. smaps has them too, but stalls the process. */
#include "inspect/inspector.h"

#include "proc/vm_flags.h"

static struct thp_vma decode(const struct vma *vma, const struct pw_vma *found)
{
	struct thp_vma thp = {
		.start = vma->start,
		.end = vma->end,
		.has_anon_vma = found->traits & PW_VMA_HAS_ANON_VMA,
	};

	if (found->vm_flags & VM_HUGEPAGE)
		thp.flags |= THP_ADVISED;
	if (found->vm_flags & VM_NOHUGEPAGE)
		thp.flags |= THP_OPTED_OUT;
	if (found->vm_flags & VM_MERGEABLE)
		thp.flags |= THP_MERGEABLE;
	if (found->traits & PW_VMA_USERFAULTFD)
		thp.flags |= THP_USERFAULT;
	if (found->vm_flags & VM_HUGETLB)
		thp.backing = BACKING_HUGETLB;
	else if (found->vm_flags & VM_SPECIAL)
		thp.backing = BACKING_SPECIAL;
	return thp;
}

int thp_vmas_read(struct source *source, struct thp_facts *facts)
{
	const struct vmas *vmas = &source->vmas;
	struct pw_vma found[VMAS_AT_ONCE];

	for (size_t done = 0; done < vmas->count; done += VMAS_AT_ONCE) {
		size_t count = MIN(vmas->count - done, VMAS_AT_ONCE);

		for (size_t i = 0; i < count; i++)
			found[i] = (struct pw_vma){ .va = vmas->at[done + i].start };
		if (source->ops->describe_vmas(source, found, count))
			return FAILED;
		for (size_t i = 0; i < count; i++) {
			if (found[i].traits & PW_VMA_FOUND)
				*vector_add(&facts->vmas) = decode(&vmas->at[done + i], &found[i]);
			if (found[i].traits & PW_VMA_THP_IF_ADVISED)
				facts->only_if_advised = true;
		}
	}
	return 0;
}
