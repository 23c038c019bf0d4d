// SPDX-License-Identifier: GPL-2.0-only
#include "output/output.h"

#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "output/document.h"
#include "util/left_out.h"
#include "util/names.h"
#include "util/new_file.h"
#include "util/progress.h"

struct output_settings output;

static struct new_file *file;
static FILE *stream;

int output_open(void)
{
	static char buffer[1 << 16];

	if (!isatty(STDOUT_FILENO))
		setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
	if (!output.path || !strcmp(output.path, "-"))
		return 0;
	file = new_file_open(output.path, 0666);
	if (!file)
		return FAILED;
	stream = file->stream;
	return 0;
}

int output_close(int err)
{
	struct new_file *closing = file;

	document_end(err < 0 ? failure_text() : NULL);
	file = NULL;
	stream = NULL;
	/* The notes come after the results. A failed write is seen below. */
	if (left_out.count)
		fflush(stdout);
	left_out_print();
	if (err < 0) {
		new_file_discard(closing);
		return err;
	}
	if (closing)
		return new_file_commit(closing) ?: err;
	if (fflush(stdout) || ferror(stdout)) {
		clearerr(stdout);
		return fail("cannot write the results: %m");
	}
	return err;
}

FILE *output_stream(void)
{
	progress_clear();
	return stream ?: stdout;
}

FILE *output_redirect(FILE *to)
{
	FILE *before = stream;

	stream = to;
	return before;
}

int output_width(void)
{
	int columns = output.width ?: strtol(getenv("COLUMNS") ?: "", NULL, 10);
	struct winsize size;

	if (columns <= 0 && !ioctl(fileno(output_stream()), TIOCGWINSZ, &size))
		columns = size.ws_col ?: TEXT_WIDTH;
	return MAX(columns, 0);
}

bool output_has_colour(void)
{
	return isatty(fileno(output_stream())) && !*(getenv("NO_COLOR") ?: "") &&
	       strcmp(getenv("TERM") ?: "dumb", "dumb") != 0;
}

static void wrap(FILE *to, const char *text, size_t width, const char *label)
{
	size_t indent = strlen(label) + strspn(text, " ");

	text += strspn(text, " ");
	width -= MIN(indent, width / 2);
	do {
		size_t length = strlen(text);

		if (length > width) {
			const char *space = memrchr(text, ' ', width + 1);

			length = space ? (size_t)(space - text) : strcspn(text, " ");
		}
		fprintf(to, "%-*s%.*s\n", (int)indent, label, (int)length, text);
		label = "";
		text += length + strspn(text + length, " ");
	} while (*text);
}

static void print_styled(bool bold, const char *label, const char *format, va_list args)
{
	int width = output_width();
	char *text;
	__autofree char *safe = NULL;

	if (output.json || vasprintf(&text, format, args) < 0)
		return;
	safe = name_for_terminal(text);
	fputs(bold ? "\033[1m" : "", output_stream());
	wrap(output_stream(), safe, MIN(width ?: TEXT_WIDTH, TEXT_WIDTH), label);
	fputs(bold ? "\033[0m" : "", output_stream());
	free(text);
}

void output_paragraph(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_styled(false, "", format, args);
	va_end(args);
}

void output_heading(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_styled(output_has_colour(), "", format, args);
	va_end(args);
}

void output_labelled(const char *label, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_styled(false, label, format, args);
	va_end(args);
}

void output_command(int indent, const char *command)
{
	__autofree char *safe = name_for_terminal(command);

	if (!output.json)
		fprintf(output_stream(), "%*s%s\n", indent, "", safe);
}

void output_blank_line(void)
{
	if (!output.json)
		fputc('\n', output_stream());
}
