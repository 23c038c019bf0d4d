// SPDX-License-Identifier: GPL-2.0-only
// Making elements. Strings become text nodes, and nothing is ever parsed as markup.
"use strict";

/** @param {string} id */
function byId(id) {
	return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} tag @param {string} className @param {...(Node | string)} children */
function element(tag, className, ...children) {
	const made = document.createElement(tag);

	made.className = className;
	made.append(...children);
	return made;
}

/** @param {string} className @param {() => void} action @param {...(Node | string)} children */
function button(className, action, ...children) {
	const made = element("button", className, ...children);

	made.addEventListener("click", action);
	return made;
}

/**
 * Unlike navigator.clipboard, execCommand() also works in a page that is served without TLS.
 * @param {string} text
 */
function commandLine(text) {
	const code = element("code", "", text);

	return element("div", "command", code, button("", () => {
		getSelection()?.selectAllChildren(code);
		document.execCommand("copy");
	}, "Copy"));
}

/** @param {[string, string][]} pairs */
function definitions(pairs) {
	return pairs.map(([term, value]) =>
		element("div", "", element("dt", "", term), element("dd", "", value)));
}

/** @param {HTMLElement} box @param {number} left @param {number} right */
function across(box, left, right) {
	box.style.left = `${left}px`;
	box.style.width = `${right - left}px`;
	return box;
}

/** Bars, as one path for each class. Their heights are shares of the whole picture's. */
class Bars {
	constructor() {
		/** @type {Map<string, string>} */
		this.paths = new Map();
	}

	/**
	 * @param {string} className
	 * @param {number} x
	 * @param {number} width
	 * @param {number} base
	 * @param {number} height
	 */
	add(className, x, width, base, height) {
		this.paths.set(className, (this.paths.get(className) || "") +
			`M${x} ${(1 - base).toFixed(3)}h${width}v${-height.toFixed(3)}h${-width}z`);
	}

	/** @param {number} width */
	picture(width) {
		const namespace = "http://www.w3.org/2000/svg";
		const picture = document.createElementNS(namespace, "svg");

		picture.setAttribute("viewBox", `0 0 ${width} 1`);
		picture.setAttribute("preserveAspectRatio", "none");
		for (const [className, outline] of this.paths) {
			const path = picture.appendChild(document.createElementNS(namespace, "path"));

			path.setAttribute("class", className);
			path.setAttribute("d", outline);
		}
		return picture;
	}
}
