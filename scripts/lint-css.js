// SPDX-License-Identifier: GPL-2.0-only
// Usage: node lint-css.js FILE...
// Checks syntax, properties and values against css-tree's grammar, and that each variable is set.
"use strict";

const css = require("css-tree");
const { readFileSync } = require("fs");

const files = process.argv.slice(2);
const everything = files.map(file => readFileSync(file, "utf8")).join("");

/** @param {string} file @param {number} line @param {string} problem */
function complain(file, line, problem) {
	console.error(`${file}:${line}: ${problem}`);
	process.exitCode = 1;
}

/** @param {string} file @param {import("css-tree").Declaration} node */
function checkDeclaration(file, node) {
	const variables = css.generate(node.value).match(/(?<=var\()--[\w-]+/g);
	const error = !variables && !node.property.startsWith("--") && css.lexer.matchDeclaration(node).error;

	if (error)
		complain(file, node.loc.start.line, error.message);
	for (const name of (variables || []).filter(used => !everything.includes(`${used}:`)))
		complain(file, node.loc.start.line, `${name} is never set`);
}

for (const file of files) {
	const tree = css.parse(readFileSync(file, "utf8"), {
		positions: true,
		onParseError: error => complain(file, error.line, error.message),
	});

	css.walk(tree, { visit: "Declaration", enter: node => checkDeclaration(file, node) });
}
