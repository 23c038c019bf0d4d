// SPDX-License-Identifier: GPL-2.0-only
/* Usage: bench_speed native|guest. Times the extremes: sparse, fragmented and huge address spaces. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/child.h"
#include "lib/memory.h"
#include "lib/race.h"
#include "lib/timing.h"
#include "lib/tool.h"
#include "pagetable/usage.h"
#include "util/files.h"

#define GUEST_BYTES (2 * GIB)

static const char *const commands[] = { "summary", "map", "advise -d 0", "record -d 0 -o -",
					"report -d 0" };
static char *guest_start;

static void pagemap(struct contender *self)
{
	int fd = file_open(O_RDONLY, "/proc/%d/pagemap", self->pid);
	static char buffer[MIB];

	for (u64 done = 0; done < GUEST_BYTES / PW_ENTRIES; done += MIB)
		REQUIRE(pread(fd, buffer, MIB, (u64)guest_start / PW_ENTRIES + done) == MIB);
	close(fd);
}

static void stream(struct contender *self)
{
	static struct source *source;
	struct usage usage;

	source = source ?: source_open_pid(self->pid, SOURCE_ANY);
	REQUIRE(source && !usage_read(source, &usage, NULL, NULL));
	REQUIRE(usage.pages[PW_PTE] >= GUEST_BYTES / PAGE_BYTES);
}

static void race_two(struct contender *two, const char *goal)
{
	race(two, 2);
	printf("  %s, %.1f ms / %s, %.1f ms: %.2f (goal: %s)\n", two[0].name, 1000 * two[0].seconds,
	       two[1].name, 1000 * two[1].seconds, two[0].seconds / two[1].seconds, goal);
}

/* Half of the pages, at random, have the Accessed bit, as when the kernel has aged them. */
static void aged(void)
{
	struct contender all[2];
	pid_t pid = child_start();
	u64 rows;

	if (!pid) {
		char *start = map_many_times(GIB, 64, reserve(64 * GIB, GIB));

		for (u64 offset = 0; offset < 64 * GIB; offset += PAGE_BYTES) {
			if (lrand48() % 2)
				read_pages(start + offset, 1);
		}
		child_rest();
	}
	all[0] = contender_of_command("map", pid);
	all[1] = contender_of_command("map --json", pid);
	rows = strtoull(output_of("pagewalk map %d | wc -l", pid), NULL, 10);
	printf("64 GiB in %llu ranges:\n", rows);
	race(all, ARRAY_SIZE(all));
	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		printf("  %s: %.1f million rows a second (goal: 2 or more), peak memory %.1f MiB\n",
		       all[i].name, rows / all[i].seconds / 1e6, (double)all[i].peak / MIB);
	child_end(pid);
}

static void sparse(void)
{
	const u64 size = 20ULL << 40;
	struct contender all[] = { contender_of_command("summary", 0),
				   contender_of_command("summary", 0) };

	all[1].pid = child_start_idle();
	all[0].pid = child_start();
	if (!all[0].pid) {
		char *area = map_anonymous(size);

		madvise(area, size, MADV_NOHUGEPAGE);
		for (int i = 0; i < 100; i++)
			area[i * (size / 100)] = 1;
		child_rest();
	}
	puts("20 TiB reserved, 100 pages touched, against a trivial process:");
	race_two(all, "2 or less");
}

static void tenfold(void)
{
	char *start;
	pid_t small = start_mapper(GIB, 64, &start), large = start_mapper(GIB, 640, &start);

	puts("640 GiB against 64 GiB:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		struct contender all[] = { contender_of_command(commands[i], large),
					   contender_of_command(commands[i], small) };

		race_two(all, "11 or less");
		printf("    peak memory %.1f and %.1f MiB (goal: under 64 for the second)\n",
		       (double)all[0].peak / MIB, (double)all[1].peak / MIB);
	}
	child_end(large);
	child_end(small);
}

static void in_a_guest(void)
{
	pid_t pid = start_mapper(GUEST_BYTES / 64, 64, &guest_start);

	printf("2 GiB in 4K pages, in a guest (%s):\n",
	       strcmp(getenv("PAGEWALK_ACCELERATOR") ?: "", "kvm") ? "emulated" : "KVM");
	race_two((struct contender[]){ { "pagemap", pagemap, pid },
				       { "the module's stream", stream, pid } },
		 "2 or more");
}

int main(int argc, char **argv)
{
	setlinebuf(stdout);
	if (argc > 1 && !strcmp(argv[1], "guest")) {
		in_a_guest();
		return 0;
	}
	sparse();
	tenfold();
	aged();
	return 0;
}
