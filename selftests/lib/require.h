/* SPDX-License-Identifier: GPL-2.0-only */
/* For a test's own set-up, which helpers do outside the harness's reach. */
#ifndef LIB_REQUIRE_H
#define LIB_REQUIRE_H

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "util/base.h"

/* Fails the test at once. */
#define REQUIRE(condition)                                                                  \
	do {                                                                                \
		if (!(condition)) {                                                         \
			dprintf(2, "# %s:%d: not so: %s (errno: %s)\n", __FILE__, __LINE__, \
				#condition, strerror(errno));                               \
			_exit(1);                                                           \
		}                                                                           \
	} while (0)

#endif
