// SPDX-License-Identifier: GPL-2.0-only
/* Takes the samples of misses, and brings in the other programs that measure a target. */
#include <linux/bpf_perf_event.h>
#include <linux/perf_event.h>

#include "flushes.bpf.h"
#include "tasks.bpf.h"

#define THROTTLED (~0ULL)

#define PF_VCPU 0x00000001

/* An IBS record is 32 bits of capabilities, and then the registers of asm/amd-ibs.h. */
#define IBS_CAPS_OPDTLBPGSIZE (1U << 19)
#define IBS_OP_DATA3 36
#define IBS_OP_LOAD (1ULL << 0)
#define IBS_OP_STORE (1ULL << 1)
#define IBS_OP_MISSED (1ULL << 2 | 1ULL << 3) /* dc_l1tlb_miss, dc_l2tlb_miss */
#define IBS_OP_HAS_ADDRESS (1ULL << 17)
#define IBS_OP_HAS_PHYSICAL (1ULL << 18)
#define IBS_FETCH_CTL 4
#define IBS_FETCH_MISSED (1ULL << 55 | 1ULL << 56) /* l1tlb_miss, l2tlb_miss */

char LICENSE[] SEC("license") = "GPL";

struct sample {
	struct site_samples site;
	__u64 address; /* 0 if it has none */
};

/*
 * IBS tags ops and fetches whether they missed or not. Returns whether this one did, by the
 * rules of the kernel's perf_ibs_get_tlb_lvl().
 */
static bool read_ibs(struct perf_sample_data *data, __u32 kind, struct sample *sample)
{
	void *record = BPF_CORE_READ(data, raw, frag.data);
	__u64 needed = IBS_OP_MISSED | IBS_OP_HAS_ADDRESS;
	__u32 capabilities;
	struct {
		__u64 status;
		__u64 address;
	} pair;

	if (bpf_probe_read_kernel(&capabilities, sizeof(capabilities), record) ||
	    bpf_probe_read_kernel(&pair, sizeof(pair),
				  record + (kind == SAMPLE_IBS_OP ? IBS_OP_DATA3 : IBS_FETCH_CTL)))
		return false;
	sample->address = pair.address;
	if (kind == SAMPLE_IBS_FETCH)
		return (pair.status & IBS_FETCH_MISSED) == IBS_FETCH_MISSED;
	if ((pair.status & (IBS_OP_LOAD | IBS_OP_STORE)) == IBS_OP_STORE)
		sample->site.at.event = EVENT_DTLB_STORE;
	if (capabilities & IBS_CAPS_OPDTLBPGSIZE)
		needed |= IBS_OP_HAS_PHYSICAL;
	return (pair.status & needed) == needed;
}

/* Reads the sample, and returns whether it is a user-mode miss of the current process. */
static bool read_sample(struct bpf_perf_event_data *ctx, __u32 kind, struct sample *sample)
{
	struct perf_sample_data *data = BPF_CORE_READ((struct bpf_perf_event_data_kern *)ctx, data);

	sample->site.counts.count = 1;
	sample->site.counts.periods = BPF_CORE_READ(data, period) ?: 1;
	if (kind == SAMPLE_IP) {
		sample->address = sample->site.at.ip;
		return true;
	}
	if (kind == SAMPLE_DATA) {
		/*
		 * Without PERF_SAMPLE_ADDR in sample_flags, Linux 6.1 leaves stale stack data in
		 * addr.
		 */
		if (!bpf_core_field_exists(data->sample_flags) ||
		    BPF_CORE_READ(data, sample_flags) & PERF_SAMPLE_ADDR)
			sample->address = BPF_CORE_READ(data, addr);
		return true;
	}
	/* IBS refuses exclude_kernel and exclude_guest. PF_VCPU is set while KVM runs a guest. */
	return !is_kernel(sample->site.at.ip) && !(READ(current_task(), flags) & PF_VCPU) &&
	       read_ibs(data, kind, sample);
}

static void count_for_self_test(const struct sample *sample)
{
	state.self_test.seen++;
	state.self_test.without_address += !sample->address;
	state.self_test.inside += state.self_test.start <= sample->address &&
				  sample->address < state.self_test.end;
}

SEC("perf_event")
int on_sample(struct bpf_perf_event_data *ctx)
{
	struct task_struct *task = current_task();
	struct perf_event *source = BPF_CORE_READ((struct bpf_perf_event_data_kern *)ctx, event);
	union sampler_tag tag = { BPF_CORE_READ((struct perf_event___attr *)source,
						attr.wakeup_events) };
	struct sample sample = {
		.site.at = { .ip = ctx->regs.rip,
			     .event = tag.event,
			     .cpu = bpf_get_smp_processor_id() },
	};
	bool is_throttled = BPF_CORE_READ(source, hw.interrupts) == THROTTLED;
	struct totals *sums = this_cpu(&totals);
	const struct site_key *at = &sample.site.at;
	__u32 event = tag.event % SAMPLED_EVENTS;
	__u64 weight;

	if (!sums || !(state.counted_events || state.self_test.end))
		return 0;
	/* Throttling is per event, so count it before filtering by process. */
	if (state.self_test.end) {
		state.self_test.throttled += is_throttled;
		sample.site.at.pid = READ(task, tgid) == state.tool_tgid;
	} else {
		sums->samples[event].throttled += is_throttled;
		sample.site.at.pid = tracked_pid(task);
	}
	if (!sample.site.at.pid || !read_sample(ctx, tag.kind, &sample))
		return 0;
	if (state.self_test.end) {
		count_for_self_test(&sample);
		return 0;
	}

	sample.site.at.tid = local_id(task);
	sample.site.at.batch = state.batches[sample.site.at.event % SAMPLED_EVENTS] % BATCHES;
	if (sample.address && !is_kernel(sample.address))
		place_site(&sample.site, sample.address);
	count_site(sums, &sample.site);
	weight = settings.takes_stacks && at->end ? pick(PACED_MISSES, 1) : 0;
	if (weight)
		send_stack(WHAT(RECORD_SAMPLE, at->event), at->start, at->end, at->ip,
			   weight * sample.site.counts.periods);
	return 0;
}
