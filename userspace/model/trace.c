// SPDX-License-Identifier: GPL-2.0-only
#include "model/simulate.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

/* Lackey's largest is 512. */
#define MAX_ACCESS_BYTES 4096

#define IS_DIGIT 0x10
#define DIGIT(value) (IS_DIGIT | (value))

/* clang-format off */
static const u8 digits[256] = {
	['0'] = DIGIT(0), DIGIT(1), DIGIT(2), DIGIT(3), DIGIT(4),
		DIGIT(5), DIGIT(6), DIGIT(7), DIGIT(8), DIGIT(9),
	['A'] = DIGIT(10), DIGIT(11), DIGIT(12), DIGIT(13), DIGIT(14), DIGIT(15),
	['a'] = DIGIT(10), DIGIT(11), DIGIT(12), DIGIT(13), DIGIT(14), DIGIT(15),
};
/* clang-format on */

/* Lackey pads an address to eight digits, so those are read without a branch. */
static inline bool has_eight_digits(const char *text, u64 *value)
{
	u8 all = IS_DIGIT;
	u32 sum = 0;

#pragma GCC unroll 8
	for (int i = 0; i < 8; i++) {
		all &= digits[(u8)text[i]];
		sum = (sum << 4) + digits[(u8)text[i]] - IS_DIGIT;
	}
	*value = all ? sum : 0;
	return all;
}

/* read_address() and read_size() return the text after the number, or NULL if there is none. */
static inline const char *read_address(const char *start, u64 *address)
{
	u64 value;
	const char *text = start + (has_eight_digits(start, &value) ? 8 : 0);

	for (; digits[(u8)*text]; text++)
		value = (value << 4) + digits[(u8)*text] - IS_DIGIT;
	*address = value;
	return text > start && text - start <= 16 ? text : NULL;
}

static inline const char *read_size(const char *text, u32 *size)
{
	u32 value = 0;

	for (; *text >= '0' && *text <= '9' && value <= MAX_ACCESS_BYTES; text++)
		value = value * 10 + *text - '0';
	*size = value;
	return value && value <= MAX_ACCESS_BYTES ? text : NULL;
}

static inline bool is_within(const struct model *model, const struct access *access)
{
	u64 last = access->address + access->size - 1;

	return last >= access->address && model_has_address(model, last);
}

/* The fast path, for a line exactly as lackey writes it. Returns the next line, or NULL. */
static inline const char *read_exact(const char *text, struct access *access)
{
	access->is_data = text[0] == ' ' && (text[1] == 'L' || text[1] == 'S' || text[1] == 'M');
	if (!(access->is_data || (text[0] == 'I' && text[1] == ' ')) || text[2] != ' ')
		return NULL;
	text = read_address(text + 3, &access->address);
	text = text && *text == ',' ? read_size(text + 1, &access->size) : NULL;
	if (!text)
		return NULL;
	text += *text == '\r';
	return *text == '\n' ? text + 1 : NULL;
}

static const char *skip_space(const char *text)
{
	return text + strspn(text, " \t");
}

static bool is_loose_access(const char *text, struct access *access)
{
	if (!strchr("ILSM", toupper((u8)*text)) || !isblank((u8)text[1]))
		return false;
	access->is_data = toupper((u8)*text) != 'I';
	text = skip_space(text + 1);
	text = read_address(text + (strncasecmp(text, "0x", 2) ? 0 : 2), &access->address);
	if (!text || *skip_space(text) != ',')
		return false;
	text = read_size(skip_space(skip_space(text) + 1), &access->size);
	return text && (!*text || *skip_space(text) == '#');
}

/* Valgrind's own lines start as ==812==, --812-- or **812**. SB marks a superblock. */
static bool is_ignored(const char *line)
{
	return !*line || *line == '#' || !strncmp(line, "SB ", 3) ||
	       (strchr("=-*", line[0]) && line[1] == line[0] && isdigit((u8)line[2]));
}

/* Quotes are a spreadsheet's, and brackets a program's. */
#define SEPARATORS " \t,;\"[]"

/* Returns the text after a page's number and its separators, or NULL. */
static const char *read_page(const char *text, u64 *page)
{
	text = page_list_number(text + strspn(text, SEPARATORS), page);
	if (!text || !strchr(SEPARATORS "#", *text))
		return NULL;
	text += strspn(text, SEPARATORS);
	return *text == '#' ? "" : text;
}

static ssize_t read_reference(struct trace *trace, const struct model *model, struct access *access)
{
	u64 page;

	trace->rest = read_page(trace->rest, &page);
	if (!trace->rest)
		return lines_fail(&trace->lines, trace->line,
				  "is not a list of page numbers such as '7, 0, 1'");
	*access = (struct access){ page << model->page_bits, 1, true };
	if (access->address >> model->page_bits != page || !is_within(model, access))
		return lines_fail(&trace->lines, trace->line,
				  "has a page beyond %u-bit addresses: raise --address-bits",
				  model->address_bits);
	return 1;
}

/* The slow path. Returns the number of accesses read, which is 0 at the end of the input. */
static ssize_t read_next_line(struct trace *trace, const struct model *model, struct access *access)
{
	struct lines *lines = &trace->lines;
	char *line;

	do {
		if (lines_next(lines, &line))
			return FAILED;
	} while (line && (is_ignored(line) ||
			  (trace->is_reference_string && !line[strspn(line, SEPARATORS)])));
	if (!line)
		return 0;
	if (!trace->accesses)
		trace->is_reference_string = read_page(line, &(u64){ 0 });
	if (trace->is_reference_string) {
		trace->rest = trace->line = line;
		return read_reference(trace, model, access);
	}
	if (!is_loose_access(line, access))
		return lines_fail(
			lines, line,
			"is not an access such as 'L 04a47de0,8'%s; valgrind's --log-file keeps a program's own output out of its trace",
			trace->accesses ? "" : ", or page numbers such as '7, 0, 1'");
	if (!is_within(model, access))
		return lines_fail(lines, line, "is beyond %u-bit addresses: raise --address-bits",
				  model->address_bits);
	return 1;
}

ssize_t trace_read(struct trace *trace, const struct model *model, struct access *accesses,
		   size_t room)
{
	struct lines *lines = &trace->lines;
	const char *next = lines->next, *whole = lines->whole;
	size_t count = 0;

	if (trace->rest && *trace->rest)
		return read_reference(trace, model, accesses);
	for (; !trace->is_reference_string && count < room && next < whole; count++) {
		const char *after = read_exact(next, &accesses[count]);

		if (!after || after > whole || !is_within(model, &accesses[count]))
			break;
		next = after;
	}
	lines->next += next - lines->next;
	lines->number += count;
	return count ? (ssize_t)count : read_next_line(trace, model, accesses);
}
