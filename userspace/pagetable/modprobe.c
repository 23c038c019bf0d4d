// SPDX-License-Identifier: GPL-2.0-only
/* Loading the module when it is first needed, if it is installed. */
#include "pagetable/source.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_installed(void)
{
	struct utsname system;
	__autofree char *line = NULL;
	char *path;
	bool found = false;
	size_t size;
	FILE *list;

	uname(&system);
	path = string_format("/lib/modules/%s/modules.dep", system.release);
	list = fopen(path, "re");
	free(path);
	if (!list)
		return false;
	while (!found && getline(&line, &size, list) > 0)
		found = strstr(line, "/pagewalk.ko");
	fclose(list);
	return found;
}

/* This runs as root, so it ignores the caller's PATH and environment. -b obeys a blacklist. */
static void run_modprobe(void)
{
	char *argv[] = { "/sbin/modprobe", "-b", "pagewalk", NULL };
	char *environment[] = { "PATH=/usr/sbin:/usr/bin:/sbin:/bin", NULL };
	posix_spawn_file_actions_t actions;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
	if (!posix_spawn(&pid, argv[0], &actions, NULL, argv, environment))
		waitpid(pid, NULL, 0);
	posix_spawn_file_actions_destroy(&actions);
}

void module_load_if_installed(void)
{
	static bool has_tried;

	if (!has_tried && !geteuid() && access("/sys/module/pagewalk", F_OK) && is_installed())
		run_modprobe();
	has_tried = true;
}
