// SPDX-License-Identifier: GPL-2.0-only
// The tables as an icicle chart. Pages hang from the tables that map them, so depth is a walk's length.
"use strict";

/** @param {View} view @param {Block} block */
function tableLabel(view, block) {
	const table = /** @type {Table} */ (block.items[block.first]), name = view.space.levelName(table.depth);

	if (block.count > 1)
		return several(block.count, `${name} table`);
	return block.right - block.left > 170 ? `${name} · ${table.row[3]} of 512 entries` : name;
}

/**
 * The box's height shows how full its PTE tables are.
 * @param {View} view
 * @param {Block} block
 */
function smallPagesBox(view, block) {
	const sums = view.space.sums(block), full = (sums.small + sums.absent) / (512 * block.count);
	const box = view.box(block, full > 0.75 || full < 0.15 ? `${count(sums.small)} × 4K` : "");

	box.classList.add("leaf", full > 0.75 ? "full" : "sparse");
	box.style.setProperty("--full", `${Math.max(100 * full, 8)}%`);
	return box;
}

/** @param {View} view @param {number} depth */
function levelBoxes(view, depth) {
	const { space, colouring } = view;

	/** @param {Item[]} items @param {boolean} isTable */
	const blocks = (items, isTable) => view.blocks(items, span => colouring.tint(space.sums(span), isTable));

	if (depth === space.data.levels)
		return blocks(space.tables[depth - 1], false).map(block => smallPagesBox(view, block));
	return [
		...blocks(space.tables[depth], true).map(block => view.box(block, tableLabel(view, block))),
		...blocks(space.hugePages[depth], false).map(block => {
			const name = pageSizeName(space.data.levels + 1 - depth);
			const box = view.box(block, block.count > 1 ? `${count(block.count)} × ${name}` : name);

			box.classList.add("leaf");
			return box;
		}),
	];
}

/** @param {View} view */
function drawTree(view) {
	const rows = view.space.tables.map((_, depth) => {
		const { space } = view, row = element("div", "track", ...levelBoxes(view, depth));
		const huge = space.hugePages[depth].length ? `, ${pageSizeName(space.data.levels + 1 - depth)}` : "";

		row.dataset.label = space.levelName(depth) + huge;
		return row;
	});
	const marker = view.mark(byId("tree")), depth = view.selected.depth;

	byId("levels").replaceChildren(...rows);
	marker.classList.toggle("wash", depth === undefined);
	marker.style.top = `${100 * (depth || 0) / rows.length}%`;
	marker.style.height = `${depth === undefined ? 100 : 100 / rows.length}%`;
}

/** @param {View} view @param {number} pixel @param {number} y @returns {Item | undefined} */
function itemOnTree(view, pixel, y) {
	const { space } = view, box = byId("levels").getBoundingClientRect(), page = view.page(pixel);
	const row = Math.floor((y - box.top) / box.height * space.tables.length);
	const depth = Math.min(Math.max(row, 0), space.data.levels - 1);
	const node = holding(space.tables[depth], page) || holding(space.hugePages[depth], page);

	return node && row > depth && pageUnder(view, pixel) || node;
}

/** @param {Space} space @param {Item} selected @param {string} key @returns {Item | undefined} */
function stepOnTree(space, selected, key) {
	const depth = selected.depth, direction = key === "ArrowRight" ? 1 : -1;

	/** @param {number} at @returns {Item[]} */
	const nodes = at => [...space.tables[at], ...space.hugePages[at]].sort((a, b) => a.start - b.start);

	if (selected.isPage && key !== "ArrowUp")
		return key === "ArrowDown" ? undefined : nextPage(space, selected, direction);
	// From a mapping or a page, into the tree at the lowest table over its start.
	if (depth === undefined)
		return tablesOver(space, selected.start).pop();
	if (key === "ArrowUp")
		return depth ? holding(space.tables[depth - 1], selected.start) : undefined;
	if (key === "ArrowDown")
		return within(nodes(depth + 1), selected)[0] || space.pageAt(firstUsedPage(space, selected));
	return neighbour(nodes(depth), selected, direction);
}
