// SPDX-License-Identifier: GPL-2.0-only
// The map of the address space: misses, pages, mappings and addresses, on one axis.
"use strict";

const MISS_BAR = 3, TICK_GAP = 150, RULED_PAGE = 8;
/** A single page among millions still shows. */
const THINNEST = 0.025;

/** @param {View} view @param {number} step in pixels @returns {Sums[]} */
function slices(view, step) {
	return Array.from({ length: Math.ceil(view.width / step) }, (_, i) =>
		view.space.sums({ start: view.page(i * step), end: view.page((i + 1) * step) }));
}

/**
 * Draws the misses per byte as bars.
 * @param {View} view
 */
function drawMissBars(view) {
	const heights = slices(view, MISS_BAR).map(sums => sums.covered && sums.misses / sums.covered);
	const bars = new Bars();
	const sorted = heights.filter(Boolean).sort((a, b) => b - a);
	// One hot stack would flatten the rest, so the few tallest bars are cut and capped.
	const ceiling = Math.min(sorted[0], 1.5 * sorted[Math.floor(sorted.length / 20)]) * 1.1;

	heights.forEach((height, i) => {
		if (height)
			bars.add("miss", i * MISS_BAR, MISS_BAR, 0, Math.min(Math.max(height / ceiling, THINNEST), 0.91));
		if (height > ceiling)
			bars.add("miss", i * MISS_BAR, MISS_BAR, 0.95, 0.05);
	});
	byId("skyline").replaceChildren(bars.picture(view.width));
}

/** @param {View} view */
function drawPages(view) {
	const bars = new Bars();

	slices(view, 1).forEach((sums, x) => {
		const stack = view.colouring.stack(sums).filter(([, pages]) => pages > 1e-6 && sums.covered);
		const heights = stack.map(([, pages]) => Math.max(pages / sums.covered, THINNEST));
		const whole = Math.max(heights.reduce((a, b) => a + b, 0), 1);
		let base = 0;

		if (sums.covered)
			bars.add("empty", x, 1, 0, 1);
		stack.forEach(([colour], i) => {
			bars.add(colour, x, 1, base, heights[i] / whole);
			base += heights[i] / whole;
		});
	});
	for (let x = 0; x < view.width; x++) {
		const page = Math.floor(view.page(x + 1));

		if (page > view.page(x) && view.pixel(page + 1) - view.pixel(page) >= RULED_PAGE)
			bars.add("rule", x, 1, 0, 1);
	}
	const picture = bars.picture(view.width), backdrop = picture.querySelector(".empty");

	picture.prepend(backdrop || "");
	byId("pages").replaceChildren(picture);
}

/** @param {View} view */
function drawNames(view) {
	byId("names").replaceChildren(...view.blocks(view.space.mappings, () => "name").map(block =>
		view.box(block, block.count > 1 ? several(block.count, "mapping") :
			shortName(block.items[block.first].name))));
}

/** @param {View} view */
function drawFolds(view) {
	const boxes = [];

	for (const fold of within(view.axis.folds, { start: view.page(0), end: view.page(view.width) })) {
		const [left, right] = view.edges(fold);

		if (right - left < 2)
			continue;
		const label = element("span", "", `${size(fold.end - fold.start)}${fold.fold === "unmapped" ? " gap" : ""}`);

		boxes.push(across(element("div", `fold ${fold.fold}`, right - left < 11 ? "" : label), left, right));
	}
	byId("folds").replaceChildren(...boxes);
}

/**
 * At round addresses, and never inside a fold.
 * @param {View} view
 */
function drawTicks(view) {
	const ticks = [];

	for (let x = 0; x < view.width; x += 10) {
		const page = view.page(x), reach = Math.min(view.page(x + 60) - page, 6 * (view.page(x + 10) - page));
		const grain = 2 ** Math.max(Math.floor(Math.log2(reach)), 0), near = Math.ceil(page / grain) * grain;
		const pmdRange = view.space.pmdRanges[seek(view.space.pmdRanges, near)];
		const round = pmdRange ? Math.max(near, pmdRange.start) : Infinity, left = view.pixel(round);

		if (left < x - 1 || left > Math.min(x + 60, view.width - 110))
			continue;
		ticks.push(across(element("div", "tick code", address(round)), left, left + TICK_GAP));
		x = left + TICK_GAP - 30;
	}
	byId("ticks").replaceChildren(...ticks);
}

/** @param {View} view */
function drawMap(view) {
	const thumb = byId("window").style;

	if (view.space.isMeasured)
		drawMissBars(view);
	drawPages(view);
	drawNames(view);
	drawFolds(view);
	drawTicks(view);
	view.mark(byId("map"));
	byId("overview").classList.toggle("whole", view.to - view.from === 1);
	thumb.left = `${100 * view.from}%`;
	thumb.width = `${100 * (view.to - view.from)}%`;
}

/**
 * Returns the page under the pointer, if it is wide enough to click.
 * @param {View} view
 * @param {number} pixel
 */
function pageUnder(view, pixel) {
	const page = view.space.pageAt(view.page(pixel));

	return view.pixel(page.end) - view.pixel(page.start) >= 1 ? page : undefined;
}

/**
 * Returns the mapping under the pointer or, above the names, the smallest part that can be clicked.
 * @param {View} view
 * @param {number} pixel
 * @param {number} y
 * @returns {Item | undefined}
 */
function itemOnMap(view, pixel, y) {
	const page = view.page(pixel), pmdRange = holding(view.space.pmdRanges, page);
	const isAbove = y < byId("names").getBoundingClientRect().top;
	const isWide = pmdRange && view.pixel(pmdRange.end) - view.pixel(pmdRange.start) >= NARROWEST;
	const mapping = holding(view.space.mappings, page);

	if (!isAbove || !(mapping || pmdRange))
		return mapping;
	return pageUnder(view, pixel) || (isWide ? view.space.itemOf(pmdRange) : mapping);
}

/**
 * Returns the next page to the left or right that is in a mapping.
 * @param {Space} space
 * @param {Item} page
 * @param {number} direction
 */
function nextPage(space, page, direction) {
	const mapping = holding(space.mappings, page.start + direction) || neighbour(space.mappings, page, direction);

	return mapping && space.pageAt(Math.min(Math.max(page.start + direction, mapping.start), mapping.end - 1));
}

/**
 * Down goes from a mapping to a PMD range, and on to a page. Left and right go to the next of the same.
 * @param {Space} space
 * @param {Item} selected
 * @param {string} key
 * @returns {Item | undefined}
 */
function stepOnMap(space, selected, key) {
	const mapping = holding(space.mappings, selected.start), [pmdRange] = within(space.pmdRanges, selected);
	const isPart = mapping && mapping !== selected && selected.end <= mapping.end;
	const direction = key === "ArrowRight" ? 1 : -1;

	/** @param {Span | undefined} span */
	const itemOf = span => span && space.itemOf(span);

	if (key === "ArrowUp")
		return selected.isPage && itemOf(pmdRange) || mapping;
	if (key === "ArrowDown") {
		return pmdRange && overlap(pmdRange, selected) < selected.end - selected.start ? itemOf(pmdRange) :
			space.pageAt(firstUsedPage(space, selected));
	}
	if (selected.isPage)
		return nextPage(space, selected, direction);
	return isPart ? itemOf(neighbour(space.pmdRanges, selected, direction)) :
		neighbour(space.mappings, selected, direction) || mapping ||
		(selected.depth === 0 ? space.mappings[0] : undefined);
}

/**
 * @template {Span} T
 * @param {T[]} spans
 * @param {Span} span
 * @param {number} direction
 * @returns {T | undefined}
 */
function neighbour(spans, span, direction) {
	return spans[direction > 0 ? bisect(spans, other => other.start >= span.end) : seek(spans, span.start) - 1];
}
