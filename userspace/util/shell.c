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

char *shell_line(char *const *command)
{
	char *line = shell_word(*command);

	/* Or the shell would take the program's name for a variable. */
	if (strchr(line, '=') && !strcmp(line, *command)) {
		free(line);
		line = quoted(*command);
	}
	while (*++command) {
		__autofree char *word = shell_word(*command);

		string_append(&line, " %s", word);
	}
	return line;
}

/* Returns the length of the longest start that may end a line; 0 if there is none. */
static size_t fold_at(const char *line, size_t width)
{
	size_t at_space = 0, within_word = 0;
	char quote = 0;

	for (size_t i = 0; i + 1 < width; i++) {
		if (line[i] == '\\' && quote != '\'')
			i++;
		else if (quote ? line[i] == quote : line[i] == '\'' || line[i] == '"')
			quote = quote ? 0 : line[i];
		else if (!quote && line[i] == ' ')
			at_space = i + 1;
		else if (!quote && strchr(":,", line[i]))
			within_word = i + 1;
	}
	return at_space ?: within_word;
}

char *shell_fold(const char *line, size_t width)
{
	char *folded = NULL;

	for (size_t length; strlen(line) > width && (length = fold_at(line, width)); line += length)
		string_append(&folded, "%.*s\\\n", (int)length, line);
	string_append(&folded, "%s", line);
	return folded;
}
