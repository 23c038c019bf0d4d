/* SPDX-License-Identifier: GPL-2.0-only */
/* 64K folios, for memory that is too sparse for 2M pages. */
#ifndef ADVICE_MTHP_H
#define ADVICE_MTHP_H

#include "advice/advice.h"

/* Returns the offer for a merged finding. Its setting is NULL if there is none. */
struct mthp_offer mthp_offer_for(const struct thp_policy *policy, const struct finding *finding);

#endif
