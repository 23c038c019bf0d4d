// SPDX-License-Identifier: GPL-2.0-only
/* The sections of a recording that describe its processes and their memory. */
#include "capture/file/recording.h"

#include <string.h>

#include "pagetable/shmem_file.h"
#include "proc/folio.h"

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
	/* Older recordings tell these two by their text alone. */
	if (kind == KIND_SHARED_MEMORY && !strcmp(text, "shared buffers"))
		label->kind = KIND_POSTGRESQL_BUFFERS;
	else if (kind == KIND_SHARED_MEMORY && !strcmp(text, "dynamic shared memory"))
		label->kind = KIND_POSTGRESQL_DSM;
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

void code_source(struct codec *codec, void *data)
{
	struct source *source = data;
	u64 end = 0;

	code_facts(codec, &source->facts);
	source_note_facts(source);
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
	if (facts_are_from_pagemap(&source->facts))
		code_u64(codec, source->kernel_table_bytes);
}

void code_nodes(struct codec *codec, void *data)
{
	struct node_map *map = data;
	u64 floor = 0;

	code_up_to(codec, map->nodes, MAX_NODES);
	code_length(codec, &map->online);
	vector_for_each(node, &map->online) {
		code_up_to(codec, node->id, MAX_NODES - 1);
		codec_check(codec, node == map->online.at || node[-1].id < node->id);
		code_u32(codec, node->threads);
		code_name(codec, node->thread_name, sizeof(node->thread_name));
		code_u64(codec, node->free_frames);
	}
	code_length(codec, &map->spans);
	vector_for_each(span, &map->spans) {
		code_u64(codec, span->start);
		code_u64(codec, span->end);
		code_up_to(codec, span->node, MAX_NODES - 1);
		codec_check(codec, floor <= span->start && span->start <= span->end);
		floor = span->end;
	}
}

void code_shmem_swap(struct codec *codec, void *data)
{
	struct shmem_swap *swap = data;
	u64 floor = 0;

	code_length(codec, swap);
	vector_for_each(range, swap) {
		code_u64(codec, range->start);
		code_u64(codec, range->end);
		code_u64(codec, range->bytes);
		codec_check(codec, floor <= range->start && range->start < range->end &&
					   (range->bytes <= range->end - range->start ||
					    range->bytes == SWAP_UNKNOWN));
		floor = range->end;
	}
}

void code_folio_sizes(struct codec *codec, void *data)
{
	struct folio_sizes *sizes = data;
	u64 floor = 0;

	code_length(codec, sizes);
	vector_for_each(row, sizes) {
		code_u64(codec, row->vma_start);
		codec_check(codec, floor <= row->vma_start);
		floor = row->vma_start;
		code_up_to(codec, row->order, FOLIO_MAX_ORDER);
		code_bool(codec, row->is_anonymous);
		for (int fit = 0; fit < FOLIO_FITS; fit++)
			code_up_to(codec, row->bytes[fit], pw_entry_size(PW_MAX_LEVELS + 1));
	}
	if (!codec_has_ended(codec))
		code_bool(codec, sizes->counts_shared_once);
}

void code_selector(struct codec *codec, void *data)
{
	struct selector *selector = data;
	__autofree char *name = selector->name ? string_copy(selector->name) : NULL;

	code_process(codec, &selector->process);
	code_bool(codec, selector->has_descendants);
	code_string_or_null(codec, &name);
	selector->name = name ? string_intern(name) : NULL;
	code_name(codec, selector->cgroup.directory, sizeof(selector->cgroup.directory));
}
