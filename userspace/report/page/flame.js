// SPDX-License-Identifier: GPL-2.0-only
// The flame graph, of the memory that is selected on the map. Callers are above what they call.
"use strict";

const FRAME_HEIGHT = 23, NARROWEST_FRAME = 0.002;

/** @param {Flames} graph */
function flameTitle(graph) {
	return graph.type === "page-faults" ? "Page faults" : graph.is_of_allocations ? "Misses, by allocation" : "Misses";
}

class FlameGraph {
	/** @param {View} view */
	constructor(view) {
		const graphs = view.data.flames;

		this.view = view;
		this.graph = graphs.find(graph => graph.rows.length) || graphs[0];
		this.showsAll = false;
		/** The frame that takes the whole width; 0 for none. */
		this.focus = 0;
		this.choices = graphs.map(graph => button("", () => this.change({ graph, focus: 0 }), flameTitle(graph)));
		byId("flame-of").append(...this.choices);
		byId("flame-all").addEventListener("click", () => this.change({ showsAll: !this.showsAll, focus: 0 }));
		byId("flames").hidden = false;
		view.onSelect.push(() => this.change({ showsAll: false, focus: 0 }));
	}

	/** @param {Partial<FlameGraph>} choice */
	change(choice) {
		Object.assign(this, choice);
		this.draw();
	}

	/** Returns the weight of each frame, with its callees. That of 0 is the total. */
	weights() {
		const { space, selected } = this.view, { frames, rows } = this.graph;
		const pmdRange = holding(space.pmdRanges, selected.start);
		const span = pmdRange && selected.end <= pmdRange.end ? pmdRange : selected;
		const weights = new Float64Array(Math.max(frames.length, 1));

		for (const [pid, page, frame, weight] of rows) {
			if (this.showsAll || (pid === space.data.pid && span.start <= page && page < span.end))
				weights[frame] += weight;
		}
		for (let frame = frames.length - 1; frame > 1; frame--)
			weights[frames[frame][0]] += weights[frame];
		return weights;
	}

	/** @param {number} frame @param {number} share @param {number} left @param {number} width @param {number} depth */
	box(frame, share, left, width, depth) {
		const name = frame ? visible(this.graph.names[this.graph.frames[frame][1]]) : "all";
		const box = button("block frame", () => this.change({ focus: frame }), width > 0.03 ? name : "");

		box.title = `${name}: ${percent(share)}`;
		box.setAttribute("aria-label", box.title);
		box.classList.toggle("unnamed", !frame || name.startsWith("["));
		Object.assign(box.style,
			{ left: `${100 * left}%`, width: `${100 * width}%`, top: `${depth * FRAME_HEIGHT}px` });
		return box;
	}

	/** @param {Float64Array} weights */
	boxes(weights) {
		const { frames } = this.graph, whole = weights[this.focus], boxes = [], chain = [this.focus];
		/** The depth of each frame that is drawn, and where its next callee goes. */
		const placed = new Map();

		while (chain[0])
			chain.unshift(frames[chain[0]][0]);
		boxes.push(...chain.map((frame, depth) => this.box(frame, weights[frame] / weights[0], 0, 1, depth)));
		placed.set(this.focus, { depth: chain.length - 1, next: 0 });
		for (let frame = Math.max(this.focus + 1, 2); frame < frames.length; frame++) {
			const caller = placed.get(frames[frame][0]), width = weights[frame] / whole;

			if (!caller || width < NARROWEST_FRAME)
				continue;
			placed.set(frame, { depth: caller.depth + 1, next: caller.next });
			boxes.push(this.box(frame, weights[frame] / weights[0], caller.next, width, caller.depth + 1));
			caller.next += width;
		}
		return { boxes, depth: Math.max(...[...placed.values()].map(({ depth }) => depth)) + 1 };
	}

	draw() {
		const weights = this.weights(), where = this.showsAll ? "the whole target" : this.view.selected.name;
		const { boxes, depth } = weights[0] ? this.boxes(weights) : { boxes: [], depth: 0 };
		const isCounted = this.graph.type === "page-faults";

		this.choices.forEach((choice, i) =>
			choice.setAttribute("aria-pressed", `${this.view.data.flames[i] === this.graph}`));
		byId("flame-all").setAttribute("aria-pressed", `${this.showsAll}`);
		byId("flame-note").textContent = !weights[0] ? `None were seen in ${where}.` :
			`${isCounted ? `${count(weights[0])} page faults` : "The estimated misses"} in ${where}, by ` +
			`${this.graph.is_of_allocations ? "the stacks that allocated the memory" : "sampled stacks"}. ` +
			"Click a frame to widen it.";
		byId("flame").style.height = `${depth * FRAME_HEIGHT}px`;
		byId("flame").replaceChildren(...boxes);
	}
}
