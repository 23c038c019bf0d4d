// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stacks/unwinder.h"

#include <string.h>

#include "measure/follow/samples.h"
#include "symbols/elf_symbols.h"

#define MOST_POINTS 65536
#define MOST_RAW_FRAMES 524288
#define DEEPEST_RAW_FRAME 256
#define USER_CS 0x33

/* A file as /proc names it, by the ID that BPF sees. They differ on overlayfs. */
struct code_file {
	struct file_id id;
	struct vma vma;
};

/* An instruction. That of a file is one point for all processes. */
struct code_point {
	struct file_id file;
	u64 offset; /* or its address */
	u64 owner; /* the PID, if there is no file */
	/* The rest is of the first process that ran it. */
	pid_t pid;
	u64 address;
	struct vma code;
	struct unwind_rule rule;
};

static const struct vma kernel_code = { .name = "[kernel]" };

static const struct vma *keep_code(struct tracked_process *tracked, struct vma vma)
{
	struct vmas *code = &tracked->history.code;
	const struct vma *known = vmas_find(code, vma.start);

	vma.name = (char *)string_intern(vma.name);
	if (known && known->start == vma.start && known->end == vma.end && known->name == vma.name)
		return known;
	vector_keep(old, code, old->end <= vma.start || old->start >= vma.end);
	*vector_add(code) = vma;
	vector_sort(code, compare_u64);
	return vmas_find(code, vma.start);
}

/* Reads the VMAs again, unless the last reading has this one. Returns it, or NULL. */
static const struct vma *find_live(struct unwinder *unwinder, pid_t pid, const struct vma *seen)
{
	struct source *last = &unwinder->last_read;
	const struct vma *vma = last->process.pid == pid ? vmas_find(&last->vmas, seen->start) :
							   NULL;

	if (vma && vma_has_same_file(vma, seen))
		return vma;
	vmas_free(&last->vmas);
	if (!process_open(pid, &last->process) && !vmas_read(&last->process, &last->vmas))
		symbols_hold_files(&unwinder->tracker->symbols, last);
	vma = vmas_find(&last->vmas, seen->start);
	return vma && vma_has_same_file(vma, seen) ? vma : NULL;
}

/* A container's files can be opened only while it runs, and the first walk may come too late. */
static struct vma file_of(struct unwinder *unwinder, pid_t pid, const struct code_record *record)
{
	struct vma seen = vma_as_seen(unwinder->programs, &record->vma, &record->file);
	struct vma file = *((seen.inode ? find_live(unwinder, pid, &seen) : NULL) ?: &seen);

	file.name = (char *)string_intern(file.name);
	free(seen.name);
	return file;
}

void unwinder_add_code(struct unwinder *unwinder, struct tracked_process *tracked,
		       const struct code_record *record)
{
	struct code_file key = { record->file };
	u32 index = vector_add_unique(&unwinder->files, &unwinder->unique_files, &key,
				      sizeof(key.id));
	struct vma *file = &unwinder->files.at[index].vma;

	if (!file->name)
		*file = file_of(unwinder, tracked->process.pid, record);
	keep_code(tracked,
		  (struct vma){ record->vma.start, record->vma.end,
				record->vma.page_offset * PAGE_BYTES, file->device, file->inode,
				VMA_READ | VMA_EXEC, record->head.detail ? "[vdso]" : file->name });
}

static const struct vma *code_at(struct unwinder *unwinder, struct tracked_process *tracked,
				 u64 address)
{
	const struct vma *code = vmas_find(&tracked->history.code, address);
	struct tracked_vma *walked;

	if (code || pw_is_kernel(address))
		return code ?: &kernel_code;
	walked = tracker_vma_at(unwinder->tracker, tracked->process.pid, address, NULL);
	if (!walked || !(walked->vma_profile.vma.access & VMA_EXEC))
		return NULL;
	return keep_code(tracked, walked->vma_profile.vma);
}

/* Returns the point's file and its address there, or NULL. */
static struct elf_symbols *elf_of(const struct unwinder *unwinder, const struct code_point *point,
				  u64 *address)
{
	struct elf_symbols *file = symbols_file_of(unwinder->tracker->symbols, point->pid,
						   &point->code, point->address, address);

	*address = file ? elf_symbols_address(file, *address) : 0;
	return file;
}

/* Returns the index of the point, or -1 if no code is known there. */
static long point_at(struct unwinder *unwinder, struct tracked_process *tracked, u64 address)
{
	const struct vma *code = code_at(unwinder, tracked, address);
	struct code_point point = { .pid = tracked->process.pid, .address = address };
	size_t count = unwinder->points.count;
	struct elf_symbols *file;
	u32 index;

	if (!code)
		return -1;
	point.code = *code;
	point.file = (struct file_id){ code->inode, code->device };
	point.offset = code->inode ? address - code->start + code->offset : address;
	point.owner = code->inode || code == &kernel_code ? 0 : point.pid;
	if (count == MOST_POINTS)
		return (long)*unique_slot(&unwinder->unique_points, unwinder->points.at, count,
					  sizeof(point), &point, offsetof(struct code_point, pid)) -
		       1;
	index = vector_add_unique(&unwinder->points, &unwinder->unique_points, &point,
				  offsetof(struct code_point, pid));
	file = index == count ? elf_of(unwinder, &point, &address) : NULL;
	if (file)
		unwinder->points.at[index].rule = call_frames_rule(elf_symbols_call_frames(file),
								   address);
	return index;
}

/* points has the innermost first. */
static u32 add_raw(struct unwinder *unwinder, u32 stack, const u32 *points, size_t depth)
{
	struct frame_tree *raw = &unwinder->raw;

	unwinder->refused += stack == STACK_CUT && unwinder->points.count == MOST_POINTS;
	while (depth--) {
		struct stack_frame frame = { stack, points[depth] };

		if (raw->count >= MOST_RAW_FRAMES &&
		    !*unique_slot(&raw->unique, raw->at, raw->count, sizeof(frame), &frame,
				  sizeof(frame))) {
			unwinder->refused++;
			return STACK_CUT;
		}
		stack = frame_tree_add(raw, stack, frame.place);
	}
	return stack;
}

static struct copied_stack copied_stack_of(const struct stack_record *record)
{
	const struct saved_registers *r = &record->registers;

	return (struct copied_stack){
		{ r->ax, r->dx, r->cx, r->bx, r->si, r->di, r->bp, r->sp, r->r8, r->r9, r->r10,
		  r->r11, r->r12, r->r13, r->r14, r->r15, r->ip },
		r->sp & -PAGE_BYTES,
		record->size,
		record->pages,
	};
}

/* A frame pointer of 0 ends a chain of them, or is in the start-up code at the top of the stack. */
static bool is_start(const struct copied_stack *stack, const struct code_point *point,
		     const struct code_point *callee)
{
	return point->code.inode && callee &&
	       (!callee->rule.cfa.is_known ||
		stack->registers[REGISTER_SP] + PAGE_BYTES >= stack->start + stack->size);
}

u32 unwinder_unwind(struct unwinder *unwinder, struct tracked_process *tracked,
		    const struct stack_record *record)
{
	struct copied_stack stack = copied_stack_of(record);
	size_t most = (u16)record->registers.cs == USER_CS ? DEEPEST_RAW_FRAME : 1, depth = 0;
	enum unwound result = UNWOUND_TO_CALLER;
	u32 points[DEEPEST_RAW_FRAME];
	bool has_called = false;

	while (result == UNWOUND_TO_CALLER && depth < most) {
		/* A return address may be in the next function, or on the next line. */
		u64 address = stack.registers[REGISTER_IP] - has_called;
		long index = pw_is_kernel(address) ? -1 : point_at(unwinder, tracked, address);
		const struct code_point *all = unwinder->points.at;

		if (index < 0)
			break;
		result = unwind_frame(&stack, &all[index].rule);
		if (result == UNWOUND_TO_NULL &&
		    is_start(&stack, &all[index], depth ? &all[points[depth - 1]] : NULL))
			result = UNWOUND_TO_END;
		has_called = !all[index].rule.is_signal_frame;
		points[depth++] = index;
	}
	return add_raw(unwinder, result == UNWOUND_TO_END && most > 1 ? STACK_NONE : STACK_CUT,
		       points, depth);
}

u32 unwinder_frame_at(struct unwinder *unwinder, struct tracked_process *tracked, u64 ip)
{
	long index = point_at(unwinder, tracked, pw_is_kernel(ip) ? UINT64_MAX : ip);

	return add_raw(unwinder, STACK_NONE, &(u32){ index }, index >= 0);
}

static u32 add_named(struct unwinder *unwinder, const struct code_point *point, u32 stack,
		     struct stacks *stacks)
{
	const char *name = point->code.start ? symbols_find(unwinder->tracker->symbols, point->pid,
							    &point->code, point->address)
						       .name :
					       NULL;
	u64 address;
	struct elf_symbols *file = elf_of(unwinder, point, &address);
	__autofree struct source_chain chain =
		source_lines_find(file && name ? elf_symbols_source_lines(file) : NULL, address);

	vector_for_each(one, &chain) {
		const char *function = one->inlined ?: name;

		stack = stacks_add(stacks, stack,
				   (struct code_place){
					   .function = function_of_symbol(function),
					   .object = string_intern(point->code.name),
					   .file = one->file ? string_intern(one->file) : NULL,
					   .line = !name     ? address :
						   one->file ? one->line :
							       0,
				   });
	}
	return stack;
}

/* Returns a cut stack of its innermost frames. */
static u32 innermost(struct stacks *stacks, u32 stack, size_t depth)
{
	struct stack_frame frame = stacks->frames.at[stack];

	if (!depth)
		return STACK_CUT;
	return frame_tree_add(&stacks->frames, innermost(stacks, frame.caller, depth - 1),
			      frame.place);
}

/* Inlined functions make a stack deeper than it was when it was unwound. */
static u32 within_depth(struct stacks *stacks, u32 stack)
{
	size_t depth = 0;

	for_each_frame(frame, stacks, stack)
		depth++;
	return depth < DEEPEST_FRAME ? stack : innermost(stacks, stack, DEEPEST_FRAME / 2);
}

u32 unwinder_name(struct unwinder *unwinder, u32 raw, struct stacks *stacks)
{
	if (!stack_has_frames(raw))
		return raw;
	unwinder->named = unwinder->named ?: zalloc(unwinder->raw.count, sizeof(*unwinder->named));
	if (!unwinder->named[raw].whole) {
		struct stack_frame frame = unwinder->raw.at[raw];
		u32 caller = unwinder_name(unwinder, frame.caller, stacks);

		unwinder->named[raw].whole =
			within_depth(stacks, add_named(unwinder, &unwinder->points.at[frame.place],
						       caller, stacks));
	}
	return unwinder->named[raw].whole;
}

u32 unwinder_name_site(struct unwinder *unwinder, u32 raw, struct stacks *stacks)
{
	u32 whole = unwinder_name(unwinder, raw, stacks);

	if (!stack_has_frames(raw))
		return raw;
	if (!unwinder->named[raw].site)
		unwinder->named[raw].site = stack_without_allocator(stacks, whole) ?: STACK_CUT;
	return unwinder->named[raw].site;
}

void unwinder_free(struct unwinder *unwinder)
{
	free(unwinder->files.at);
	free(unwinder->unique_files.slots);
	free(unwinder->points.at);
	free(unwinder->unique_points.slots);
	frame_tree_free(&unwinder->raw);
	free(unwinder->named);
	vmas_free(&unwinder->last_read.vmas);
}
