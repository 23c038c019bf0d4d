// SPDX-License-Identifier: GPL-2.0-only
// The top of the page: the target, where its misses are, and what to do.
"use strict";

const TOP_LABELS = 5, TOP_FUNCTIONS = 2;

/**
 * Processes that have ended have no size, so a set that has only those gives none.
 * @param {Space} space
 * @returns {[string, string][]}
 */
function totalsOf({ data, mappings }) {
	const { set } = data, sizes = set.processes > 1 ? set : data;
	/** @type {[string, string][]} */
	const memory = [
		[set.processes > 1 ? "resident, shared pages once" : "resident", size(sizes.resident_bytes / PAGE)],
		["in huge pages", percent(sizes.huge_share)],
		["of tables", size(sizes.table_bytes / PAGE)],
	];

	if (set.processes < 2)
		return [...memory, ["levels", `${data.levels}`], ["mappings", count(mappings.length)]];
	/** @type {[string, string][]} */
	const ended = set.ended ? [["ended", count(set.ended)]] : [];
	const hasSizes = !set.ended || set.ended < set.processes - 1;

	return [["processes", count(set.processes)], ...ended, ...hasSizes ? memory : []];
}

/** @param {View} view */
function drawHeader({ data, space }) {
	const name = visible(data.name), more = data.set.processes > 1 ? ` and ${count(data.set.processes - 1)} more` : "";

	document.title = `${processName(data)}${more} · pagewalk`;
	byId("process").replaceChildren(element("b", "", name), element("span", "quiet", ` ${data.pid}${more}`));
	byId("totals").replaceChildren(...definitions(totalsOf(space)));
	byId("tlb-text").textContent = data.tlb_text;
	byId("origin").textContent = `Made by pagewalk ${data.version}. Source of the tables: ${data.source}.`;
}

/** @param {Region} region @returns {[string, number][]} */
function pagesBySize(region) {
	const pages = region.pages || { "4K": 0, "2M": 0, "1G": 0 };

	return [["4K", pages["4K"]], ["2M", pages["2M"] * 512], ["1G", pages["1G"] * 512 * 512]];
}

/**
 * Such as "123 MiB, all in 4K pages".
 * @param {Region} region
 */
function pageSizesText(region) {
	const sizes = pagesBySize(region), all = sizes.reduce((sum, [, pages]) => sum + pages, 0);
	const [name, most] = sizes.reduce((a, b) => b[1] > a[1] ? b : a);

	if (!all)
		return region.pages ? "no pages now" : "gone by the end";
	return `${size(all)}, ${most === all ? "all" : percent(most / all)} in ${name} pages`;
}

/** @param {Region} region */
function entriesOf(region) {
	return region.pages ? region.pages["4K"] + region.pages["2M"] + region.pages["1G"] : 0;
}

/** @param {Space} space */
function headline(space) {
	const [top] = space.data.by_label, [region] = space.data.regions;

	if (!top)
		return space.isMeasured ? `No ${space.events} were seen` : "No page is resident";
	// A label has no size, unless it is one region.
	const isRegion = Math.abs(shareOf(region) - shareOf(top)) < 1e-9 && entriesOf(region);
	const isOfOneProgram = space.data.by_program.length > 1 && region.program && !region.is_shared &&
		region.label === top.label && shareOf(region) > 0.9 * shareOf(top);
	const whose = isOfOneProgram ? `, ${isRegion ? "" : "mostly "}in ${processesText(region.process)}` : "";
	const where = `${labelInSentence(top)}${whose}${isRegion ? `: ${pageSizesText(region)}` : ""}`;

	if (!space.isMeasured)
		return `Misses were not measured. ${top.share_text} of the TLB entries needed are for ${where}`;
	return `${top.share_text} of ${space.events} ` +
		`${space.data.method === "ip" ? "come from code in" : "are in"} ${where}`;
}

/** @param {Labelled} row */
function labelInSentence(row) {
	return row.label === "anonymous" ? "anonymous memory" : shortName(labelOf(row));
}

/** @param {Data} data */
function drawLabels(data) {
	const rest = restOf(data.by_label, TOP_LABELS, data.by_label_rest);

	/** @param {string | null} share @param {string} name */
	const item = (share, name) => element("span", "cut", element("b", "share", share || ""), ` ${name}`);

	byId("labels").hidden = data.by_label.length < 2;
	byId("labels").replaceChildren(
		...data.by_label.slice(0, TOP_LABELS).map(row => item(row.share_text, shortName(labelOf(row)))),
		...rest.rows ? [item(rest.text, `in ${count(rest.rows)} more`)] : []);
}

/** @param {View} view @param {{pid: number} & Partial<HexSpan>} place */
function goTo(view, { pid, start, end }) {
	view.showProcess(pid);
	if (start && end)
		view.select(view.space.itemOf(spanOf({ start, end })));
	byId("map").scrollIntoView({ block: "nearest" });
}

/** @param {Data} data @param {Region} region */
function whoseText(data, region) {
	if (data.set.processes > 1)
		return `${region.is_shared ? "shared by" : "in"} ${processesText(region.process)}`;
	return region.unmapped ? "unmapped since" : region.mappings > 1 ? "" : address(spanOf(region).start);
}

/** @param {Region["functions"][0]} row */
function functionName(row) {
	if (row.short_name)
		return visible(row.short_name);
	return row.label === "[kernel]" ? "the kernel" : `unnamed code in ${shortName(labelOf(row))}`;
}

/**
 * Such as "memset 61.0%, main 30.2% · 4 threads, the busiest worker (812) 40.1%".
 * @param {Region} region
 * @param {number} limit of functions
 */
function whoText(region, limit) {
	const [busiest] = region.threads, threads = restOf(region.threads, 0, region.threads_rest).rows;
	const functions = region.functions.slice(0, limit).map(row => `${functionName(row)} ${row.share_text}`);

	if (!busiest)
		return functions.join(", ");
	const name = processName({ name: busiest.name, pid: busiest.tid });
	const standsOut = shareOf(busiest) * threads > 1.5;

	return `${functions.join(", ")} · ${threads === 1 ? `thread ${name}` :
		`${several(threads, "thread")}${standsOut ? `, the busiest ${name} ${busiest.share_text}` : ""}`}`;
}

/** @param {View} view @param {Region} region */
function regionRow(view, region) {
	const { data, space } = view, place = region.on_map;
	const row = button("region", () => place && goTo(view, place), ...shareCells(region),
		element("span", "cut", `${shortName(labelOf(region))}${region.is_part ? " (part)" : ""} `,
			element("span", data.set.processes > 1 ? "quiet" : "code quiet", whoseText(data, region))),
		element("span", "cut quiet", pageSizesText(region)),
		element("span", "number quiet",
			space.isMeasured ? rate(region.per_second || 0, region.lower_bound) : count(entriesOf(region))),
		element("span", "who quiet", whoText(region, TOP_FUNCTIONS)));

	row.title = `${labelOf(region)} ${whoseText(data, region)}\n${whoText(region, Infinity)}`.trim();
	row.toggleAttribute("disabled", !place);
	return row;
}

/** @param {View} view */
function drawFinding(view) {
	const { space, data } = view;

	drawHeader(view);
	byId("headline").textContent = headline(space);
	drawLabels(data);
	byId("method").textContent = `${data.method_text} ${data.left_out_text}`.trim();
	byId("where-title").textContent = `Where the ${space.isMeasured ? `${space.events} are` : "TLB entries go"}`;
	drawShares("regions", data.regions, data.regions_rest, region => regionRow(view, region));
	drawAdvice(view);
	drawMembers(view);
	drawNodes(space.data);
	view.onProcess.push(() => drawNodes(view.space.data));
}
