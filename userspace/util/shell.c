// SPDX-License-Identifier: GPL-2.0-only
/* Words for the commands that users are to type. */

#include "util/names.h"

#include <stdlib.h>
#include <string.h>

#include "util/base.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

static char *quoted(const char *text)
{
	char *word = string_copy("'");

	for (size_t length; *text; text += length + !!text[length]) {
		length = strcspn(text, "'");
		string_append(&word, "%.*s%s", (int)length, text, text[length] ? "'\\''" : "");
	}
	string_append(&word, "'");
	return word;
}

/* dash lacks $'...', so that is used only for the newlines at the end, which $(...) would drop. */
static char *printed(const char *text)
{
	char *word = string_copy("\"$(printf '");
	size_t length = strlen(text);

	while (length && text[length - 1] == '\n')
		length--;
	for (size_t i = 0; i < length; i++)
		string_append(&word, strchr(LETTERS " /._+=:,", text[i]) ? "%c" : "\\%03o",
			      (u8)text[i]);
	string_append(&word, "')\"");
	for (; text[length]; length++)
		string_append(&word, "$'\\n'");
	return word;
}

char *shell_word(const char *text)
{
	char *shown = name_for_terminal(text);
	bool can_show = !strcmp(shown, text);

	free(shown);
	if (*text && !text[strspn(text, LETTERS "/._-+=:,")])
		return string_copy(text);
	return can_show ? quoted(text) : printed(text);
}
