// SPDX-License-Identifier: GPL-2.0-only
#include "pagetable/leaves.h"

#include "pagetable/copier.h"

_Static_assert(COPIER_LEAVES * sizeof(struct leaf_copy) <= PAGE_BYTES, "they must fit one table");

static enum pw_probe_result result_of(const struct pw_facts *facts, u64 raw)
{
	if (!(raw & PW_BIT_PRESENT))
		return PW_PROBE_ABSENT;
	if (raw & (PW_BIT_SPECIAL | facts->devmap_mask))
		return PW_PROBE_INELIGIBLE;
	return raw & PW_BIT_ACCESSED ? PW_PROBE_ACCESSED : PW_PROBE_IDLE;
}

static int test_some(struct copier *copier, struct source *source, struct pw_probe *probes,
		     size_t count, u64 *frames)
{
	struct leaf_copy *leaves = copier_leaves(copier);
	u64 now;

	for (size_t i = 0; i < count; i++)
		leaves[i].va = probes[i].va;
	if (copier_copy_leaves(copier, &source->facts, source->fd, count))
		return process_fail(source->process.pid);
	now = probe_time_now();
	for (size_t i = 0; i < count; i++) {
		probes[i].time_ns = now;
		probes[i].level = leaves[i].level;
		probes[i].result = result_of(&source->facts, leaves[i].raw);
		if (frames)
			frames[i] = pw_leaf_frame(&source->facts, leaves[i].raw, leaves[i].level);
	}
	return 0;
}

int leaves_test(struct source *source, struct pw_probe *probes, size_t count, u64 *frames)
{
	struct copier *copier = source_descriptor(source) < 0 ? NULL : copier_get();
	int err = 0;

	if (!copier)
		return FAILED;
	for (size_t done = 0; done < count && !err; done += COPIER_LEAVES)
		err = test_some(copier, source, probes + done, MIN(count - done, COPIER_LEAVES),
				frames ? frames + done : NULL);
	copier_put(copier);
	return err;
}
