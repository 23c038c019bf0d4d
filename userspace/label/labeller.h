/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Turning what is known of address ranges into labels of VMAs. The kernel merges neighbouring
 * anonymous mappings, so a VMA takes the label of what fills most of it.
 */
#ifndef LABEL_LABELLER_H
#define LABEL_LABELLER_H

#include "label/peek.h"

#define ALIGN_UP(value, unit) (((value) + (unit)-1) / (unit) * (unit))

struct claim {
	u64 bytes;
	enum vma_kind kind;
	const char *text;
};

struct claims {
	bool is_unchanged; /* since the last call for this process */
	u64 known_bytes; /* claimed without a gap from its start */
	u64 bytes;
	struct claim by_kind[3]; /* the largest first */
};

struct labeller {
	const struct process *process;
	struct vmas *vmas;
	struct claims *claims; /* one for each VMA */
	struct peek *peek;
};

static inline struct claims *labeller_claims(const struct labeller *labeller, const struct vma *vma)
{
	return &labeller->claims[vma - labeller->vmas->at];
}

static inline struct vma_label label_known(enum vma_kind kind, const char *text)
{
	return (struct vma_label){ kind, false, string_intern(text) };
}

/* Whether a claim can still change its label. */
static inline bool vma_is_claimable(const struct vma *vma)
{
	return vma->label.kind == KIND_ANONYMOUS || vma->label.is_guess;
}

/* Private, writable and not executable, as heaps and stacks are. */
static inline bool vma_is_data(const struct vma *vma)
{
	return vma->access == (VMA_READ | VMA_WRITE);
}

/* Says what a range is for. This changes only VMAs that are claimable. */
void labeller_claim(struct labeller *labeller, u64 start, u64 end, enum vma_kind kind,
		    const char *text);
/* Labels a whole VMA that is still anonymous. A later claim overrules this. */
void labeller_guess(struct labeller *labeller, const struct vma *vma, enum vma_kind kind,
		    const char *text);
/* Whether private, anonymous, writable VMAs cover the range. */
bool labeller_is_data(const struct labeller *labeller, u64 start, u64 size);
/* These return the VMA that touches this one, or NULL. */
struct vma *labeller_below(const struct labeller *labeller, const struct vma *vma);
struct vma *labeller_above(const struct labeller *labeller, const struct vma *vma);

#endif
