/* SPDX-License-Identifier: GPL-2.0-only */
/* Recordings, and tables that are kept in memory in the same form. For capture/ alone. */
#ifndef CAPTURE_FILE_RECORDING_H
#define CAPTURE_FILE_RECORDING_H

#include "capture/capture.h"
#include "util/codec.h"

/* Writes or reads data, according to the codec's direction. */
typedef void (*code_fn)(struct codec *codec, void *data);

/* Writes blocks to a stream. It starts as zero but for that. */
struct packer {
	FILE *stream;
	u32 member; /* the number of the process */
	enum section section;
	u32 index; /* of the next block in that section */
	u32 blocks; /* in all */
	size_t filled; /* bytes of the next block */
	struct source *frozen;
};

/* Returns a walker that packs the tables of that process into memory. One packs at a time. */
struct walker freeze_begin(struct packer *packer, u32 member);
/* After the walk of source, returns a source that replays it, with copies of all that it knows. */
struct source *freeze_end(struct packer *packer, const struct source *source);

void recording_begin(struct packer *packer);
/* Sources must come in the order of their numbers. Each is followed by its other sections. */
void recording_add_source(struct packer *packer, struct source *frozen);
void recording_add(struct packer *packer, enum section section, code_fn code, void *data);
int recording_end(struct packer *packer);

/* Whether the file starts as a recording does. */
bool recording_is_at(const char *path);
/* Checks the whole file, and opens each process as a source. On failure there are none. */
int recording_open(const char *path, struct sources *sources);
bool recording_has(const struct source *source, enum section section);
/* Decodes a section into data, which must be zeroed, and needs freeing even after a failure. */
int recording_read(struct source *source, enum section section, code_fn code, void *data);

/* The code_fn of each section. The table in parts.c says what their data is. */
void code_source(struct codec *codec, void *data);
void code_boot(struct codec *codec, void *data);
void code_nodes(struct codec *codec, void *data);
void code_shmem_swap(struct codec *codec, void *data);
void code_folio_sizes(struct codec *codec, void *data);
void code_thp_facts(struct codec *codec, void *data);
void code_hidden_facts(struct codec *codec, void *data);
void code_selector(struct codec *codec, void *data);
void code_profile(struct codec *codec, void *data);
void code_profile_time(struct codec *codec, void *data);
void code_thp_events(struct codec *codec, void *data);
void code_flush_causes(struct codec *codec, void *data);
void code_stalls(struct codec *codec, void *data);
void code_stacks(struct codec *codec, void *data);
void code_variables(struct codec *codec, void *data);

/* Shared by the sections that hold a process, a thread in the kernel or a VMA. */
void code_flush_cause(struct codec *codec, struct flush_cause *cause);
void code_process(struct codec *codec, struct process *process);
void code_vma(struct codec *codec, struct vma *vma);
/* code_vma() leaves the label out, since it came later. */
void code_label(struct codec *codec, struct vma_label *label);

#endif
