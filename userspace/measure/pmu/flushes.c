// SPDX-License-Identifier: GPL-2.0-only
#include "measure/pmu/flushes.h"

#include "measure/pmu/bpf_programs.h"
#include "misses.skel.h"

static void add_cause(void *data, const void *key, const void *value)
{
	*vector_add((struct flush_causes *)data) = (struct caused_flushes){
		.cause = *(const struct flush_cause *)key,
		.counts = *(const struct flush_counts *)value,
	};
}

int flush_causes_read(const struct programs *programs, struct flush_causes *causes)
{
	if (programs_for_each_element(programs->bpf->maps.flush_causes, add_cause, causes))
		return FAILED;
	causes->is_known = programs->has_flushes;
	return 0;
}

char *flush_cause_name(const struct flush_cause *cause)
{
	static const char *const calls[] = {
#include "system_calls.h"
	};

	switch (cause->context) {
	case FLUSH_IN_CALL:
		if (cause->call < ARRAY_SIZE(calls) && calls[cause->call])
			return string_copy(calls[cause->call]);
		return string_format("system call %u", cause->call);
	case FLUSH_IN_32_BIT_CALL:
		return string_format("32-bit system call %u", cause->call);
	case FLUSH_IN_FAULT:
		return string_copy("page fault");
	case FLUSH_IN_EXIT:
		return string_copy("exit");
	default:
		return string_copy("no system call");
	}
}

void code_flush_causes(struct codec *codec, void *data)
{
	struct flush_causes *causes = data;

	code_bool(codec, causes->is_known);
	code_length(codec, causes);
	vector_for_each(row, causes) {
		code_u32(codec, row->cause.pid);
		code_u32(codec, row->cause.tid);
		code_u32(codec, row->cause.context);
		code_u32(codec, row->cause.call);
		code_name(codec, row->counts.name, sizeof(row->counts.name));
		code_u64(codec, row->counts.local);
		code_u64(codec, row->counts.sent);
	}
}
