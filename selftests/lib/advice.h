/* SPDX-License-Identifier: GPL-2.0-only */
/* Asking for advice, and following it as a user would. */
#ifndef LIB_ADVICE_H
#define LIB_ADVICE_H

#include "lib/machine.h"
#include "lib/memory.h"
#include "lib/tool.h"

/* Returns the finding that holds address, judged by layout alone. There must be one. */
json_object *advice_at(pid_t pid, const void *address);
/* Returns the finding's causes, as in "opted-out,policy". */
char *causes_of(json_object *finding);
bool is_true(json_object *json, const char *path);

/*
 * Takes the steps of a fix: runs its commands, and makes its system calls in this process. Skips
 * the "for now" step, so that the lasting fix is what is tested. Returns the steps that are
 * prose, which the test must carry out itself.
 */
char *follow_fix(json_object *finding);

/* Returns the first line of advise's text that is a command with this start. There must be one. */
char *printed_command(const char *text, const char *start);

/* Returns the bytes that PMD leaves map in the VMA at address, according to smaps. */
u64 huge_bytes(pid_t pid, const void *address);
/* Fills a new VMA with the range's flags, and returns its huge bytes. Damages the range. */
u64 huge_bytes_on_refill(char *start, size_t size);
/* Writes the first pages of each 2M. */
void write_partly(char *start, size_t size, unsigned int pages);
/* Does the same in new memory, which is then in 4K pages but eligible for THP. */
char *map_eligible(size_t size, unsigned int pages);

#define EXPECT_CAUSES(causes, finding)                                                           \
	do {                                                                                     \
		json_object *finding_ = finding;                                                 \
		EXPECT_STREQ(causes, causes_of(finding_));                                       \
		EXPECT_EQ(0, strncmp(causes, text_at(finding_, "cause"), strcspn(causes, ","))); \
	} while (0)

#endif
