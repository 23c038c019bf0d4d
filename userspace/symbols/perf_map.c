// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/perf_map.h"

#include <ctype.h>
#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "symbols/target_files.h"
#include "util/files.h"

/* Of a larger map, only the end is read. Later lines win, so that loses names but changes none. */
#define MAX_BYTES (128 << 20)
#define MAX_LINES (2 << 20)
#define MAX_NAME_BYTES 4096
/* So many maps are held open, in case they are deleted with their container. */
#define MAX_HELD_FILES 64
/* Some file systems round times to two seconds. */
#define TIME_SLACK 2
#define BLANKS " \t"
#define UTF8_BOM "\xef\xbb\xbf"

struct directory {
	u64 device;
	u64 inode;
	int fd;
};

struct perf_map {
	pid_t pid;
	u64 start_time;
	pid_t own_pid; /* in its innermost PID namespace */
	uid_t user; /* its fsuid, which owns the files that it makes */
	const struct directory *tmp;
	int fd; /* O_PATH, or -1 */
	bool was_seen;
	enum unnamed why; /* UNNAMED_NONE until it is read */
	struct symbol_table table;
};

static int by_pid(const void *a, const void *b)
{
	return COMPARE(*(const pid_t *)a, *(const pid_t *)b);
}

static int by_inode(const void *a, const void *b)
{
	const struct directory *x = a, *y = b;

	return COMPARE(x->inode, y->inode) ?: COMPARE(x->device, y->device);
}

/* The descriptor keeps a private tmpfs readable after its mount namespace has gone. */
static const struct directory *hold_tmp(struct perf_maps *maps, const struct process *process)
{
	int root = target_root(process), fd = root < 0 ? -1 : file_find_under(root, "/tmp");
	struct directory key, *added, **found;
	struct stat status = {};

	if (root >= 0)
		close(root);
	if (fd < 0)
		return NULL;
	fstat(fd, &status);
	key = (struct directory){ .device = status.st_dev, .inode = status.st_ino, .fd = fd };
	found = tfind(&key, &maps->directories, by_inode);
	if (found) {
		close(fd);
		return *found;
	}
	if (target_hold(fd) < 0)
		return NULL;
	added = zalloc(1, sizeof(*added));
	*added = key;
	alloc_or_die(tsearch(added, &maps->directories, by_inode));
	return added;
}

static void read_status_line(void *data, char *line)
{
	const char *last = strrchr(line, '\t');
	struct perf_map *map = data;

	if (last && !strncmp(line, "NStgid:", 7))
		map->own_pid = strtol(last, NULL, 10);
	else if (last && !strncmp(line, "Uid:", 4))
		map->user = strtoul(last, NULL, 10);
}

static int find_file(const struct perf_map *map)
{
	char name[32];

	snprintf(name, sizeof(name), "perf-%d.map", map->own_pid);
	return map->tmp ? target_entry(map->tmp->fd, name) : -1;
}

static void reset(struct perf_map *map)
{
	if (map->fd >= 0)
		close(map->fd);
	symbol_table_free(&map->table);
	*map = (struct perf_map){ .pid = map->pid, .own_pid = map->pid, .fd = -1 };
}

static struct perf_map *map_of(struct perf_maps *maps, const struct process *process)
{
	struct perf_map **found = tfind(&process->pid, &maps->by_pid, by_pid);
	struct perf_map *map = found ? *found : zalloc(1, sizeof(*map));

	if (!found) {
		*map = (struct perf_map){ .pid = process->pid, .fd = -1 };
		alloc_or_die(tsearch(map, &maps->by_pid, by_pid));
	}
	if (!found || map->start_time != process->start_time)
		reset(map);
	map->start_time = process->start_time;
	return map;
}

/* Until it has written a map, a process may yet change its root or its user. */
void perf_maps_hold(struct perf_maps *maps, const struct process *process)
{
	struct perf_map *map = map_of(maps, process);
	int fd;

	if (map->was_seen || process_read_lines(process, "status", read_status_line, map))
		return;
	map->tmp = hold_tmp(maps, process) ?: map->tmp;
	fd = find_file(map);
	if (fd < 0)
		return;
	map->was_seen = true;
	if (maps->held_files++ < MAX_HELD_FILES)
		map->fd = target_hold(fd);
	else
		close(fd);
}

/* Reads hex digits, with or without 0x, and the blanks after them. Returns the rest, or NULL. */
static const char *read_hex(const char *text, u64 *value)
{
	char *end;

	if (!text || !isxdigit((u8)*text))
		return NULL;
	errno = 0;
	*value = strtoull(text, &end, 16);
	return errno || !isblank((u8)*end) ? NULL : end + strspn(end, BLANKS);
}

static void add_line(struct symbol_table *table, const char *line)
{
	const char *name;
	u64 start, size;
	size_t length;

	if (!strncmp(line, UTF8_BOM, strlen(UTF8_BOM)))
		line += strlen(UTF8_BOM);
	name = read_hex(read_hex(line + strspn(line, BLANKS), &start), &size);
	length = name ? strnlen(name, MAX_NAME_BYTES) : 0;
	while (length && isspace((u8)name[length - 1]))
		length--;
	if (length)
		symbol_table_add(table, start, size, alloc_or_die(strndup(name, length)));
}

/* Returns whether it read them all. */
static bool read_lines(int fd, off_t file_size, struct symbol_table *table)
{
	size_t wanted = MIN(file_size, MAX_BYTES), size = target_spend(wanted) ? wanted : 0,
	       lines = 0;
	char *text = zalloc(size + 1, 1);
	ssize_t got = pread(fd, text, size, file_size - size);
	char *end = text + MAX(got, 0), *line = end, *first_whole = end;
	bool is_whole;

	for (; line > text && lines < MAX_LINES; line--) {
		if (line[-1] != '\n' && line[-1] != '\r')
			continue;
		line[-1] = '\0';
		first_whole = line;
		lines++;
	}
	is_whole = line == text && (off_t)size == file_size;
	if (!is_whole)
		line = first_whole;
	if (!target_spend(lines * SYMBOL_BYTES)) {
		is_whole = false;
		line = end;
	}
	for (; line < end; line += strlen(line) + 1) {
		if (*line)
			add_line(table, line);
	}
	free(text);
	symbol_table_index(table);
	return is_whole;
}

/* Maps are never removed, so an earlier process with this PID may have left one. */
static bool is_stale(const struct perf_map *map, const struct stat *status)
{
	struct timespec since_boot;
	time_t age;

	clock_gettime(CLOCK_BOOTTIME, &since_boot);
	age = since_boot.tv_sec - (time_t)(map->start_time / sysconf(_SC_CLK_TCK));
	return status->st_mtime < time(NULL) - age - TIME_SLACK;
}

/* Returns why an address that the table then lacks has no name. */
static enum unnamed read_file(struct perf_map *map, int fd)
{
	struct stat status;

	if (fstat(fd, &status) || (status.st_uid && status.st_uid != map->user))
		return UNNAMED_BAD_PERF_MAP;
	if (is_stale(map, &status))
		return UNNAMED_STALE_PERF_MAP;
	if (!read_lines(fd, status.st_size, &map->table))
		return UNNAMED_OVER_LIMIT;
	return map->table.ranges.count || !status.st_size ? UNNAMED_NOT_IN_PERF_MAP :
							    UNNAMED_BAD_PERF_MAP;
}

/* The file is looked up again, since it may have been written at exit, or replaced. */
static enum unnamed load(struct perf_map *map)
{
	int fd = find_file(map);
	enum unnamed why;

	if (fd < 0 && map->fd < 0)
		return UNNAMED_NO_PERF_MAP;
	fd = file_open_ordinary(fd < 0 ? dup(map->fd) : fd);
	if (fd < 0)
		return UNNAMED_BAD_PERF_MAP;
	why = read_file(map, fd);
	close(fd);
	return why;
}

struct named_range *perf_maps_find(struct perf_maps *maps, pid_t pid, u64 address,
				   enum unnamed *why)
{
	struct perf_map **found = tfind(&pid, &maps->by_pid, by_pid);

	*why = UNNAMED_ENDED;
	if (!found)
		return NULL;
	if (!(*found)->why)
		(*found)->why = load(*found);
	*why = (*found)->why;
	return symbol_table_find(&(*found)->table, address);
}

bool perf_maps_have(const struct perf_maps *maps, pid_t pid)
{
	return tfind(&pid, &maps->by_pid, by_pid);
}

static void free_map(void *map)
{
	reset(map);
	free(map);
}

static void free_directory(void *directory)
{
	close(((struct directory *)directory)->fd);
	free(directory);
}

void perf_maps_free(struct perf_maps *maps)
{
	tdestroy(maps->by_pid, free_map);
	tdestroy(maps->directories, free_directory);
}
