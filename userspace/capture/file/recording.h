/* SPDX-License-Identifier: GPL-2.0-only */
/* Recordings: the tables of one or more processes, and sections of other things, in one file. */
#ifndef CAPTURE_FILE_RECORDING_H
#define CAPTURE_FILE_RECORDING_H

#include <stdio.h>

#include "pagetable/source.h"
#include "util/codec.h"

/* Files store these numbers: add at the end only. A reader skips those it does not know. */
enum section {
	SECTION_END,
	SECTION_TABLES,
	SECTION_PROCESS,
	SECTION_PROFILE,
	SECTION_THP,
	SECTION_BOOT,
	SECTION_FOLIOS,
	SECTION_NODES,
	SECTION_HIDDEN,
	SECTION_THP_EVENTS,
	SECTION_SHMEM_SWAP,
	SECTION_FLUSHES,
	SECTION_TIME,
	SECTION_LEFT_OUT,
};

/* Writes or reads data, according to the codec's direction. */
typedef void (*code_fn)(struct codec *codec, void *data);

struct recorder;

struct recorder *recorder_new(void);
/* Records the source's tables. They replace that process's earlier ones, unless this fails. */
int recorder_take_layout(struct recorder *recorder, struct source *source);
/* Adds a section about one process, replacing any of the same number. */
void recorder_add_of(struct recorder *recorder, const struct process *process, enum section section,
		     code_fn code, void *data);
/* The same, about the whole measurement. It is read through the first source. */
void recorder_add(struct recorder *recorder, enum section section, code_fn code, void *data);
bool recorder_has_layout(const struct recorder *recorder);
/* Leaves out a process, unless it is the first. */
void recorder_drop(struct recorder *recorder, const struct process *process);
int recorder_write(struct recorder *recorder, FILE *file);
void recorder_free(struct recorder *recorder);

/* Whether the file starts as a recording does. */
bool recording_is_at(const char *path);
/* Checks the whole file, and opens each process as a source. On failure there are none. */
int recording_open(const char *path, struct sources *sources);
bool recording_has(const struct source *source, enum section section);
/*
 * Decodes a section into data, which must be zeroed, and which the caller frees even after a
 * failure. A missing section is a failure: ask recording_has() first about an optional one.
 */
int recording_read(struct source *source, enum section section, code_fn code, void *data);

/* A physical address means the same only within one boot of one machine. */
struct boot {
	char id[40]; /* empty if it is not known */
};

struct boot recording_boot_of(struct source *source);

/* Shared by the sections that hold a process or a VMA. */
void code_process(struct codec *codec, struct process *process);
void code_vma(struct codec *codec, struct vma *vma);
/* code_vma() leaves the label out, since it came later. */
void code_label(struct codec *codec, struct vma_label *label);
/* The code_fn of SECTION_BOOT. data is a struct boot. */
void code_boot(struct codec *codec, void *data);

#endif
