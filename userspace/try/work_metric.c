// SPDX-License-Identifier: GPL-2.0-only
/* Reads the user's own counter: the last number that a shell command prints. */
#include "try/work.h"

#include <ctype.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "measure/follow/launch.h"
#include "util/files.h"
#include "util/signals.h"

#define MOST_SECONDS 10
#define TAIL_BYTES 4096

/* It gets a process group, so that all of a pipeline can be ended. */
static void run_child(const char *command, int out)
{
	setpgid(0, 0);
	launch_prepare_exec((int[]){ file_open(O_RDONLY, "/dev/null"), out, STDERR_FILENO });
	execl("/bin/sh", "sh", "-c", command, NULL);
	_exit(127);
}

static int run(struct work *work, int out)
{
	double deadline = clock_now() + MOST_SECONDS;
	pid_t pid = out < 0 ? -1 : fork();
	int status = 0;

	if (!pid)
		run_child(work->name, out);
	if (pid < 0)
		return fail("cannot run --metric: %m");
	setpgid(pid, pid);
	while (!waitpid(pid, &status, WNOHANG)) {
		int number = signals_wait(deadline, -1, NULL);

		work->was_interrupted |= number && number != SIGCHLD;
		if (!work->was_interrupted && clock_now() < deadline)
			continue;
		kill(-pid, SIGKILL);
		waitpid(pid, NULL, 0);
		return fail(
			"--metric did not end within %d s: it must print a counter once, and exit",
			MOST_SECONDS);
	}
	if (status)
		return fail("--metric failed with status %d",
			    WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
	return 0;
}

/* Returns NAN if there is none. */
static double last_number(const char *text)
{
	double number = NAN;

	while (*text) {
		char *end;

		if (isdigit((u8)*text)) {
			number = strtod(text, &end);
			text = end;
		} else {
			text++;
		}
	}
	return number;
}

int work_read_metric(struct work *work)
{
	__autoclose int out = memfd_create("metric", MFD_CLOEXEC);
	char text[TAIL_BYTES + 1] = "";
	double number;
	off_t start;

	if (run(work, out))
		return FAILED;
	start = lseek(out, 0, SEEK_END) - TAIL_BYTES;
	number = pread(out, text, TAIL_BYTES, MAX(start, 0)) > 0 ? last_number(text) : NAN;
	if (!isfinite(number))
		return fail("--metric printed no number: it must print a count of the work so far");
	if (number < work->units)
		return fail(
			"--metric fell from %.15g to %.15g: its last number must be a count of the work so far, and not a rate",
			work->units, number);
	work->units = number;
	return 0;
}
