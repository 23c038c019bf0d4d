// SPDX-License-Identifier: GPL-2.0-only
// Buttons, keys and the pointer. They change the view, and leave drawing to its listeners.
"use strict";

/** In pixels. Fingers that are closer than this across the chart do not pinch. */
const FINGER = 20;
/** How many steps Page Up and Page Down take. */
const STRIDE = 32;

/** @typedef {{name: string, can: () => unknown, isOn: () => boolean, choose: () => void}} Choice */

/**
 * Adds a button for each choice. Returns a function that steps to the next one.
 * @param {View} view
 * @param {string} id
 * @param {Choice[]} choices
 */
function offer(view, id, choices) {
	for (const choice of choices) {
		const made = byId(id).appendChild(button("", choice.choose, choice.name));

		view.onChange.push(() => {
			made.toggleAttribute("disabled", !choice.can());
			made.setAttribute("aria-pressed", `${choice.isOn()}`);
		});
	}
	return () => {
		const possible = choices.filter(choice => choice.can());

		possible[(possible.findIndex(choice => choice.isOn()) + 1) % possible.length].choose();
	};
}

/** @param {View} view */
function offerColours(view) {
	const { space } = view;

	view.onChange.push(() => byId("legend").replaceChildren(...view.colouring.legend.map(([colour, meaning]) =>
		element("span", "", element("i", colour), meaning))));
	return offer(view, "colour-by", view.colourings.map((colouring, i) => ({
		name: colouring.name,
		can: () => space.isMeasured || colouring.name !== space.shortEvents,
		isOn: () => view.colouring === view.colourings[i],
		choose: () => view.colourBy(view.colourings[i]),
	})));
}

/** @param {View} view */
function offerWidths(view) {
	/** @type {[string, keyof Sums][]} */
	const measures = [["Bytes", "covered"], [view.space.shortEvents, "misses"], ["TLB entries", "entries"]];

	return offer(view, "width-by", measures.map(([name, measure]) => ({
		name,
		can: () => measure === "covered" || view.space.total[measure],
		isOn: () => view.measure === measure,
		choose: () => view.measureBy(measure),
	})));
}

/** The theme follows the system's until the reader chooses one. */
function offerThemes() {
	const system = matchMedia("(prefers-color-scheme: dark)"), root = document.documentElement;

	/** @param {boolean} isDark */
	function use(isDark) {
		root.classList.toggle("dark", isDark);
		byId("theme").textContent = isDark ? "Light" : "Dark";
	}

	use(system.matches);
	system.addEventListener("change", () => use(system.matches));
	return () => use(!root.classList.contains("dark"));
}

/** @param {MouseEvent} event @param {HTMLElement[]} lines */
function showTip(event, lines) {
	const tip = byId("tip");

	tip.replaceChildren(...lines);
	tip.hidden = !lines.length;
	tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 24), 0)}px`;
	tip.style.top = `${event.clientY + (event.clientY + 120 > innerHeight ? -tip.offsetHeight - 10 : 18)}px`;
}

/** @param {View} view @param {HTMLElement} chart @param {typeof itemOnMap} itemAt */
function followPointer(view, chart, itemAt) {
	/**
	 * Where each pointer that is down was last.
	 * @type {Map<number, number>}
	 */
	const held = new Map();
	let dragged = 0;

	/** @param {MouseEvent} event */
	const pixelOf = event => event.clientX - chart.getBoundingClientRect().left;
	/** @param {MouseEvent} event */
	const itemUnder = event => itemAt(view, pixelOf(event), event.clientY);

	chart.addEventListener("pointerdown", event => {
		chart.setPointerCapture(event.pointerId);
		dragged = held.size ? Infinity : 0;
		held.set(event.pointerId, pixelOf(event));
	});
	for (const type of /** @type {const} */ (["pointerup", "pointercancel"]))
		chart.addEventListener(type, event => held.delete(event.pointerId));
	chart.addEventListener("pointermove", event => {
		const last = held.get(event.pointerId), now = pixelOf(event), item = last === undefined && itemUnder(event);
		const other = [...held].find(([id]) => id !== event.pointerId)?.[1];

		showTip(event, item ? tipOf(view.space, item) : []);
		if (last === undefined)
			return;
		held.set(event.pointerId, now);
		dragged += Math.abs(now - last);
		if (other === undefined)
			view.pan(last - now);
		else
			view.zoom(Math.max(Math.abs(now - other), FINGER) / Math.max(Math.abs(last - other), FINGER), other);
	});
	chart.addEventListener("pointerleave", event => showTip(event, []));
	chart.addEventListener("click", event => {
		const item = dragged < NARROWEST && itemUnder(event);

		if (item)
			view.select(item);
	});
	chart.addEventListener("dblclick", () => view.zoomTo(view.selected));
	// A touchpad's pinch arrives with Ctrl. The wheel alone still scrolls the page.
	chart.addEventListener("wheel", event => {
		if (event.ctrlKey || event.metaKey)
			view.zoom(2 ** -Math.max(Math.min(event.deltaY / 60, 1), -1), pixelOf(event));
		else if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
			view.pan(event.deltaX);
		else
			return;
		event.preventDefault();
	}, { passive: false });
}

/** @param {View} view @param {HTMLElement} chart @param {typeof stepOnMap} step */
function followKeys(view, chart, step) {
	/** @param {string} key @param {number} steps */
	function move(key, steps) {
		let item = view.selected;

		while (steps--)
			item = step(view.space, item, key) || item;
		view.select(item);
	}

	chart.addEventListener("keydown", event => {
		const { key } = event;

		if (event.altKey || event.ctrlKey || event.metaKey)
			return;
		if (key === "Enter")
			view.zoomTo(view.selected);
		else if (event.shiftKey && (key === "ArrowLeft" || key === "ArrowRight"))
			view.pan(view.width / (key === "ArrowLeft" ? -4 : 4));
		else if (key.startsWith("Arrow"))
			move(key, 1);
		else if (key === "PageUp" || key === "PageDown")
			move(key === "PageUp" ? "ArrowLeft" : "ArrowRight", STRIDE);
		else
			return;
		event.preventDefault();
	});
}

/** @param {View} view */
function connectControls(view) {
	/**
	 * Zooms about the selection, if that is in view.
	 * @param {number} factor
	 */
	function zoom(factor) {
		const [left, right] = view.edges(view.selected);

		view.zoom(factor, right < left ? view.width / 2 : (left + right) / 2);
	}

	/**
	 * Keys, a button, and what they do.
	 * @type {[string[], string, () => void][]}
	 */
	const actions = [
		[["+", "="], "zoom-in", () => zoom(2)],
		[["-"], "zoom-out", () => zoom(0.5)],
		[["0", "Escape"], "zoom-all", () => view.show(0, 1)],
		[[], "zoom-to", () => view.zoomTo(view.selected)],
		[["t"], "theme", offerThemes()],
		[["c"], "", offerColours(view)],
		[["w"], "", offerWidths(view)],
		[["p"], "", offerProcesses(view)],
		[["/"], "", () => byId("search").focus()],
	];

	for (const [, id, action] of actions.filter(([, name]) => name))
		byId(id).addEventListener("click", action);
	document.addEventListener("keydown", event => {
		const found = actions.find(([keys]) => keys.includes(event.key));
		const isTyped = event.target === byId("search") || event.target === byId("drawn");

		if (!found || isTyped || event.ctrlKey || event.metaKey || event.altKey)
			return;
		event.preventDefault();
		found[2]();
	});
	followPointer(view, byId("map"), itemOnMap);
	followPointer(view, byId("tree"), itemOnTree);
	followKeys(view, byId("map"), stepOnMap);
	followKeys(view, byId("tree"), stepOnTree);
}
