/* SPDX-License-Identifier: GPL-2.0-only */
/* The sums behind "pagewalk summary". A page that processes share counts in the first of them. */
#ifndef LAYOUT_SUMMARY_H
#define LAYOUT_SUMMARY_H

#include "capture/capture.h"
#include "layout/folios_output.h"
#include "pagetable/usage.h"
#include "views/layout/node_usage.h"

struct process_summary {
	struct usage total;
	u64 rss_bytes; /* with what it shares */
	VECTOR(struct usage) vmas;
	struct node_usage nodes;
	struct folio_summary folios;
};

struct summary {
	struct sources sources; /* borrowed from the capture */
	VECTOR(struct process_summary) processes; /* one for each */
	struct usage total;
	struct folio_summary folios; /* of them all */
};

/* Drops from a set the processes that exit meanwhile. It needs freeing even after a failure. */
int summary_read(struct capture *capture, bool with_folios, struct summary *summary);
void summary_free(struct summary *summary);

#endif
