// SPDX-License-Identifier: GPL-2.0-only
/* What decoding must know about this kernel, and the info file that shows it. */
#include "pagewalk.h"

#include <linux/mem_encrypt.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "compat.h"

struct pw_facts pw_facts __ro_after_init;

static void __init set_swap_kind(unsigned int first, unsigned int count, enum pw_swap_kind kind)
{
	unsigned int type;

	for (type = first; type < first + count && type < PW_SWAP_TYPES; type++)
		pw_facts.swap_kinds[type] = kind;
}

void __init pw_facts_init(void)
{
	/* entry.h rests on these. */
	BUILD_BUG_ON(SWP_TYPE_BITS != 5 || SWP_OFFSET_FIRST_BIT != 9);
	BUILD_BUG_ON(_PAGE_PROTNONE != PW_BIT_GLOBAL);
	BUILD_BUG_ON(_PAGE_SPECIAL != PW_BIT_SPECIAL);
	BUILD_BUG_ON(PW_UFFD_MASK & ~PW_BIT_UFFD_WP);
	BUILD_BUG_ON(_PAGE_SOFT_DIRTY & ~PW_BIT_SOFT_DIRTY);

	pw_facts.levels = pgtable_l5_enabled() ? 5 : 4;
	if (boot_cpu_has(X86_FEATURE_PTI))
		pw_facts.flags |= PW_FACT_PTI;
	if (PW_KEEPS_YOUNG)
		pw_facts.flags |= PW_FACT_KEEPS_YOUNG;
	pw_facts.frame_mask = PTE_PFN_MASK;
	pw_facts.encrypted_mask = sme_get_me_mask();
	pw_facts.decrypted_mask = pgprot_val(pgprot_decrypted(__pgprot(0)));
	pw_facts.devmap_mask = PW_DEVMAP_MASK;
	pw_facts.saved_dirty_mask = PW_SAVED_DIRTY_MASK;
	pw_facts.zero_frame = PFN_PHYS(page_to_pfn(ZERO_PAGE(0)));
	pw_facts.direct_map = PAGE_OFFSET;
	pw_facts.vmalloc_start = VMALLOC_START;
	pw_facts.vmemmap_start = VMEMMAP_START;
	pw_facts.modules_start = MODULES_VADDR;

	set_swap_kind(0, MAX_SWAPFILES, PW_SWAP_AREA);
	set_swap_kind(PW_TYPE_HWPOISON, 1, PW_SWAP_HWPOISON);
	set_swap_kind(PW_TYPE_MIGRATION, SWP_MIGRATION_NUM, PW_SWAP_MIGRATION);
	set_swap_kind(PW_TYPE_DEVICE, SWP_DEVICE_NUM, PW_SWAP_DEVICE);
	set_swap_kind(PW_TYPE_MARKER, 1, PW_SWAP_MARKER);
	set_swap_kind(PW_TYPE_READ_ERROR, 1, PW_SWAP_READ_ERROR);
}

static int info_show(struct seq_file *m, void *unused)
{
	seq_printf(m, "version %u\n", PW_STREAM_VERSION);
	seq_printf(m, "levels %u\n", pw_facts.levels);
	seq_printf(m, "pti %d\n", !!(pw_facts.flags & PW_FACT_PTI));
	seq_printf(m, "keeps_young %d\n", !!(pw_facts.flags & PW_FACT_KEEPS_YOUNG));
	seq_printf(m, "frame_mask 0x%016llx\n", pw_facts.frame_mask);
	seq_printf(m, "encrypted_mask 0x%016llx\n", pw_facts.encrypted_mask);
	seq_printf(m, "decrypted_mask 0x%016llx\n", pw_facts.decrypted_mask);
	seq_printf(m, "devmap_mask 0x%016llx\n", pw_facts.devmap_mask);
	seq_printf(m, "saved_dirty_mask 0x%016llx\n", pw_facts.saved_dirty_mask);
	seq_printf(m, "max_targets %u\n", PW_MAX_TARGETS);
	return 0;
}

static int info_open(struct inode *inode, struct file *file)
{
	return pw_access_check_opener(file) ?: single_open(file, info_show, NULL);
}

const struct file_operations pw_info_fops = {
	.owner = THIS_MODULE,
	.open = info_open,
	.read = seq_read,
	.llseek = seq_lseek,
	.release = single_release,
};
