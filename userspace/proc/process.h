/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding a live process in /proc. */
#ifndef PROC_PROCESS_H
#define PROC_PROCESS_H

#include "util/base.h"

#define PROCESS_NAME_MAX 64

struct process {
	pid_t pid; /* the thread group, in our PID namespace */
	pid_t proc_id; /* the ID in /proc of a thread that still has the mm */
	pid_t parent; /* its ID in /proc; not recorded */
	u64 start_time; /* tells it from a later process with the same PID */
	unsigned int threads;
	char name[PROCESS_NAME_MAX];
};

/* Opens a process by its PID or a thread ID. Kernel threads and zombies are refused. */
int process_open(pid_t id, struct process *process);
/* Reads a known process again. Fails if it has exited, even if its PID has been reused. */
int process_reopen(const struct process *known, struct process *process);
/* False if that cannot be told. With no start time, only the PID is checked. */
bool process_has_exited(const struct process *known);
/* The CPU time of all its threads so far. NAN once it has gone. */
double process_cpu_seconds(pid_t pid);
/* Opens by a PID, a thread ID or a unique name. Sets errno to ESRCH if nothing has the name. */
int process_find(const char *target, struct process *process);
/* Whether process_find() would match the process by this name. */
bool process_has_name(const struct process *process, const char *name);
/* Whether /proc shows our PID namespace. If not, nothing can be listed. */
bool proc_is_ours(void);
/* Calls visit for each process that has page tables. */
void process_for_each(void (*visit)(const struct process *process, void *data), void *data);
/* Records a failure to read the process, explained by errno. Returns FAILED. */
int process_fail(pid_t pid);

/* Opens /proc/PID/name for reading. Like open(2), it only sets errno on failure. */
int process_open_file(const struct process *process, const char *name);
/*
 * Keeps one process's maps, smaps, pagemap, mem and environ open, and no earlier one's. They are
 * bound to its mm, so process_open_file() goes on working for a zombie whose mm is held. NULL keeps
 * none.
 */
void process_keep_files(const struct process *process);
/* Passes each line of /proc/PID/name, without its newline. An empty file counts as an exit. */
int process_read_lines(const struct process *process, const char *name,
		       void (*each)(void *data, char *line), void *data);

/* Calls visit with the ID in /proc of each of the process's threads. */
void process_for_each_thread(const struct process *process, void (*visit)(pid_t id, void *data),
			     void *data);
/* Returns the CPU that such a thread last ran on, and gives its name. */
int process_thread_cpu(pid_t id, char name[PROCESS_NAME_MAX]);

/* Returns the stack pointer of such a thread, or 0 if it is running. */
u64 process_thread_stack_pointer(pid_t id);

#endif
