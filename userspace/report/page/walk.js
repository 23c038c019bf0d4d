// SPDX-License-Identifier: GPL-2.0-only
// The walk of one page, as "pagewalk translate" gives it.
"use strict";

/**
 * Returns the entry that maps a page, or undefined if it is empty.
 * @param {Space} space
 * @param {number} page
 * @returns {Leaf | undefined}
 */
function leafAt(space, page) {
	const pmdRange = holding(space.pmdRanges, page), { kinds } = space.data;

	if (!pmdRange || pmdRange.row[4] === "0")
		return undefined;
	const [, isSummed, firstIndex, firstKind, firstRaw] = pmdRange.row, first = kinds[firstKind];
	const firstPage = pmdRange.start + firstIndex;
	let kind = first, place = 0;

	if (pmdRange.level === 1 && page !== firstPage) {
		if (isSummed)
			return page < firstPage ? undefined : {};
		eachRun(pmdRange, { start: firstPage + 1, end: page + 1 }, (index, pages) => {
			kind = kinds[index];
			place += kind.state === "none" ? 0 : pages;
		});
		if (!place || kind.state === "none")
			return undefined;
	}
	if (place > pmdRange.frameSteps.length)
		return { kind };
	const number = pmdRange.frameSteps.slice(0, place).reduce((sum, step) => sum + step,
		Number((BigInt(`0x${firstRaw}`) ^ BigInt(first.bits)) >> BigInt(first.number_shift)));

	return { kind, number, raw: (BigInt(kind.bits) ^ BigInt(number) << BigInt(kind.number_shift)).toString(16) };
}

/**
 * Returns the span's first page that has an entry, or else its first.
 * @param {Space} space
 * @param {Span} span
 */
function firstUsedPage(space, span) {
	for (const { start, end } of within(space.pmdRanges, span).filter(({ row }) => row[4] !== "0")) {
		for (let page = Math.max(start, span.start); page < Math.min(end, span.end); page++) {
			if (leafAt(space, page))
				return page;
		}
	}
	return span.start;
}

/**
 * Returns the tables over a page, from the top one down.
 * @param {Space} space
 * @param {number} page
 */
function tablesOver(space, page) {
	return space.tables.flatMap(tables => holding(tables, page) || []);
}

/** @param {Space} space @param {number} page */
function whyEmpty(space, page) {
	const shared = holding(space.shmemSwap.items, page), last = tablesOver(space, page).pop();

	if (!last)
		return "It is outside the user half of the address space, which alone was read.";
	if (last.row[0] !== "copied")
		return `The next table was not read: ${last.row[0]}.`;
	if (!shared)
		return "The entry is empty, so the walk stops.";
	return `The entry is empty: the page ${shared.swapped === shared.end - shared.start ? "is" : "may be"
	} shared memory that is in swap.`;
}

/** @param {Space} space @param {number} page */
function walkOutcome(space, page) {
	const leaf = leafAt(space, page);

	if (!leaf)
		return whyEmpty(space, page);
	const { kind, number } = leaf;

	if (!kind || number === undefined)
		return `This report is too large to hold this page's ${kind?.is_resident ? "frame" : "entry"}.`;
	if (!kind.is_resident) {
		return `The walk stops at a ${kind.state} entry${
			kind.swap_type === null ? "" : `: swap area ${kind.swap_type}, slot 0x${number.toString(16)}`}.`;
	}
	const offset = page % entryPages(kind.level);

	return `${pageKind(kind)} frame at physical ${address(number)}${nodeNote(space.data, address(number + offset))}${
		offset ? `; these 4K are at physical ${address(number + offset)}` : ""}`;
}

/**
 * @param {Space} space
 * @param {number} depth
 * @param {number} page
 * @param {Leaf} entry
 */
function stepRow(space, depth, page, { raw, kind }) {
	const index = Math.floor(page / entryPages(space.data.levels - depth)) % 512;

	return element("div", "step",
		element("span", "code", `${space.levelName(depth)}[${index}]`),
		element("span", "code", raw ? raw.padStart(16, "0") : "not held"),
		flagList(kind ? kind.flags : []));
}

/** @param {Space} space @param {Item} item */
function drawWalk(space, item) {
	const page = firstUsedPage(space, item), leaf = leafAt(space, page), { kinds, pid, source } = space.data;
	const path = tablesOver(space, page), last = path[path.length - 1];
	const target = source === "recording" ? "FILE" : pid;

	byId("walk-title").replaceChildren("Walk of ", element("span", "code", address(page)));
	byId("walk").replaceChildren(
		...path.slice(1).map(({ row, depth }) => stepRow(space, depth - 1, page, { raw: row[5], kind: kinds[row[4]] })),
		...last?.row[0] === "copied" ? [stepRow(space, last.depth, page, leaf || { raw: "0" })] : [],
		element("p", "quiet", walkOutcome(space, page)));
	if (leaf && !leaf.raw && !space.data.has_ended)
		byId("walk").append(commandLine(`pagewalk translate ${target} ${address(page)}`));
}
