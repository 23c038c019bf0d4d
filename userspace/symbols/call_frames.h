/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Unwinds one frame of a copied stack. libdw reads .eh_frame, and what it says of an address is kept
 * as a rule, so that one lookup serves all stacks of all processes.
 */
#ifndef SYMBOLS_CALL_FRAMES_H
#define SYMBOLS_CALL_FRAMES_H

#include "util/base.h"

/* DWARF's numbers for x86-64. */
enum {
	REGISTER_BX = 3,
	REGISTER_BP = 6,
	REGISTER_SP,
	REGISTER_R12 = 12,
	REGISTER_IP = 16,
	REGISTERS
};

/* The return address, and the registers that a function must preserve. */
#define RESTORED_REGISTERS 7

/* A register plus an offset, then perhaps a load and an addition, then perhaps a load. */
struct recipe {
	bool is_known;
	u8 base; /* REGISTERS for the canonical frame address (CFA) */
	bool loads_first;
	bool loads_last;
	int offset;
	int addend;
};

/* All zero means that the code has no call frame information, so the frame pointer is tried. */
struct unwind_rule {
	struct recipe cfa;
	struct recipe restored[RESTORED_REGISTERS];
	bool is_outermost;
	bool is_signal_frame; /* so its caller was interrupted, and made no call */
};

struct copied_stack {
	u64 registers[REGISTERS];
	u64 start;
	u64 size;
	const u8 *bytes;
};

enum unwound {
	UNWOUND_TO_CALLER,
	UNWOUND_TO_END,
	UNWOUND_TO_NULL, /* a frame pointer of 0: the end, unless the register has another use */
	UNWOUND_NOWHERE
};

struct call_frames;

/* Borrows fd. Returns NULL if the file has no .eh_frame, or that is past the limits. */
struct call_frames *call_frames_open(int fd);
/* frames may be NULL. The address is the file's own. */
struct unwind_rule call_frames_rule(struct call_frames *frames, u64 address);
void call_frames_free(struct call_frames *frames);

/* Replaces the registers by the caller's. */
enum unwound unwind_frame(struct copied_stack *stack, const struct unwind_rule *rule);

#endif
