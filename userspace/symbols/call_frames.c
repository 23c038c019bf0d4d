// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/call_frames.h"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <string.h>
#include <unistd.h>

#include "symbols/elf_limits.h"
#include "symbols/elf_symbols.h"
#include "symbols/target_files.h"

#define CFA REGISTERS

static const u8 restored_numbers[RESTORED_REGISTERS] = {
	REGISTER_IP,	  REGISTER_BP,	    REGISTER_BX,      REGISTER_R12,
	REGISTER_R12 + 1, REGISTER_R12 + 2, REGISTER_R12 + 3,
};

static const struct unwind_rule by_frame_pointer = {
	.cfa = { true, REGISTER_BP, .offset = 16 },
	.restored = { { true, CFA, .loads_last = true, .offset = -8 },
		      { true, CFA, .loads_last = true, .offset = -16 } },
};

struct call_frames {
	Elf *elf;
	Dwarf_CFI *cfi;
};

/* With no section header, libdw reads to the end of the file. */
static u64 bytes_read(int fd, Elf *elf)
{
	GElf_Shdr header;

	return gelf_getshdr(elf_section_named(elf, ".eh_frame"), &header) ?
		       MIN(header.sh_size, UINT32_MAX) * 2 :
		       (u64)lseek(fd, 0, SEEK_END);
}

struct call_frames *call_frames_open(int fd)
{
	struct call_frames *frames = zalloc(1, sizeof(*frames));
	bool is_over;

	frames->elf = elf_begin_within_limits(fd, &is_over);
	if (frames->elf && target_spend(bytes_read(fd, frames->elf)))
		frames->cfi = dwarf_getcfi_elf(frames->elf);
	if (frames->cfi)
		return frames;
	call_frames_free(frames);
	return NULL;
}

void call_frames_free(struct call_frames *frames)
{
	if (!frames)
		return;
	dwarf_cfi_end(frames->cfi);
	elf_end(frames->elf);
	free(frames);
}

static struct recipe based_on(u64 number, u64 offset, bool loads_last)
{
	return (struct recipe){ number < REGISTERS, number, false, loads_last, offset };
}

/* These are the expressions that compilers and libc write. Any other ends the stack. */
static struct recipe recipe_of(const Dwarf_Op *ops, size_t count, bool is_location)
{
	struct recipe recipe = {};

	for (const Dwarf_Op *op = ops; op < ops + count; op++) {
		/* The CFA of a PLT entry depends on the IP only while it binds a symbol. */
		if (op->atom == DW_OP_breg0 + REGISTER_IP && !is_location)
			break;
		if (op->atom == DW_OP_call_frame_cfa)
			recipe = (struct recipe){ true, CFA, .loads_last = is_location };
		else if (op->atom >= DW_OP_breg0 && op->atom <= DW_OP_breg31)
			recipe = based_on(op->atom - DW_OP_breg0, op->number, is_location);
		else if (op->atom == DW_OP_bregx)
			recipe = based_on(op->number, op->number2, is_location);
		else if (op->atom == DW_OP_regx)
			recipe = based_on(op->number, 0, false);
		else if (op->atom == DW_OP_plus_uconst)
			*(recipe.loads_first ? &recipe.addend : &recipe.offset) += op->number;
		else if (op->atom == DW_OP_deref && !recipe.loads_first)
			recipe.loads_first = true;
		else if (op->atom == DW_OP_stack_value)
			recipe.loads_last = false;
		else
			return (struct recipe){};
	}
	return recipe;
}

struct unwind_rule call_frames_rule(struct call_frames *frames, u64 address)
{
	__autofree Dwarf_Frame *frame = NULL;
	struct unwind_rule rule = {};
	Dwarf_Op room[3], *ops;
	size_t count;
	int err;

	if (!frames)
		return rule;
	/* libdw allocates by the numbers of the registers that a file names. */
	elf_cap_briefly(true);
	err = dwarf_cfi_addrframe(frames->cfi, address, &frame);
	elf_cap_briefly(false);
	if (err || dwarf_frame_cfa(frame, &ops, &count))
		return rule;
	rule.cfa = recipe_of(ops, count, false);
	dwarf_frame_info(frame, NULL, NULL, &rule.is_signal_frame);
	for (int i = 0; i < RESTORED_REGISTERS; i++) {
		if (dwarf_frame_register(frame, restored_numbers[i], room, &ops, &count))
			continue;
		rule.restored[i] = recipe_of(ops, count, true);
		rule.is_outermost |= !i && !count;
	}
	return rule;
}

static bool load(const struct copied_stack *stack, u64 *value)
{
	u64 at = *value - stack->start;

	if (at >= stack->size || at + sizeof(*value) > stack->size)
		return false;
	memcpy(value, stack->bytes + at, sizeof(*value));
	return true;
}

static bool follow(const struct copied_stack *stack, const struct recipe *recipe, u64 cfa,
		   u64 *result)
{
	u64 value;

	if (!recipe->is_known)
		return false;
	value = (recipe->base == CFA ? cfa : stack->registers[recipe->base]) + recipe->offset;
	if (recipe->loads_first && !load(stack, &value))
		return false;
	value += recipe->addend;
	if (recipe->loads_last && !load(stack, &value))
		return false;
	*result = value;
	return true;
}

enum unwound unwind_frame(struct copied_stack *stack, const struct unwind_rule *rule)
{
	struct copied_stack caller = *stack;
	u64 cfa;

	if (rule->is_outermost)
		return UNWOUND_TO_END;
	if (!rule->cfa.is_known && !stack->registers[REGISTER_BP])
		return UNWOUND_TO_NULL;
	rule = rule->cfa.is_known ? rule : &by_frame_pointer;
	if (!follow(stack, &rule->cfa, 0, &cfa) || cfa < stack->registers[REGISTER_SP])
		return UNWOUND_NOWHERE;
	caller.registers[REGISTER_SP] = cfa;
	/* A register that cannot be restored is seldom needed, but the return address is. */
	for (int i = 0; i < RESTORED_REGISTERS; i++) {
		if (!follow(stack, &rule->restored[i], cfa,
			    &caller.registers[restored_numbers[i]]) &&
		    !i)
			return UNWOUND_NOWHERE;
	}
	*stack = caller;
	return UNWOUND_TO_CALLER;
}
