// SPDX-License-Identifier: GPL-2.0-only
// The mappings, as a table to sort and search.
"use strict";

const FIRST_ROWS = 25;

/**
 * @param {string} name
 * @param {(mapping: Mapping, sums: Sums) => number} value
 * @param {(value: number) => string} format
 * @returns {Column}
 */
function numberColumn(name, value, format) {
	return { name, value, text: (mapping, sums) => format(value(mapping, sums)) };
}

/** @param {Mapping} mapping @param {Sums} sums */
function swapOf(mapping, sums) {
	return sums.swap + (mapping.facts.shmem_swap_bytes || 0) / PAGE;
}

/** @param {Space} space @returns {Column[]} */
function columnsOf(space) {
	/** @type {Column[]} */
	const columns = [
		{ name: "Mapping", style: "cut", value: ({ name }) => shortName(name), text: ({ name }) => shortName(name) },
		{ name: "Start", style: "code", value: ({ start }) => start, text: ({ start }) => address(start) },
		{ name: "Perm", style: "code", value: mapping => mapping.permissions, text: mapping => mapping.permissions },
		{
			...numberColumn(space.shortEvents, (_, sums) => space.missShare(sums), percent),
			text: (_, sums) => sums.misses ? space.missShareText(sums) : "–",
		},
		numberColumn("Size", ({ start, end }) => end - start, size),
		numberColumn("Resident", (_, sums) => sums.resident, size),
		numberColumn("4K", (_, sums) => sums.small, count),
		numberColumn("2M", (_, sums) => sums.huge / 512, count),
		numberColumn("1G", (_, sums) => sums.giant / 512 / 512, count),
		numberColumn("Accessed", (_, sums) => sums.accessed, size),
		numberColumn("Dirty", (_, sums) => sums.dirty, size),
		{
			...numberColumn("Swap", swapOf, size),
			text: (mapping, sums) => mapping.facts.shmem_swap_bytes === null ? "unknown" : size(swapOf(mapping, sums)),
		},
		numberColumn("Tables", (_, sums) => sums.tables, count),
		...nodeColumns(space.data),
	];
	/** @type {Record<string, unknown>} */
	const needs = {
		[space.shortEvents]: space.isMeasured, "1G": space.total.giant, Swap: space.data.swap_bytes !== 0,
		Accessed: space.hasTables, Dirty: space.hasTables, Tables: space.hasTables,
	};

	return columns.filter(({ name }) => !(name in needs) || needs[name]);
}

class MappingList {
	/** @param {View} view */
	constructor(view) {
		this.view = view;
		/** @type {Column[]} */
		this.columns = [];
		/** @type {{mapping: Mapping, sums: Sums}[]} */
		this.rows = [];
		/** @type {HTMLElement[]} */
		this.heads = [];
		/** @type {Mapping[]} */
		this.shown = [];
		this.limit = FIRST_ROWS;
		/** The column that the reader chose, if any, and 1 or -1. */
		this.sort = { name: "", direction: 0 };
		/** @type {(() => void)[]} */
		this.onDraw = [];
		this.search = /** @type {HTMLInputElement} */ (byId("search"));
		this.body = element("tbody", "");

		this.search.addEventListener("input", () => {
			const found = this.found();

			this.draw();
			if (found)
				view.select(found);
		});
		this.search.addEventListener("keydown", event => {
			if (event.key === "Enter")
				this.openFound();
		});
		byId("more").addEventListener("click", () => {
			this.limit += Math.min(3 * this.limit, 1000);
			this.draw();
		});
		view.onSelect.push(() => this.markSelected());
		view.onProcess.push(() => this.fill(view.space));
		this.fill(view.space);
	}

	/** @param {Space} space */
	fill(space) {
		this.columns = columnsOf(space);
		this.rows = space.mappings.map(mapping => ({ mapping, sums: space.sums(mapping) }));
		this.heads = this.columns.map(column =>
			element("th", column.style ? "" : "number", button("", () => this.sortBy(column), column.name)));
		byId("list").replaceChildren(element("table", "",
			element("thead", "", element("tr", "", ...this.heads)), this.body));
		for (const { name, direction } of [{ name: "Resident", direction: -1 },
			{ name: space.shortEvents, direction: -1 }, this.sort])
			this.columns.filter(column => column.name === name).forEach(column => this.order(column, direction));
		this.draw();
	}

	/** @param {Column} column @param {number} direction */
	order(column, direction) {
		this.rows = this.rows.map(row => ({ row, key: column.value(row.mapping, row.sums) }))
			.sort((a, b) => a.key < b.key ? -direction : a.key > b.key ? direction : 0).map(({ row }) => row);
		this.heads.forEach(head => head.removeAttribute("aria-sort"));
		this.heads[this.columns.indexOf(column)].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
	}

	/**
	 * Quantities start with the largest; a second click reverses the order.
	 * @param {Column} column
	 */
	sortBy(column) {
		const now = this.heads[this.columns.indexOf(column)].getAttribute("aria-sort");

		this.sort = { name: column.name, direction: (now ? now === "descending" : column.style) ? 1 : -1 };
		this.order(column, this.sort.direction);
		this.draw();
	}

	query() {
		return queryOf(this.view.data, this.search.value);
	}

	/** Returns the page or the range that the search names, if any of it is mapped. */
	found() {
		const { space } = this.view, { span } = this.query();

		if (!span || !within(space.mappings, span).length)
			return undefined;
		return span.end - span.start === 1 ? space.pageAt(span.start) : space.itemOf(span);
	}

	/**
	 * A row leads to what was searched for inside it. Its own start stands for all of it.
	 * @param {Mapping} mapping
	 */
	partOf(mapping) {
		const found = this.found();

		return found && overlap(found, mapping) === found.end - found.start &&
			!(found.isPage && found.start === mapping.start) ? found : mapping;
	}

	/** An address that no mapping has still has a walk, which shows where it stops. */
	openFound() {
		const { span } = this.query();
		const item = this.found() || this.shown[0] || (span && this.view.space.pageAt(span.start));

		if (item)
			this.open(item);
	}

	/** @param {Mapping} mapping @param {Sums} sums */
	row(mapping, sums) {
		const row = element("tr", "", ...this.columns.map(column => {
			const text = column.text(mapping, sums);

			return element("td", `${column.style || "number"}${text === "0" || text === "–" ? " quiet" : ""}`, text);
		}));

		row.title = mapping.path;
		row.addEventListener("focus", () => this.view.select(this.partOf(mapping)));
		row.addEventListener("dblclick", () => this.open(this.partOf(mapping)));
		row.addEventListener("keydown", event => {
			const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];

			if (event.key === "Enter")
				this.open(this.partOf(mapping));
			if (next instanceof HTMLElement) {
				next.focus();
				event.preventDefault();
			}
		});
		return row;
	}

	/** @param {Item} item */
	open(item) {
		this.view.select(item);
		this.view.zoomTo(item);
		byId("map").focus();
	}

	/**
	 * Says that nothing matches, and leads to the other processes in which something does.
	 * @param {Query} query
	 */
	noMatch(query) {
		const links = this.view.layouts.filter(layout => mappingsOf(layout).some(query.matches)).flatMap(layout =>
			[" ", button("link", () => {
				this.view.showProcess(layout.pid);
				this.view.select(this.found() || this.shown[0]);
			}, processName(layout))]);

		return links.length ? ["None here; found in", ...links] : ["No mapping matches"];
	}

	draw() {
		const query = this.query(), matches = this.rows.filter(({ mapping }) => query.matches(mapping));
		const shown = matches.slice(0, this.limit);

		this.shown = shown.map(({ mapping }) => mapping);
		this.body.replaceChildren(...shown.map(({ mapping, sums }) => this.row(mapping, sums)));
		byId("listed").replaceChildren(...shown.length ? [`${count(shown.length)} of ${count(matches.length)}`] :
			this.noMatch(query));
		byId("more").hidden = shown.length === matches.length;
		this.markSelected();
		this.onDraw.forEach(listener => listener());
	}

	/** One row is in the tab order, and arrows lead to the others. */
	markSelected() {
		const { selected } = this.view;
		const at = this.shown.findIndex(({ start, end }) => start <= selected.start && selected.end <= end);

		[...this.body.children].forEach((row, i) => {
			row.setAttribute("aria-current", `${i === at}`);
			row.setAttribute("tabindex", i === Math.max(at, 0) ? "0" : "-1");
		});
	}
}
