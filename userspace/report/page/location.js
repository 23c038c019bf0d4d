// SPDX-License-Identifier: GPL-2.0-only
// Keeps the view in the fragment of the page's URL, so that it survives a reload and can be sent on.
"use strict";

/** Browsers refuse more than 100 changes of the URL in 10 seconds, so after a burst they wait. */
const BURST = 40, BURST_MS = 10000, PAUSE_MS = 200;

/** @param {View} view @param {MappingList} list */
function fragmentOf(view, { search, sort }) {
	const { selected } = view;

	return `${new URLSearchParams(Object.entries({
		pid: `${view.space.data.pid}`,
		[selected.isPage ? "page" : "select"]: selected.isPage ? address(selected.start) : range(selected),
		depth: `${selected.depth ?? ""}`,
		colour: view.colouring === BY_PAGE_SIZE ? "" : view.colouring.name,
		width: view.measure === "covered" ? "" : view.measure,
		zoom: view.to - view.from < 1 ? `${view.from}_${view.to}` : "",
		search: search.value,
		sort: `${sort.direction < 0 ? "-" : ""}${sort.name}`,
	}).filter(([, value]) => value))}`;
}

/** @param {Space} space @param {(key: string) => string} value @returns {Item} */
function selectionOf(space, value) {
	const [, start, end] = /^([0-9a-f]{1,16})(?:-([0-9a-f]{1,16}))?$/.exec(value("page") || value("select")) || [];
	const depth = parseInt(value("depth"));

	if (start && !end)
		return space.pageAt(pageOf(start));
	if (!start || pageOf(end) <= pageOf(start))
		return space.tables[0][0];
	return holding(space.tables[depth] || [], pageOf(start)) || holding(space.hugePages[depth] || [], pageOf(start)) ||
		space.itemOf(spanOf({ start, end }));
}

/**
 * Anyone can edit a URL, so a value that makes no sense is passed over.
 * @param {View} view
 * @param {MappingList} list
 * @param {string} fragment
 */
function restoreView(view, list, fragment) {
	const values = new URLSearchParams(fragment);
	/** @param {string} key */
	const value = key => values.get(key) || "";
	const [from, to] = value("zoom").split("_").map(Number);

	view.showProcess(Number(value("pid")));
	view.colouring = view.colourings.find(({ name }) =>
		name === value("colour") && (view.space.isMeasured || name !== view.space.shortEvents)) || BY_PAGE_SIZE;
	view.measureBy(/** @type {const} */ (["misses", "entries"]).find(measure =>
		measure === value("width") && view.space.total[measure]) || "covered");
	list.search.value = value("search");
	list.sort = { name: value("sort").replace(/^-/, ""), direction: value("sort").startsWith("-") ? -1 : 1 };
	list.fill(view.space);
	view.select(selectionOf(view.space, value));
	if (from >= 0 && from < to && to <= 1)
		view.show(from, to - from);
}

/** @param {View} view @param {MappingList} list */
function followLocation(view, list) {
	const first = fragmentOf(view, list);
	let recent = 0, timer = 0, isRestoring = false;

	function restore() {
		isRestoring = true;
		restoreView(view, list, location.hash.slice(1) || first);
		isRestoring = false;
	}

	function write() {
		const fragment = fragmentOf(view, list);

		if (fragment === (location.hash.slice(1) || first))
			return;
		history.replaceState(null, "", `#${fragment}`);
		recent++;
		setTimeout(() => recent--, BURST_MS);
	}

	function save() {
		clearTimeout(timer);
		if (isRestoring)
			return;
		if (recent < BURST)
			write();
		else
			timer = setTimeout(write, PAUSE_MS);
	}

	if (location.hash)
		restore();
	addEventListener("hashchange", restore);
	view.onChange.push(save);
	list.onDraw.push(save);
}
