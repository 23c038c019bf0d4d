// SPDX-License-Identifier: GPL-2.0-only
/* The section of a recording that says whose tables they are, and how to decode them. */
#include "capture/file/format.h"

#include "util/files.h"

void code_process(struct codec *codec, struct process *process)
{
	code_up_to(codec, process->pid, INT32_MAX);
	code_u64(codec, process->start_time);
	code_u32(codec, process->threads);
	code_name(codec, process->name, sizeof(process->name));
}

void code_vma(struct codec *codec, struct vma *vma)
{
	code_u64(codec, vma->start);
	code_up_to(codec, vma->end, pw_user_end(PW_MAX_LEVELS));
	code_u64(codec, vma->offset);
	code_u64(codec, vma->device);
	code_u64(codec, vma->inode);
	code_u32(codec, vma->access);
	code_string(codec, &vma->name);
	codec_check(codec, vma->start < vma->end && (vma->start | vma->end) % PAGE_BYTES == 0);
}

void code_label(struct codec *codec, struct vma_label *label)
{
	char *text = (char *)label->text;
	u32 kind = label->kind;

	if (!code_u32(codec, kind))
		return;
	code_bool(codec, label->is_guess);
	code_string(codec, &text);
	if (!codec->is_reading || !text)
		return;
	/* A later release may know more kinds. */
	label->kind = kind < VMA_KINDS ? kind : KIND_ANONYMOUS;
	label->text = string_intern(text);
	free(text);
}

/* The kernel's base addresses are left out, so that a shared file does not defeat KASLR. */
static void code_facts(struct codec *codec, struct pw_facts *facts)
{
	code_up_to(codec, facts->levels, PW_MAX_LEVELS);
	code_u32(codec, facts->flags);
	code_up_to(codec, facts->frame_mask, 1ULL << 52);
	code_u64(codec, facts->encrypted_mask);
	code_u64(codec, facts->decrypted_mask);
	code_u64(codec, facts->devmap_mask);
	code_u64(codec, facts->saved_dirty_mask);
	code_u64(codec, facts->zero_frame);
	code_u64(codec, facts->huge_zero_frame);
	for (int type = 0; type < PW_SWAP_TYPES; type++)
		code_up_to(codec, facts->swap_kinds[type], UINT8_MAX);
	codec_check(codec, facts->levels >= 4 && facts->frame_mask % PAGE_BYTES == 0);
}

void code_boot(struct codec *codec, void *data)
{
	struct boot *boot = data;

	code_name(codec, boot->id, sizeof(boot->id));
}

struct boot recording_boot_of(struct source *source)
{
	struct boot boot = {};

	if (source_is_live(source))
		file_read_or_empty(boot.id, sizeof(boot.id), "/proc/sys/kernel/random/boot_id");
	else if (recording_has(source, SECTION_BOOT) &&
		 recording_read(source, SECTION_BOOT, code_boot, &boot))
		*boot.id = '\0';
	return boot;
}

void code_source(struct codec *codec, void *data)
{
	struct source *source = data;
	u64 end = 0;

	code_facts(codec, &source->facts);
	code_process(codec, &source->process);
	code_length(codec, &source->vmas);
	vector_for_each(vma, &source->vmas) {
		code_vma(codec, vma);
		codec_check(codec, vma->start >= end);
		end = vma->end;
	}
	codec_check(codec, end && end <= pw_user_end(source->facts.levels));
	if (codec_has_ended(codec))
		return;
	vector_for_each(vma, &source->vmas)
		code_label(codec, &vma->label);
	if (!codec_has_ended(codec))
		code_u64(codec, source->runtimes.bits);
}
