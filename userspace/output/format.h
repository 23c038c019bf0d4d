/* SPDX-License-Identifier: GPL-2.0-only */
/* Numbers for people. Use them within one expression: human_bytes(n).text. */
#ifndef OUTPUT_FORMAT_H
#define OUTPUT_FORMAT_H

#include "util/base.h"

struct human {
	char text[40];
};

/* "1.9 GiB", for sentences, and "1.9G", for columns. Exact with --bytes. */
struct human human_bytes(u64 bytes);
struct human human_size(u64 bytes);
/* "498,112" */
struct human human_count(u64 count);
/* "41.2M": for estimates, whose other digits mean nothing. */
struct human human_rough(double value);
/* "4.2 ms", or "1.25 s" */
struct human human_seconds(double seconds);
/* "2.01 s" or "3,660 s": how long something was measured. */
struct human human_duration(double seconds);
/* "81.0%", from 0.81 */
struct human human_share(double share);
/* "81%", "<1%" or ">99%" */
struct human human_percent(double share);
/* "9-91%", or "<2%": rounded outwards. */
struct human human_share_range(double low, double high);

static inline const char *plural(u64 count)
{
	return count == 1 ? "" : "s";
}

/* For "process" and "address". */
static inline const char *plural_es(u64 count)
{
	return count == 1 ? "" : "es";
}

#endif
