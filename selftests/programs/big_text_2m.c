// SPDX-License-Identifier: GPL-2.0-only
/* The same program, which rules.mk links as advise says to. */
#include "big_text.c" // NOLINT(bugprone-suspicious-include)
