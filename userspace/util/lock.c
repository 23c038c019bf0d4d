// SPDX-License-Identifier: GPL-2.0-only
#include "util/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>

#include "util/files.h"

/* Only root can open it, it is there when all else is read-only, and nothing is left behind. */
#define LOCK_FILE "/proc/kpagecount"
/* Other users, who can only clear Accessed bits, keep out of each other's way here. */
#define USERS_LOCK_FILE "/proc/version"

static int lock_fd = -1;
static bool was_opened;

static int lock_file(void)
{
	if (was_opened)
		return lock_fd;
	was_opened = true;
	lock_fd = file_open(O_RDONLY, LOCK_FILE);
	if (lock_fd < 0 && errno == EACCES)
		lock_fd = file_open(O_RDONLY, USERS_LOCK_FILE);
	if (lock_fd < 0)
		log_note("cannot open " LOCK_FILE " (%m), so a second pagewalk would go unnoticed");
	return lock_fd;
}

/* A process is one byte of the file. A length of 0 is all of it. */
static struct flock range_of(pid_t pid, short type)
{
	return (struct flock){ .l_type = type, .l_start = pid, .l_len = pid != ALL_PROCESSES };
}

/* A write lock would need the file open for writing, so each takes a read lock, and looks for others. */
bool lock_process(pid_t pid)
{
	struct flock own = range_of(pid, F_RDLCK), other = range_of(pid, F_WRLCK);

	if (fcntl(lock_file(), F_OFD_SETLK, &own) || fcntl(lock_fd, F_OFD_GETLK, &other) ||
	    other.l_type == F_UNLCK)
		return true;
	own.l_type = F_UNLCK;
	fcntl(lock_fd, F_OFD_SETLK, &own);
	return false;
}

void lock_release_processes(void)
{
	struct flock all = range_of(ALL_PROCESSES, F_UNLCK);

	if (lock_fd >= 0)
		fcntl(lock_fd, F_OFD_SETLK, &all);
}

void lock_machine(const char *note)
{
	if (!flock(lock_file(), LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK)
		return;
	log_note("%s", note);
	flock(lock_fd, LOCK_EX);
}
