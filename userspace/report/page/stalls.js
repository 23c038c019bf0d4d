// SPDX-License-Identifier: GPL-2.0-only
// The answer of "pagewalk stalls", and a timeline with a lane for each kind.
"use strict";

const LISTED_STALLS = 3;

/** @param {Stalls} stalls @param {Stalls["worst"][0]} stall */
function stallMark(stalls, stall) {
	const mark = button("stall", () => byId("stall-chosen").textContent = visible(stall.text));

	mark.title = visible(stall.text);
	mark.setAttribute("aria-label", mark.title);
	mark.style.left = `${100 * stall.elapsed / stalls.seconds}%`;
	mark.style.width = `${100 * stall.seconds / stalls.seconds}%`;
	return mark;
}

/** @param {Stalls} stalls @param {Stalls["lanes"][0]} lane */
function stallLane(stalls, lane) {
	const bars = new Bars(), most = Math.max(...lane.slot_ns, 1);

	lane.slot_ns.forEach((ns, slot) => ns && bars.add("plain", slot, 1, 0, Math.max(ns / most, 0.05)));
	return [
		element("span", "", lane.kind),
		element("div", "track lane", bars.picture(stalls.seconds / stalls.slot_seconds),
			...stalls.worst.filter(stall => stall.kind === lane.kind).map(stall => stallMark(stalls, stall))),
		element("span", "number quiet", lane.text),
	];
}

/** @param {Data} data */
function drawStalls({ stalls }) {
	byId("stalls").hidden = !stalls;
	if (!stalls)
		return;
	const worst = stalls.worst.slice(0, LISTED_STALLS)
		.map(({ text }, i) => ({ label: i ? "" : "Worst", text, is_command: false }));

	byId("stalls-title").textContent = visible(stalls.answer.title);
	byId("stalls-answer").replaceChildren(...answerLines([...stalls.answer.lines, ...worst]));
	byId("stalls-chart").hidden = !stalls.lanes.length;
	byId("timeline").replaceChildren(...stalls.lanes.flatMap(lane => stallLane(stalls, lane)),
		element("div", "clock quiet", ...stalls.ticks.map(tick => element("span", "cut", tick))));
}
