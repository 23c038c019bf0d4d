// SPDX-License-Identifier: GPL-2.0-only
// The selection: its sums and its flags.
"use strict";

const LISTED_KINDS = 4;

/** @type {Record<string, string>} */
const FLAG_MEANINGS = {
	P: "present", W: "writable", U: "open to user code", A: "accessed", D: "dirty", NX: "not executable",
	G: "global", PWT: "write-through", PCD: "not cached", PAT: "page attribute bit", ZERO: "the zero page",
};

/** @param {string[]} flags */
function flagList(flags) {
	return element("span", "flags", ...flags.flatMap(flag => {
		const chip = element("abbr", "", flag);

		chip.title = FLAG_MEANINGS[flag] || flag;
		return [chip, " "];
	}));
}

/** @param {Kind} kind */
function pageKind(kind) {
	return `${pageSizeName(kind.level)}${kind.state === "present" ? "" : ` ${kind.state}`}`;
}

/** @param {Space} space @param {Sums} sums */
function missText(space, sums) {
	if (!space.isMeasured)
		return "not measured";
	return sums.misses ? `${space.missShareText(sums)}, ${rate(sums.misses, sums.bounded > 0)}` : "none seen";
}

/**
 * Misses are known for a PMD range, and not for each of its pages.
 * @param {Space} space
 * @param {Item} item
 * @returns {[string, string]}
 */
function missFact(space, item) {
	const pmdRange = holding(space.pmdRanges, item.start);
	const isPart = pmdRange && item.end <= pmdRange.end && item.end - item.start < pmdRange.end - pmdRange.start;
	const where = isPart ? ` in the ${size(pmdRange.end - pmdRange.start)} around it` : "";

	return [`${space.shortEvents}${where}${space.data.set.processes > 1 ? ", of the set" : ""}`,
		missText(space, space.sums(isPart ? pmdRange : item))];
}

/** @param {Space} space @param {Item} item @returns {[string, string][]} */
function factsOf(space, item) {
	const sums = space.sums(item), mark = space.cutsCounted(item) ? "~" : "";
	const isSwapKnown = within(space.shmemSwap.items, item).every(({ swapped }) => swapped !== null);
	/** @type {[string, string][]} */
	const swap = !isSwapKnown || sums.swap + sums.shmemSwap ?
		[["Swap", isSwapKnown ? mark + size(sums.swap + sums.shmemSwap) : "unknown"]] : [];
	/** @type {[string, string][]} */
	const bits = [["Accessed", mark + size(sums.accessed)], ["Dirty", mark + size(sums.dirty)]];

	if (item.isPage && mark)
		return [missFact(space, item)];
	return [
		missFact(space, item),
		["Resident", mark + size(sums.resident)],
		["TLB entries", mark + count(Math.ceil(sums.entries))],
		["In huge pages", mappedPages(sums) ? percent(1 - sums.small / mappedPages(sums)) : "no pages"],
		...space.hasTables ? bits : [],
		...swap,
		...nodeFacts(space, item),
	];
}

/** @param {Space} space @param {Item} item */
function drawFlags(space, item) {
	const kinds = space.kindsIn(item), rest = kinds.slice(LISTED_KINDS);

	if (holding(space.pmdRanges, item.start)?.row[1] && item.isPage) {
		byId("flags").replaceChildren(flagList(leafAt(space, item.start)?.kind?.flags || ["unknown"]));
		return;
	}
	byId("flags").replaceChildren(...kinds.slice(0, LISTED_KINDS).map(([kind, pages]) => element("div", "kind",
		element("span", "number", (space.cutsCounted(item) ? "~" : "") + size(pages)),
		element("span", "", pageKind(kind)),
		flagList(kind.flags))));
	if (rest.length || !kinds.length) {
		byId("flags").append(element("p", "quiet", !kinds.length ? "Every entry here is empty." :
			`${size(rest.reduce((sum, [, pages]) => sum + pages, 0))} more, with other flags`));
	}
}

/**
 * Returns the item's size and permissions, or for a table its use and physical address.
 * @param {Space} space
 * @param {Item} item
 */
function describe(space, item) {
	const mapping = holding(space.mappings, item.start), pages = size(item.end - item.start);

	if ("row" in item && space.hasTables) {
		const { row } = /** @type {Table} */ (item);

		return `${row[3]} of 512 entries, at physical ${row[6]}${nodeNote(space.data, row[6])}`;
	}
	if (!mapping || mapping.end < item.end)
		return pages;
	return `${pages}${overlap(mapping, item) === mapping.end - mapping.start ? "" :
		` of ${size(mapping.end - mapping.start)}`}, ${mapping.permissions}`;
}

/** @param {View} view */
function drawDetails({ space, selected }) {
	byId("selected").textContent = selected.name;
	byId("range").replaceChildren(element("span", "", range(selected)), " ",
		element("span", "", describe(space, selected)));
	byId("facts").replaceChildren(...definitions(factsOf(space, selected)));
	if (space.hasTables) {
		drawFlags(space, selected);
		drawWalk(space, selected);
	}
	drawOwnAdvice(space, selected);
}

/**
 * Returns the lines of the tooltip for the item under the pointer.
 * @param {Space} space
 * @param {Item} item
 */
function tipOf(space, item) {
	const held = item.isPage ? walkOutcome(space, item.start) : `${size(space.sums(item).resident)} resident`;

	return [
		element("b", "", item.name),
		element("div", "code", range(item)),
		element("div", "", held),
		element("div", "", missFact(space, item).join(": ")),
	];
}
