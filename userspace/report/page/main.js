// SPDX-License-Identifier: GPL-2.0-only
// Unpacks the data, and puts the page together.
"use strict";

/** @returns {Promise<Data>} */
function unpack() {
	const text = atob(byId("data").textContent || ""), bytes = new Uint8Array(text.length);

	for (let i = 0; i < text.length; i++)
		bytes[i] = text.charCodeAt(i);
	return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/** @param {Data} data */
function start(data) {
	const worst = data.regions.map(region => region.on_map).find(Boolean);
	const view = new View(data, data.other_layouts.find(layout => worst && layout.pid === worst.pid) || data);
	const { space } = view;

	byId("page").hidden = false;
	for (const part of document.querySelectorAll(space.hasTables ? ".without-tables" : ".with-tables"))
		part.setAttribute("hidden", "");
	byId("skyline").hidden = !space.isMeasured;
	byId("skyline").dataset.label = space.shortEvents;
	drawFinding(view);
	const list = new MappingList(view);

	connectControls(view);
	view.onSelect.push(() => drawDetails(view));
	if (data.flames.length)
		new FlameGraph(view).draw();
	view.onChange.push(() => {
		view.width = Math.max(byId("map").clientWidth, 1);
		drawMap(view);
		drawTree(view);
	});
	view.select(worst ? space.itemOf(spanOf(worst)) : view.selected);
	followLocation(view, list);
	new ResizeObserver(() => view.width === byId("map").clientWidth || view.changed()).observe(byId("map"));
}

async function main() {
	try {
		byId("status").textContent = "Opening…";
		start(await unpack());
		byId("status").hidden = true;
	} catch (error) {
		byId("page").hidden = true;
		byId("status").textContent =
			`This report cannot be shown: the file is damaged, or the browser is from before 2023. (${error})`;
	}
}

main();
