// SPDX-License-Identifier: GPL-2.0-only
/* Making the names of C++ and Rust functions readable. */
#include <ctype.h>
#include <setjmp.h>
#include <string.h>

/* Otherwise libiberty.h declares a basename() that conflicts with glibc's. */
#define HAVE_DECL_BASENAME 1
#if __has_include("libiberty/demangle.h")
#include <libiberty/demangle.h>
#else
#include <demangle.h>
#endif
#undef ARRAY_SIZE

#include "symbols/symbols.h"

/* Back references let a short symbol stand for gigabytes. */
#define MAX_DEMANGLED (64 << 10)

struct demangled {
	jmp_buf too_long;
	size_t length;
	char text[MAX_DEMANGLED];
};

typedef int (*demangler_fn)(const char *name, int options, demangle_callbackref put, void *data);

static void put_text(const char *text, size_t length, void *data)
{
	struct demangled *out = data;

	if (length > sizeof(out->text) - out->length)
		longjmp(out->too_long, 1);
	memcpy(out->text + out->length, text, length);
	out->length += length;
}

static char *demangle_with(demangler_fn demangler, const char *name)
{
	struct demangled out;

	out.length = 0;
	if (setjmp(out.too_long))
		return NULL;
	if (!demangler(name, DMGL_PARAMS | DMGL_ANSI | DMGL_RET_DROP, put_text, &out))
		return NULL;
	return alloc_or_die(strndup(out.text, out.length));
}

char *symbol_demangle(const char *name)
{
	const char *suffix = strchrnul(name, '@');
	char *bare = alloc_or_die(strndup(name, suffix - name));
	/* Rust comes first, since its legacy names are valid C++ too, with a hash at the end. */
	char *text = demangle_with(rust_demangle_callback, bare) ?:
			     demangle_with(cplus_demangle_v3_callback, bare);

	free(bare);
	if (!text)
		return string_copy(name);
	string_append(&text, "%s", suffix);
	return text;
}

static bool is_word(char c)
{
	return isalnum((u8)c) || c == '_' || c & 0x80;
}

static size_t prefix_length(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) ? 0 : strlen(prefix);
}

/* Returns the length of a name such as operator<< at text, whose brackets pair with nothing. */
static size_t operator_length(const char *name, const char *text)
{
	size_t length = prefix_length(text, "operator");

	if (!length || (text > name && is_word(text[-1])))
		return 0;
	if (prefix_length(text + length, "()") || prefix_length(text + length, "[]"))
		return length + 2;
	return length + strspn(text + length, "<>=-+*/%&|^!~,");
}

/* Returns the text after the bracket that closes the one at text, or NULL. */
static const char *skip_group(const char *name, const char *text)
{
	int parentheses = 0, angles = 0;

	do {
		size_t plain = operator_length(name, text) ?: prefix_length(text, "->");

		if (!*text)
			return NULL;
		parentheses += (*text == '(') - (*text == ')');
		/* Within parentheses, < and > may be comparisons. */
		if (!parentheses)
			angles += (*text == '<') - (*text == '>');
		text += plain ?: 1;
	} while (parentheses > 0 || angles > 0);
	return text;
}

static const char *skip_qualifiers(const char *text)
{
	static const char *const qualifiers[] = { " const", " volatile", " &&", " &" };

	for (size_t i = 0; i < ARRAY_SIZE(qualifiers); i++) {
		size_t length = prefix_length(text, qualifiers[i]);

		text += is_word(text[length]) ? 0 : length;
	}
	return text;
}

/* If text starts with something that the short name leaves out, returns what follows that. */
static const char *skip_arguments(const char *name, const char *text)
{
	const char *after;

	if (*text == '(' || *text == '<' || prefix_length(text, " <")) {
		after = skip_group(name, text + (*text == ' '));
		return after ? skip_qualifiers(after) : NULL;
	}
	if (prefix_length(text, "[abi:"))
		return strchr(text, ']') ? strchr(text, ']') + 1 : NULL;
	/* Rust's f::<T>, but not Python's py::<module>:file. */
	after = prefix_length(text, "::<") ? skip_group(name, text + 2) : NULL;
	return after && (*after != ':' || after[1] == ':') ? after : NULL;
}

/* Brackets that follow no name are kept: (anonymous namespace), <T as Trait>::f, main.(*T).f. */
char *symbol_short_name(const char *name)
{
	char *result = zalloc(strlen(name) + 1, 1), *to = result;
	bool follows_name = false, follows_operator = false;

	for (const char *text = name; *text;) {
		bool may_skip = follows_operator || (follows_name && *text != ' ');
		const char *after = may_skip ? skip_arguments(name, text) : NULL;
		size_t length = operator_length(name, text);

		if (after) {
			text = after;
			continue;
		}
		follows_operator = length;
		follows_name = is_word(*text) || *text == ']';
		to = mempcpy(to, text, length ?: 1);
		text += length ?: 1;
	}
	return result;
}
