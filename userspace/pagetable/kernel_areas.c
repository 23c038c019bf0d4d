// SPDX-License-Identifier: GPL-2.0-only
/* Names for the kernel's half, as the kernel's Documentation/arch/x86/x86_64/mm.rst lays it out. */
#include "pagetable/source.h"

#include "pagetable/physical.h"

/* The image has 512M, or 1G under KASLR, and the modules follow it. */
#define EARLY_MODULES 0xffffffffa0000000
#define LATE_MODULES 0xffffffffc0000000

static void add_area(struct source *source, u64 start, u64 end, const char *name)
{
	if (start < end)
		*vector_add(&source->vmas) = (struct vma){
			.start = start,
			.end = end,
			.access = VMA_READ,
			.name = string_copy(name),
		};
}

/* kernel_randomize_memory() moves these areas but keeps their order, so each ends at the next. */
static void add_randomized_areas(struct source *source)
{
	const struct pw_facts *facts = &source->facts;
	u64 shadow = facts->levels == 5 ? 0xffdf000000000000 : 0xffffec0000000000;
	u64 end = 0xfffffc0000000000;

	if (!facts->vmalloc_start || !facts->vmemmap_start) {
		add_area(source, facts->direct_map, end, "[direct map, vmalloc or vmemmap]");
		return;
	}
	/* KASAN turns that randomization off, and its shadow then follows the areas. */
	if (facts->vmemmap_start != (facts->levels == 5 ? 0xffd4000000000000 : 0xffffea0000000000))
		shadow = 0xfffffe0000000000;
	add_area(source, facts->direct_map, facts->vmalloc_start, "[direct map]");
	add_area(source, facts->vmalloc_start, facts->vmemmap_start, "[vmalloc]");
	add_area(source, facts->vmemmap_start, shadow, "[vmemmap]");
	add_area(source, shadow, end, "[KASAN shadow]");
}

/* Returns the start of the module area, or 0 if it is not known. */
static u64 modules_start(const struct pw_facts *facts)
{
	u64 fixed = facts->levels == 5 ? 0xff11000000000000 : 0xffff888000000000;

	return facts->modules_start ?: facts->direct_map != fixed ? LATE_MODULES : 0;
}

int source_add_kernel_areas(struct source *source)
{
	u64 modules = modules_start(&source->facts);

	if (source->ops->why_no_kernel_half)
		return fail("%s", source->ops->why_no_kernel_half);
	add_randomized_areas(source);
	add_area(source, 0xfffffe0000000000, 0xfffffe8000000000, "[cpu entry area]");
	add_area(source, 0xffffff0000000000, 0xffffff8000000000, "[espfix]");
	add_area(source, 0xffffffef00000000, 0xffffffff00000000, "[efi]");
	add_area(source, KERNEL_IMAGE, modules ?: EARLY_MODULES, "[kernel image]");
	add_area(source, EARLY_MODULES, modules ? 0 : LATE_MODULES, "[kernel image or modules]");
	add_area(source, modules ?: LATE_MODULES, 0xffffffffff000000, "[modules]");
	add_area(source, 0xffffffffff000000, 0xffffffffff600000, "[fixmap]");
	add_area(source, 0xffffffffff600000, 0xffffffffff601000, "[vsyscall]");
	return 0;
}
