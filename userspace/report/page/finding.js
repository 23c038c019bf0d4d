// SPDX-License-Identifier: GPL-2.0-only
// The top of the page: the answer of "pagewalk advise", and where the misses are.
"use strict";

const TOP_LABELS = 5, TOP_FUNCTIONS = 2;

/** @param {Data} data @returns {Answer} */
function answerOf(data) {
	return data.answer || {
		title: `${processName(data)}${data.set.processes > 1 ? ` and ${count(data.set.processes - 1)} more` : ""}`,
		lines: [{ label: "Note", text: `There is no advice: ${data.no_advice}.`, is_command: false }],
		method: null,
	};
}

/** @param {Answer["lines"]} lines */
function answerLines(lines) {
	return lines.flatMap(({ label, text, is_command: isCommand }) => [
		...label ? [element("dt", "", label)] : [],
		element("dd", label === null ? "alone" : "",
			isCommand ? commandLine(text.split("\n").map(visible).join("\n")) : visible(text)),
	]);
}

/** @param {Data} data */
function drawAnswer(data) {
	const { title, lines, method } = answerOf(data);

	document.title = `${visible(title)} · pagewalk`;
	byId("title").textContent = visible(title);
	byId("answer").replaceChildren(...answerLines(lines));
	byId("ended").textContent = data.has_ended && data.answer ?
		`${processName(data)} has ended. These are its sizes ${momentOf(data)}.` : "";
	byId("answer-source").hidden = !method;
	byId("answer-method").textContent = method;
	byId("left-out").textContent = data.left_out_text;
}

/** @param {Region} region @returns {[string, number][]} */
function pagesBySize(region) {
	const pages = region.pages || { "4K": 0, "2M": 0, "1G": 0 };

	return [["4K", pages["4K"]], ["2M", pages["2M"] * 512], ["1G", pages["1G"] * 512 * 512]];
}

/**
 * Such as "123 MiB, all in 4K pages". A size that may not be the map's says when it was read.
 * @param {Data} data
 * @param {Region} region
 */
function pageSizesText(data, region) {
	const when = region.unmapped ? " when last seen" : region.pid === data.pid && data.has_ended ? " at the end" : "";
	const sizes = pagesBySize(region), all = sizes.reduce((sum, [, pages]) => sum + pages, 0);
	const [name, most] = sizes.reduce((a, b) => b[1] > a[1] ? b : a);

	if (!all)
		return region.pages ? `no pages${when || " now"}` : "gone by the end";
	return `${size(all)}${when}, ${most === all ? "all" : percent(most / all)} in ${name} pages`;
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
	const where = `${labelInSentence(top)}${whose}${isRegion ? `: ${pageSizesText(space.data, region)}` : ""}`;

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
		element("span", "cut quiet", pageSizesText(data, region)),
		element("span", "number quiet",
			space.isMeasured ? rate(region.per_second || 0, region.lower_bound) :
				`${count(entriesOf(region))} ${entriesOf(region) === 1 ? "entry" : "entries"}`),
		element("span", "who quiet",
			[visible(region.site || ""), whoText(region, TOP_FUNCTIONS)].filter(Boolean).join(" · ")));

	row.title = `${labelOf(region)} ${whoseText(data, region)}\n${whoText(region, Infinity)}`.trim();
	row.toggleAttribute("disabled", !place);
	return row;
}

/** @param {Space} space */
function regionsNote({ data, isMeasured, events }) {
	const hasWho = data.regions.some(region => region.functions.length || region.threads.length);

	return `Shares are of all ${isMeasured ? events : "TLB entries"}${
		hasWho ? "; those of functions and threads are of their region" : ""}.`;
}

/** @param {View} view */
function drawFinding(view) {
	const { space, data } = view;

	drawAnswer(data);
	byId("headline").textContent = headline(space);
	drawLabels(data);
	byId("regions-note").textContent = regionsNote(space);
	byId("method").textContent = data.method_text;
	byId("tlb-text").textContent = data.tlb_text;
	byId("origin").textContent = `Made by pagewalk ${data.version}. Source of the tables: ${data.source}.`;
	drawShares("regions", data.regions, data.regions_rest, region => regionRow(view, region));
	drawAdvice(view);
	drawMembers(view);
	drawStalls(data);
}
