// SPDX-License-Identifier: GPL-2.0-only
/* Finds the kernel's struct pw_facts without the module, by probing the tool's own pages. */

#include "pagetable/copier.h"

#include <cpuid.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pagetable/source.h"
#include "proc/page_file.h"
#include "proc/thp_policy.h"
#include "util/files.h"

#define GIANT_BYTES (1ULL << 30)
#define MAX_PHYSICAL (1ULL << 46)
/* MAX_SWAPFILES is at least this in every configuration, so lower types are swap areas. */
#define SURE_SWAP_AREAS 22

/* Pages of our own, in known states. */
enum {
	PAGE_WRITTEN,
	PAGE_READ,
	PAGE_GUARD,
	PAGES
};

struct probe_pages {
	struct copier *copier;
	char *pages;
	int pagemap;
};

static u64 address_of(const struct probe_pages *own, int page)
{
	return (u64)own->pages + page * PAGE_BYTES;
}

/* Returns the page's physical address. pagemap gives PFN 0 to a reader without CAP_SYS_ADMIN. */
static u64 frame_of(const struct probe_pages *own, int page)
{
	return (pagemap_own_word(own->pages + page * PAGE_BYTES) & PAGEMAP_PFN) * PAGE_BYTES;
}

static u64 entry_of(const struct pw_facts *facts, const struct probe_pages *own, int page,
		    unsigned int level)
{
	u64 va = address_of(own, page);
	const struct pw_table *table = copier_copy(own->copier, facts, own->pagemap, level,
						   pw_table_va(va, level), 1);

	return table ? table->entries[pw_index(va, level)] : 0;
}

static void find_masks(struct pw_facts *facts, u64 own_link)
{
	u32 a = 0, b = 0, c, d;

	/* AMD SME or SEV is on if our own tables have the encryption bit. */
	if (__get_cpuid(0x8000001f, &a, &b, &c, &d) && a & 3 && b % 64 >= 32)
		facts->encrypted_mask = own_link & 1ULL << b % 64;
	/* "Inte" starts TDX's signature. The shared bit is 47 or 51, above any guest memory. */
	if (__get_cpuid_count(0x21, 0, &a, &b, &c, &d) && b == 0x65746e49)
		facts->decrypted_mask = 1ULL << 47 | 1ULL << 51;
	facts->frame_mask = ((1ULL << 52) - PAGE_BYTES) &
			    ~(facts->encrypted_mask | facts->decrypted_mask);
}

/* Without kallsyms, try each 1G-aligned page_offset_base until a walk finds our own page. */
static int find_direct_map(struct pw_facts *facts, const struct probe_pages *own, u64 top)
{
	u64 frame = frame_of(own, PAGE_WRITTEN);

	if (!frame)
		return source_fail_denied();
	for (facts->direct_map = copier_bases(own->copier)->direct_map ?: top & -GIANT_BYTES;
	     top - facts->direct_map < MAX_PHYSICAL; facts->direct_map -= GIANT_BYTES) {
		if ((entry_of(facts, own, PAGE_WRITTEN, PW_PTE) & facts->frame_mask) == frame)
			return 0;
	}
	return fail(
		"BPF cannot find this kernel's page tables, as happens under Xen PV or while pages migrate: try again%s",
		module_offer(", or load the module"));
}

static void find_software_bits(struct pw_facts *facts, const struct probe_pages *own)
{
	u64 guard = entry_of(facts, own, PAGE_GUARD, PW_PTE);

	facts->zero_frame = frame_of(own, PAGE_READ);
	/* Kernels that use bit 58 for _PAGE_SAVED_DIRTY have _PAGE_DEVMAP in bit 57. */
	facts->saved_dirty_mask = entry_of(facts, own, PAGE_WRITTEN, PW_PTE) & 1ULL << 58;
	facts->devmap_mask = facts->saved_dirty_mask ? 1ULL << 57 : 1ULL << 58;
	for (int type = 0; type < SURE_SWAP_AREAS; type++)
		facts->swap_kinds[type] = PW_SWAP_AREA;
	if (guard && !(guard & PW_BIT_PRESENT))
		facts->swap_kinds[guard >> 59] = PW_SWAP_MARKER;
}

static int probe_kernel(struct pw_facts *facts, const struct probe_pages *own)
{
	const struct pw_table *table;
	u64 top, link;

	/* With no direct map to subtract, the top table's address comes back virtual. */
	*facts = (struct pw_facts){ .levels = 4 };
	table = copier_copy(own->copier, facts, own->pagemap, facts->levels, 0, 1);
	if (!table)
		return FAILED;
	top = table->phys;
	facts->levels += top < pw_kernel_start(4);
	link = entry_of(facts, own, PAGE_WRITTEN, facts->levels);
	facts->flags = link & PW_BIT_NX ? PW_FACT_PTI : 0;
	facts->vmalloc_start = copier_bases(own->copier)->vmalloc_start;
	facts->vmemmap_start = copier_bases(own->copier)->vmemmap_start;
	find_masks(facts, link);
	if (find_direct_map(facts, own, top))
		return FAILED;
	find_software_bits(facts, own);
	return 0;
}

static int probe_own_pages(struct pw_facts *facts, struct copier *copier)
{
	struct probe_pages own = {
		.copier = copier,
		.pages = mmap(NULL, PAGES * PAGE_BYTES, PROT_READ | PROT_WRITE,
			      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
		.pagemap = file_open(O_RDONLY, "/proc/self/pagemap"),
	};
	int err;

	if (own.pages == MAP_FAILED || own.pagemap < 0) {
		err = fail("cannot read the tool's own pagemap (%m), which BPF needs%s",
			   module_offer(": load the module"));
	} else {
		madvise(own.pages, PAGES * PAGE_BYTES, MADV_NOHUGEPAGE);
		own.pages[PAGE_WRITTEN * PAGE_BYTES] = 1;
		__atomic_load_n(own.pages + PAGE_READ * PAGE_BYTES, __ATOMIC_RELAXED);
		madvise(own.pages + PAGE_GUARD * PAGE_BYTES, PAGE_BYTES, MADV_INSTALL_GUARD);
		mprotect(own.pages, PAGES * PAGE_BYTES, PROT_READ);
		err = probe_kernel(facts, &own);
	}
	munmap(own.pages, PAGES * PAGE_BYTES);
	close(own.pagemap);
	return err;
}

int discover_facts(struct pw_facts *facts)
{
	struct copier *copier = copier_get();
	int err;

	if (!copier)
		return FAILED;
	err = probe_own_pages(facts, copier);
	copier_put(copier);
	return err;
}
