/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's own harness, and all of the tests' helpers. */
#ifndef LIB_TESTING_H
#define LIB_TESTING_H

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/child.h"
#include "lib/machine.h"
#include "lib/memory.h"
#include "lib/tool.h"

#include "kselftest_harness.h"

/* An emulated guest on the debug kernel is some hundred times slower. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 3600

/* "make test" fails on any skip that selftests/runner/expected-skips does not list. */
#define NEEDS(condition, what)                       \
	do {                                         \
		if (!(condition))                    \
			SKIP(return, "needs " what); \
	} while (0)

#define NEEDS_ROOT() NEEDS(!geteuid(), "root")
#define NEEDS_MODULE() NEEDS(!access(DEBUGFS "/info", R_OK), "root, and the module loaded")
#define NEEDS_THP() NEEDS(kernel_has_thp(), "THP")
#define NEEDS_COLLAPSE() NEEDS(!madvise(NULL, 0, MADV_COLLAPSE), "MADV_COLLAPSE (6.1)")
/* For tests that change the kernel's settings, or look at every process. */
#define NEEDS_GUEST() NEEDS(getenv("PAGEWALK_GUEST"), "a throwaway guest")

#define EXPECT_HAS(text, part)                                \
	do {                                                  \
		const char *whole_ = text, *part_ = part;     \
		EXPECT_TRUE(text_has(whole_, part_))          \
		TH_LOG("no '%s' in: %.2000s", part_, whole_); \
	} while (0)

#define EXPECT_WITHIN(value, low, high)                                            \
	do {                                                                       \
		double value_ = value, low_ = low, high_ = high;                   \
		EXPECT_TRUE(value_ >= low_ && value_ <= high_)                     \
		TH_LOG("%s is %g, outside %g to %g", #value, value_, low_, high_); \
	} while (0)

/* The command fails with this status, and one line on stderr that has the cause. */
#define EXPECT_REFUSED(code, cause, ...)                   \
	do {                                               \
		struct result refused_ = run(__VA_ARGS__); \
		EXPECT_EQ(code, refused_.status);          \
		EXPECT_HAS(refused_.err, cause);           \
		EXPECT_EQ(1, count_lines(refused_.err));   \
		EXPECT_STREQ("", refused_.out);            \
	} while (0)

#endif
