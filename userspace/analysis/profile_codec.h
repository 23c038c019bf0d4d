/* SPDX-License-Identifier: GPL-2.0-only */
/* A profile as a recording stores it. */
#ifndef ANALYSIS_PROFILE_CODEC_H
#define ANALYSIS_PROFILE_CODEC_H

#include "analysis/profile.h"
#include "source/recording.h"

/* A code_fn, for SECTION_PROFILE. */
void code_profile(struct codec *codec, void *data);

#endif
