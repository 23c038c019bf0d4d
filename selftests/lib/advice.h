/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking for advice, and following it as a user would. */
#ifndef LIB_ADVICE_H
#define LIB_ADVICE_H

#include "lib/machine.h"
#include "lib/memory.h"
#include "lib/tool.h"

/* The finding that holds address, by layout alone. There must be one. */
json_object *advice_at(pid_t pid, const void *address);
/* Its causes, as in "opted-out,policy". */
char *causes_of(json_object *finding);
bool is_true(json_object *json, const char *path);

/*
 * Does what a fix says, step by step: its commands, and in the caller its system
 * calls. It passes over "for now", so that the lasting fix is what is tried.
 * Returns the steps that are in words, which are the test's to do.
 */
char *follow_fix(json_object *finding);

/* By smaps: the bytes of the mapping at address that PMD entries map. */
u64 huge_bytes(pid_t pid, const void *address);
/* Fills new memory that has the flags of the caller's range, which it spoils. */
u64 huge_bytes_on_refill(char *start, size_t size);
/* Writes the first pages of each 2M. */
void write_partly(char *start, size_t size, unsigned int pages);
/* The same in new memory, which is in small pages though it may now have huge ones. */
char *map_eligible(size_t size, unsigned int pages);

#define EXPECT_CAUSES(causes, finding)                                                           \
	do {                                                                                     \
		json_object *finding_ = finding;                                                 \
		EXPECT_STREQ(causes, causes_of(finding_));                                       \
		EXPECT_EQ(0, strncmp(causes, text_at(finding_, "cause"), strcspn(causes, ","))); \
	} while (0)

#endif
