// SPDX-License-Identifier: GPL-2.0-only
#include "measure/accessed/self_test.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/files.h"

/* One small file mapped many times overflows any TLB, and costs little memory. */
#define PROBES 256
#define FILE_BYTES (PROBES * PAGE_BYTES)
#define COPIES 96
/*
 * A row of adjoining copies reaches every set of a CPU's TLB. An emulator's TLB grows to fit, but
 * is direct-mapped, so rows this far apart collide.
 */
#define ROW_COPIES 32
#define STRIDE (1UL << 30)
#define SPAN_BYTES (COPIES / ROW_COPIES * STRIDE)
/* Coprime to the number of pages. Read in order, they evict fewer entries. */
#define SCATTER 9973
/* A TLB does not always evict its oldest entry, so some outlast several passes over the copies. */
#define PASSES 16
/* So few pages fit in any TLB. */
#define FEW_PROBES 8
/* An interrupt or a context switch can spoil an attempt, but only for the worse. */
#define ATTEMPTS 8
#define HIT_ATTEMPTS 256

struct trial {
	struct clearing *clearing;
	struct source *self;
	char *span;
	struct pw_probe probes[PROBES]; /* one on each page of the file */
	unsigned int cleared;
	unsigned int back;
};

static char *copy_at(char *span, size_t copy)
{
	return span + copy / ROW_COPIES * STRIDE + copy % ROW_COPIES * FILE_BYTES;
}

static char *map_span(void)
{
	char *span = mmap(NULL, SPAN_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int fd = memfd_create("pagewalk", MFD_CLOEXEC);
	bool mapped = span != MAP_FAILED && fd >= 0 && !ftruncate(fd, FILE_BYTES);

	for (size_t i = 0; mapped && i < COPIES; i++)
		mapped = mmap(copy_at(span, i), FILE_BYTES, PROT_READ,
			      MAP_SHARED | MAP_FIXED | MAP_POPULATE, fd, 0) != MAP_FAILED;
	if (!mapped)
		failure_set("cannot map memory for the Accessed-bit self-test: %m");
	if (!mapped && span != MAP_FAILED)
		munmap(span, SPAN_BYTES);
	if (fd >= 0)
		close(fd);
	return mapped ? span : NULL;
}

/* Leaves out the probed pages, because a hit makes a TLB keep an entry for longer. */
static void evict_probed(const struct trial *trial)
{
	for (size_t i = 0; i < COPIES * PROBES; i++) {
		size_t index = i * SCATTER % (COPIES * PROBES);
		char *page = copy_at(trial->span, index / PROBES) + index % PROBES * PAGE_BYTES;

		if ((u64)page != trial->probes[index % PROBES].va)
			__atomic_load_n(page, __ATOMIC_RELAXED);
	}
}

/* Returns the seconds that it took. */
static double read_probed(const struct trial *trial, size_t count)
{
	double began = clock_now();

	for (size_t i = 0; i < count; i++)
		__atomic_load_n((char *)trial->probes[i].va, __ATOMIC_RELAXED);
	return clock_now() - began;
}

/* A change to more than tlb_single_page_flush_ceiling pages flushes the whole mm. */
static void flush_self(const struct trial *trial)
{
	char *last = copy_at(trial->span, COPIES - 1);

	mprotect(last, FILE_BYTES, PROT_NONE);
	mprotect(last, FILE_BYTES, PROT_READ);
}

static int clear(struct trial *trial, size_t count)
{
	struct clearing *clearing = trial->clearing;

	if (clearing->ops->clear(clearing, trial->self, trial->probes, count) ||
	    (clearing->ops->clear_process && clearing->ops->clear_process(clearing, trial->self)))
		return FAILED;
	/* The first time, every bit of the span was set, as in a busy process. */
	clearing->clear_seconds = clearing->clear_seconds ?:
					  clearing->stalls.cpu_seconds / (COPIES * PROBES);
	return 0;
}

static int count_returns(struct trial *trial, size_t count)
{
	struct pw_probe after[PROBES];

	memcpy(after, trial->probes, sizeof(after));
	if (trial->clearing->ops->test(trial->self, after, count))
		return FAILED;
	trial->cleared = trial->back = 0;
	for (size_t i = 0; i < count; i++) {
		if (trial->probes[i].result < PW_PROBE_IDLE)
			continue;
		trial->cleared++;
		trial->back += after[i].result == PW_PROBE_ACCESSED;
	}
	return 0;
}

static bool most_are_back(const struct trial *trial)
{
	return 2 * trial->back > trial->cleared;
}

static int require_returns(struct trial *trial)
{
	if (count_returns(trial, PROBES))
		return FAILED;
	if (most_are_back(trial))
		return 0;
	return fail(
		"too few cleared Accessed bits come back on this machine (%u of %u), as under a hypervisor with shadow page tables, or at times on a busy machine",
		trial->back, trial->cleared);
}

/* Times a miss with the bit set and with it cleared. */
static int test_after_flush(struct trial *trial)
{
	double plain = INFINITY, cleared = INFINITY;

	read_probed(trial, PROBES);
	for (int i = 0; i < ATTEMPTS; i++) {
		flush_self(trial);
		plain = fmin(plain, read_probed(trial, PROBES));
		if (clear(trial, PROBES))
			return FAILED;
		flush_self(trial);
		cleared = fmin(cleared, read_probed(trial, PROBES));
		trial->clearing->return_seconds = fmax(cleared - plain, 0) / PROBES;
		trial->clearing->setting_seconds = cleared / PROBES;
		if (i && trial->clearing->return_seconds < COSTLY_RETURN)
			break;
	}
	return require_returns(trial);
}

/* Under PTI without PCID, the system call that clears a bit empties the TLB too. */
static bool system_calls_flush(void)
{
	char text[4096];

	file_read_or_empty(text, sizeof(text), "/proc/cpuinfo");
	return strstr(text, " pti ") && !strstr(text, " pcid ");
}

/* Unmaps the pages of the span, so it comes last. */
static int test_hits(struct trial *trial)
{
	if (system_calls_flush())
		return 0;
	/* A busy sibling thread shares the TLB, and would evict the few during a long clear. */
	madvise(trial->span, SPAN_BYTES, MADV_DONTNEED);
	for (int i = 0; i < HIT_ATTEMPTS; i++) {
		read_probed(trial, FEW_PROBES);
		if (clear(trial, FEW_PROBES))
			return FAILED;
		read_probed(trial, FEW_PROBES);
		if (count_returns(trial, FEW_PROBES))
			return FAILED;
		if (!most_are_back(trial))
			return 0;
	}
	return fail(
		"cleared Accessed bits come back at every access on this machine, and not only at a TLB miss, as under a hypervisor with shadow page tables, or at times on a busy machine");
}

static int test_misses(struct trial *trial)
{
	read_probed(trial, PROBES);
	if (clear(trial, PROBES))
		return FAILED;
	for (int pass = 0; pass < PASSES; pass++) {
		evict_probed(trial);
		usleep(100);
		read_probed(trial, PROBES);
		if (count_returns(trial, PROBES))
			return FAILED;
		if (most_are_back(trial))
			return 0;
	}
	return require_returns(trial);
}

static int test_cost(const struct trial *trial)
{
	if (trial->clearing->return_seconds < COSTLY_RETURN)
		return 0;
	return fail(
		"each cleared Accessed bit costs the target %.0f microseconds on this machine, as under a hypervisor with shadow page tables, so sampling would distort what it measures",
		trial->clearing->return_seconds * 1e6);
}

static int run_trial(struct trial *trial, enum accessed_use use)
{
	/* The last copy is for flush_self(). */
	for (size_t i = 0; i < PROBES; i++)
		trial->probes[i].va = (u64)copy_at(trial->span, i % (COPIES - 1)) + i * PAGE_BYTES;
	if (test_after_flush(trial))
		return FAILED;
	if (use == USE_WORKING_SET)
		return 0;
	if (test_cost(trial) || test_misses(trial) || test_hits(trial))
		return fail("%s; 'pagewalk wss%s' still works", failure_text(),
			    trial->clearing->ops->way == WAY_CLEAR_REFS ? " --clear-refs" : "");
	return 0;
}

int accessed_self_test(struct clearing *clearing, enum source_kind kind, enum accessed_use use)
{
	struct trial trial = { .clearing = clearing, .span = map_span() };
	int err;

	if (!trial.span)
		return FAILED;
	trial.self = source_open_pid(getpid(), kind);
	err = trial.self ? run_trial(&trial, use) : FAILED;
	source_close(trial.self);
	munmap(trial.span, SPAN_BYTES);
	clearing->stalls = (struct clearing_stalls){};
	return err;
}

/* The machine stays the same, so a command that measures many times tests once. */
struct clearing *accessed_open_tested(enum source_kind kind, enum accessed_use use)
{
	static struct tested {
		bool is_known;
		char *refusal;
		double clear_seconds;
		double return_seconds;
		double setting_seconds;
	} results[WAYS][USES];
	struct clearing *clearing;
	struct tested *tested;

	if (kind == SOURCE_PAGEMAP && use == USE_SAMPLING) {
		failure_set("an estimate from Accessed bits needs root");
		return NULL;
	}
	clearing = clearing_open(kind);
	if (!clearing)
		return NULL;
	tested = &results[clearing->ops->way][use];
	if (!tested->is_known) {
		tested->is_known = true;
		if (accessed_self_test(clearing, kind, use))
			tested->refusal = string_copy(failure_text());
		tested->clear_seconds = clearing->clear_seconds;
		tested->return_seconds = clearing->return_seconds;
		tested->setting_seconds = clearing->setting_seconds;
	}
	clearing->clear_seconds = tested->clear_seconds;
	clearing->return_seconds = tested->return_seconds;
	clearing->setting_seconds = tested->setting_seconds;
	if (!tested->refusal)
		return clearing;
	clearing_close(clearing);
	failure_set("%s", tested->refusal);
	return NULL;
}

struct offer accessed_clear_refs_offer(const struct clearing *tested, u64 leaves)
{
	double stall = 1000 * tested->clear_seconds *
		       (leaves ?: pw_entry_size(PW_PUD) / PAGE_BYTES);
	struct offer offer;

	snprintf(
		offer.text, sizeof(offer.text),
		"--clear-refs, where each clear blocks the target's page faults and mmap calls for about %.*f ms%s, and makes its memory look idle to reclaim%s",
		stall < 2, fmax(stall, 0.1), leaves ? "" : " for each GiB of 4K pages",
		!sources_have_tables() ? "" :
		access(PAGE_IDLE_BITMAP, F_OK) ?
					 module_offer("; loading pagewalk.ko avoids both") :
					 "; page_idle, which needs a writable /sys, avoids both");
	return offer;
}
