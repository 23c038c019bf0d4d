// SPDX-License-Identifier: GPL-2.0-only
/* The timeline of stalls: a lane for each kind, with the worst marked on it. */
#include "report/page_data.h"

#include "views/stalls/stalls.h"

#define MARKED_STALLS 200
#define TICKS 4

static json_object *lane_of(const struct stalls *stalls, enum stall_kind kind)
{
	const struct stall_sum *sum = &stalls->sums.of[kind];
	json_object *lane = stalls_kind_row(&stalls->sums, kind), *slots = json_new_array();
	__autofree char *text = string_format("%s%s in %s", sum->counts.skipped > 0 ? "~" : "",
					      human_ns(sum->counts.ns).text,
					      human_count(stall_count(sum)).text);

	vector_for_each(slot, &stalls->timeline)
		json_object_array_add(slots, json_object_new_uint64(slot->ns[kind]));
	json_put(lane, "slot_ns", slots);
	json_put_text(lane, "text", text);
	return lane;
}

static json_object *mark_of(const struct profile *profile, const struct stall *stall)
{
	__autofree char *text = stalls_worst_text(profile, stall);
	json_object *mark = json_new_object();

	json_put_text(mark, "kind", stall_kind_names[stall->event.cause]);
	json_put_number(mark, "elapsed", stall->event.began_ns / 1e9);
	json_put_number(mark, "seconds", stall->event.ns / 1e9);
	json_put_text(mark, "text", text);
	return mark;
}

json_object *report_stalls(const struct profile *profile, char *const *command)
{
	const struct stalls *stalls = &profile->stalls;
	json_object *data, *lanes, *marks, *ticks;
	struct answer answer;

	if (!stalls->is_known)
		return NULL;
	data = json_new_object();
	answer = stalls_answer(profile, command);
	stalls_put_summary(data, stalls);
	json_put(data, "answer", answer_json(&answer));
	answer_free(&answer);
	json_put_number(data, "slot_seconds", stalls->slot_seconds);
	json_put(data, "lanes", lanes = json_new_array());
	json_put(data, "worst", marks = json_new_array());
	json_put(data, "ticks", ticks = json_new_array());
	for (int kind = 0; kind < STALL_KINDS; kind++) {
		if (stalls->sums.of[kind].counts.ns)
			json_object_array_add(lanes, lane_of(stalls, kind));
	}
	for (size_t i = 0; i < MIN(stalls->worst.count, MARKED_STALLS); i++)
		json_object_array_add(marks, mark_of(profile, &stalls->worst.at[i]));
	for (int i = 0; i < TICKS; i++) {
		struct human clock =
			stalls_clock_text(stalls->began_at + stalls->seconds * i / TICKS);

		json_object_array_add(ticks, json_object_new_string(clock.text));
	}
	return data;
}
