/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps what advice needs of each process during a measurement, since it may not be there after. */
#ifndef CAPTURE_CAPTURE_H
#define CAPTURE_CAPTURE_H

#include "cli/measuring.h"

/*
 * Measures, and writes a recording to file. It has the processes that lasted to the end, and of
 * each program that did not, the largest. A command's own layout is that at its exit, or with
 * keeps_peak its largest. The caller frees the
 * profile, even after a failure.
 */
int capture_record(struct targets *targets, const struct arguments *arguments,
		   struct measurement *measurement, bool keeps_peak, struct profile *profile,
		   FILE *file);

/*
 * Gets the profile, and leaves in targets the labelled address spaces that it is about: the live
 * ones as they are afterwards, those of a recording, or for a command those of a recording made in
 * memory. The caller frees the profile, even after a failure.
 */
int capture_targets(struct targets *targets, const struct arguments *arguments,
		    struct measurement *measurement, struct profile *profile);

#endif
