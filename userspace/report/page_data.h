/* SPDX-License-Identifier: GPL-2.0-only */
/* What the visual report draws. page/types.d.ts describes it. */
#ifndef REPORT_PAGE_DATA_H
#define REPORT_PAGE_DATA_H

#include "advice/advice.h"
#include "output/json.h"
#include "report/drawn.h"

json_object *report_data(const struct drawn *drawn, const struct profile *profile,
			 unsigned int ranking, const struct advice *advice);

#endif
