// SPDX-License-Identifier: GPL-2.0-only
#include "measure/accessed/clearing.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "pagetable/leaves.h"
#include "util/files.h"
#include "util/lock.h"

static int module_test(struct source *source, struct pw_probe *probes, size_t count)
{
	return source->ops->probe(source, PW_OP_TEST, probes, count);
}

static int module_clear(struct clearing *clearing, struct source *source, struct pw_probe *probes,
			size_t count)
{
	return source->ops->probe(source, PW_OP_CLEAR, probes, count);
}

/* One flush serves all, but a process that has exited cannot ask for it. */
static int module_flush(struct clearing *clearing, const struct sources *sources)
{
	vector_for_each(source, sources) {
		if (!(*source)->ops->probe(*source, PW_OP_FLUSH, NULL, 0))
			return 0;
		if (errno != ESRCH)
			break;
	}
	return FAILED;
}

static const struct clearing_ops module_ops = {
	.way = WAY_MODULE,
	.round_probes = 512,
	.cohort_probes = UINT32_MAX,
	.test = module_test,
	.clear = module_clear,
	.flush = module_flush,
};

int clearing_test_by_tables(struct source *source, struct pw_probe *probes, size_t count)
{
	return leaves_test(source, probes, count, NULL);
}

/* A container often has /sys read-only. */
enum clearing_way clearing_best_way(enum source_kind kind)
{
	if (kind == SOURCE_MODULE)
		return WAY_MODULE;
	return kind == SOURCE_PAGEMAP || access(PAGE_IDLE_BITMAP, W_OK) ? WAY_CLEAR_REFS :
									  WAY_PAGE_IDLE;
}

static int open_files(struct clearing *clearing)
{
	enum clearing_way way = clearing->ops->way;

	clearing->kpageflags = page_file_open("kpageflags");
	if (clearing->kpageflags.fd < 0)
		return fail("cannot open /proc/kpageflags (%m), which %s needs%s",
			    clearing_way_names[way], module_offer(": load the module"));
	if (way != WAY_PAGE_IDLE)
		return 0;
	clearing->bitmap = file_open(O_WRONLY, PAGE_IDLE_BITMAP);
	if (clearing->bitmap < 0)
		return fail("cannot open " PAGE_IDLE_BITMAP " (%m)%s",
			    module_offer(": load the module"));
	return 0;
}

struct clearing *clearing_open(enum source_kind kind)
{
	static const struct clearing_ops *const ops[WAYS] = {
		[WAY_MODULE] = &module_ops,
		[WAY_PAGE_IDLE] = &page_idle_ops,
		[WAY_CLEAR_REFS] = &clear_refs_ops,
	};
	struct clearing *clearing = zalloc(1, sizeof(*clearing));
	enum clearing_way way = clearing_best_way(kind);

	*clearing = (struct clearing){ .ops = kind == SOURCE_PAGEMAP ? &clear_refs_by_smaps_ops :
								       ops[way],
				       .is_open = true,
				       .bitmap = -1,
				       .kpageflags.fd = -1 };
	if (way == WAY_MODULE || kind == SOURCE_PAGEMAP || !open_files(clearing))
		return clearing;
	clearing_close(clearing);
	return NULL;
}

/* page_idle clears a page's bit in every process that maps it. */
int clearing_claim(struct clearing *clearing, pid_t pid)
{
	bool is_wide = clearing->ops->way == WAY_PAGE_IDLE;
	u64 *is_claimed = sparse_at(&clearing->claimed, is_wide ? ALL_PROCESSES : pid);

	if (!*is_claimed)
		*is_claimed = !clearing->is_open || lock_process(is_wide ? ALL_PROCESSES : pid);
	if (*is_claimed)
		return 0;
	errno = EBUSY;
	if (is_wide)
		return fail(
			"another pagewalk is clearing Accessed bits: try again when it has ended");
	return fail(
		"another pagewalk is clearing the Accessed bits of process %d: try again when it has ended",
		pid);
}

void clearing_close(struct clearing *clearing)
{
	if (!clearing)
		return;
	lock_release_processes();
	sparse_free(&clearing->claimed);
	if (clearing->bitmap >= 0)
		close(clearing->bitmap);
	page_file_close(&clearing->kpageflags);
	free(clearing);
}

bool clearing_misses_guest(struct source *source)
{
	vector_for_each(vma, &source->vmas) {
		if (string_starts(vma->name, "anon_inode:kvm-vcpu")) {
			source_label(source);
			return true;
		}
	}
	return false;
}
