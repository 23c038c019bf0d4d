// SPDX-License-Identifier: GPL-2.0-only
#include "try/trial.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "measure/follow/launch.h"
#include "util/files.h"
#include "util/signals.h"

#define SHOWN_ERROR_LINES 5
/* In seconds, between looks at a command's memory. */
#define LEAST_PAUSE 0.001

/* What the child leaves in shared memory, so that the time of the fork is not counted. */
struct exec_report {
	double started;
	long inherited_kib; /* ru_maxrss survives an exec */
	int error;
};

int runner_open(struct runner *runner, char *const *command)
{
	struct stat input;
	bool is_file = !fstat(STDIN_FILENO, &input) && S_ISREG(input.st_mode);
	int null = file_open(O_RDWR, "/dev/null"), errors;

	if (null < 0)
		return fail("cannot open /dev/null for the command's output: %m");
	errors = open(getenv("TMPDIR") ?: P_tmpdir, O_RDWR | O_TMPFILE | O_APPEND | O_CLOEXEC,
		      0600);
	*runner = (struct runner){
		.command = command,
		.stdio = { is_file ? STDIN_FILENO : null, null, errors < 0 ? null : errors },
		.input_offset = is_file ? lseek(STDIN_FILENO, 0, SEEK_CUR) : -1,
		.report = mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
			       -1, 0),
	};
	alloc_or_die(runner->report == MAP_FAILED ? NULL : runner->report);
	return 0;
}

void runner_close(struct runner *runner)
{
	munmap(runner->report, PAGE_BYTES);
	if (runner->stdio[STDERR_FILENO] != runner->stdio[STDOUT_FILENO])
		close(runner->stdio[STDERR_FILENO]);
	close(runner->stdio[STDOUT_FILENO]);
}

static void run_child(const struct runner *runner, char *const *environment)
{
	int err = launch_prepare_exec(runner->stdio);
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	*runner->report = (struct exec_report){ .started = clock_now(),
						.inherited_kib = usage.ru_maxrss };
	if (!err)
		execvpe(runner->command[0], runner->command, environment);
	runner->report->error = errno;
	_exit(127);
}

/* A signal from the terminal has reached the command too. A second one of any kind kills it. */
static void wait_for_signal(struct runner *runner, pid_t pid, double deadline)
{
	siginfo_t info;
	int number = signals_wait(deadline, -1, &info);

	if (!number || number == SIGCHLD)
		return;
	if (runner->was_interrupted || info.si_code != SI_KERNEL)
		kill(pid, runner->was_interrupted ? SIGKILL : number);
	runner->was_interrupted = true;
}

/* Looking takes a quarter of a CPU at most. Returns when to look again. */
static double look(struct peak *peak, pid_t pid)
{
	clock_t before = clock();

	peak_look(peak, pid);
	return clock_now() + fmax(3.0 * (clock() - before) / CLOCKS_PER_SEC, LEAST_PAUSE);
}

int runner_run(struct runner *runner, char *const *environment, struct peak *peak,
	       struct run_result *result)
{
	double deadline = peak ? clock_now() + LEAST_PAUSE : INFINITY;
	struct rusage usage;
	pid_t pid, ended;
	int status;

	if (runner->input_offset >= 0)
		lseek(STDIN_FILENO, runner->input_offset, SEEK_SET);
	if (ftruncate(runner->stdio[STDERR_FILENO], 0) && errno != EINVAL)
		return fail("cannot empty the file of the command's errors: %m");
	pid = fork();
	if (!pid)
		run_child(runner, environment);
	if (pid < 0)
		return fail("cannot run '%s': %m", runner->command[0]);
	while (!(ended = wait4(pid, &status, WNOHANG, &usage))) {
		if (clock_now() >= deadline)
			deadline = look(peak, pid);
		wait_for_signal(runner, pid, deadline);
	}
	result->seconds = clock_now() - runner->report->started;
	if (ended < 0 || runner->report->error)
		return fail("cannot run '%s': %s", runner->command[0],
			    strerror(runner->report->error ?: errno));
	result->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
	result->faults = usage.ru_minflt + usage.ru_majflt;
	runner->was_interrupted |= signals_sleep_until(0);
	if (peak && usage.ru_maxrss > 2 * runner->report->inherited_kib)
		peak->resident_bytes = MAX(peak->resident_bytes, (u64)usage.ru_maxrss << 10);
	return 0;
}

void runner_show_errors(const struct runner *runner)
{
	int fd = runner->stdio[STDERR_FILENO];
	char text[1024] = "", *lines[sizeof(text) / 2], *rest;
	off_t start = lseek(fd, 0, SEEK_END) - (off_t)sizeof(text) + 1;
	int count = 0;

	if (pread(fd, text, sizeof(text) - 1, MAX(start, 0)) <= 0)
		return;
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		lines[count++] = line;
	for (int i = MAX(count - SHOWN_ERROR_LINES, 0); i < count; i++)
		log_note("its stderr: %s", lines[i]);
}
