// SPDX-License-Identifier: GPL-2.0-only
#include "util/left_out.h"

#include <stdlib.h>
#include <string.h>

#include "util/sparse.h"

#define NAMED_PIDS 3
/* Far more than the tool has reasons, so only a damaged recording has them. */
#define MOST_OMISSIONS 64

struct omissions left_out;

static struct sparse is_counted; /* by PID */
static const char *first_failure;

static struct omission *omission_of(const char *what, const char *reason)
{
	vector_for_each(omission, &left_out) {
		if (!strcmp(omission->what, what) && !strcmp(omission->reason, reason))
			return omission;
	}
	*vector_add(&left_out) = (struct omission){ string_copy(what), string_copy(reason) };
	return vector_last(&left_out);
}

void left_out_set(const char *what, u64 count, const char *reason)
{
	omission_of(what, reason)->count = count;
}

/* A failure names its process, so the first stands for all. */
void left_out_add_process(pid_t pid, bool has_exited)
{
	struct omission *omission;

	if ((*sparse_at(&is_counted, pid))++)
		return;
	if (!has_exited)
		first_failure = first_failure ?: string_intern(failure_text());
	omission = omission_of("processes", has_exited ? "exited or ran another program meanwhile" :
							 first_failure);
	omission->count++;
	*vector_add(&omission->pids) = pid;
}

char *omission_text(const struct omission *omission)
{
	size_t pids = omission->pids.count;
	char *text;

	if (pids == 1)
		return string_format("process %d is left out: %s", *omission->pids.at,
				     omission->reason);
	text = omission->count ? string_format("%llu %s", omission->count, omission->what) :
				 string_format("some %s", omission->what);
	for (size_t i = 0; i < MIN(pids, NAMED_PIDS); i++)
		string_append(&text, "%s%d", i ? ", " : " (", omission->pids.at[i]);
	if (pids)
		string_append(&text, "%s)", pids > NAMED_PIDS ? ", ..." : "");
	string_append(&text, " are left out: %s", omission->reason);
	return text;
}

static void omissions_free(struct omissions *omissions)
{
	vector_for_each(omission, omissions) {
		free(omission->what);
		free(omission->reason);
		vector_free(&omission->pids);
	}
	vector_free(omissions);
}

void left_out_print(void)
{
	vector_for_each(omission, &left_out) {
		__autofree char *text = omission_text(omission);

		log_note("%s", text);
	}
	omissions_free(&left_out);
	sparse_free(&is_counted);
}

void code_left_out(struct codec *codec, void *unused)
{
	struct omissions read = {}, *omissions = codec->is_reading ? &read : &left_out;

	code_length(codec, omissions);
	codec_check(codec, omissions->count <= MOST_OMISSIONS);
	vector_for_each(omission, omissions) {
		code_string(codec, &omission->what);
		code_string(codec, &omission->reason);
		code_u64(codec, omission->count);
		code_length(codec, &omission->pids);
		vector_for_each(pid, &omission->pids)
			code_up_to(codec, *pid, INT32_MAX);
	}
	for (size_t i = 0; i < read.count && !codec->is_bad; i++) {
		struct omission *known = omission_of(read.at[i].what, read.at[i].reason);
		struct omission empty = *known;

		if (known->count)
			continue;
		*known = read.at[i];
		read.at[i] = empty;
	}
	omissions_free(&read);
}
