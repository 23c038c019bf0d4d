// SPDX-License-Identifier: GPL-2.0-only
// A set of processes: the totals by program and by process, and which process the map shows.
"use strict";

/**
 * When the layout of a process that has ended is from.
 * @param {{is_at_end: boolean}} layout
 */
function momentOf(layout) {
	return layout.is_at_end ? "at its end" : "near its peak";
}

/** @param {{name: string | null, pid: number | null}} process */
function processName({ name, pid }) {
	return `${visible(name || "unknown")} (${pid})`;
}

/** @param {string} text such as "25 x postgres" */
function processesText(text) {
	return visible(text).replace(/^([\d,]+) x /, "$1 × ");
}

/** @param {Member} member */
function memberNote(member) {
	const ended = !member.ended ? "" : member.processes === 1 ? "ended" :
		`${member.ended === member.processes ? "all" : count(member.ended)} ended`;
	const sizes = member.resident_bytes === null ? "" :
		`${size(member.resident_bytes / PAGE)}${
			member.table_bytes === null ? "" : `, ${size(member.table_bytes / PAGE)} of tables`}`;

	return sizes && ended ? `${ended}; last seen at ${sizes}` : sizes || ended;
}

/**
 * A program's row leads to the heaviest of its processes that can be drawn.
 * @param {View} view
 * @param {Member} member
 */
function memberRow(view, member) {
	const layout = member.pid ? view.layoutOf(member.pid) :
		[...view.data.other_layouts, view.data].find(({ name }) => name === member.name);
	const faults = member.estimates["page-faults"], mark = member.counts["page-faults"] === null ? "~" : "";
	const row = button("member", () => layout && goTo(view, { pid: layout.pid }), ...shareCells(member),
		element("span", "cut", member.pid ? processName(member) :
			`${count(member.processes)} × ${visible(member.name || "unknown")}`),
		element("span", "cut quiet", memberNote(member)),
		element("span", "number quiet", faults === null ? "" : mark + several(faults, "page fault")));

	row.toggleAttribute("disabled", !layout);
	return row;
}

/** @param {View} view */
function drawMembers(view) {
	const { data, space } = view, shares = space.isMeasured ? `: share of ${space.events}` : "";

	byId("programs-title").textContent = `By program${shares}`;
	byId("processes-title").textContent = `By process${shares}`;
	byId("members").hidden = data.set.processes < 2;
	// A list is left out if it says nothing that the other does not.
	byId("programs-card").hidden = data.by_program.length < 2;
	byId("processes-card").hidden = data.by_program.length > 1 && !data.by_process_rest &&
		data.by_process.length === data.by_program.length;
	drawShares("programs", data.by_program, data.by_program_rest, member => memberRow(view, member));
	drawShares("processes", data.by_process, data.by_process_rest, member => memberRow(view, member));
}

/** @param {Data} data @param {number} drawn */
function setNote({ set }, drawn) {
	return `The page has maps of ${drawn} of the ${count(set.processes)} processes${
		set.ended ? `; ${count(set.ended)} had ended` : ""}.`;
}

/**
 * Says what the map, the tree and the list show, and of which moment.
 * @param {Space} space
 */
function drawProcess({ data, mappings }) {
	byId("totals").replaceChildren(...definitions([
		["resident", size(data.resident_bytes / PAGE)],
		["in huge pages", percent(data.huge_share)],
		["of tables", data.table_bytes === null ? "–" : size(data.table_bytes / PAGE)],
		["levels", `${data.levels}`],
		["mappings", count(mappings.length)],
	]));
	byId("moment").textContent = data.has_ended ?
		`${processName(data)} has ended. The map, the tree and the list show it ${momentOf(data)}.` : "";
	byId("list-title").textContent = data.has_ended ? `Mappings, ${momentOf(data)}` : "Mappings";
	drawNodes(data);
}

/**
 * Fills the menu of processes. Returns a function that steps to the next one.
 * @param {View} view
 */
function offerProcesses(view) {
	const menu = /** @type {HTMLSelectElement} */ (byId("drawn")), layouts = [...view.data.other_layouts, view.data];

	function update() {
		menu.value = `${view.space.data.pid}`;
		drawProcess(view.space);
	}

	byId("switch").hidden = view.data.set.processes < 2;
	byId("drawn-note").textContent = setNote(view.data, layouts.length);
	menu.append(...layouts.map(layout => new Option(processName(layout), `${layout.pid}`)));
	menu.addEventListener("change", () => view.showProcess(Number(menu.value)));
	view.onProcess.push(update);
	update();
	return () => view.showProcess(layouts[(menu.selectedIndex + 1) % layouts.length].pid);
}
