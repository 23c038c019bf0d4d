// SPDX-License-Identifier: GPL-2.0-only
#include "measure/stalls/hooks.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <errno.h>
#include <linux/bpf.h>
#include <linux/perf_event.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "misses.skel.h"
#include "pagetable/bpf_load.h"
#include "stalls.skel.h"
#include "stalls_portable.skel.h"
#include "util/files.h"

#define KIND(name) (1U << STALL_##name)

/* A program, and the function, tracepoint or software event that its type attaches to. */
struct hook {
	const char *program;
	const char *place;
	const char *older_place;
	int arguments; /* of a function whose result is read, which comes after them */
	int event;
	bool is_optional;
};

/* All that it takes to time some kinds. Ends come first, so that no wait is left open. */
struct way {
	u32 kinds;
	struct hook hooks[7];
	const char *sign; /* a function without which the kernel has no use for it */
};

/* Of the ways to time a kind, the first that the kernel allows is used. */
/* clang-format off */
static const struct way ways[] = {
	{ KIND(FAULT) | KIND(HUGE_FAULT) | KIND(COPY) | KIND(MAJOR_FAULT), {
		{ "end_major_fault", "major-faults", .event = PERF_COUNT_SW_PAGE_FAULTS_MAJ },
		{ "end_at_signal", "signal_deliver" },
		{ "on_user_fault", "page_fault_user" },
		{ "on_kernel_fault", "page_fault_kernel" } } },
	{ KIND(COMPACTION), {
		{ "end_compaction", "try_to_compact_pages", .arguments = 6 },
		{ "begin_compaction", "try_to_compact_pages" } } },
	{ KIND(COMPACTION), {
		{ "end_zone_compaction", "mm_compaction_end" },
		{ "begin_zone_compaction", "mm_compaction_begin" } } },
	{ KIND(RECLAIM), {
		{ "end_reclaim", "mm_vmscan_direct_reclaim_end" },
		{ "end_reclaim", "mm_vmscan_node_reclaim_end", .is_optional = true },
		{ "end_cgroup_reclaim", "mm_vmscan_memcg_reclaim_end", .is_optional = true },
		{ "begin_reclaim", "mm_vmscan_direct_reclaim_begin" },
		{ "begin_reclaim", "mm_vmscan_node_reclaim_begin", .is_optional = true },
		{ "begin_reclaim", "mm_vmscan_memcg_reclaim_begin", .is_optional = true } } },
	{ KIND(THROTTLE), {
		{ "end_throttle", "__mem_cgroup_handle_over_high", "mem_cgroup_handle_over_high" },
		{ "begin_throttle", "__mem_cgroup_handle_over_high", "mem_cgroup_handle_over_high" } } },
	/* A fork comes before the lock, which may be traced at the same place and lies within it. */
	{ KIND(FORK), {
		{ "forget_failed_fork", "kernel_clone" },
		{ "end_fork", "sched_process_fork" },
		{ "begin_fork", "kernel_clone" } } },
	{ KIND(FORK), {
		{ "end_fork", "sched_process_fork" },
		{ "begin_fork_at_lock", "mmap_lock_start_locking" } } },
	{ KIND(MMAP_LOCK), {
		{ "end_read_lock", "rwsem_down_read_slowpath" },
		{ "end_write_lock", "rwsem_down_write_slowpath" },
		{ "begin_read_lock", "rwsem_down_read_slowpath" },
		{ "begin_write_lock", "rwsem_down_write_slowpath" },
		{ "on_waking", "sched_waking" } } },
	{ KIND(MMAP_LOCK), {
		{ "end_any_lock", "mmap_lock_acquire_returned" },
		{ "begin_any_lock", "mmap_lock_start_locking" },
		{ "on_waking", "sched_waking" } } },
	{ 0, { { "on_switch", "sched_switch" } }, "__vma_start_write" },
	{ KIND(SHOOTDOWN), {
		{ "end_shootdown", "native_flush_tlb_multi", "native_flush_tlb_others" },
		{ "begin_shootdown", "native_flush_tlb_multi", "native_flush_tlb_others" } } },
	{ KIND(SHOOTDOWN), {
		{ "end_call", "csd_function_exit" },
		{ "begin_call", "csd_queue_cpu" },
		{ "on_flush", "tlb_flush" } } },
	{ KIND(COLLAPSE), {
		{ "end_collapse", "madvise_collapse" },
		{ "begin_collapse", "madvise_collapse" } } },
};
/* clang-format on */

static const struct hook minor_end = { "end_minor_fault", "minor-faults",
				       .event = PERF_COUNT_SW_PAGE_FAULTS_MIN };

#define for_each_way(way) for (const struct way *way = ways; way < ways + ARRAY_SIZE(ways); way++)
#define for_each_hook(hook, way) for (const struct hook *hook = (way)->hooks; hook->program; hook++)

static struct bpf_program *program_of(const struct hooks *hooks, const struct hook *hook)
{
	return bpf_object__find_program_by_name(hooks->bpf->obj, hook->program);
}

static int find_function(const struct btf *btf, const char *name, int arguments)
{
	int id = name ? btf__find_by_name_kind(btf, name, BTF_KIND_FUNC) : -1;

	if (id < 0 || !arguments)
		return id;
	return btf_vlen(btf__type_by_id(btf, btf__type_by_id(btf, id)->type)) == arguments ? id :
											     -1;
}

/* One program that cannot be loaded would fail them all, so an empty one goes first. */
static int aim(struct bpf_program *program, const struct hook *hook, const struct btf *btf)
{
	const struct bpf_insn nothing[] = { { BPF_ALU64 | BPF_MOV | BPF_K },
					    { BPF_JMP | BPF_EXIT } };
	LIBBPF_OPTS(bpf_prog_load_opts, options, .expected_attach_type = BPF_TRACE_FENTRY);
	const char *name = hook->place;
	int id = find_function(btf, name, hook->arguments);
	__autoclose int fd = -1;

	if (id < 0) {
		name = hook->older_place;
		id = find_function(btf, name, hook->arguments);
	}
	if (id < 0)
		return fail("this kernel has no %s() to trace", hook->place);
	options.attach_btf_id = id;
	fd = bpf_prog_load(BPF_PROG_TYPE_TRACING, NULL, "GPL", nothing, ARRAY_SIZE(nothing),
			   &options);
	if (fd < 0 || bpf_program__set_attach_target(program, 0, name))
		return fail("this kernel refuses fentry (%m)");
	return 0;
}

static void set_reason(struct hooks *hooks, u32 kinds, const char *reason)
{
	for (int kind = 0; kind < STALL_KINDS; kind++) {
		if (!(kinds >> kind & 1))
			continue;
		free(hooks->why_untimed[kind]);
		hooks->why_untimed[kind] = reason ? string_copy(reason) : NULL;
	}
}

static void aim_way(struct hooks *hooks, const struct way *way, const struct btf *btf)
{
	for_each_hook(hook, way)
	{
		struct bpf_program *program = program_of(hooks, hook);

		if (way->sign && find_function(btf, way->sign, 0) < 0)
			bpf_program__set_autoload(program, false);
		if (bpf_program__type(program) == BPF_PROG_TYPE_TRACING &&
		    aim(program, hook, btf)) {
			bpf_program__set_autoload(program, false);
			set_reason(hooks, way->kinds, failure_text());
		}
	}
}

static int keep_link(struct hooks *hooks, struct bpf_link *link, const struct hook *hook)
{
	if (link)
		*vector_add(&hooks->links) = link;
	else if (errno == ENOENT)
		return hook->is_optional ? 0 :
					   fail("this kernel has no tracepoint %s", hook->place);
	else
		return fail("this kernel refuses to trace %s (%m)", hook->place);
	return 0;
}

/* An offline CPU gives ENODEV. */
static int attach_events(struct hooks *hooks, const struct hook *hook)
{
	struct perf_event_attr event = { PERF_TYPE_SOFTWARE, sizeof(event), hook->event,
					 .sample_period = 1 };

	for (int cpu = 0; cpu < libbpf_num_possible_cpus(); cpu++) {
		int fd = syscall(SYS_perf_event_open, &event, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC);

		if (fd < 0 && errno == ENODEV)
			continue;
		if (fd < 0)
			return errno == EMFILE ?
				       file_fail_no_descriptors() :
				       fail("cannot open the perf event %s: %m", hook->place);
		if (keep_link(hooks, bpf_program__attach_perf_event(program_of(hooks, hook), fd),
			      hook)) {
			close(fd);
			return FAILED;
		}
	}
	return 0;
}

static int attach(struct hooks *hooks, const struct hook *hook)
{
	struct bpf_program *program = program_of(hooks, hook);

	if (bpf_program__type(program) == BPF_PROG_TYPE_PERF_EVENT)
		return attach_events(hooks, hook);
	return keep_link(hooks,
			 bpf_program__type(program) == BPF_PROG_TYPE_TRACING ?
				 bpf_program__attach_trace(program) :
				 bpf_program__attach_raw_tracepoint(program, hook->place),
			 hook);
}

static void detach_from(struct hooks *hooks, size_t first)
{
	while (hooks->links.count > first)
		bpf_link__destroy(hooks->links.at[--hooks->links.count]);
}

/* Returns whether its kinds are timed now. */
static bool attach_way(struct hooks *hooks, const struct way *way)
{
	size_t first = hooks->links.count;

	for_each_hook(hook, way)
	{
		if (!bpf_program__autoload(program_of(hooks, hook)))
			return false;
	}
	for_each_hook(hook, way)
	{
		if (attach(hooks, hook)) {
			set_reason(hooks, way->kinds, failure_text());
			detach_from(hooks, first);
			return false;
		}
	}
	set_reason(hooks, way->kinds, NULL);
	return true;
}

/* The processes, the paths of files and the ring of stacks are those that the other programs keep. */
static int share(struct stalls_bpf *bpf, const struct programs *programs)
{
	const struct misses_bpf *other = programs->bpf;

	bpf->bss->state.tool_tgid = programs->state->tool_tgid;
	bpf->bss->state.tool_level = programs->state->tool_level;
	bpf->bss->state.tool_namespace = programs->state->tool_namespace;
	bpf_map__set_max_entries(bpf->maps.waiters, bpf_map__max_entries(other->maps.threads));
	bpf->rodata_settings->settings.takes_stacks = other->rodata_settings->settings.takes_stacks;
	return bpf_map__reuse_fd(bpf->maps.stack_ring, bpf_map__fd(other->maps.stack_ring))   ?:
		       bpf_map__reuse_fd(bpf->maps.members, bpf_map__fd(other->maps.members)) ?:
		       bpf_map__reuse_fd(bpf->maps.paths, bpf_map__fd(other->maps.paths));
}

static int load(struct hooks *hooks, const struct programs *programs, const struct btf *btf)
{
	struct stalls_bpf *bpf = zalloc(1, sizeof(*bpf));
	int err = stalls_bpf__create_skeleton(bpf);

	hooks->bpf = bpf;
	if (!err && programs->is_portable)
		bpf->skeleton->data = stalls_portable_bpf__elf_bytes(&bpf->skeleton->data_sz);
	err = err ?: bpf_object__open_skeleton(bpf->skeleton, NULL) ?: share(bpf, programs);
	if (err)
		return err;
	for_each_way(way) aim_way(hooks, way, btf);
	return stalls_bpf__load(bpf);
}

int hooks_open(struct hooks *hooks, const struct programs *programs, const struct pw_facts *facts)
{
	struct btf *btf = btf__load_vmlinux_btf();
	int err = btf ? load(hooks, programs, btf) : -errno;
	u32 timed = 0;

	btf__free(btf);
	if (err)
		return bpf_fail_to_load(-err);
	hooks->bpf->data_stalls->stalls.levels = facts->levels;
	hooks->bpf->data_stalls->stalls.direct_map = facts->direct_map;
	hooks->bpf->data_stalls->stalls.frame_mask = facts->frame_mask;
	if (attach(hooks, &(struct hook){ "forget_thread", "sched_process_exit" }))
		return FAILED;
	for_each_way(way)
	{
		if (!(timed & way->kinds) && attach_way(hooks, way))
			timed |= way->kinds;
	}
	hooks->lasting_links = hooks->links.count;
	if (!timed)
		return FAILED;
	return timed & KIND(FAULT) ? hooks_time_minor_faults(hooks) : 0;
}

int hooks_time_minor_faults(struct hooks *hooks)
{
	int err = attach(hooks, &minor_end);

	if (err)
		detach_from(hooks, hooks->lasting_links);
	else
		hooks->bpf->data_stalls->stalls.skips_faults = false;
	return err;
}

/* An event that is only disabled still costs each fault half as much. */
void hooks_skip_minor_faults(struct hooks *hooks)
{
	hooks->bpf->data_stalls->stalls.skips_faults = true;
	hooks->bpf->data_stalls->stalls.skipped_at_ns = count_from(1e9 * clock_now());
	detach_from(hooks, hooks->lasting_links);
}

u64 hooks_count_missed(const struct hooks *hooks)
{
	struct bpf_program *program;
	u64 missed = 0;

	bpf_object__for_each_program(program, hooks->bpf->obj)
	{
		struct bpf_prog_info info = {};
		u32 size = sizeof(info);

		if (bpf_program__autoload(program) &&
		    string_starts(bpf_program__name(program), "end_") &&
		    !bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &size))
			missed += info.recursion_misses;
	}
	return missed;
}

void hooks_close(struct hooks *hooks)
{
	detach_from(hooks, 0);
	vector_free(&hooks->links);
	stalls_bpf__destroy(hooks->bpf);
	set_reason(hooks, ~0U, NULL);
}
