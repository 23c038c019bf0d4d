// SPDX-License-Identifier: GPL-2.0-only
#include "measure/follow/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <nss.h>
#include <pwd.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/files.h"
#include "util/parse.h"
#include "util/signals.h"

#define MOST_GROUPS 65536
/* More than a child inherits from the tool, which counts in its high-water mark. */
#define FORKED_BYTES (16 << 20)

static struct {
	bool is_set;
	uid_t id;
	gid_t group;
	gid_t *groups;
	int group_count;
} user;

int launch_set_user(const char *name)
{
	const struct passwd *entry;
	u64 id;

	/* A static binary has no interpreter, and must not load the NSS modules of another glibc. */
	if (!getauxval(AT_BASE)) {
		__nss_configure_lookup("passwd", "files");
		__nss_configure_lookup("group", "files");
		__nss_configure_lookup("initgroups", "files");
	}
	entry = getpwnam(name);
	if (!entry && !parse_count(name, &id) && id < UINT32_MAX)
		entry = getpwuid(id);
	if (!entry)
		return fail("there is no user '%s'", name);
	if (entry->pw_uid == geteuid())
		return 0;
	if (geteuid())
		return fail("only root can run a command as another user");
	user = (typeof(user)){ true, entry->pw_uid, entry->pw_gid,
			       zalloc(MOST_GROUPS, sizeof(gid_t)), MOST_GROUPS };
	setenv("HOME", entry->pw_dir, true);
	setenv("USER", entry->pw_name, true);
	setenv("LOGNAME", entry->pw_name, true);
	getgrouplist(getenv("USER"), user.group, user.groups, &user.group_count);
	return 0;
}

int launch_prepare_exec(const int *stdio)
{
	for (int fd = 0; stdio && fd <= STDERR_FILENO; fd++)
		dup2(stdio[fd], fd);
	files_restore_limit();
	signals_restore();
	if (user.is_set &&
	    (setgroups(user.group_count, user.groups) || setgid(user.group) || setuid(user.id)))
		return fail("cannot change to the user: %m");
	return 0;
}

/* The child waits until it is traced, and sends back errno if the exec fails. */
static void run_child(int channel, char *const *argv, const int *stdio)
{
	int error;
	char go;

	if (read(channel, &go, 1) != 1)
		_exit(1);
	if (!launch_prepare_exec(stdio))
		execvp(argv[0], argv);
	error = errno;
	send(channel, &error, sizeof(error), MSG_NOSIGNAL);
	_exit(error == ENOENT ? 127 : 126);
}

static void take_status(struct launch *launch, int status)
{
	launch->has_ended = true;
	launch->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static int await_exec(struct launch *launch, int channel, const char *name)
{
	int status, error = EINTR;

	while (!launch->has_ended && waitpid(launch->pid, &status, 0) > 0) {
		if (status >> 16 == PTRACE_EVENT_EXEC)
			return 0;
		if (WIFSTOPPED(status))
			ptrace(PTRACE_CONT, launch->pid, NULL,
			       status >> 16 ? 0L : WSTOPSIG(status));
		else
			take_status(launch, status);
	}
	recv(channel, &error, sizeof(error), MSG_DONTWAIT);
	return fail("cannot run '%s': %s", name,
		    error == ENOENT ? "there is no such command; check its name and PATH" :
				      strerror(error));
}

int launch_start(struct launch *launch, char *const *argv, const int *stdio)
{
	int channel[2], err;
	pid_t pid;

	*launch = (struct launch){};
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel))
		return fail("cannot run '%s': %m", argv[0]);
	pid = fork();
	if (!pid) {
		close(channel[0]);
		run_child(channel[1], argv, stdio);
	}
	close(channel[1]);
	/* If SIGCHLD is ignored, do_notify_parent() sends none and reaps the child itself. */
	signal(SIGCHLD, SIG_DFL);
	if (pid < 0 || ptrace(PTRACE_SEIZE, pid, NULL, PTRACE_O_TRACEEXEC) ||
	    write(channel[0], "", 1) != 1) {
		err = fail("cannot trace '%s' (%m): start it yourself, and give its PID", argv[0]);
	} else {
		launch->pid = pid;
		err = await_exec(launch, channel[0], argv[0]);
	}
	close(channel[0]);
	return err;
}

void launch_release(struct launch *launch)
{
	ptrace(PTRACE_DETACH, launch->pid, NULL, NULL);
}

bool launch_has_exited(const struct launch *launch)
{
	siginfo_t info = {};

	return launch->has_ended ||
	       (!waitid(P_PID, launch->pid, &info, WEXITED | WNOHANG | WNOWAIT) && info.si_pid &&
		info.si_code != CLD_TRAPPED);
}

void launch_reap(struct launch *launch)
{
	struct rusage usage;
	int status;

	if (launch->has_ended || !launch_has_exited(launch) ||
	    wait4(launch->pid, &status, 0, &usage) <= 0)
		return;
	take_status(launch, status);
	launch->most_bytes = (u64)usage.ru_maxrss << 10;
}

void launch_abort(struct launch *launch)
{
	kill(launch->pid, SIGKILL);
	waitpid(launch->pid, NULL, 0);
	launch->pid = 0;
}

bool launch_was_missed(const struct launch *launch, u64 seen_bytes)
{
	return launch->most_bytes > 2 * seen_bytes + FORKED_BYTES;
}
