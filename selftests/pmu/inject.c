// SPDX-License-Identifier: GPL-2.0-only
/* Makes misses happen: moves the counters, and delivers samples as an NMI would. */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>

#include "test_pmu.h"

/* Without wakeup_events, only the last PEBS record of a batch reaches BPF. */
#define PEBS_BATCH 1000

static unsigned long overflow;
module_param(overflow, ulong, 0);
MODULE_PARM_DESC(overflow, "The address of perf_event_overflow(), which is not exported");

static struct dentry *dir;

static void interrupt(struct perf_event *event, struct perf_sample_data *data, u64 ip)
{
	struct pt_regs regs = *task_pt_regs(current);

	regs.ip = ip;
	if (!event->hw.state && ((typeof(perf_event_overflow) *)overflow)(event, data, &regs))
		event->pmu->stop(event, 0);
}

static void deliver_ibs(struct perf_event *event, u64 ip, u64 address, bool missed)
{
	struct {
		u32 caps;
		u64 regs[8];
	} __packed record = {};
	struct perf_raw_record raw = { .frag = { .data = &record, .size = sizeof(record) } };
	struct perf_sample_data data;

	if (core_of(event) == IBS_OP) {
		record.regs[4] = (missed ? BIT(3) : 0) | (address ? BIT(17) : 0);
		record.regs[5] = address ?: ip;
	} else {
		record.regs[0] = missed ? BIT_ULL(56) : 0;
		record.regs[1] = ip;
	}
	perf_sample_data_init(&data, 0, event->hw.last_period);
	if (event->attr.sample_type & PERF_SAMPLE_RAW) {
		data.raw = &raw;
		data.sample_flags |= PERF_SAMPLE_RAW;
	}
	interrupt(event, &data, ip);
}

static void deliver(struct perf_event *event, const struct injection *miss)
{
	/* A mapped address that no test misses on: whoever uses it is caught. */
	u64 poison = user_stack_pointer(task_pt_regs(current));
	bool is_precise = event->attr.precise_ip;
	struct perf_sample_data data;

	if (core_of(event) >= IBS_OP) {
		/* IBS samples hits too, and the kernel. */
		deliver_ibs(event, poison, poison, false);
		deliver_ibs(event, _THIS_IP_, poison, true);
		deliver_ibs(event, miss->ip, miss->address, true);
		return;
	}
	if (is_precise && !event->attr.wakeup_events && ++event->hw.last_tag % PEBS_BATCH)
		return;
	perf_sample_data_init(&data, 0, event->hw.last_period);
	data.addr = poison;
	if (is_precise && miss->kind != MISS_FETCH && miss->address &&
	    event->attr.sample_type & PERF_SAMPLE_ADDR) {
		data.addr = miss->address;
		data.sample_flags |= PERF_SAMPLE_ADDR;
	}
	interrupt(event, &data, miss->ip);
}

/* Returns whether the event overflowed, and takes from *left what it counted. */
static bool advance(struct perf_event *event, u64 *left)
{
	u64 until = is_sampling_event(event) ? local64_read(&event->hw.period_left) : U64_MAX;
	u64 step = min(*left, until);

	*left -= step;
	local64_add(step, &event->count);
	local64_set(&event->hw.period_left, step == until ? event->hw.sample_period : until - step);
	return step == until;
}

/* Interrupts come back on between samples, as work deferred from an NMI needs. */
static void inject_into(int slot, const struct injection *miss)
{
	struct perf_event **active = &this_cpu_ptr(&active_events)->events[slot], *event;
	u64 left;

	local_irq_disable();
	event = *active;
	left = event ? miss->count * event_step(event, miss) : 0;
	while (left && *active == event && !event->hw.state) {
		if (advance(event, &left))
			deliver(event, miss);
		local_irq_enable();
		if (!miss->in_a_burst)
			udelay(50);
		local_irq_disable();
	}
	local_irq_enable();
}

static ssize_t inject_write(struct file *file, const char __user *buffer, size_t size, loff_t *pos)
{
	struct injection miss;
	int slot;

	if (size != sizeof(miss) || copy_from_user(&miss, buffer, size) || miss.kind > MISS_FETCH ||
	    miss.size > 2 || miss.count > 100000000)
		return -EINVAL;
	preempt_disable();
	for (slot = 0; slot < MAX_ACTIVE; slot++)
		inject_into(slot, &miss);
	preempt_enable();
	return size;
}

static const struct file_operations inject_fops = {
	.owner = THIS_MODULE,
	.write = inject_write,
};

int inject_start(void)
{
	if (!overflow)
		return -EINVAL;
	dir = debugfs_create_dir("test_pmu", NULL);
	debugfs_create_file("inject", 0200, dir, NULL, &inject_fops);
	return 0;
}

void inject_stop(void)
{
	debugfs_remove(dir);
}
