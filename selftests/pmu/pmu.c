// SPDX-License-Identifier: GPL-2.0-only
/* The PMUs of the CPU that is played, and their too few counters. */
#include <linux/module.h>

#include "test_pmu.h"

#ifndef PERF_PMU_CAP_HETEROGENEOUS_CPUS
#define PERF_PMU_CAP_HETEROGENEOUS_CPUS 0
#endif

static char *model = "";
module_param(model, charp, 0444);
MODULE_PARM_DESC(model, "skylake, sapphire-rapids, hybrid (CPU 1 is an E-core), zen or unknown");

static int counters = 4;
module_param(counters, int, 0644);
MODULE_PARM_DESC(counters, "General counters on each CPU");

static bool dead_atom;
module_param(dead_atom, bool, 0644);
MODULE_PARM_DESC(dead_atom, "The E-core refuses every event");

DEFINE_PER_CPU(struct active_events, active_events);

static const struct role {
	const char *model;
	const char *name;
	enum core core;
	int cpu;
} roles[] = {
	{ "skylake", "cpu", SKYLAKE, -1 },
	{ "sapphire-rapids", "cpu", GOLDEN_COVE, -1 },
	{ "hybrid", "cpu_core", GOLDEN_COVE, 0 },
	{ "hybrid", "cpu_atom", GRACEMONT, 1 },
	{ "zen", "cpu", ZEN, -1 },
	{ "zen", "ibs_op", IBS_OP, -1 },
	{ "zen", "ibs_fetch", IBS_FETCH, -1 },
	{ "unknown", "cpu", UNKNOWN_CORE, -1 },
};

static struct test_pmu pmus[3];
static int pmu_count;

static int test_event_init(struct perf_event *event)
{
	struct test_pmu *pmu = container_of(event->pmu, struct test_pmu, pmu);
	s64 config = event_config(event);

	if (config < 0)
		return config;
	if ((pmu->cpu >= 0 && event->cpu != pmu->cpu) || (dead_atom && pmu->core == GRACEMONT))
		return -ENOENT;
	event->hw.config = config;
	event->hw.last_tag = 0;
	return 0;
}

static void test_start(struct perf_event *event, int flags)
{
	event->hw.state = 0;
}

static void test_stop(struct perf_event *event, int flags)
{
	event->hw.state = PERF_HES_STOPPED;
}

static int test_add(struct perf_event *event, int flags)
{
	struct perf_event **active = this_cpu_ptr(&active_events)->events;
	int slot, free_slot = -1, used = 0;

	for (slot = 0; slot < MAX_ACTIVE; slot++) {
		if (active[slot])
			used += !event_is_fixed(active[slot]);
		else
			free_slot = slot;
	}
	if (free_slot < 0 || (!event_is_fixed(event) && used >= counters))
		return -EAGAIN;
	active[free_slot] = event;
	event->hw.idx = free_slot;
	event->hw.state = flags & PERF_EF_START ? 0 : PERF_HES_STOPPED;
	return 0;
}

static void test_del(struct perf_event *event, int flags)
{
	this_cpu_ptr(&active_events)->events[event->hw.idx] = NULL;
}

/* Injection writes the count itself. */
static void test_read(struct perf_event *event)
{
}

static ssize_t cpus_show(struct device *device, struct device_attribute *attribute, char *buffer)
{
	struct test_pmu *pmu = dev_get_drvdata(device);

	return sysfs_emit(buffer, "%d\n", pmu->cpu);
}
static DEVICE_ATTR_RO(cpus);

static struct attribute *hybrid_attrs[] = { &dev_attr_cpus.attr, NULL };
ATTRIBUTE_GROUPS(hybrid);

static int add_pmu(const struct role *role)
{
	struct test_pmu *pmu = &pmus[pmu_count];
	bool is_ibs = role->core >= IBS_OP;
	int err;

	pmu->core = role->core;
	pmu->cpu = role->cpu;
	pmu->pmu = (struct pmu){
		.module = THIS_MODULE,
		.task_ctx_nr = is_ibs ? perf_invalid_context : perf_hw_context,
		/* On 6.1 a second hardware PMU, or a reload, needs the first. */
		.capabilities = is_ibs ? PERF_PMU_CAP_NO_EXCLUDE :
					 PERF_PMU_CAP_HETEROGENEOUS_CPUS |
						 PERF_PMU_CAP_EXTENDED_HW_TYPE,
		.attr_groups = role->cpu >= 0 ? hybrid_groups : NULL,
		.event_init = test_event_init,
		.add = test_add,
		.del = test_del,
		.start = test_start,
		.stop = test_stop,
		.read = test_read,
	};
	err = perf_pmu_register(&pmu->pmu, role->name, pmu_count ? -1 : PERF_TYPE_RAW);
	pmu_count += !err;
	return err;
}

static void test_pmu_exit(void)
{
	inject_stop();
	while (pmu_count)
		perf_pmu_unregister(&pmus[--pmu_count].pmu);
}

static int __init test_pmu_init(void)
{
	int err = inject_start();
	size_t i;

	for (i = 0; i < ARRAY_SIZE(roles) && !err; i++) {
		if (!strcmp(roles[i].model, model))
			err = add_pmu(&roles[i]);
	}
	if (!err && pmu_count)
		return 0;
	test_pmu_exit();
	return err ?: -EINVAL;
}

module_init(test_pmu_init);
module_exit(test_pmu_exit);
MODULE_DESCRIPTION("A PMU that counts what pagewalk's tests inject");
MODULE_LICENSE("GPL");
