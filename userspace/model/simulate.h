/* SPDX-License-Identifier: GPL-2.0-only */
/* One pass over some traces, through several sets of TLBs and the paging model. */
#ifndef MODEL_SIMULATE_H
#define MODEL_SIMULATE_H

#include "model/compare.h"
#include "model/lines.h"
#include "model/model.h"
#include "model/paging.h"

/* The TLBs of one CPU, for one page size and one way of switching address spaces. */
struct mmu {
	unsigned int page_bits;
	bool flushes; /* at each switch, as a CPU without ASIDs must */
	struct tlb tlbs[TLB_KINDS];
	u64 misses[TLB_KINDS]; /* those of the second level are the walks */
};

struct simulation {
	/* The caller sets these. */
	VECTOR(const char *) paths;
	struct tlb_shape shapes[TLB_KINDS];
	u64 quantum;
	bool flushes;

	VECTOR(struct mmu) mmus; /* the designs are costed on the walks of the first */
	struct paging paging;
	u64 accesses[TLB_SECOND]; /* of instructions, and of data */
	u64 switches;
	u64 added_pages; /* traced pages that were in no target */
	bool was_interrupted;
	bool has_reference_string;
};

/* Runs trace n in address space n, which is created if there is no target for it. */
int simulation_run(struct simulation *simulation, struct model *model,
		   struct comparison *comparison);
void simulation_free(struct simulation *simulation);

/* Parses the output of "valgrind --tool=lackey --trace-mem=yes", or a textbook's reference string. */

struct trace {
	struct lines lines;
	u64 accesses; /* so far */
	bool is_reference_string; /* its first line decides */
	const char *rest; /* of such a line, or NULL */
	const char *line;
};

struct access {
	u64 address;
	u32 size;
	bool is_data; /* a load, a store, or both at once */
};

/* Reads up to room accesses. Returns how many, 0 at the end, or FAILED. */
ssize_t trace_read(struct trace *trace, const struct model *model, struct access *accesses,
		   size_t room);

void simulation_show_tlbs(const struct simulation *simulation, bool has_targets);
void simulation_show_faults(const struct simulation *simulation);

#endif
