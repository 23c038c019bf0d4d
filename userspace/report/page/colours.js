// SPDX-License-Identifier: GPL-2.0-only
// The ways to colour the map and the tree. theme.css has the colours themselves.
"use strict";

/** @param {Sums} sums */
function mappedPages(sums) {
	return sums.small + sums.huge + sums.giant;
}

/** @type {Colouring} */
const BY_PAGE_SIZE = {
	name: "Page size",
	legend: [["small", "4K"], ["huge", "2M"], ["giant", "1G"], ["absent", "swap or special"], ["empty", "no page"]],
	stack: sums => [["giant", sums.giant], ["huge", sums.huge], ["small", sums.small],
		["absent", sums.absent + sums.shmemSwap]],
	tint(sums, isTable) {
		const [colour, pages] = this.stack(sums).reduce((a, b) => b[1] > a[1] ? b : a);

		return isTable ? "table" : pages ? colour : "empty";
	},
};

/** @param {string} name @param {"accessed" | "dirty"} bit @param {string} clear @returns {Colouring} */
function byBit(name, bit, clear) {
	return {
		name,
		legend: [["set", "set"], ["half", "about half"], ["clear", clear], ["empty", "no page"]],
		stack: sums => [["set", sums[bit]], ["clear", mappedPages(sums) - sums[bit]]],
		tint(sums) {
			const share = sums[bit] / mappedPages(sums);

			return isNaN(share) ? "empty" : share > 2 / 3 ? "set" : share > 1 / 3 ? "half" : "clear";
		},
	};
}

/**
 * Colours by misses per mapped byte, relative to the process's mean.
 * @param {Space} space
 * @returns {Colouring}
 */
function byMisses(space) {
	const mean = space.total.misses / mappedPages(space.total);

	/** @param {Sums} sums */
	function densityClass(sums) {
		const times = sums.misses / mappedPages(sums) / mean;

		if (!sums.misses)
			return mappedPages(sums) ? "clear" : "empty";
		return `density${[0, 0.5, 1.5, 4].filter(step => times >= step).length}`;
	}

	return {
		name: space.shortEvents,
		legend: [["clear", "none seen"], ["density1", "under ½×"], ["density2", "average"],
			["density3", "over 1½×"], ["density4", "over 4×, per byte"]],
		stack: sums => [[densityClass(sums), mappedPages(sums)]],
		tint: densityClass,
	};
}

/** @param {Space} space @returns {Colouring[]} */
function colouringsOf(space) {
	const idle = space.data.method === "accessed-bit" ? "clear, or cleared by sampling" : "clear";
	const bits = [byBit("Accessed", "accessed", idle), byBit("Dirty", "dirty", "clear")];

	return [BY_PAGE_SIZE, byMisses(space), ...space.hasTables ? bits : []];
}
