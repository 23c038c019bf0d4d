// SPDX-License-Identifier: GPL-2.0-only
#include "profile/profile.h"

#include <math.h>
#include <string.h>

#include "proc/vma_index.h"

const char *const method_names[METHODS] = {
	[METHOD_NONE] = "none",
	[METHOD_PEBS] = "pebs",
	[METHOD_IBS] = "ibs",
	[METHOD_IP] = "ip",
	[METHOD_ACCESSED] = "accessed-bit",
	[METHOD_FAULTS] = "faults",
};

const char *const event_names[EVENTS] = {
	[EVENT_DTLB_LOAD] = "dtlb-load-misses",
	[EVENT_DTLB_STORE] = "dtlb-store-misses",
	[EVENT_ITLB] = "itlb-misses",
	[EVENT_FAULTS] = "page-faults",
	[EVENT_INSTRUCTIONS] = "instructions",
	[EVENT_CYCLES] = "cycles",
	[EVENT_WALKS_4K] = "dtlb-load-walks-4k",
	[EVENT_WALKS_2M] = "dtlb-load-walks-2m",
	[EVENT_WALKS_1G] = "dtlb-load-walks-1g",
	[EVENT_LOAD_WALK_CYCLES] = "dtlb-load-walk-cycles",
	[EVENT_STORE_WALK_CYCLES] = "dtlb-store-walk-cycles",
	[EVENT_ITLB_WALK_CYCLES] = "itlb-walk-cycles",
};

const char *const clearing_way_names[WAYS] = {
	[WAY_MODULE] = "module",
	[WAY_PAGE_IDLE] = "page_idle",
	[WAY_CLEAR_REFS] = "clear_refs",
};

const char *const flush_names[FLUSH_REASONS] = {
	"task_switch", "shootdowns_received", "local", "local_mm", "shootdowns_sent",
};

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

static int by_site(const void *a, const void *b)
{
	const struct site *x = a, *y = b;
	int order = COMPARE(x->address, y->address) ?: COMPARE(x->function, y->function);

	order = order ?: COMPARE(x->tid, y->tid);
	return order ?: COMPARE(x->event, y->event) ?: COMPARE(x->stack, y->stack);
}

static void add_site(void *data, const void *other)
{
	const struct site *more = other;
	struct site *sum = data;

	sum->samples += more->samples;
	sum->events += more->events;
}

void sites_merge(struct sites *sites)
{
	vector_merge(sites, by_site, add_site);
}

void vma_profile_free(struct vma_profile *vma_profile)
{
	free(vma_profile->vma.name);
	vector_free(&vma_profile->pmd_ranges);
	vector_free(&vma_profile->sampled_ranges);
	vector_free(&vma_profile->sites);
	vector_free(&vma_profile->allocations);
	vector_free(&vma_profile->variables);
}

void profile_free(struct profile *profile)
{
	vector_for_each(vma_profile, &profile->vmas)
		vma_profile_free(vma_profile);
	vector_for_each(function, &profile->functions) {
		free(function->name);
		free(function->vma_name);
	}
	for (int event = 0; event < EVENTS; event++) {
		free(profile->events[event].reason);
		free(profile->events[event].why_unsampled);
	}
	for (int method = 0; method < PMU_METHODS; method++)
		free(profile->refusals[method]);
	stalls_free(&profile->stalls);
	stacks_free(&profile->stacks);
	free(profile->no_method);
	free(profile->vmas.at);
	free(profile->members.at);
	free(profile->threads.at);
	free(profile->flush_causes.at);
	free(profile->functions.at);
	memset(profile, 0, sizeof(*profile));
}

static int by_pid(const void *a, const void *b)
{
	return COMPARE(((const struct profile_member *)a)->process.pid,
		       ((const struct profile_member *)b)->process.pid);
}

static int by_tid(const void *a, const void *b)
{
	return COMPARE(((const struct thread *)a)->tid, ((const struct thread *)b)->tid);
}

static int by_fate(const void *a, const void *b)
{
	const struct profile_member *x = a, *y = b;

	return x->has_ended - y->has_ended ?: strcmp(x->process.name, y->process.name);
}

void profile_index(struct profile *profile)
{
	struct profile_member *members = profile->members.at;
	size_t end;

	vector_sort(&profile->members, by_fate);
	for (size_t first = 0; first < profile->members.count; first = end) {
		for (end = first;
		     end < profile->members.count && !by_fate(&members[first], &members[end]);)
			end++;
		for (size_t i = first; i < end; i++)
			members[i].is_short_lived = members[i].has_ended &&
						    end - first >= MANY_ALIKE;
	}
	vector_sort(&profile->members, by_pid);
	vector_sort(&profile->threads, by_tid);
}

const struct thread *profile_thread(const struct profile *profile, pid_t tid)
{
	struct thread key = { .tid = tid };

	return vector_search(&profile->threads, &key, by_tid);
}

const struct profile_member *profile_member(const struct profile *profile, pid_t pid)
{
	struct profile_member key = { .process.pid = pid };

	return vector_search(&profile->members, &key, by_pid);
}

bool profile_is_mapped(const struct profile *profile, const struct vma_profile *vma_profile)
{
	const struct profile_member *member = profile_member(profile, vma_profile->pid);

	return vma_profile->presence == VMA_MAPPED &&
	       (vma_profile->pid == profile->process.pid || (member && !member->has_ended));
}

void profile_set_unavailable(struct profile *profile, const char *reason)
{
	for (int event = 0; event < EVENTS; event++)
		profile->events[event].reason = string_copy(reason);
}

struct pmd_range_samples *vma_profile_range(struct vma_profile *vma_profile, u64 address, u64 size)
{
	size_t index = vector_seek(&vma_profile->sampled_ranges, address);
	u64 start = MAX(address & -size, vma_profile->vma.start);
	u64 end = MIN((address & -size) + size, vma_profile->vma.end);
	struct pmd_range_samples *range;

	if (index < vma_profile->sampled_ranges.count &&
	    vma_profile->sampled_ranges.at[index].start < end)
		return &vma_profile->sampled_ranges.at[index];
	range = vector_add(&vma_profile->sampled_ranges);
	memmove(&vma_profile->sampled_ranges.at[index + 1], &vma_profile->sampled_ranges.at[index],
		(range - &vma_profile->sampled_ranges.at[index]) * sizeof(*range));
	vma_profile->sampled_ranges.at[index] = (struct pmd_range_samples){ .start = start,
									    .end = end };
	return &vma_profile->sampled_ranges.at[index];
}

double count_estimate(const struct count *count)
{
	return count_is_known(count) ? count->value / count->running : NAN;
}

enum method profile_method(const struct profile *profile, unsigned int ranking)
{
	if (ranking == RANK_FAULTS)
		return profile->events[EVENT_FAULTS].period ? METHOD_FAULTS : METHOD_NONE;
	return profile->method == METHOD_FAULTS ? METHOD_NONE : profile->method;
}

void profile_add_misses(struct profile *profile, struct pmd_range_samples *range, enum event event,
			int batch, double misses)
{
	u64 count = count_from(misses);

	range->misses[event][batch] += count;
	profile->events[event].batches[batch] += count;
}

void profile_disregard_misses(struct profile *profile)
{
	free(profile->no_method);
	profile->no_method = string_copy("--duration is 0");
	profile->method = METHOD_NONE;
	profile->seconds = 0;
	profile->needs_clear_refs = false;
	stalls_free(&profile->stalls);
	profile->stalls = (struct stalls){};
}
