/* SPDX-License-Identifier: GPL-2.0-only */
/* The code that finds runtimes and their memory, where data cannot. For this folder alone. */
#ifndef LABEL_DETECTORS_H
#define LABEL_DETECTORS_H

#include "label/labeller.h"
#include "label/runtime.h"

/* marks.c */
struct runtimes runtimes_find(const struct process *process, const struct vmas *vmas);

/* files.c */
void files_label(struct labeller *labeller);

/* stacks.c */
void stacks_label_live(struct labeller *labeller);
void stacks_label_unused(struct labeller *labeller);
void stacks_label_guards(struct labeller *labeller);

/* mallocs.c */
struct glibc_block {
	u64 bytes; /* 0 if there is none */
	u64 arena_bytes; /* in use; 0 for a chunk that is mapped by itself */
};

struct glibc_block glibc_block_at(struct labeller *labeller, u64 start);
u64 glibc_claim_block(struct labeller *labeller, u64 start);
void asan_label(struct labeller *labeller);
u64 asan_claim_block(struct labeller *labeller, u64 start);
void tcmalloc_label(struct labeller *labeller);

/* hotspot.c */
void hotspot_label(struct labeller *labeller);

/* languages.c */
#define V8_PAGE_BYTES (256 << 10)

void v8_label(struct labeller *labeller);
u64 v8_claim_block(struct labeller *labeller, u64 start);
void go_label(struct labeller *labeller);
void ghc_label(struct labeller *labeller);
u64 cpython_claim_block(struct labeller *labeller, u64 start);
bool ruby_is_page(struct labeller *labeller, u64 address);
void opcache_label(struct labeller *labeller);

/* servers.c */
void postgresql_label(struct labeller *labeller);
void mariadb_label(struct labeller *labeller);
bool innodb_is_page(struct labeller *labeller, u64 address);
u64 memcached_claim_block(struct labeller *labeller, u64 start);
void guest_ram_label(struct labeller *labeller);

#endif
