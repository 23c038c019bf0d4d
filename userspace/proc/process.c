// SPDX-License-Identifier: GPL-2.0-only
#include "proc/process.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "util/files.h"
#include "util/left_out.h"
#include "util/parse.h"

#define PF_EXITING 0x00000004
#define PF_KTHREAD 0x00200000

/* Fields of /proc/PID/stat, numbered as in proc(5). */
enum {
	STAT_STATE = 3,
	STAT_PARENT,
	STAT_FLAGS = 9,
	STAT_THREADS = 20,
	STAT_START = 22,
	STAT_VSIZE,
	STAT_CPU = 39
};

struct task {
	bool exists;
	char name[PROCESS_NAME_MAX];
	u64 fields[STAT_CPU + 1];
};

static void read_task(pid_t id, struct task *task)
{
	char text[1024], *name, *rest;

	/* /proc/ID/stat would sum over all the threads. */
	file_read_or_empty(text, sizeof(text), "/proc/%d/task/%d/stat", id, id);
	/* The name may hold any character, including parentheses. */
	name = strchr(text, '(');
	rest = strrchr(text, ')');
	task->exists = name && rest && strlen(rest) >= 4;
	if (!task->exists)
		return;
	*rest = '\0';
	snprintf(task->name, sizeof(task->name), "%s", name + 1);
	rest += 3;
	for (int field = STAT_STATE + 1; field <= STAT_CPU; field++)
		task->fields[field] = strtoull(rest, &rest, 10);
}

/* The first or last number on a line of a /proc file, or 0. */
static pid_t find_id(const char *text, const char *key, bool last)
{
	const char *line = strstr(text, key);

	if (!line)
		return 0;
	line += strlen(key);
	if (last)
		line = memrchr(line, '\t', strcspn(line, "\n")) ?: line;
	return strtol(line, NULL, 10);
}

bool proc_is_ours(void)
{
	char text[4096];

	file_read_or_empty(text, sizeof(text), "/proc/self/status");
	return find_id(text, "\nNSpid:", false) == find_id(text, "\nNSpid:", true);
}

/* After "unshare --pid" alone, /proc still shows the outer namespace's IDs. */
static pid_t id_in_foreign_proc(pid_t pid)
{
	int fd = syscall(SYS_pidfd_open, pid, 0);
	char text[1024];

	if (fd < 0)
		return 0;
	file_read_or_empty(text, sizeof(text), "/proc/self/fdinfo/%d", fd);
	close(fd);
	return find_id(text, "\nPid:", false);
}

static pid_t thread_group_of(pid_t id)
{
	char text[512];

	file_read_or_empty(text, sizeof(text), "/proc/%d/status", id);
	return find_id(text, "\nTgid:", false);
}

/* A PF_EXITING task keeps its mm until exit_mm(), but the module already refuses it. */
static bool is_alive(const struct task *task)
{
	return task->fields[STAT_VSIZE] && !(task->fields[STAT_FLAGS] & PF_EXITING);
}

static void for_each_id(const char *directory, void (*visit)(pid_t id, void *data), void *data)
{
	DIR *dir = opendir(directory);
	struct dirent *entry;

	while (dir && (entry = readdir(dir))) {
		pid_t id = strtol(entry->d_name, NULL, 10);

		if (id)
			visit(id, data);
	}
	if (dir)
		closedir(dir);
}

void process_for_each_thread(const struct process *process, void (*visit)(pid_t id, void *data),
			     void *data)
{
	__autofree char *path = string_format("/proc/%d/task", process->proc_id);

	for_each_id(path, visit, data);
}

int process_thread_cpu(pid_t id, char name[PROCESS_NAME_MAX])
{
	struct task task;

	read_task(id, &task);
	if (!task.exists || !is_alive(&task))
		return fail("thread %d has exited", id);
	memcpy(name, task.name, sizeof(task.name));
	return task.fields[STAT_CPU];
}

/* The file ends with the stack pointer and the program counter. */
u64 process_thread_stack_pointer(pid_t id)
{
	char text[256], *space;

	file_read_or_empty(text, sizeof(text), "/proc/%d/syscall", id);
	space = strrchr(text, ' ');
	space = space ? memrchr(text, ' ', space - text) : NULL;
	return space ? strtoull(space, NULL, 16) : 0;
}

static void keep_first_alive(pid_t id, void *data)
{
	pid_t *found = data;
	struct task task;

	if (*found)
		return;
	read_task(id, &task);
	if (task.exists && is_alive(&task))
		*found = id;
}

/* The thread-group leader may have exited while other threads still run. */
static pid_t find_live_thread(pid_t group)
{
	pid_t found = 0;

	process_for_each_thread(&(struct process){ .proc_id = group }, keep_first_alive, &found);
	return found;
}

/* Whether a read of /proc failed for a cause that says nothing about the process. */
static bool ran_out(void)
{
	return errno == EMFILE || errno == ENFILE || errno == ENOMEM;
}

static int describe(pid_t pid, pid_t group, struct process *process)
{
	struct task task;

	errno = 0;
	read_task(group, &task);
	if (!task.exists && ran_out())
		return process_fail(pid);
	if (!task.exists)
		return fail("cannot read process %d: there is no such process; ps lists them", pid);
	if (task.fields[STAT_FLAGS] & PF_KTHREAD)
		return fail(
			"cannot read process %d: it is a kernel thread and has no page tables; choose a user process",
			pid);
	*process = (struct process){
		.pid = pid,
		.proc_id = is_alive(&task) ? group : find_live_thread(group),
		.parent = task.fields[STAT_PARENT],
		.start_time = task.fields[STAT_START],
		.threads = task.fields[STAT_THREADS],
	};
	memcpy(process->name, task.name, sizeof(task.name));
	if (!process->proc_id)
		return fail(
			"cannot read process %d: it has exited and its page tables are gone; 'pagewalk tlb -- COMMAND' reads them before a command exits",
			pid);
	return 0;
}

int process_open(pid_t id, struct process *process)
{
	pid_t group;

	if (proc_is_ours()) {
		group = thread_group_of(id);
		return describe(group ?: id, group, process);
	}
	group = id_in_foreign_proc(id);
	if (!group)
		return fail(
			"cannot find process %d: /proc shows another PID namespace; mount this one's, as 'unshare --mount-proc' does",
			id);
	return describe(id, group, process);
}

int process_reopen(const struct process *known, struct process *process)
{
	int err = process_open(known->pid, process);

	if (err && ran_out())
		return err;
	if (!err && process->start_time == known->start_time)
		return 0;
	errno = ESRCH;
	return fail("process %d has exited", known->pid);
}

bool process_has_exited(const struct process *known)
{
	struct process process = {};

	if (process_open(known->pid, &process))
		return !ran_out();
	return known->start_time && process.start_time != known->start_time;
}

struct listing {
	void (*visit)(const struct process *process, void *data);
	void *data;
};

static void list_one(pid_t id, void *data)
{
	const struct listing *listing = data;
	struct process process;

	if (!describe(id, id, &process))
		listing->visit(&process, listing->data);
	else if (ran_out())
		left_out_add_process(id, false);
}

void process_for_each(void (*visit)(const struct process *process, void *data), void *data)
{
	if (proc_is_ours())
		for_each_id("/proc", list_one, &(struct listing){ .visit = visit, .data = data });
}

struct search {
	const char *name;
	VECTOR(pid_t) matches;
	pid_t refused; /* has the name, but no page tables */
};

/* task_struct.comm keeps 15 bytes of a name. The rest is only in the command line. */
static bool has_name(pid_t id, const char *comm, const char *name)
{
	char command[PATH_MAX];

	if (!strcmp(comm, name))
		return true;
	if (strlen(comm) != 15 || strncmp(comm, name, 15) != 0)
		return false;
	file_read_or_empty(command, sizeof(command), "/proc/%d/cmdline", id);
	/* For a script, the first word is its interpreter. */
	return !strcmp(basename(command), name) || strncmp(basename(command), comm, 15) != 0;
}

bool process_has_name(const struct process *process, const char *name)
{
	return has_name(process->proc_id, process->name, name);
}

static void match_one(pid_t id, void *data)
{
	struct search *search = data;
	struct process process;
	struct task task;

	read_task(id, &task);
	if (id == getpid() || !task.exists || !has_name(id, task.name, search->name))
		return;
	if (describe(id, id, &process))
		search->refused = id;
	else
		*vector_add(&search->matches) = id;
}

static int fail_ambiguous(const struct search *search)
{
	size_t count = search->matches.count;
	__autofree char *pids = NULL;

	for (size_t i = 0; i < MIN(count, 8); i++)
		string_append(&pids, " %d", search->matches.at[i]);
	failure_set("'%s' names %zu processes: give one PID of%s%s", search->name, count, pids,
		    count > 8 ? " ..." : "");
	return FAILED;
}

static int find_by_name(const char *name, struct process *process)
{
	struct search search = { .name = name };
	int err;

	if (!proc_is_ours())
		return fail("cannot look for '%s': /proc shows another PID namespace; give a PID",
			    name);
	for_each_id("/proc", match_one, &search);
	if (search.matches.count > 1)
		err = fail_ambiguous(&search);
	else if (search.matches.count)
		err = process_open(search.matches.at[0], process);
	else if (search.refused)
		err = process_open(search.refused, process);
	else
		err = fail(
			"there is no process named '%s': give a PID, a name that ps shows, or a recording",
			name);
	errno = search.matches.count || search.refused ? 0 : ESRCH;
	vector_free(&search.matches);
	return err;
}

int process_find(const char *target, struct process *process)
{
	u64 id;

	if (parse_count(target, &id))
		return find_by_name(target, process);
	if (id > INT_MAX)
		return fail("cannot read process %llu: there is no such process; ps lists them",
			    id);
	return process_open(id, process);
}

static const char *why_denied(pid_t pid)
{
	__autofree char *path = string_format("/proc/%d", pid);
	struct stat status;
	int cause = errno;
	bool is_foreign = !stat(path, &status) && status.st_uid != geteuid();

	errno = cause;
	return is_foreign ? "it belongs to another user" :
			    "it has more privileges, or forbids tracing";
}

int process_fail(pid_t pid)
{
	if (errno == ESRCH || errno == ENOENT)
		return fail(
			"process %d exited or ran another program while it was being read: try again",
			pid);
	if (errno == EACCES || errno == EPERM)
		return fail(
			"cannot read process %d: permission denied, as %s; run pagewalk as root",
			pid, why_denied(pid));
	if (errno == EMFILE)
		return file_fail_no_descriptors();
	return fail("cannot read process %d: %m", pid);
}

static const char *const kept_names[] = { "maps", "smaps", "pagemap", "mem", "environ" };
static int kept_fds[ARRAY_SIZE(kept_names)];
static pid_t kept_pid;

void process_keep_files(const struct process *process)
{
	for (size_t i = 0; i < ARRAY_SIZE(kept_names); i++) {
		if (kept_pid && kept_fds[i] >= 0)
			close(kept_fds[i]);
		if (process)
			kept_fds[i] = file_open(O_RDONLY, "/proc/%d/%s", process->proc_id,
						kept_names[i]);
	}
	kept_pid = process ? process->pid : 0;
}

int process_open_file(const struct process *process, const char *name)
{
	for (size_t i = 0; process->pid == kept_pid && i < ARRAY_SIZE(kept_names); i++) {
		if (!strcmp(name, kept_names[i]) && process_has_exited(process) &&
		    !lseek(kept_fds[i], 0, SEEK_SET))
			return fcntl(kept_fds[i], F_DUPFD_CLOEXEC, 0);
	}
	return file_open(O_RDONLY, "/proc/%d/%s", process->proc_id, name);
}

int process_read_lines(const struct process *process, const char *name,
		       void (*each)(void *data, char *line), void *data)
{
	int fd = process_open_file(process, name), err = 0;
	bool is_empty = true;
	__autofree char *line = NULL;
	size_t room = 0;
	ssize_t length;
	FILE *file;

	if (fd < 0)
		return process_fail(process->pid);
	file = alloc_or_die(fdopen(fd, "r"));
	for (; (length = getline(&line, &room, file)) > 0; is_empty = false) {
		line[length - (line[length - 1] == '\n')] = '\0';
		each(data, line);
	}
	if (!ferror(file))
		errno = ESRCH;
	if (ferror(file) || is_empty)
		err = process_fail(process->pid);
	fclose(file);
	return err;
}

double process_cpu_seconds(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &time))
		return NAN;
	return time.tv_sec + time.tv_nsec / 1e9;
}
