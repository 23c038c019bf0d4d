// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: bench_readers PID [GOAL...]
 *
 * Times each way to read the address spaces of a process and its descendants, beside smaps. The
 * goals are for the commands in order, as times the speed of smaps.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>

#include "lib/memory.h"
#include "lib/race.h"
#include "lib/timing.h"
#include "pagetable/usage.h"
#include "proc/selector.h"
#include "util/files.h"

static const char *const commands[] = { "summary", "map", "advise -d 0", "record -d 0 -o -",
					"report -d 0" };

static struct sources sources;
static u64 table_bytes;

static void cat(struct contender *self)
{
	__autofree char **argv = zalloc(sources.count + 2, sizeof(*argv));

	*argv = "cat";
	for (size_t i = 0; i < sources.count; i++)
		argv[1 + i] = string_format("/proc/%d/%s", sources.at[i]->process.pid, self->words);
	run_quietly(argv);
	for (size_t i = 0; i < sources.count; i++)
		free(argv[1 + i]);
}

/* The ioctl of Linux 6.7, which Debian 12's headers lack. */
static void pagemap_scan(struct contender *self)
{
	static u64 regions[4096][3];
	const u64 is_present = 1 << 3;

	vector_for_each(source, &sources) {
		__autoclose int fd = process_open_file(&(*source)->process, "pagemap");
		struct {
			u64 size, flags, start, end, walk_end, vec, vec_len, max_pages;
			u64 inverted, mask, any_of, returned;
		} scan = { sizeof(scan),
			   .end = (*source)->vmas.at[(*source)->vmas.count - 1].end,
			   .vec = (u64)regions,
			   .vec_len = ARRAY_SIZE(regions),
			   .mask = is_present,
			   .returned = is_present };

		for (; self->name && scan.start < scan.end; scan.start = scan.walk_end) {
			if (ioctl(fd, _IOWR('f', 16, scan), &scan) < 0)
				self->name = NULL;
		}
	}
}

static void copy_tables(struct contender *self)
{
	static char *bytes;

	bytes = bytes ?: map_small(2 * table_bytes);
	memcpy(bytes, bytes + table_bytes, table_bytes);
}

static void walk_alone(struct contender *self)
{
	u64 bytes = 0;

	vector_for_each(source, &sources) {
		struct usage usage;

		REQUIRE(!usage_read(*source, &usage, NULL, NULL));
		bytes += usage_table_bytes(&usage);
	}
	table_bytes = table_bytes ?: bytes;
}

static void start_alone(struct contender *self)
{
	run_quietly((char *[]){ "pagewalk", "--version", NULL });
}

static void open_sources(const char *pid)
{
	__autofree struct processes processes = {};
	struct selector selector;

	REQUIRE(!selector_of_word(pid, &selector));
	selector.has_descendants = true;
	processes = selector_list(&selector);
	vector_for_each(process, &processes) {
		struct source *source = source_open_live(process, SOURCE_ANY);

		REQUIRE(source);
		*vector_add(&sources) = source;
	}
	REQUIRE(sources.count);
}

/* smaps is in each race, since the two may see different noise. */
static void compare(const char *source, const struct contender *others, size_t count, char **goals)
{
	VECTOR(struct contender) all = {};

	*vector_add(&all) = (struct contender){ "cat smaps", cat, .words = "smaps" };
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		/* map takes one process. */
		if (sources.count == 1 || strcmp(commands[i], "map") != 0)
			*vector_add(&all) = contender_of_command(
				string_format("%s%s%s", commands[i], source,
					      sources.count > 1 ? " --tree" : ""),
				(*sources.at)->process.pid);
	}
	for (size_t i = 0; i < count; i++)
		*vector_add(&all) = others[i];
	race(all.at, all.count);
	vector_for_each(one, &all) {
		if (one->name)
			printf("  %-44s %8.1f ms %8.2f times", one->name, 1000 * one->seconds,
			       all.at->seconds / one->seconds);
		else
			printf("  this kernel has no PAGEMAP_SCAN");
		if (one != all.at && goals && *goals)
			printf(" (goal: %s)", *goals++);
		putchar('\n');
	}
	vector_free(&all);
}

int main(int argc, char **argv)
{
	const struct contender floors[] = {
		{ "PAGEMAP_SCAN", pagemap_scan },	 { "the walk alone", walk_alone },
		{ "memcpy of the tables", copy_tables }, { "cat maps", cat, .words = "maps" },
		{ "pagewalk --version", start_alone },
	};

	REQUIRE(argc >= 2);
	setlinebuf(stdout);
	open_sources(argv[1]);
	compare("", floors, ARRAY_SIZE(floors), argv + 2);
	compare(" --source pagemap", NULL, 0, NULL);
	return 0;
}
