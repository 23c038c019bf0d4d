// SPDX-License-Identifier: GPL-2.0-only
/* The names, sentences and fixes of waste. The caller frees those that are not const. */
#include "views/advice/text.h"

#include "advice/fixes.h"
#include "advice/waste.h"
#include "output/format.h"

#define NO_THP_FIX "madvise() it with MADV_NOHUGEPAGE before its first use"
#define PRICE_FIX \
	"none of its own, since huge pages are advised for more of that memory than they waste"
#define PUNCH_FIX "fallocate(FALLOC_FL_PUNCH_HOLE)"

static const struct {
	const char *name;
	const char *cause;
	const char *what; /* for kinds whose sentence has no count */
	const char *fix;
	bool is_harmless; /* so its fix is that none is needed */
} kinds[WASTE_KINDS] = {
	[WASTE_STACKS] = {
		.name = "stacks",
		.cause = "huge-stack",
		.fix = "make stacks smaller than 2M (pthread_attr_setstacksize, ulimit -s), or madvise(MADV_NOHUGEPAGE) them before use",
	},
	[WASTE_HUGE_PAGES] = { .name = "huge-pages", .fix = NO_THP_FIX },
	[WASTE_TABLES] = {
		.name = "tables",
		.cause = "sparse",
		.fix = "keep the data closer together, and munmap() what is free, since MADV_DONTNEED may keep its tables",
	},
	[WASTE_ZEROS] = { .name = "zeros", .fix = NO_THP_FIX },
	[WASTE_LAZILY_FREED] = {
		.name = "lazily-freed",
		.cause = "madv-free",
		.what = "pages given up with MADV_FREE, which stay in RSS until memory is short",
		.fix = "none is needed, but MADV_DONTNEED would free them at once",
		.is_harmless = true,
	},
	[WASTE_EMPTY_TABLES] = {
		.name = "empty-tables",
		.cause = "emptied",
		.what = "page tables that map nothing",
		.fix = "munmap() what is free, since MADV_DONTNEED may keep its tables",
	},
	[WASTE_PARTLY_MAPPED] = {
		.name = "partly-mapped",
		.cause = "deferred-split",
		.fix = "give back whole huge pages, or " NO_THP_FIX "; for now, MADV_COLD on the range splits them, as memory pressure would",
	},
	[WASTE_UNMAPPED_SHMEM] = {
		.name = "unmapped-shmem",
		.cause = "kept-by-file",
		.what = "shared memory that no process maps, as after write(), MADV_DONTNEED or munmap()",
		.fix = "if the data is no longer needed, free it with MADV_REMOVE or " PUNCH_FIX,
	},
	[WASTE_COPIED_SHMEM] = {
		.name = "copied-shmem",
		.cause = "copy-on-write",
		.what = "the tmpfs originals of pages that a private mapping has copied",
		.fix = "map it MAP_SHARED, or use anonymous memory; if nothing reads the originals, free them with " PUNCH_FIX,
	},
	[WASTE_DELETED_FILES] = {
		.name = "deleted-files",
		.cause = "open-descriptor",
		.what = "memfds or deleted tmpfs files that are open and not mapped",
		.fix = "if the data is no longer needed, close() or ftruncate() the file",
	},
	[WASTE_UNMAPPED_HUGETLB] = {
		.name = "unmapped-hugetlb",
		.cause = "kept-by-file",
		.what = "hugetlb pages that a file holds and no process maps",
		.fix = "if the data is no longer needed, return them to the pool with " PUNCH_FIX,
	},
	[WASTE_RESERVED_HUGETLB] = {
		.name = "reserved-hugetlb",
		.cause = "reservation",
		.what = "hugetlb pages that are reserved and were never touched",
		.fix = "map less, or use MAP_NORESERVE and risk SIGBUS when the pool is empty",
	},
	[WASTE_SWAP_CACHE] = {
		.name = "swap-cache",
		.cause = "swap",
		.what = "pages that are in swap and also still in the swap cache",
		.fix = "none is needed, since the kernel drops them when memory is short",
		.is_harmless = true,
	},
};

const char *waste_kind_name(enum waste_kind kind)
{
	return kinds[kind].name;
}

static bool is_from_khugepaged(const struct advice *advice, enum waste_kind kind)
{
	return 1U << kind & WASTE_OF_ZEROS && advice->account.blames_khugepaged;
}

const char *waste_cause_name(const struct advice *advice, enum waste_kind kind)
{
	if (kinds[kind].cause || !advice->facts->hidden.measured)
		return kinds[kind].cause;
	return is_from_khugepaged(advice, kind) ? "khugepaged" : "page-fault";
}

const char *waste_unmeasured_text(const struct advice *advice, enum waste_kind kind)
{
	const struct hidden_facts *hidden = &advice->facts->hidden;

	if (!hidden->measured)
		return "the recording is from an earlier version";
	if (!sources_have_tables())
		return "it needs root";
	if (1U << kind & WASTE_OF_ZEROS)
		return "/proc/kcore cannot be read";
	if (kind == WASTE_SWAP_CACHE && hidden->swap_cache_bytes == HIDDEN_UNKNOWN)
		return "the process has no memory cgroup that counts it";
	if (1U << kind & (WASTE(PARTLY_MAPPED) | WASTE(LAZILY_FREED) | WASTE(SWAP_CACHE)))
		return "/proc/kpageflags or /proc/kpagecount cannot be read";
	if (kind == WASTE_RESERVED_HUGETLB && hidden->measured & WASTE(UNMAPPED_HUGETLB))
		return "BPF cannot be used";
	return "the process's files cannot be opened through /proc";
}

static void append_what(char **text, const struct waste *waste)
{
	struct human count = human_count(waste->count), mapped = human_bytes(waste->mapped_bytes);

	switch (waste->kind) {
	case WASTE_STACKS:
		string_append(text, "the huge pages of %s barely used stack%s",
			      human_count(waste->vmas).text, plural(waste->vmas));
		break;
	case WASTE_HUGE_PAGES:
		string_append(text, "%s huge page%s of mostly zeros", count.text,
			      plural(waste->count));
		break;
	case WASTE_TABLES:
		string_append(text, "%s page tables that map only %s", count.text, mapped.text);
		break;
	case WASTE_ZEROS:
		string_append(text, "zero-filled parts of %s huge page%s", count.text,
			      plural(waste->count));
		break;
	case WASTE_PARTLY_MAPPED:
		string_append(text, "%s partly mapped huge page%s, of which only %s is mapped",
			      count.text, plural(waste->count), mapped.text);
		break;
	default:
		string_append(text, "%s", kinds[waste->kind].what);
	}
}

/* The addresses of a process that has ended mean little. */
static void append_place(char **text, const struct advice *advice,
			 const struct advised_process *process, const struct vma *vma, u64 address,
			 const char *such_as)
{
	string_append(text, ", %s", such_as);
	if (vma_label(vma).kind != KIND_ANONYMOUS || process->has_ended)
		string_append(text, "in %s%s", vma_label_words(vma), process->has_ended ? "" : " ");
	if (!process->has_ended)
		string_append(text, "at %llx", address);
	if (advice->processes.count > 1)
		string_append(text, " of %s (%d)", process->source->process.name,
			      advised_pid(process));
}

char *waste_text(const struct advice *advice, const struct waste *waste)
{
	const char *such_as = waste->vmas > 1 || waste->is_sum ? "such as " : "";
	u32 kind = 1U << waste->kind;
	char *text = string_format("%s%s%s is wasted in ", kind & WASTE_ESTIMATED ? "~" : "",
				   human_bytes(waste->wasted_bytes).text,
				   kind & WASTE_IN_RSS ? "" : " outside RSS");

	append_what(&text, waste);
	if (!waste->end)
		string_append(&text, ": %s%s", such_as, waste->vma->name);
	else if (waste->kind != WASTE_STACKS && waste->kind != WASTE_SWAP_CACHE)
		append_place(&text, advice, waste->process, waste->vma, waste->start, such_as);
	return text;
}

char *waste_sentence(const struct advice *advice, const struct waste *waste)
{
	const struct hidden_facts *hidden = &advice->facts->hidden;
	char *text = waste_text(advice, waste);

	string_append(&text, ".");
	if (is_from_khugepaged(advice, waste->kind))
		string_append(&text, " The likely cause is khugepaged, with %s collapse%s in %s.",
			      human_count(hidden->collapses).text, plural(hidden->collapses),
			      hidden->are_collapses_of_cgroup ? "this cgroup" :
								"the whole machine");
	return text;
}

static void add_instead(struct steps *steps, const char *path, const char *from, const char *to,
			const char *purpose)
{
	struct step *step = fix_add_setting(steps, path, from, to);

	step->purpose = string_copy(purpose);
	step->is_instead = true;
}

/* The memory's owner may have a cure for huge pages, which is better than a change of code. */
static struct steps steps_of(const struct advice *advice, const struct advised_process *process,
			     struct span span, const struct bloat_cure *cure, const char *code,
			     bool blames_khugepaged)
{
	__autofree char *site = advice_site_text(advice, process, span);
	struct steps steps = {};

	if (cure && cure->options)
		fix_add_variables(&steps, process->facts, cure->options, cure->options);
	else
		steps_add_code(&steps, "", string_copy(code), &site);
	if (blames_khugepaged && advice->facts->policy.max_ptes_none)
		fix_stop_refills(&steps, &advice->facts->policy)->is_instead = true;
	return steps;
}

static const struct bloat_cure *cure_of(const struct waste *waste)
{
	const struct bloat_cure *cure = NULL;

	if (1U << waste->kind & (WASTE_OF_THP | WASTE(RESERVED_HUGETLB)) && waste->vma)
		cure = switches_find_cure(waste->process->source, waste->process->facts,
					  waste->vma);
	/* Words are about memory that has yet to fill, and options about THP. */
	return cure && waste->kind != (cure->words ? WASTE_PARTLY_MAPPED : WASTE_RESERVED_HUGETLB) ?
		       cure :
		       NULL;
}

/* Says why the waste is to stay. NULL if it is not. */
static const char *why_kept(const struct waste *waste)
{
	const struct bloat_cure *cure = cure_of(waste);

	if (cure && cure->words)
		return cure->words;
	if (WASTE_OF_THP >> waste->kind & 1 &&
	    waste->process->huge_kinds >> vma_label(waste->vma).kind & 1)
		return PRICE_FIX;
	return kinds[waste->kind].is_harmless ? kinds[waste->kind].fix : NULL;
}

/* Whether it has huge pages only because every program gets them. */
static bool is_from_always(const struct advice *advice, const struct waste *waste)
{
	const struct thp_vma *thp = thp_vma_at(waste->process->facts, waste->start);
	const struct thp_policy *policy = &advice->facts->policy;

	return 1U << waste->kind & (WASTE_OF_ZEROS | WASTE(STACKS)) && thp &&
	       thp->backing == BACKING_ANON && !(thp->flags & THP_ADVISED) &&
	       policy->enabled == THP_ALWAYS &&
	       (policy->enabled_2m == THP_ABSENT || policy->enabled_2m == THP_INHERIT);
}

struct steps waste_steps(const struct advice *advice, const struct waste *waste)
{
	struct steps steps = {};

	if (why_kept(waste))
		return steps;
	steps = steps_of(advice, waste->process, (struct span){ waste->start, waste->end },
			 cure_of(waste), kinds[waste->kind].fix,
			 is_from_khugepaged(advice, waste->kind));
	if (steps.count == 1 && is_from_always(advice, waste))
		add_instead(&steps, THP_SYSFS "/enabled", thp_mode_names[THP_ALWAYS],
			    thp_mode_names[THP_MADVISE], "make huge pages opt-in for all programs");
	return steps;
}

struct steps waste_refill_steps(const struct advice *advice)
{
	const struct advised_process *process = advice->refill.process;

	return steps_of(advice, process, (struct span){ advice->refill.start, advice->refill.end },
			switches_find_cure(process->source, process->facts, advice->refill.vma),
			"madvise() it with MADV_NOHUGEPAGE", true);
}

/* Frees the steps. */
static char *text_of(struct steps steps)
{
	char *text = NULL;

	steps_append_text(&text, &steps, 0, steps.count);
	steps_free(&steps);
	return text;
}

char *waste_fix_text(const struct advice *advice, const struct waste *waste)
{
	return text_of(waste_steps(advice, waste)) ?: string_copy(why_kept(waste));
}

char *waste_refill_fix_text(const struct advice *advice)
{
	return text_of(waste_refill_steps(advice));
}

char *waste_refill_text(const struct advice *advice)
{
	const struct refill *refill = &advice->refill;
	char *text = string_format(
		"khugepaged may add %s to RSS, by filling the holes in %s sparse 2M range%s",
		human_bytes(refill->bytes).text, human_count(refill->count).text,
		plural(refill->count));

	append_place(&text, advice, refill->process, refill->vma, refill->start,
		     refill->end > refill->vma->end || advice->processes.count > 1 ? "such as " :
										     "");
	return text;
}

char *waste_refill_sentence(const struct advice *advice)
{
	__autofree char *text = waste_is_refill_notable(advice) ? waste_refill_text(advice) : NULL;

	return text ? string_format("Warning: %s.", text) : NULL;
}
