// SPDX-License-Identifier: GPL-2.0-only
/* For an allocator that is not known: the variables about huge pages that the binary names. */
#include "try/trial.h"

#include <ctype.h>
#include <regex.h>
#include <string.h>

#include "inspect/options.h"
#include "label/elf_file.h"

#define MOST_VARIABLES 6
#define WANTED "HUGE_?(PAGE|TLB)|LARGE_?(OS_)?PAGE|(^|_)THP(_|$)"
/* The kernel's constants, which messages quote, and settings for which 1 would not mean "on". */
#define UNWANTED \
	"^(MADV|MAP|MFD|SHM|PR|CONFIG|KPF|VM|MEM)_|DISABLE|(^|_)NO_|SIZE|PATH|DIR|FILE|RESERVE|COUNT"

struct finder {
	regex_t wanted;
	regex_t unwanted;
	const struct source *source;
	struct steps steps;
};

static bool is_name_byte(char c)
{
	return isupper((u8)c) || isdigit((u8)c) || c == '_';
}

/* The advice has weighed the options of known runtimes, and may have a reason against them. */
static bool is_new(const struct finder *finder, const char *name)
{
	for (enum env_option option = 0; option < OPTIONS; option++) {
		if (runtimes_have(finder->source->runtimes, option_entries[option].runtime) &&
		    !strcmp(name, option_entries[option].variable))
			return false;
	}
	vector_for_each(step, &finder->steps) {
		if (!strcmp(name, step->name))
			return false;
	}
	return true;
}

static void consider(struct finder *finder, const char *start, size_t length)
{
	__autofree char *name = alloc_or_die(strndup(start, length));

	if (isupper((u8)*name) && strchr(name, '_') &&
	    !regexec(&finder->wanted, name, 0, NULL, 0) &&
	    regexec(&finder->unwanted, name, 0, NULL, 0) && is_new(finder, name))
		steps_add(&finder->steps, STEP_ENVIRONMENT, name, string_copy("1"));
}

/* Go and Rust end no string with a NUL. A name that the edge of a piece cuts is whole in another. */
static void search(void *data, const char *text, size_t size)
{
	struct finder *finder = data;

	for (size_t at = 0, length; at < size && finder->steps.count < MOST_VARIABLES;
	     at += length + 1) {
		for (length = 0; is_name_byte(text[at + length]); length++)
			continue;
		if (at && at + length < size && length > strlen("THP_") &&
		    length < LONGEST_STRING / 2)
			consider(finder, text + at, length);
	}
}

struct steps variables_named_by(const struct source *source)
{
	struct finder finder = { .source = source };
	struct elf_file file;

	if (regcomp(&finder.wanted, WANTED, REG_EXTENDED | REG_NOSUB) ||
	    regcomp(&finder.unwanted, UNWANTED, REG_EXTENDED | REG_NOSUB))
		alloc_or_die(NULL);
	vector_for_each(vma, &source->vmas) {
		if (!vma->inode || !(vma->access & VMA_EXEC) ||
		    elf_file_open(&file, &source->process, vma))
			continue;
		elf_file_search(&file, search, &finder);
		elf_file_close(&file);
	}
	regfree(&finder.wanted);
	regfree(&finder.unwanted);
	return finder.steps;
}
