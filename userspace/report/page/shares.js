// SPDX-License-Identifier: GPL-2.0-only
// Lists of shares. The shares come finished, from report/shares_data.c, so none is divided here.
"use strict";

const FIRST_SHARES = 5;

/** @param {Share} row */
function shareOf(row) {
	return row.share || row.entries_share || 0;
}

/** @param {Share} row @returns {HTMLElement[]} */
function shareCells(row) {
	const bar = element("span", row.share === null ? "plain" : "miss");

	bar.style.width = `${100 * Math.max(shareOf(row), 0.01)}%`;
	return [element("b", "share number", row.share_text || ""), element("span", row.share_text ? "bar" : "", bar)];
}

/**
 * Returns the rows from a place on, and the list's own rest, as one rest.
 * @param {Share[]} rows
 * @param {number} from
 * @param {Rest} rest
 */
function restOf(rows, from, rest) {
	const all = [...rows.slice(from), ...rest ? [rest] : []];
	const share = all.reduce((sum, row) => sum + shareOf(row), 0);

	return {
		rows: Math.max(rows.length - from, 0) + (rest ? rest.rows : 0),
		// No sample among few does not make a share of 0.
		text: all.some(row => row.share_text) && (share || !all.some(row => row.share_is_rough)) ?
			percent(Math.min(share, 1)) : "",
	};
}

/**
 * Draws the first rows, and one for the rest, which opens the list further.
 * @template {Share} T
 * @param {string} id
 * @param {T[]} rows
 * @param {Rest} cut
 * @param {(row: T) => HTMLElement} draw
 */
function drawShares(id, rows, cut, draw, limit = FIRST_SHARES) {
	const rest = restOf(rows, limit, cut), canOpen = rows.length > limit;
	const last = button("rest quiet", () => drawShares(id, rows, cut, draw, rows.length),
		element("span", "share number", rest.text),
		element("span", "", `${count(rest.rows)} more${canOpen ? "…" : ""}`));

	last.toggleAttribute("disabled", !canOpen);
	byId(id).replaceChildren(...rows.slice(0, limit).map(draw), ...rest.rows ? [last] : []);
}
