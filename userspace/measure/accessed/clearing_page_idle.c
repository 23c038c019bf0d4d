// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write to the idle bitmap clears the Accessed bit in every entry that maps the folio, with no
 * flush, and marks the folio young for reclaim. The bitmap is never read: that would clear the
 * bits again, and would not tell which process had set one.
 */
#include <unistd.h>

#include "measure/accessed/clearing.h"
#include "pagetable/leaves.h"
#include "proc/folio.h"

#define CHUNK 512
#define WORD_BYTES (64 * PAGE_BYTES)

/* bits are for the 64 frames around physical. */
static int mark_idle(const struct clearing *clearing, u64 physical, u64 bits)
{
	if (pwrite(clearing->bitmap, &bits, sizeof(bits), physical / WORD_BYTES * sizeof(bits)) < 0)
		return fail("cannot write to " PAGE_IDLE_BITMAP ": %m");
	return 0;
}

static u64 bit_of(u64 physical)
{
	return 1ULL << physical / PAGE_BYTES % 64;
}

/* Neighbouring pages often have neighbouring frames, which one write clears. */
static int clear_frames(const struct clearing *clearing, struct pw_probe *probes, const u64 *frames,
			size_t count)
{
	for (size_t first = 0, i; first < count; first = i) {
		u64 bits = 0, now = probe_time_now();

		for (i = first; i < count && frames[i] / WORD_BYTES == frames[first] / WORD_BYTES;
		     i++) {
			if (probes[i].result != PW_PROBE_ACCESSED)
				continue;
			bits |= bit_of(frames[i]);
			probes[i].time_ns = now;
		}
		if (bits && mark_idle(clearing, frames[first], bits))
			return FAILED;
	}
	return 0;
}

/*
 * A bit that is still set has come back already, or never went: page_idle_get_folio() takes only
 * the head of a folio on an LRU list, and page_idle_clear_pte_refs() skips a locked file folio.
 * *folio is that of the previous call, and *time_ns is when its head was written, or 0.
 */
static int clear_again(struct clearing *clearing, struct pw_probe *probe, u64 frame,
		       struct folio *folio, u64 *time_ns)
{
	if (frame < folio->start || frame >= folio->end)
		*time_ns = 0;
	if (folio_find(&clearing->kpageflags, frame, folio) || !folio_has(folio, KPF_LRU) ||
	    folio_has(folio, KPF_LOCKED)) {
		probe->result = PW_PROBE_INELIGIBLE;
		return 0;
	}
	if (frame == folio->start)
		return 0;
	if (!*time_ns) {
		*time_ns = probe_time_now();
		if (mark_idle(clearing, folio->start, bit_of(folio->start)))
			return FAILED;
	}
	probe->time_ns = *time_ns;
	return 0;
}

static int clear_chunk(struct clearing *clearing, struct source *source, struct pw_probe *probes,
		       size_t count)
{
	u64 frames[CHUNK], now_at[CHUNK], time_ns = 0, began_ns = probe_time_now();
	struct pw_probe after[CHUNK];
	struct folio folio = {};

	for (size_t i = 0; i < count; i++)
		after[i].va = probes[i].va;
	if (leaves_test(source, probes, count, frames) ||
	    clear_frames(clearing, probes, frames, count) ||
	    leaves_test(source, after, count, now_at))
		return FAILED;
	page_file_forget(&clearing->kpageflags);
	for (size_t i = 0; i < count; i++) {
		/* A delay is never to be taken for shorter than it was. */
		if (probes[i].result == PW_PROBE_IDLE)
			probes[i].time_ns = began_ns;
		if (probes[i].result != PW_PROBE_ACCESSED || after[i].result != PW_PROBE_ACCESSED)
			continue;
		if (now_at[i] != frames[i])
			probes[i].result = PW_PROBE_ABSENT;
		else if (clear_again(clearing, &probes[i], frames[i], &folio, &time_ns))
			return FAILED;
	}
	return 0;
}

static int page_idle_clear(struct clearing *clearing, struct source *source,
			   struct pw_probe *probes, size_t count)
{
	for (size_t done = 0; done < count; done += CHUNK) {
		if (clear_chunk(clearing, source, probes + done, MIN(count - done, CHUNK)))
			return FAILED;
	}
	return 0;
}

const struct clearing_ops page_idle_ops = {
	.way = WAY_PAGE_IDLE,
	.round_probes = 512,
	.cohort_probes = 32,
	.test = clearing_test_by_tables,
	.clear = page_idle_clear,
	.flush = clearing_flush_by_switches,
};
