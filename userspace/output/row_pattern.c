// SPDX-License-Identifier: GPL-2.0-only
#include "output/row_pattern.h"

#include <stdio.h>
#include <string.h>

static unsigned int count_digits(u64 address, unsigned int least)
{
	return MAX((67U - __builtin_clzll(address | 1)) / 4, least);
}

void row_pattern_set(struct row_pattern *pattern, char *text, long offset, struct span span,
		     unsigned int least_digits)
{
	const u64 addresses[] = { span.start, span.end };
	char digits[20];

	free(pattern->text);
	*pattern = (struct row_pattern){
		.text = text,
		.length = strlen(text),
		.digits = count_digits(span.start, least_digits),
		.least_digits = least_digits,
		.is_constant = offset == PATTERN_NO_RANGE,
	};
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		int length = sprintf(digits, "%0*llx", (int)least_digits, addresses[i]);

		/* A few digits could be found in the wrong place, and such addresses are rare. */
		if (offset < 0 || length != (int)pattern->digits || length < 6) {
			pattern->digits = 0;
			return;
		}
		pattern->offsets[i] = strstr(text + offset, digits) - text;
		offset = pattern->offsets[i] + length;
	}
}

static void put_digits(char *to, unsigned int digits, u64 address)
{
	static char pairs[256][2];

	for (int byte = pairs[0][0] ? 256 : 0; byte < 256; byte++) {
		pairs[byte][0] = "0123456789abcdef"[byte >> 4];
		pairs[byte][1] = "0123456789abcdef"[byte & 15];
	}
	for (; digits >= 2; digits -= 2, address >>= 8)
		memcpy(to + digits - 2, pairs[address & 255], 2);
	if (digits)
		*to = pairs[address][1];
}

bool row_pattern_fill(struct row_pattern *pattern, struct span span)
{
	if (pattern->is_constant)
		return true;
	if (count_digits(span.start, pattern->least_digits) != pattern->digits ||
	    count_digits(span.end, pattern->least_digits) != pattern->digits)
		return false;
	put_digits(pattern->text + pattern->offsets[0], pattern->digits, span.start);
	put_digits(pattern->text + pattern->offsets[1], pattern->digits, span.end);
	return true;
}

void row_pattern_clear(struct row_pattern *pattern)
{
	free(pattern->text);
	*pattern = (struct row_pattern){};
}
