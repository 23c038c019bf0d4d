// SPDX-License-Identifier: GPL-2.0-only
/* top on a terminal: the list of processes or cgroups, any of which can be opened. */
#include "top/screens.h"

#include <stdlib.h>

#include "output/output.h"
#include "output/terminal.h"
#include "output/view.h"

/* The share of the time that goes on walking processes again. */
#define WALK_DUTY 0.1
#define GROUP_KEY 'c'

struct top {
	struct monitor *monitor;
	double interval;
	enum method method;
	enum grouping grouping;
	struct view view;
	char *notice; /* why the last opened row was closed, or NULL */
};

/* An exit can make any step fail with its own message, so report the exit instead. */
static char *why_closed(const struct process *process)
{
	char *why = string_copy(failure_text());

	if (!process_has_exited(process))
		return why;
	free(why);
	return string_format("Process %d has exited.", process->pid);
}

static int open_selected(const struct top *top, const struct selector *selector, const char *cgroup)
{
	struct measurement plan = {
		.selector = selector,
		.kind = top->monitor->overview.whole.source,
		.method = top->method,
		.interval = top->interval,
	};

	/* Free the hardware counters for the target's own measurement. */
	monitor_stop_counting(top->monitor, NULL);
	return top_open(&plan, cgroup);
}

static int open_process(struct top *top, pid_t pid)
{
	const struct process *process = &overview_find(&top->monitor->overview, pid)->process;
	int key = open_selected(top, &(struct selector){ .process = *process }, NULL);

	if (key == FAILED)
		top->notice = why_closed(process);
	return key;
}

static int open_cgroup(struct top *top, const char *path)
{
	struct selector selector;
	int key = FAILED;

	if (!path)
		failure_set("these processes are in no cgroup: press c, and open one of them");
	else if (!selector_of_cgroup(path, &selector))
		key = open_selected(top, &selector, path);
	if (key != FAILED)
		return key;
	top->notice = string_copy(failure_text());
	monitor_stop_counting(top->monitor, NULL);
	return key;
}

/* Returns whether the user has quit. */
static bool open_row(struct top *top, json_object *row)
{
	if (top->grouping == BY_CGROUP)
		return open_cgroup(top, json_object_get_string(json_at(row, "cgroup"))) ==
		       PRESSED_QUIT;
	return open_process(top, json_object_get_int(json_at(row, "pid"))) == PRESSED_QUIT;
}

static void print_top(void *data)
{
	const struct top *top = data;

	overview_print(&top->monitor->overview, top->grouping);
	if (top->notice)
		output_paragraph("%s", top->notice);
}

static void draw_top(struct top *top)
{
	top->view.keys = top->grouping == BY_CGROUP ? "Enter open  c processes" :
						      "Enter open  c cgroups";
	overview_list(&top->view.listing, &top->monitor->overview, top->grouping);
	view_draw(&top->view);
}

/* Returns the row to open, or NULL to quit. */
static json_object *browse(struct top *top)
{
	double next;

	monitor_read_layouts(top->monitor, 0);
	monitor_start_counting(top->monitor);
	for (next = clock_now() + top->interval;;) {
		int key;

		draw_top(top);
		key = view_wait(&top->view, next);
		if (key == PRESSED_QUIT)
			return NULL;
		if (key == NO_KEY) {
			monitor_read_layouts(top->monitor, WALK_DUTY * top->interval);
			monitor_read_counts(top->monitor);
			next = clock_now() + top->interval;
			continue;
		}
		free(top->notice);
		top->notice = NULL;
		if (key == GROUP_KEY) {
			top->grouping = (top->grouping + 1) % GROUPINGS;
			view_free(&top->view);
		}
		if (key == PRESSED_OPEN && view_choose(&top->view))
			return top->view.followed;
	}
}

int top_live(struct monitor *monitor, double interval, enum method method, enum grouping grouping)
{
	struct top top = {
		.monitor = monitor,
		.interval = interval,
		.method = method,
		.grouping = grouping,
		.view = { .listing = overview_listing(),
			  .print_heading = print_top,
			  .data = &top,
			  .own_key = GROUP_KEY },
	};
	json_object *row;

	/* The first walk is the long one, and so shows its progress. */
	monitor_read_layouts(monitor, 0);
	if (terminal_open())
		return FAILED;
	do {
		row = browse(&top);
	} while (row && !open_row(&top, row));
	terminal_close();
	view_free(&top.view);
	free(top.notice);
	return 0;
}
