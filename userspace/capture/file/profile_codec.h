/* SPDX-License-Identifier: GPL-2.0-only */
/* A profile as a recording stores it. */
#ifndef CAPTURE_FILE_PROFILE_CODEC_H
#define CAPTURE_FILE_PROFILE_CODEC_H

#include "profile/profile.h"
#include "capture/file/recording.h"

/* A code_fn, for SECTION_PROFILE. */
void code_profile(struct codec *codec, void *data);
/* The code_fn of SECTION_TIME. data is the profile too. */
void code_profile_time(struct codec *codec, void *data);

#endif
