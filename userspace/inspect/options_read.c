// SPDX-License-Identifier: GPL-2.0-only
/* Reads from a live process all that decides whether an option would work. */
#include "inspect/options.h"

#include <ctype.h>
#include <elf.h>
#include <regex.h>
#include <string.h>
#include <unistd.h>

#include "label/elf_file.h"
#include "label/peek.h"
#include "util/left_out.h"

/* An unaligned block of this size has three quarters of itself in whole PMD ranges. */
#define LARGE_BLOCK (8ULL << 20)
/* execve() passes less, but a process can make its environment anything with prctl(). */
#define MOST_ENVIRONMENT (8 << 20)
#define MOST_VARIABLE (128 << 10)
#define MOST_ARGUMENTS (64 << 10)

struct string_search {
	u32 options;
	u32 have_needed;
	u32 have_barring;
	const char *jemalloc_variable;
};

static bool has_string(const char *text, size_t size, const char *wanted)
{
	return wanted && memmem(text, size, wanted, strlen(wanted));
}

/* "_RJEM_MALLOC_CONF", in a build whose symbols have a prefix. */
static const char *find_prefixed_variable(const char *text, size_t size)
{
	static const char suffix[] = "_MALLOC_CONF";
	const char *end = memmem(text, size, suffix, sizeof(suffix)), *start = end;

	while (end && start > text &&
	       (isupper((u8)start[-1]) || isdigit((u8)start[-1]) || start[-1] == '_'))
		start--;
	return end && start > text && !start[-1] ? string_intern(start) : NULL;
}

static void search_strings(void *data, const char *text, size_t size)
{
	struct string_search *search = data;

	for_each_option(option, search->options) {
		search->have_needed |= has_string(text, size, option_entries[option].needs_string)
				       << option;
		search->have_barring |=
			has_string(text, size, option_entries[option].barred_by_string) << option;
	}
	if (search->options & OPTION(JEMALLOC_THP) && !search->jemalloc_variable)
		search->jemalloc_variable = find_prefixed_variable(text, size);
}

static u32 options_of_runtime(enum runtime runtime)
{
	u32 options = 0;

	for (enum env_option option = 0; option < OPTIONS; option++) {
		const struct option_entry *entry = &option_entries[option];

		if (entry->runtime == runtime &&
		    (entry->needs_string || entry->barred_by_string || entry->needs_symbol))
			options |= 1U << option;
	}
	return options;
}

/* What the file cannot show is taken to work. */
static void probe_file(struct elf_file *file, u32 options, struct elf_notes *notes)
{
	struct string_search search = {};
	bool is_whole;

	for_each_option(option, options)
		search.options |= !option_entries[option].needs_symbol << option;
	is_whole = search.options && elf_file_search(file, search_strings, &search);
	for_each_option(option, options) {
		const struct option_entry *entry = &option_entries[option];

		if ((entry->needs_symbol && !elf_file_export(file, entry->needs_symbol)) ||
		    (entry->needs_string && is_whole && !(search.have_needed >> option & 1)))
			notes->options_lacking |= 1U << option;
	}
	notes->options_lacking |= search.have_barring;
	notes->jemalloc_variable = notes->jemalloc_variable ?: search.jemalloc_variable;
}

static void probe_runtime(const struct source *source, enum runtime runtime,
			  struct thp_facts *facts)
{
	u32 options = options_of_runtime(runtime);
	const struct vma *vma = options ? runtime_file(&source->process, &source->vmas, runtime) :
					  NULL;
	struct elf_notes *notes = vma ? elf_notes_of(vma) : NULL;
	struct elf_file file;

	if (!notes)
		return;
	if (!(notes->probed_runtimes >> runtime & 1) &&
	    !elf_file_open(&file, &source->process, vma)) {
		probe_file(&file, options, notes);
		notes->probed_runtimes |= 1ULL << runtime;
		elf_file_close(&file);
	}
	facts->options_lacking |= notes->options_lacking & options;
	if (runtime == RUNTIME_JEMALLOC && notes->jemalloc_variable)
		facts->jemalloc_variable = string_copy(notes->jemalloc_variable);
}

static size_t read_start(const struct process *process, const char *name, void *to, size_t size)
{
	__autoclose int fd = process_open_file(process, name);
	ssize_t got = fd < 0 ? 0 : read(fd, to, size);

	return MAX(got, 0);
}

static bool arguments_match(const struct process *process, const char *pattern)
{
	__autofree char *line = zalloc(1, MOST_ARGUMENTS + 1);
	size_t size = read_start(process, "cmdline", line, MOST_ARGUMENTS);
	regex_t regex;
	bool matches;

	if (regcomp(&regex, pattern, REG_EXTENDED | REG_NOSUB))
		return false;
	for (size_t i = 0; i + 1 < size; i++)
		line[i] = line[i] ?: ' ';
	matches = !regexec(&regex, line, 0, NULL, 0);
	regfree(&regex);
	return matches;
}

/* glibc's tunables, and all that secure_getenv() reads, are then ignored. */
static bool is_secure(const struct process *process)
{
	Elf64_auxv_t entries[64];
	size_t count = read_start(process, "auxv", entries, sizeof(entries)) / sizeof(*entries);

	for (size_t i = 0; i < count; i++) {
		if (entries[i].a_type == AT_SECURE)
			return entries[i].a_un.a_val;
	}
	return false;
}

static u32 options_of_entry(const struct thp_facts *facts, const char *entry)
{
	u32 options = 0;

	for (enum env_option option = 0; *entry && option < OPTIONS; option++)
		options |= option_is_of_entry(facts, option, entry) << option;
	return options;
}

/* Before 2.39, glibc's parse_tunables() cuts the variable in place, at each colon. */
static void join_tunables(char *entry, const char *end)
{
	for (char *cut = entry + strlen(entry); cut < end && string_starts(cut + 1, "glibc.");
	     cut += strlen(cut))
		*cut = ':';
}

static void read_variables(const struct process *process, struct thp_facts *facts)
{
	char *text = alloc_or_die(malloc(MOST_ENVIRONMENT + 2));
	size_t size = read_start(process, "environ", text, MOST_ENVIRONMENT + 1);
	bool is_whole = size <= MOST_ENVIRONMENT;
	char *end = text + size;
	u32 found = 0;

	*end = '\0';
	for (char *entry = text; entry < end; entry += strlen(entry) + 1) {
		u32 options = options_of_entry(facts, entry) & ~found;

		if (options & OPTION(GLIBC_THP))
			join_tunables(entry, end);
		found |= options;
		if (options && strlen(entry) < MOST_VARIABLE)
			*vector_add(&facts->variables) = string_copy(entry);
		else if (options)
			is_whole = false;
	}
	if (!is_whole)
		left_out_set(
			"environment variables", 0,
			"they are past the limits of 8 MiB in all and 128 KiB for one, so a fix may lack their present values");
	free(text);
}

/* An mmapped chunk's size has IS_MMAPPED in its low bits. */
static bool is_small_block(u64 size, const struct vma *vma)
{
	return vma->end - vma->start < LARGE_BLOCK ||
	       (size % PAGE_BYTES == 2 && size < LARGE_BLOCK);
}

/* The second word of a chunk is its size. The VMA's first stands for the others. */
static void mark_small_blocks(const struct source *source, struct thp_facts *facts)
{
	struct peek *peek = peek_new(&source->process, &source->vmas);

	vector_for_each(vma, &source->vmas) {
		struct thp_vma *thp = vector_find(&facts->vmas, vma->start);

		if (thp && vma->label.kind == KIND_MALLOC_MMAP &&
		    is_small_block(peek_word(peek, vma->start + sizeof(u64)), vma))
			thp->flags |= THP_SMALL_BLOCKS;
	}
	peek_free(peek);
}

void options_read(const struct source *source, struct thp_facts *facts)
{
	for_each_runtime(entry, source->runtimes)
		probe_runtime(source, entry->id, facts);
	for (enum env_option option = 0; option < OPTIONS; option++) {
		const struct option_entry *entry = &option_entries[option];

		if (entry->overriding_arguments && runtimes_have(source->runtimes, entry->runtime))
			facts->options_overridden |=
				arguments_match(&source->process, entry->overriding_arguments)
				<< option;
	}
	facts->is_secure = is_secure(&source->process);
	read_variables(&source->process, facts);
	mark_small_blocks(source, facts);
}
