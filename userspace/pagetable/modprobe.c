// SPDX-License-Identifier: GPL-2.0-only
/* Loading the module: whether it can be done, and doing it when it is first needed. */
#include "pagetable/source.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/files.h"

static bool is_loaded(void)
{
	return !access("/sys/module/pagewalk", F_OK);
}

static bool setting_has(const char *path, const char *value)
{
	char text[80];

	file_read_or_empty(text, sizeof(text), "%s", path);
	return strstr(text, value);
}

static const char *why_unloadable(void)
{
	if (access("/proc/modules", F_OK))
		return "this kernel is built without modules; use one with CONFIG_MODULES";
	if (setting_has("/proc/sys/kernel/modules_disabled", "1"))
		return "kernel.modules_disabled forbids loading it until the next boot";
	return NULL;
}

const char *module_how_to_load(void)
{
	const char *why = why_unloadable();

	if (why)
		return why;
	if (setting_has("/sys/kernel/security/lockdown", "[integrity]") ||
	    setting_has("/sys/module/module/parameters/sig_enforce", "Y"))
		return "this kernel loads signed modules only: enrol a key with mokutil, sign the module, and run 'modprobe pagewalk' as root";
	return "as root, run 'modprobe pagewalk', or build it with this kernel's headers and run 'insmod build/pagewalk.ko'";
}

const char *module_offer(const char *words)
{
	int cause = errno;
	bool can_load = !is_loaded() && !why_unloadable();

	errno = cause;
	return can_load ? words : "";
}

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

	if (!has_tried && !geteuid() && !is_loaded() && is_installed())
		run_modprobe();
	has_tried = true;
}
