// SPDX-License-Identifier: GPL-2.0-only
#include "proc/mounts.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct visitor {
	mount_fn visit;
	void *data;
};

/* mountinfo writes a space, tab, newline or backslash in octal. */
static char *unescape(char *text)
{
	char *to = text;

	for (const char *from = text; *from; to++) {
		if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
			*to = (from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0');
			from += 4;
		} else {
			*to = *from++;
		}
	}
	*to = '\0';
	return text;
}

/* "ID PARENT MAJOR:MINOR ROOT POINT FLAGS ... - TYPE SOURCE OPTIONS" */
static void visit_line(void *data, char *line)
{
	const struct visitor *visitor = data;
	char *words[6], *rest, *minor;
	struct mount mount;
	unsigned int major;

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = strsep(&line, " ");
	rest = line ? strstr(line, "- ") : NULL;
	if (!rest)
		return;
	rest += strlen("- ");
	major = strtoul(words[2], &minor, 10);
	mount = (struct mount){
		.device = makedev(major, strtoul(minor + 1, NULL, 10)),
		.root = unescape(words[3]),
		.point = unescape(words[4]),
		.flags = words[5],
		.options = strrchr(rest - 1, ' ') + 1,
	};
	mount.type = strsep(&rest, " ");
	visitor->visit(visitor->data, &mount);
}

int mounts_for_each(const struct process *process, mount_fn visit, void *data)
{
	return process_read_lines(process, "mountinfo", visit_line,
				  &(struct visitor){ .visit = visit, .data = data });
}

static void match_tmpfs(void *data, const struct mount *mount)
{
	dev_t *device = data;

	if (mount->device == *device && !strcmp(mount->type, "tmpfs"))
		*device = 0;
}

bool mounts_is_shm_mnt(dev_t device)
{
	static struct stat file;
	int memfd = file.st_dev ? -1 : memfd_create("probe", MFD_CLOEXEC);

	if (memfd >= 0) {
		fstat(memfd, &file);
		close(memfd);
	}
	return file.st_dev && file.st_dev == device;
}

bool mounts_is_shmem(const struct process *process, dev_t device)
{
	if (!device || major(device))
		return false;
	return mounts_is_shm_mnt(device) ||
	       (!mounts_for_each(process, match_tmpfs, &device) && !device);
}
