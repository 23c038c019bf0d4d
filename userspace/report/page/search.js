// SPDX-License-Identifier: GPL-2.0-only
// What a search means. It takes any label, address or range as the tool or /proc prints it.
"use strict";

/** A range may have the rest of a line of /proc/PID/maps after it. */
const ADDRESS_OR_RANGE = /^(?:0x)?([0-9a-f]{4,16})(?:\s*[-–]\s*(?:(?:0x)?([0-9a-f]{1,16})(?:\s.*)?)?)?$/;

/**
 * Whether some address of the span starts with these digits.
 * @param {Span} span
 * @param {string} digits
 */
function hasPrefix(span, digits) {
	const [low, high] = [address(span.start), `${address(span.end - 1).slice(0, -3)}fff`];

	for (let length = Math.max(low.length, digits.length); length <= high.length; length++) {
		if (pageOf(digits.padEnd(length, "0")) < span.end && pageOf(digits.padEnd(length, "f")) >= span.start)
			return true;
	}
	return false;
}

/**
 * Leaves out what lists add to a label, as in "15 thread stacks", "25 x 4M anonymous", "Java heap (part)",
 * "libc.so.6 (code)", "jemalloc?" and "anonymous memory of cc1".
 * @param {Data} data
 * @param {string} text
 */
function wordsOf(data, text) {
	const owner = data.by_program.map(({ name }) => ` of ${name}`.toLowerCase()).find(words => text.endsWith(words));

	return text.slice(0, owner && data.by_program.length > 1 ? -owner.length : undefined)
		.replace(/^[\d,]+ ([x×] ([\d.]+[kmgt] )?)?| \((part|code)\)|(?<=^anonymous) memory|\?/g, "").split(/\s+/);
}

/** @param {Data} data @param {string} typed @returns {Query} */
function queryOf(data, typed) {
	const text = typed.trim().toLowerCase();
	const [, from, to] = ADDRESS_OR_RANGE.exec(text) || [];
	const words = wordsOf(data, text), isCode = text.includes(" (code)");

	/** @param {Mapping} mapping */
	function hasWords({ name, path, permissions, facts }) {
		const names = `${name} ${path} ${data.plural_labels[facts.kind || ""] || ""}`.toLowerCase();

		return words.every(word => names.includes(word)) && (!isCode || permissions.includes("x"));
	}

	if (!from)
		return { matches: text ? hasWords : () => true };
	const start = pageOf(from), end = to ? pageOf(to) + Number(!to.endsWith("000")) : 0;
	const span = { start, end: Math.max(end, start + 1) }, digits = from.replace(/^0+/, "");

	return {
		span,
		matches: mapping => overlap(mapping, span) > 0 || (end <= start && hasPrefix(mapping, digits)) ||
			hasWords(mapping),
	};
}
