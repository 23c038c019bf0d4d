// SPDX-License-Identifier: GPL-2.0-only
/* Writes the page that is built from page/, with its data embedded. */
#include "report/page_data.h"

#include <string.h>
#include <zlib.h>

#include "output/output.h"

#define PLACEHOLDER "@DATA@"
/* Beyond this, the best compression takes longer than all the rest of the report. */
#define LONG_TEXT (1 << 20)

extern const char report_page[];
__asm__(".pushsection .rodata\n"
	"report_page: .incbin \"report.html\"\n"
	".byte 0\n"
	".popsection");

static void write_base64(FILE *stream, const u8 *bytes, size_t size)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

	for (size_t at = 0; at < size; at += 3) {
		size_t count = MIN(size - at, 3);
		u32 group = 0;

		for (size_t i = 0; i < count; i++)
			group |= (u32)bytes[at + i] << (16 - 8 * i);
		for (size_t i = 0; i < 4; i++)
			fputc(i <= count ? digits[group >> (18 - 6 * i) & 63] : '=', stream);
	}
}

/* Browsers can inflate the data themselves. Base64 keeps names away from the HTML parser. */
void report_write_html(json_object *data)
{
	const char *text = alloc_or_die((void *)json_object_to_json_string_ext(
		data, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE));
	const char *placeholder = alloc_or_die((void *)strstr(report_page, PLACEHOLDER));
	uLong length = strlen(text), size = compressBound(length);
	int level = length > LONG_TEXT ? Z_BEST_SPEED : Z_DEFAULT_COMPRESSION;
	__autofree u8 *packed = zalloc(size, 1);
	FILE *stream = output_stream();

	alloc_or_die(compress2(packed, &size, (const u8 *)text, length, level) == Z_OK ? packed :
											 NULL);
	fwrite(report_page, 1, placeholder - report_page, stream);
	write_base64(stream, packed, size);
	fputs(placeholder + strlen(PLACEHOLDER), stream);
	json_object_put(data);
}
