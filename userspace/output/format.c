// SPDX-License-Identifier: GPL-2.0-only
#include "output/format.h"

#include <math.h>
#include <stdarg.h>

#include "output/output.h"

static struct human PRINTF(1) human(const char *format, ...)
{
	struct human result;
	va_list args;

	va_start(args, format);
	vsnprintf(result.text, sizeof(result.text), format, args);
	va_end(args);
	return result;
}

static struct human scale_bytes(u64 bytes, const char *before, const char *after)
{
	double value = bytes / 1024.0;
	const char *unit = "KMGTPE";

	for (; value >= 1023.5; unit++)
		value /= 1024;
	return human("%.*f%s%c%s", value < 99.95 && value != floor(value), value, before, *unit,
		     after);
}

struct human human_bytes(u64 bytes)
{
	if (output.bytes || bytes < 1024)
		return human("%llu bytes", bytes);
	return scale_bytes(bytes, " ", "iB");
}

struct human human_size(u64 bytes)
{
	if (output.bytes || bytes < 1024)
		return human(output.bytes || !bytes ? "%llu" : "%lluB", bytes);
	return scale_bytes(bytes, "", "");
}

struct human human_count(u64 count)
{
	if (count < 1000)
		return human("%llu", count);
	return human("%s,%03llu", human_count(count / 1000).text, count % 1000);
}

struct human human_rough(double value)
{
	static const char *const units[] = { "", "k", "M", "G", "T" };
	size_t unit = 0;

	for (; value >= 999.5 && unit + 1 < ARRAY_SIZE(units); unit++)
		value /= 1000;
	return human("%.*f%s", value > 0 && value < (unit ? 99.95 : 9.95), value, units[unit]);
}

struct human human_seconds(double seconds)
{
	if (seconds > 0 && seconds < 0.9995e-6)
		return human("%.3g ns", 1e9 * seconds);
	if (seconds > 0 && seconds < 1e-4)
		return human("%.3g us", 1e6 * seconds);
	if (seconds < 0.9995)
		return human("%.3g ms", 1000 * seconds);
	return human("%.2f s", seconds);
}

struct human human_duration(double seconds)
{
	if (seconds < 999.5)
		return human("%.3g s", seconds);
	return human("%s s", human_count(count_from(seconds)).text);
}

struct human human_share(double share)
{
	if (share > 0 && share < 0.0005)
		return human("<0.1%%");
	return human("%.1f%%", 100 * share);
}

struct human human_percent(double share)
{
	if (share > 0 && share < 0.01)
		return human("<1%%");
	if (share > 0.99 && share < 1)
		return human(">99%%");
	return human("%.0f%%", 100 * share);
}

struct human human_share_range(double low, double high)
{
	if (high < 0.01)
		return human("<%.1f%%", ceil(1000 * high) / 10);
	if (low < 0.01 && high <= 0.1)
		return human("<%.0f%%", ceil(100 * high));
	return human("%.0f-%.0f%%", floor(100 * low), ceil(100 * high));
}
