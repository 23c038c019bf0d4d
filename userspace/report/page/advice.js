// SPDX-License-Identifier: GPL-2.0-only
// What "pagewalk advise" says: for the whole target, and for the selection.
// The sentences come finished, from views/advice/sentences.c. Only labels belong here.
"use strict";

const OWN_ADVICE = 1;

/** @param {Advice | Waste} row */
function fixBox(row) {
	if ("action" in row && row.action === "leave")
		return element("p", "", visible(row.action_text));
	return element("p", "fix", element("b", "", "Fix: "), visible("action" in row ? row.action_text : row.fix));
}

/** @param {Advice | Waste} row @returns {Place[]} */
function placesOf(row) {
	return "ranges" in row ? row.ranges : [row];
}

/** @param {View} view @param {number} pid */
function ownerText(view, pid) {
	const layout = view.layoutOf(pid);

	return layout ? processName(layout) : `process ${pid}`;
}

/**
 * @param {View} view
 * @param {Advice | Waste} row
 * @param {string} text
 */
function adviceCard(view, row, text) {
	const places = placesOf(row).filter(({ pid }) => view.layoutOf(pid)), name = `${shortName(labelOf(row))} `;
	const place = places.find(({ pid }) => pid === view.space.data.pid) || places[0];
	const note = view.data.set.processes < 2 ? element("span", "code", address(spanOf(row).start)) :
		element("span", "quiet", `in ${"process" in row ? processesText(row.process) : ownerText(view, row.pid)}:`);
	// A file that is open and not mapped has no address to go to.
	const link = row.start === row.end ? "" : place ? button("link cut", () => goTo(view, place), name, note) :
		element("b", "", name, note);

	return element("div", "advice", element("p", "", link, " ", text), fixBox(row));
}

/**
 * Findings are ranked by score, so the first may be tiny. The card shows the one with most to gain.
 * @param {View} view
 */
function drawAdvice(view) {
	const { data } = view, box = byId("advice");
	const [best] = data.advice.filter(advice => advice.action === "fix")
		.sort((a, b) => (b.share || 0) - (a.share || 0) || b.tlb_entries - a.tlb_entries);

	box.replaceChildren(element("p", "", visible(data.verdict.text)));
	if (best)
		box.append(adviceCard(view, best, `${best.reason_text} ${best.cost_text}`));
	if (data.account_text)
		box.append(element("p", "", element("b", "", data.account_text)));
	for (const waste of data.notable_waste)
		box.append(adviceCard(view, waste, visible(waste.text)));
	if (data.refill)
		box.append(adviceCard(view, data.refill, data.refill.text));
}

/** @param {Space} space @param {Item} item */
function drawOwnAdvice({ data }, item) {
	const own = [...data.advice, ...data.waste].flatMap(row => placesOf(row)
		.filter(place => place.pid === data.pid && overlap(spanOf(place), item))
		.map(place => ({ row, span: spanOf(place) })))
		.sort((a, b) => Number("action" in b.row && b.row.action === "fix") -
			Number("action" in a.row && a.row.action === "fix") || overlap(b.span, item) - overlap(a.span, item));
	const box = byId("own-advice");

	box.replaceChildren(...own.slice(0, OWN_ADVICE).map(({ row, span }) => element("div", "advice",
		element("p", "code quiet", range(span)),
		element("p", "", "text" in row ? row.text :
			`${row.reason_text}${row.action === "fix" ? ` ${row.cost_text}` : ""}`),
		fixBox(row))));
	if (own.length > OWN_ADVICE)
		box.append(element("p", "quiet", `And ${several(own.length - OWN_ADVICE, "other range")}.`));
	if (!own.length) {
		box.append(element("p", "quiet", data.advice_is_cut ?
			"There is none among the first findings; \"pagewalk advise\" has them all." : "There is none."));
	}
}
