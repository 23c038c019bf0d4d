// SPDX-License-Identifier: GPL-2.0-only
/* The overview in Prometheus's text format, with no timestamps: node_exporter refuses those. */
#include "top/screens.h"

#include <math.h>

#include "output/output.h"

/* Adjacent entries with the same name are one metric, told apart by a label. */
static const struct metric {
	const char *name;
	const char *key; /* in a row */
	const char *help;
	const char *label;
} metrics[] = {
	{ .name = "resident_bytes",
	  .key = "resident_bytes",
	  .help = "Resident memory, without the zero pages." },
	{ .name = "huge_bytes",
	  .key = "huge_bytes",
	  .help = "Memory that is mapped by 2M and 1G pages." },
	{ .name = "huge_ratio",
	  .key = "huge_share",
	  .help = "The share of the mapped memory that is in such pages." },
	{ .name = "table_bytes",
	  .key = "table_bytes",
	  .help = "Memory that the page tables take." },
	{ .name = "tlb_misses_per_second",
	  .key = "per_second.dtlb-load-misses",
	  .help = "TLB misses in user mode; an estimate where pagewalk_tlb_counted_ratio is below 1.",
	  .label = ",event=\"dtlb-load-misses\"" },
	{ .name = "tlb_misses_per_second",
	  .key = "per_second.dtlb-store-misses",
	  .label = ",event=\"dtlb-store-misses\"" },
	{ .name = "tlb_misses_per_second",
	  .key = "per_second.itlb-misses",
	  .label = ",event=\"itlb-misses\"" },
};

static const struct metric cgroup_processes = {
	.name = "processes",
	.key = "processes",
	.help = "Its own processes. A page that they share counts in the sums once for each.",
};

static void declare(const char *prefix, const char *name, const char *help)
{
	fprintf(output_stream(), "# HELP pagewalk_%s%s %s\n# TYPE pagewalk_%s%s gauge\n", prefix,
		name, help, prefix, name);
}

/*
 * The text is UTF-8. The format cannot escape control characters, so they are spelled out.
 * Returns whether any was.
 */
static bool write_label(FILE *stream, const char *text)
{
	bool is_altered = false;

	for (const u8 *at = (const u8 *)text; *at; at++) {
		is_altered |= (*at < ' ' && *at != '\n') || *at == 0x7f ||
			      (*at == 0xc2 && at[1] < 0xa0);
		if (*at == '\n')
			fputs("\\n", stream);
		else if (*at == '"' || *at == '\\')
			fprintf(stream, "\\%c", *at);
		else if (*at < ' ' || *at == 0x7f)
			fprintf(stream, "\\\\x%02x", *at);
		else if (*at == 0xc2 && at[1] < 0xa0)
			fprintf(stream, "\\\\xc2\\\\x%02x", *++at);
		else
			fputc(*at, stream);
	}
	return is_altered;
}

static const char *text_at(json_object *row, const char *key)
{
	return json_object_get_string(json_at(row, key)) ?: "";
}

/* A name with \xNN for a byte could be another's real name, so its bytes get a label too. */
static void write_cgroup(FILE *stream, json_object *row)
{
	const char *text = text_at(row, "cgroup"), *hex = text_at(row, "cgroup_hex");

	fputs("cgroup=\"", stream);
	if (!write_label(stream, text) && !*hex)
		return;
	fprintf(stream, "\",cgroup_hex=\"%s", hex);
	for (; !*hex && *text; text++)
		fprintf(stream, "%02x", (u8)*text);
}

static void write_rows(const struct metric *metric, const struct listing *listing,
		       enum grouping grouping, size_t limit)
{
	const char *prefix = grouping == BY_CGROUP ? "cgroup_" : "process_";
	FILE *stream = output_stream();

	if (metric->help)
		declare(prefix, metric->name, metric->help);
	for (size_t i = 0; i < MIN(listing->rows.count, limit); i++) {
		json_object *row = listing->rows.at[i];

		if (!json_at(row, metric->key))
			continue;
		fprintf(stream, "pagewalk_%s%s{", prefix, metric->name);
		if (grouping == BY_CGROUP) {
			write_cgroup(stream, row);
		} else {
			fprintf(stream, "pid=\"%s\",name=\"", text_at(row, "pid"));
			write_label(stream, text_at(row, "name"));
		}
		fprintf(stream, "\"%s} %s\n", metric->label ?: "", text_at(row, metric->key));
	}
}

static void write_by_event(const char *name, const char *help, const double *values)
{
	declare("", name, help);
	for (int event = 0; event <= EVENT_ITLB; event++) {
		if (isfinite(values[event]))
			fprintf(output_stream(), "pagewalk_%s{event=\"%s\"} %.9g\n", name,
				event_names[event], values[event]);
	}
}

void prometheus_show(const struct overview *overview, const struct listing *listing,
		     enum grouping grouping, size_t limit)
{
	struct rates total = overview_total(overview);
	double counted[EVENT_ITLB + 1];

	for (int event = 0; event <= EVENT_ITLB; event++)
		counted[event] = overview->whole.events[event].count.running;
	declare("", "processes", "Processes that have page tables.");
	fprintf(output_stream(), "pagewalk_processes %zu\n", overview->processes.count);
	write_by_event(
		"tlb_counted_ratio",
		"The share of the time for which an event was counted; 0 if it is unavailable.",
		counted);
	write_by_event("tlb_misses_per_second", "TLB misses of all processes, in user mode.",
		       total.of);
	if (grouping == BY_CGROUP)
		write_rows(&cgroup_processes, listing, grouping, limit);
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		write_rows(&metrics[i], listing, grouping, limit);
}
