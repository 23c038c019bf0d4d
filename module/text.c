// SPDX-License-Identifier: GPL-2.0-only
/* The text files of an attached process: summary, ranges and tables. */
#include "pagewalk.h"

#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "names.h"

struct totals {
	u64 tables[PW_MAX_LEVELS + 1];
	u64 pages[PW_MAX_LEVELS + 1];
	u64 states[PW_STATES];
	u64 flags[PW_FLAG_COUNT];
};

struct reader;

/* A file is a series of records; show() may be asked for one again. */
struct format {
	/* Returns 1 with the next record in the reader, 0 at the end, or an error. */
	int (*advance)(struct reader *reader);
	void (*show)(struct seq_file *m, const struct reader *reader);
};

struct reader {
	const struct format *format;
	loff_t records; /* how many have been made */
	int status; /* of the last advance(); the end and errors are final */
	struct pw_step step;
	struct pw_range range;
	struct pw_range next_range; /* begun by the entry that ended range */
	struct totals totals;
	struct pw_walk walk;
};

static void show_flags(struct seq_file *m, u32 flags)
{
	if (!flags)
		seq_putc(m, '-');
	while (flags) {
		seq_puts(m, pw_flag_take(&flags));
		if (flags)
			seq_putc(m, ',');
	}
}

static void count_step(struct totals *totals, const struct pw_step *step)
{
	unsigned long flags = step->entry.flags;
	unsigned int bit;

	if (step->table) {
		totals->tables[step->table->level]++;
		return;
	}
	totals->states[step->entry.state]++;
	if (pw_is_resident(step->entry.state))
		totals->pages[step->slot.level]++;
	for_each_set_bit(bit, &flags, PW_FLAG_COUNT)
		totals->flags[bit]++;
}

static int summary_advance(struct reader *reader)
{
	int ret;

	if (reader->records)
		return 0;
	memset(&reader->totals, 0, sizeof(reader->totals));
	while ((ret = pw_walk_next(&reader->walk, &reader->step)) > 0)
		count_step(&reader->totals, &reader->step);
	return ret ?: 1;
}

static void summary_show(struct seq_file *m, const struct reader *reader)
{
	const struct totals *totals = &reader->totals;
	unsigned int levels = pw_facts.levels;
	unsigned int i;

	seq_printf(m, "levels %u\n", levels);
	for (i = PW_PTE; i <= PW_PUD; i++)
		seq_printf(m, "pages %s %llu\n", pw_size_name(i), totals->pages[i]);
	for (i = levels; i >= PW_PTE; i--)
		seq_printf(m, "tables %s %llu\n", pw_level_name(i, levels), totals->tables[i]);
	for (i = PW_PRESENT; i <= PW_UNKNOWN; i++)
		seq_printf(m, "state %s %llu\n", pw_state_name(i), totals->states[i]);
	for (i = 0; i < PW_FLAG_COUNT; i++)
		seq_printf(m, "flag %s %llu\n", pw_flag_name(i), totals->flags[i]);
}

static int ranges_advance(struct reader *reader)
{
	struct pw_range *range = &reader->range, *next = &reader->next_range;
	struct pw_step *step = &reader->step;
	int ret;

	*range = reader->records ? *next : (struct pw_range){};
	while ((ret = pw_walk_next(&reader->walk, step)) > 0) {
		if (step->table)
			continue;
		*next = pw_range_of(&step->slot, &step->entry);
		if (range->state == PW_NONE)
			*range = *next;
		else if (!pw_range_merge(range, next))
			return 1;
	}
	next->state = PW_NONE;
	return ret ?: range->state != PW_NONE;
}

static void ranges_show(struct seq_file *m, const struct reader *reader)
{
	const struct pw_range *range = &reader->range;

	seq_printf(m, "%012llx-%012llx %s ", range->start, range->end, pw_size_name(range->level));
	show_flags(m, range->flags);
	seq_printf(m, " %s\n", pw_state_name(range->state));
}

static int tables_advance(struct reader *reader)
{
	return pw_walk_next(&reader->walk, &reader->step);
}

static void show_entry(struct seq_file *m, const struct pw_step *step)
{
	const struct pw_entry *entry = &step->entry;
	const struct pw_slot *slot = &step->slot;

	seq_printf(m, "%*s%s[%3u] %012llx %016llx %s ", 2 * (pw_facts.levels - slot->level) + 1, "",
		   pw_level_name(slot->level, pw_facts.levels), pw_index(slot->va, slot->level),
		   slot->va, slot->raw, pw_state_name(entry->state));
	show_flags(m, entry->flags);
	if (pw_is_resident(entry->state))
		seq_printf(m, " %s frame %llx", pw_size_name(slot->level), entry->frame);
	else if (entry->state == PW_SWAP)
		seq_printf(m, " type %u offset %llx", entry->swap_type, entry->swap_offset);
	seq_putc(m, '\n');
}

static void tables_show(struct seq_file *m, const struct reader *reader)
{
	const struct pw_table *table = reader->step.table;

	if (reader->step.slot.level <= pw_facts.levels)
		show_entry(m, &reader->step);
	if (!table)
		return;
	seq_printf(m, "%*s%s table ", 2 * (pw_facts.levels - table->level), "",
		   pw_level_name(table->level, pw_facts.levels));
	if (table->status == PW_TABLE_COPIED)
		seq_printf(m, "at %llx\n", table->phys);
	else
		seq_printf(m, "not read: %s\n", pw_status_name(table->status));
}

static void rewind_reader(struct reader *reader, struct mm_struct *mm)
{
	pw_walk_start(&reader->walk, mm);
	reader->records = 0;
	reader->status = 1;
}

static void *seek_record(struct reader *reader, loff_t pos)
{
	while (reader->status > 0 && reader->records <= pos) {
		reader->status = reader->format->advance(reader);
		reader->records++;
	}
	if (reader->status < 0)
		return ERR_PTR(reader->status);
	return reader->status ? reader : NULL;
}

static void *text_start(struct seq_file *m, loff_t *pos)
{
	struct reader *reader = m->private;

	/* seq_file goes back only to the start, after a seek. */
	if (!*pos)
		rewind_reader(reader, reader->walk.mm);
	return seek_record(reader, *pos);
}

static void *text_next(struct seq_file *m, void *reader, loff_t *pos)
{
	return seek_record(reader, ++*pos);
}

static void text_stop(struct seq_file *m, void *reader)
{
}

static int text_show(struct seq_file *m, void *record)
{
	const struct reader *reader = record;

	reader->format->show(m, reader);
	return 0;
}

static const struct seq_operations text_ops = {
	.start = text_start,
	.next = text_next,
	.stop = text_stop,
	.show = text_show,
};

static int text_open(struct inode *inode, struct file *file, const struct format *format)
{
	int err = pw_access_check_opener(file);
	struct reader *reader;
	struct mm_struct *mm;

	if (err)
		return err;
	/* debugfs holds off the target's removal while this runs. */
	mm = pw_space_grab(inode->i_private);
	if (IS_ERR(mm))
		return PTR_ERR(mm);
	reader = kvzalloc(sizeof(*reader), GFP_KERNEL_ACCOUNT);
	err = reader ? seq_open(file, &text_ops) : -ENOMEM;
	if (err) {
		kvfree(reader);
		mmdrop(mm);
		return err;
	}
	reader->format = format;
	rewind_reader(reader, mm);
	((struct seq_file *)file->private_data)->private = reader;
	return 0;
}

static int text_release(struct inode *inode, struct file *file)
{
	struct seq_file *m = file->private_data;
	struct reader *reader = m->private;

	mmdrop(reader->walk.mm);
	kvfree(reader);
	return seq_release(inode, file);
}

#define DEFINE_TEXT_FILE(name)                                                       \
	static int name##_open(struct inode *inode, struct file *file)               \
	{                                                                            \
		static const struct format format = { name##_advance, name##_show }; \
		return text_open(inode, file, &format);                              \
	}                                                                            \
	static const struct file_operations name##_fops = {                          \
		.owner = THIS_MODULE,                                                \
		.open = name##_open,                                                 \
		.read = seq_read,                                                    \
		.llseek = seq_lseek,                                                 \
		.release = text_release,                                             \
	}

DEFINE_TEXT_FILE(summary);
DEFINE_TEXT_FILE(ranges);
DEFINE_TEXT_FILE(tables);

/* pid must outlive dir. */
int pw_text_create_files(struct dentry *dir, struct pid *pid)
{
	return pw_create_file("summary", 0400, dir, pid, &summary_fops)	      ?:
		       pw_create_file("ranges", 0400, dir, pid, &ranges_fops) ?:
		       pw_create_file("tables", 0400, dir, pid, &tables_fops);
}
