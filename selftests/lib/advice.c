// SPDX-License-Identifier: GPL-2.0-only
#include <sys/mman.h>
#include <sys/prctl.h>

#include "lib/advice.h"

/* Each CPU of a guest has its own node, and memory that is spread over both is left alone. */
static __attribute__((constructor)) void stay_on_one_node(void)
{
	if (getenv("PAGEWALK_GUEST") && !access("/sys/devices/system/node/node1", F_OK))
		pin_to_cpu(0);
}

/*
 * Even when slowed, khugepaged scans once when its first process registers or a setting
 * changes. This empty range in the harness uses up that scan, so the test's memory is spared.
 */
static __attribute__((constructor)) void distract_khugepaged(void)
{
	char *range;

	if (!getenv("PAGEWALK_GUEST") || !kernel_has_thp())
		return;
	range = map_anonymous(GIB);
	/* khugepaged skips a VMA that has no anon_vma, so write to it once. */
	*range = 1;
	REQUIRE(!madvise(range, GIB, MADV_HUGEPAGE) && !madvise(range, GIB, MADV_DONTNEED));
}

json_object *advice_at(pid_t pid, const void *address)
{
	json_object *json = pagewalk("advise %d --duration 0", pid);
	json_object *finding = row_holding(json, "advice", address);

	if (!finding)
		dprintf(2, "# nothing at %p in %s\n", address, json_object_to_json_string(json));
	REQUIRE(finding);
	return finding;
}

char *causes_of(json_object *finding)
{
	char *text = NULL;

	for_each_row(cause, finding, "causes")
		string_append(&text, "%s%s", text ? "," : "", json_object_get_string(cause));
	return text;
}

bool is_true(json_object *json, const char *path)
{
	return json_object_get_boolean(value_at(json, path));
}

/* Returns the OR of the constants that a call's last argument names. */
static int constants_in(const char *text)
{
	static const struct {
		const char *name;
		int value;
	} known[] = {
		{ .name = "MADV_HUGEPAGE", .value = MADV_HUGEPAGE },
		{ .name = "MADV_POPULATE_WRITE", .value = MADV_POPULATE_WRITE },
		{ .name = "PROT_READ", .value = PROT_READ },
		{ .name = "PROT_WRITE", .value = PROT_WRITE },
		{ .name = "PROT_EXEC", .value = PROT_EXEC },
	};
	int value = 0;

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		value |= strstr(text, known[i].name) ? known[i].value : 0;
	REQUIRE(value);
	return value;
}

static bool starts(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static void make_call(char *step)
{
	char *rest = strchr(step, '(');
	void *start = (void *)strtoull(rest + 1, &rest, 16);
	size_t size = strtoull(rest + 1, &rest, 16);

	if (strstr(rest, "MADV_COLLAPSE"))
		REQUIRE(collapse(start, size));
	else
		REQUIRE(!(starts(step, "madvise") ? madvise : mprotect)(start, size,
									constants_in(rest)));
}

static void write_setting(char *step)
{
	char *value = step + strlen("echo "), *path = strstr(step, " > ");

	*path = '\0';
	path += strlen(" > ");
	if (strstr(path, "compact_memory"))
		REQUIRE(!write_file(path, "%s", value));
	else
		change_setting(path, value);
}

static void await_khugepaged(char *start, size_t size)
{
	static const char *const sleep = THP_DIR "/khugepaged/scan_sleep_millisecs";
	char *before = read_file("%s", sleep);
	u64 wanted = MIN(huge_bytes(getpid(), start) + size, smaps_bytes(getpid(), start, "Size:"));

	change_setting(THP_DIR "/khugepaged/pages_to_scan", "4096");
	change_setting(sleep, "10");
	/* A file's huge pages are mapped at the next access. */
	WAIT_UNTIL((read_pages(start, size), huge_bytes(getpid(), start) >= wanted));
	REQUIRE(!write_file(sleep, "%s", before));
}

/* Takes the step if it is a command or a call. Otherwise appends it to *left. */
static void follow_step(json_object *finding, char *step, char **left)
{
	char *start = (char *)address_at(finding, "start");

	/* A step that reaches beyond the program says so before its command. */
	if (starts(step, "for the whole machine") || starts(step, "for all users"))
		step = strstr(step, ": ") + strlen(": ");
	if (starts(step, "echo "))
		write_setting(step);
	else if (starts(step, "madvise(0x") || starts(step, "mprotect(0x"))
		make_call(step);
	else if (!strcmp(step, "prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0)"))
		REQUIRE(!prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0));
	else if (starts(step, "write to each"))
		write_pages(start, count_at(finding, "size"));
	else if (starts(step, "wait for khugepaged"))
		await_khugepaged(start, count_at(finding, "size"));
	else if (starts(step, "mount ") || starts(step, "pagewalk "))
		output_of("%s", step);
	else if (!starts(step, "for now"))
		string_append(left, "%s%s", *left ? "; " : "", step);
}

char *follow_fix(json_object *finding)
{
	char *steps = string_copy(text_at(finding, "fix")), *left = NULL, *step;

	while ((step = strsep(&steps, ";"))) {
		step += strspn(step, " ");
		follow_step(finding, step, &left);
	}
	return left ?: "";
}

char *printed_command(const char *text, const char *start)
{
	char *rest = string_copy(text), *line;

	while ((line = strsep(&rest, "\n"))) {
		if (*line == ' ' && starts(line + strspn(line, " "), start))
			return line;
	}
	dprintf(2, "# no line has '%s' alone in: %s\n", start, text);
	_exit(1);
}

u64 huge_bytes(pid_t pid, const void *address)
{
	return smaps_bytes(pid, address, "AnonHugePages:") +
	       smaps_bytes(pid, address, "ShmemPmdMapped:") +
	       smaps_bytes(pid, address, "FilePmdMapped:");
}

u64 huge_bytes_on_refill(char *start, size_t size)
{
	char *fresh = reserve(size, HUGE_BYTES), *seed = fresh - PAGE_BYTES;

	/* One page, moved and grown, brings the mapping's flags and none of its tables. */
	REQUIRE(mremap(start, PAGE_BYTES, PAGE_BYTES + size, MREMAP_MAYMOVE | MREMAP_FIXED, seed) ==
		seed);
	write_pages(fresh, size);
	return huge_bytes(getpid(), fresh);
}

void write_partly(char *start, size_t size, unsigned int pages)
{
	for (size_t at = 0; at < size; at += HUGE_BYTES)
		write_pages(start + at, pages * PAGE_BYTES);
}

char *map_eligible(size_t size, unsigned int pages)
{
	char *start = map_anonymous(size);

	REQUIRE(!madvise(start, size, MADV_NOHUGEPAGE));
	write_partly(start, size, pages);
	REQUIRE(!madvise(start, size, MADV_HUGEPAGE));
	return start;
}
