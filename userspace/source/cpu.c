// SPDX-License-Identifier: GPL-2.0-only
#include "source/cpu.h"

#include <cpuid.h>

struct leaf {
	u32 a, b, c, d;
};

/* All zero if the CPU has no such leaf. */
static struct leaf cpuid(u32 number, u32 subleaf)
{
	struct leaf leaf = {};

	__get_cpuid_count(number, subleaf, &leaf.a, &leaf.b, &leaf.c, &leaf.d);
	return leaf;
}

static void offer(struct cpu *cpu, unsigned int level, u32 entries)
{
	cpu->tlb_entries[level] = MAX(cpu->tlb_entries[level], entries);
}

/* From Haswell to Cascade Lake, a descriptor byte names the shared TLB. */
static void read_intel_descriptors(struct cpu *cpu)
{
	static const struct {
		u8 code;
		u32 entries[PW_PUD + 1];
	} known[] = {
		{ 0xc1, { 0, 1024, 1024, 0 } },
		{ 0xc3, { 0, 1536, 1536, 16 } },
		{ 0xca, { 0, 512, 0, 0 } },
	};
	struct leaf leaf = cpuid(2, 0);
	u32 words[] = { leaf.a & ~0xffU, leaf.b, leaf.c, leaf.d };

	for (size_t byte = 0; byte < sizeof(words); byte++) {
		u32 word = words[byte / 4];

		for (size_t i = 0; i < ARRAY_SIZE(known) && !(word >> 31); i++) {
			if ((u8)(word >> byte % 4 * 8) != known[i].code)
				continue;
			for (int level = PW_PTE; level <= PW_PUD; level++)
				offer(cpu, level, known[i].entries[level]);
		}
	}
}

/* Later CPUs describe each TLB in leaf 0x18. Arrays of one level add up. */
static void read_intel_tlbs(struct cpu *cpu)
{
	static const u32 size_bits[] = { [PW_PTE] = 1, [PW_PMD] = 2, [PW_PUD] = 8 };
	enum {
		DATA = 1,
		UNIFIED = 3,
		LOAD_ONLY = 4
	};
	u32 last = MIN(cpuid(0x18, 0).a, 63), sums[8][PW_PUD + 1] = {};

	for (u32 i = 0; i <= last; i++) {
		struct leaf leaf = cpuid(0x18, i);
		u32 type = leaf.d & 31, *sum = sums[leaf.d >> 5 & 7];

		if (type != DATA && type != UNIFIED && type != LOAD_ONLY)
			continue;
		for (int level = PW_PTE; level <= PW_PUD; level++) {
			if (leaf.b & size_bits[level])
				sum[level] += (leaf.b >> 16) * leaf.c;
			offer(cpu, level, sum[level]);
		}
	}
	read_intel_descriptors(cpu);
}

static void read_amd_tlbs(struct cpu *cpu)
{
	struct leaf first = cpuid(0x80000005, 0), second = cpuid(0x80000006, 0);
	struct leaf giant = cpuid(0x80000019, 0);
	/* From Zen 5 on, the second level's sizes are given in units of 32. */
	u32 unit = cpuid(0x80000021, 0).a & 1 << 14 ? 32 : 1;

	offer(cpu, PW_PTE, first.b >> 16 & 0xff);
	offer(cpu, PW_PMD, first.a >> 16 & 0xff);
	offer(cpu, PW_PUD, giant.a >> 16 & 0xfff);
	offer(cpu, PW_PTE, (second.b >> 16 & 0xfff) * unit);
	offer(cpu, PW_PMD, (second.a >> 16 & 0xfff) * unit);
	offer(cpu, PW_PUD, (giant.b >> 16 & 0xfff) * unit);
}

struct cpu cpu_identify(void)
{
	struct leaf vendor = cpuid(0, 0), version = cpuid(1, 0);
	struct cpu cpu = {
		.family = version.a >> 8 & 15,
		.model = (version.a >> 4 & 15) | (version.a >> 12 & 0xf0),
		.is_guest = version.c >> 31,
	};

	if (cpu.family == 15)
		cpu.family += version.a >> 20 & 0xff;
	if (vendor.b == signature_INTEL_ebx) {
		cpu.vendor = VENDOR_INTEL;
		read_intel_tlbs(&cpu);
	} else if (vendor.b == signature_AMD_ebx) {
		cpu.vendor = VENDOR_AMD;
		read_amd_tlbs(&cpu);
	}
	return cpu;
}
