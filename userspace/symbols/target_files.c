// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/target_files.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "util/files.h"
#include "util/left_out.h"

#define BUDGET_BYTES (1ULL << 30)

static u64 spent;

int target_root(const struct process *process)
{
	return file_open(O_PATH | O_DIRECTORY, "/proc/%d/root", process->proc_id);
}

int target_entry(int directory, const char *name)
{
	return openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
}

int target_hold(int fd)
{
	if (file_is_within_share(fd, 0.75))
		return fd;
	close(fd);
	errno = EMFILE;
	return -1;
}

bool target_spend(u64 bytes)
{
	if (bytes > BUDGET_BYTES - spent) {
		left_out_set(
			"names of functions", 0,
			"the symbols, debug files and perf maps are past the limits on reading them, such as 1 GiB in all");
		return false;
	}
	spent += bytes;
	return true;
}

void target_reset_budget(void)
{
	spent = 0;
}
