// SPDX-License-Identifier: GPL-2.0-only
#include "label/labeller.h"

static void add_claim(struct claims *claims, struct claim claim)
{
	struct claim *all = claims->by_kind;
	size_t i = 0;

	while (i < ARRAY_SIZE(claims->by_kind) && all[i].bytes && all[i].kind != claim.kind)
		i++;
	if (i == ARRAY_SIZE(claims->by_kind))
		return;
	if (all[i].bytes && all[i].text != claim.text && vma_kind_plural(claim.kind))
		claim.text = string_intern(vma_kind_plural(claim.kind));
	claims->bytes += claim.bytes;
	claim.bytes += all[i].bytes;
	for (; i && all[i - 1].bytes < claim.bytes; i--)
		all[i] = all[i - 1];
	all[i] = claim;
}

/* The label is certain if one kind fills nine tenths, and a guess if over half is known. */
static void relabel(struct vma *vma, const struct claims *claims)
{
	const struct claim *first = &claims->by_kind[0], *second = &claims->by_kind[1];
	u64 tenth = vma_size(vma) / 10;
	struct vma_label label = { first->kind, first->bytes < vma_size(vma) - tenth, first->text };

	if (claims->bytes <= vma_size(vma) / 2)
		return;
	if (second->bytes > tenth) {
		__autofree char *both = string_format("%s + %s", first->text, second->text);

		label.text = string_intern(both);
	}
	/* A name that the program gave is kept, but a thread's own says more. */
	if (string_starts(vma->name, "[anon:") && label.kind != KIND_THREAD_STACK)
		label.text = vma->label.text;
	vma->label = label;
}

void labeller_claim(struct labeller *labeller, u64 start, u64 end, enum vma_kind kind,
		    const char *text)
{
	const struct vmas *vmas = labeller->vmas;

	for (size_t i = vector_seek(vmas, start);
	     start < end && i < vmas->count && vmas->at[i].start < end; i++) {
		struct claims *claims = &labeller->claims[i];
		struct vma *vma = &vmas->at[i];
		u64 from = MAX(start, vma->start), to = MIN(end, vma->end);

		if (!vma_is_claimable(vma))
			continue;
		if (from <= vma->start + claims->known_bytes)
			claims->known_bytes = MAX(claims->known_bytes, to - vma->start);
		add_claim(claims, (struct claim){ to - from, kind, string_intern(text) });
		relabel(vma, claims);
	}
}

void labeller_guess(struct labeller *labeller, const struct vma *vma, enum vma_kind kind,
		    const char *text)
{
	if (vma->label.kind == KIND_ANONYMOUS && !string_starts(vma->name, "[anon:"))
		labeller->vmas->at[vma - labeller->vmas->at].label =
			(struct vma_label){ kind, true, string_intern(text) };
}

struct vma *labeller_below(const struct labeller *labeller, const struct vma *vma)
{
	struct vma *all = labeller->vmas->at;
	size_t i = vma - all;

	return i && all[i - 1].end == vma->start ? &all[i - 1] : NULL;
}

struct vma *labeller_above(const struct labeller *labeller, const struct vma *vma)
{
	struct vma *all = labeller->vmas->at;
	size_t i = vma - all + 1;

	return i < labeller->vmas->count && all[i].start == vma->end ? &all[i] : NULL;
}

bool labeller_is_data(const struct labeller *labeller, u64 start, u64 size)
{
	for (const struct vma *vma = vmas_find(labeller->vmas, start);
	     vma && vma_is_data(vma) && vma->label.kind != KIND_FILE;
	     vma = labeller_above(labeller, vma)) {
		if (vma->end - start >= size)
			return true;
	}
	return false;
}
