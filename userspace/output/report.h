/* SPDX-License-Identifier: GPL-2.0-only */
/* What the visual report draws. userspace/report/types.d.ts describes it. */
#ifndef OUTPUT_REPORT_H
#define OUTPUT_REPORT_H

#include "analysis/advice.h"
#include "analysis/atlas.h"
#include "output/json.h"

json_object *report_data(const struct atlas *atlas, const struct profile *profile,
			 const struct advice *advice);

#endif
