// SPDX-License-Identifier: GPL-2.0-only
#include "inspect/switches.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "inspect/thp_rules.h"
#include "label/peek.h"
#include "util/left_out.h"

/* An unaligned block of this size has three quarters of itself in whole PMD ranges. */
#define LARGE_BLOCK (8ULL << 20)
/* With large_pages, the default key cache, Aria page cache and log buffers take these too. */
#define MYSQL_CACHES (300ULL << 20)
/* execve() passes less, but a process can make its environment anything with prctl(). */
#define MOST_ENVIRONMENT (8 << 20)
#define MOST_VARIABLE (128 << 10)

static const struct {
	const char *variable;
	const char *separator; /* between the variable's settings; empty if it has only one */
	const char *text;
	const char *key; /* a pattern for the settings that it replaces */
	/* If memory of this kind has MADV_HUGEPAGE, the option is in force by some other route. */
	enum vma_kind proof;
} known_options[OPTIONS] = {
	[OPTION_PYTHON_MALLOC] = { "PYTHONMALLOC", "", "malloc", "*" },
	[OPTION_GLIBC_THP] = { "GLIBC_TUNABLES", ":", "glibc.malloc.hugetlb=1", "*.hugetlb=*" },
	/* DEFAULT_MMAP_THRESHOLD_MAX. Smaller blocks then lie side by side in the heap. */
	[OPTION_GLIBC_THRESHOLD] = { "GLIBC_TUNABLES", ":", "glibc.malloc.mmap_threshold=33554432",
				     "*.mmap_threshold=*" },
	/* HEAP_MAX_SIZE. An arena that grows by mprotect() never has a whole 2M to fault in. */
	[OPTION_GLIBC_PAD] = { "GLIBC_TUNABLES", ":", "glibc.malloc.top_pad=67108864",
			       "*.top_pad=*" },
	[OPTION_JEMALLOC_THP] = { "MALLOC_CONF", ",", "thp:always", "thp:*" },
	/* Later versions call it MIMALLOC_ALLOW_LARGE_OS_PAGES, and still read this name. */
	[OPTION_MIMALLOC_LARGE] = { "MIMALLOC_LARGE_OS_PAGES", "", "1", "*" },
	/* Without it, each thread's first segment is in small pages. */
	[OPTION_MIMALLOC_EAGER] = { "MIMALLOC_EAGER_COMMIT_DELAY", "", "0", "*" },
	[OPTION_JAVA_THP] = { "JAVA_TOOL_OPTIONS", " ", "-XX:+UseTransparentHugePages",
			      "-XX:?UseTransparentHugePages", KIND_JAVA_HEAP },
	[OPTION_NODE_TEXT] = { "NODE_OPTIONS", " ", "--use-largepages=on", "--use-largepages=*" },
};

#define KIND(name) (1ULL << KIND_##name)
#define ANY_KIND (~0ULL)

/* The first that matches counts. */
static const struct switch_rule {
	enum runtime runtime;
	u64 kinds;
	const char *file; /* its base name; NULL matches any */
	u32 access; /* that it must have */
	u32 flags; /* of struct thp_vma, that it must have */
	u32 reasons; /* WHY() bits, that it must have */
	enum switch_type type;
	u64 more_pool_bytes; /* that other memory takes from the hugetlb pool first */
	u32 options; /* where memory must ask for huge pages */
	u32 under_always; /* where it need not */
	bool goes_to_malloc; /* with those options, so malloc's are needed too */
	const char *remark;
} rules[] = {
	{ RUNTIME_POSTGRESQL, KIND(POSTGRESQL_BUFFERS), .type = SWITCH_HUGETLB },
	{ RUNTIME_MYSQL, KIND(INNODB_POOL), .type = SWITCH_HUGETLB,
	  .more_pool_bytes = MYSQL_CACHES },
	{ RUNTIME_MYSQL, ANY_KIND, .reasons = WHY(PRCTL), .type = SWITCH_DISCOURAGED,
	  .remark = "MariaDB turns THP off for itself, and large_pages is for its buffers alone" },
	{ RUNTIME_POSTGRESQL, ANY_KIND, .type = SWITCH_DISCOURAGED,
	  .remark =
		  "PostgreSQL's manual discourages THP, and its huge_pages is for the shared buffers alone" },
	{ RUNTIME_REDIS, ~KIND(FILE), .type = SWITCH_DISCOURAGED,
	  .remark =
		  "Redis and Valkey avoid THP on purpose: they fork to save data, and huge pages would then cost latency and memory" },
	{ RUNTIME_HOTSPOT, KIND(JAVA_HEAP) | KIND(JAVA_GC) | KIND(JIT_CODE),
	  .type = SWITCH_ENVIRONMENT, .options = OPTION(JAVA_THP) },
	{ RUNTIME_HOTSPOT, KIND(JAVA_METASPACE), .type = SWITCH_NONE,
	  .remark = "HotSpot has no switch for its metaspace" },
	{ RUNTIME_HOTSPOT, KIND(FILE), "classes.jsa", .type = SWITCH_NONE,
	  .remark = "HotSpot has no switch for its archive of classes" },
	{ RUNTIME_NODE, KIND(FILE), "node", VMA_EXEC, .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(NODE_TEXT), .under_always = OPTION(NODE_TEXT) },
	{ RUNTIME_NODE, KIND(FILE), "node", .type = SWITCH_NONE,
	  .remark = "node's switch is for its code alone" },
	{ RUNTIME_NODE, KIND(V8_HEAP) | KIND(JIT_CODE), .type = SWITCH_NONE,
	  .remark = "node has no switch for V8's memory" },
	{ RUNTIME_GO, KIND(GO_HEAP) | KIND(GO_RUNTIME), .type = SWITCH_NONE,
	  .remark = "Go has no switch for huge pages, and does not use malloc()" },
	{ RUNTIME_CPYTHON, KIND(PYTHON_ARENA), .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(PYTHON_MALLOC), .under_always = OPTION(PYTHON_MALLOC),
	  .goes_to_malloc = true },
	{ RUNTIME_ASAN, KIND(ASAN_HEAP) | KIND(ASAN_SHADOW), .type = SWITCH_NONE,
	  .remark = "ASan replaces malloc(), and has no switch that helps" },
	{ RUNTIME_JEMALLOC, KIND(JEMALLOC), .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(JEMALLOC_THP) },
	{ RUNTIME_MIMALLOC, KIND(MIMALLOC), .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(MIMALLOC_LARGE) | OPTION(MIMALLOC_EAGER) },
	{ RUNTIME_TCMALLOC, KIND(TCMALLOC), .type = SWITCH_NONE,
	  .remark = "tcmalloc has no switch for THP, and relies on its being set to always" },
	{ RUNTIME_GLIBC, KIND(MALLOC_ARENA), .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(GLIBC_THP) | OPTION(GLIBC_PAD), .under_always = OPTION(GLIBC_PAD) },
	{ RUNTIME_GLIBC, KIND(MALLOC_MMAP), .flags = THP_SMALL_BLOCKS, .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(GLIBC_THP) | OPTION(GLIBC_THRESHOLD) | OPTION(GLIBC_PAD),
	  .under_always = OPTION(GLIBC_THRESHOLD) | OPTION(GLIBC_PAD) },
	{ RUNTIME_GLIBC, KIND(MALLOC_MMAP), .type = SWITCH_ENVIRONMENT,
	  .options = OPTION(GLIBC_THP) },
	{ RUNTIME_GLIBC, KIND(HEAP), .type = SWITCH_ENVIRONMENT, .options = OPTION(GLIBC_THP),
	  .under_always = OPTION(GLIBC_PAD) },
};

/* No option overcomes these. The program, or whoever started it, must. */
#define WHY_NO_OPTION \
	(WHY(NO_THP) | WHY(PRCTL) | WHY(PRCTL_UNLESS_ADVISED) | WHY(NOHUGEPAGE) | WHY(READ_ONLY))

static const struct switch_rule *find_rule(struct runtimes runtimes, u64 kinds,
					   const struct vma *vma, const struct thp_vma *thp,
					   u32 reasons)
{
	for (const struct switch_rule *rule = rules; rule < rules + ARRAY_SIZE(rules); rule++) {
		if (runtimes_have(runtimes, rule->runtime) && rule->kinds & kinds &&
		    !(rule->access & ~vma->access) && !(rule->flags & ~thp->flags) &&
		    !(rule->reasons & ~reasons) &&
		    (!rule->file || !strcmp(rule->file, basename(vma->name))))
			return rule;
	}
	return NULL;
}

/* The switch for where malloc() would put many small blocks. */
static const struct switch_rule *find_malloc(const struct source *source, const struct vma *vma)
{
	u64 kinds = KIND(JEMALLOC) | KIND(MIMALLOC) | KIND(TCMALLOC) | KIND(ASAN_HEAP) |
		    (source->process.threads > 1 ? KIND(MALLOC_ARENA) : KIND(HEAP));

	return find_rule(source->runtimes, kinds, vma, &(struct thp_vma){}, 0);
}

static u32 options_of(const struct switch_rule *rule, const struct thp_facts *facts,
		      const struct thp_vma *thp)
{
	bool is_always = thp_anonymous_mode(&facts->policy) == THP_ALWAYS;

	return is_always && thp->backing != BACKING_SHMEM ? rule->under_always : rule->options;
}

static u64 hugetlb_bytes_of(const struct thp_facts *facts)
{
	u64 bytes = 0;

	vector_for_each(thp, &facts->vmas)
		bytes += thp->backing == BACKING_HUGETLB ? thp->end - thp->start : 0;
	return bytes;
}

static struct runtime_switch find_switch(const struct source *source, const struct thp_facts *facts,
					 const struct vma *vma, const struct thp_vma *thp,
					 u32 reasons)
{
	const struct switch_rule *rule = find_rule(source->runtimes, 1ULL << vma_label(vma).kind,
						   vma, thp, reasons);
	struct runtime_switch found = { .pool_bytes = vma->end - vma->start };
	u32 options = 0;

	if (rule && rule->goes_to_malloc) {
		options = options_of(rule, facts, thp);
		rule = find_malloc(source, vma);
	}
	if (!rule || (rule->type == SWITCH_ENVIRONMENT && reasons & WHY_NO_OPTION))
		return found;
	found.type = rule->type;
	found.remark = rule->remark;
	if (rule->more_pool_bytes)
		found.pool_bytes += rule->more_pool_bytes -
				    MIN(rule->more_pool_bytes, hugetlb_bytes_of(facts));
	if (rule->type != SWITCH_ENVIRONMENT)
		return found;
	options |= options_of(rule, facts, thp);
	found.in_force = options & facts->options_in_force;
	/* Memory that has asked already gains nothing from an option that only asks. */
	if (options != found.in_force &&
	    (!(thp->flags & THP_ADVISED) || options & ~found.in_force & rule->under_always))
		found.options = options;
	return found;
}

struct runtime_switch switches_find(const struct source *source, const struct thp_facts *facts,
				    const struct vma *vma, const struct thp_vma *thp, u32 reasons)
{
	struct runtime_switch found = find_switch(source, facts, vma, thp, reasons);
	const struct thp_policy *policy = &facts->policy;

	if (found.type == SWITCH_HUGETLB || (reasons & WHY(NO_THP) && !found.type))
		found.obstacle = hugetlb_obstacle(&facts->hugetlb, policy, found.pool_bytes);
	/* mimalloc takes what is spare in the pool before it asks for THP. */
	else if (found.options & OPTION(MIMALLOC_LARGE) &&
		 policy->hugetlb_spare * policy->hugetlb_page_bytes > facts->hugetlb.cgroup_bytes)
		found.obstacle = facts->hugetlb.cgroup_limit;
	if (found.obstacle)
		found.options = 0;
	return found;
}

bool switches_may_use_hugetlb(const struct source *source)
{
	return runtimes_have(source->runtimes, RUNTIME_POSTGRESQL) ||
	       runtimes_have(source->runtimes, RUNTIME_MYSQL) ||
	       runtimes_have(source->runtimes, RUNTIME_MIMALLOC);
}

const char *option_variable(enum env_option option)
{
	return known_options[option].variable;
}

const char *option_text(enum env_option option)
{
	return known_options[option].text;
}

u32 options_beside(enum env_option option, u32 options)
{
	u32 beside = 0;

	for (enum env_option other = 0; other < OPTIONS; other++)
		beside |= !strcmp(option_variable(other), option_variable(option)) << other;
	return beside & options;
}

static bool is_of_variable(const char *entry, enum env_option option)
{
	return string_starts(entry, option_variable(option)) &&
	       entry[strlen(option_variable(option))] == '=';
}

const char *option_present_value(const struct thp_facts *facts, enum env_option option)
{
	vector_for_each(entry, &facts->variables) {
		if (is_of_variable(*entry, option))
			return strchr(*entry, '=') + 1;
	}
	return "";
}

/* Returns a copy of the variable's next setting, or NULL after the last. */
static char *next_setting(const char **rest, enum env_option option)
{
	const char *start = *rest;
	size_t length = strcspn(start, known_options[option].separator);

	*rest += length + !!start[length];
	return *start ? alloc_or_die(strndup(start, length)) : NULL;
}

static bool is_replaced(const char *setting, u32 options)
{
	for (; options; options &= options - 1) {
		if (!fnmatch(known_options[__builtin_ctz(options)].key, setting, 0))
			return true;
	}
	return false;
}

char *options_merge(const struct thp_facts *facts, u32 options)
{
	enum env_option first = __builtin_ctz(options);
	const char *rest = option_present_value(facts, first),
		   *separator = known_options[first].separator;
	char *value = NULL, *setting;

	while ((setting = next_setting(&rest, first))) {
		if (!is_replaced(setting, options))
			string_append(&value, "%s%s", setting, separator);
		free(setting);
	}
	for (; options; options &= options - 1)
		string_append(&value, "%s%s", option_text(__builtin_ctz(options)),
			      options & (options - 1) ? separator : "");
	return value;
}

/* Of several settings for one thing, the last counts. */
static bool is_in_environment(const struct thp_facts *facts, enum env_option option)
{
	const char *rest = option_present_value(facts, option);
	bool is_set = false;
	char *setting;

	while ((setting = next_setting(&rest, option))) {
		if (is_replaced(setting, 1U << option))
			is_set = !strcmp(setting, option_text(option));
		free(setting);
	}
	return is_set;
}

void options_find_in_force(const struct source *source, struct thp_facts *facts)
{
	u64 advised = 0;

	vector_for_each(vma, &source->vmas) {
		const struct thp_vma *thp = thp_vma_at(facts, vma->start);

		if (thp && thp->flags & THP_ADVISED)
			advised |= 1ULL << vma_label(vma).kind;
	}
	for (enum env_option option = 0; option < OPTIONS; option++) {
		if (is_in_environment(facts, option) ||
		    advised & 1ULL << known_options[option].proof)
			facts->options_in_force |= 1U << option;
	}
}

static u32 options_of_entry(const char *entry)
{
	u32 options = 0;

	for (enum env_option option = 0; *entry && option < OPTIONS; option++)
		options |= is_of_variable(entry, option) << option;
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
	int fd = process_open_file(process, "environ");
	char *text = alloc_or_die(malloc(MOST_ENVIRONMENT + 2));
	ssize_t size = fd < 0 ? 0 : read(fd, text, MOST_ENVIRONMENT + 1);
	bool is_whole = size <= MOST_ENVIRONMENT;
	char *end = text + MAX(size, 0);
	u32 found = 0;

	*end = '\0';
	for (char *entry = text; entry < end; entry += strlen(entry) + 1) {
		u32 options = options_of_entry(entry) & ~found;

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
	if (fd >= 0)
		close(fd);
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
	read_variables(&source->process, facts);
	mark_small_blocks(source, facts);
}
