// SPDX-License-Identifier: GPL-2.0-only
// What lint-css.js uses. Debian 12 has no types for css-tree, and only its own node has node's.

declare const process: { argv: string[]; exitCode: number };

declare module "fs" {
	function readFileSync(path: string, encoding: string): string;
}

declare module "css-tree" {
	interface Declaration {
		property: string;
		value: object;
		loc: { start: { line: number } };
	}

	const lexer: { matchDeclaration(node: Declaration): { error: Error | null } };
	function generate(node: object): string;
	function parse(text: string, options: {
		positions: boolean;
		onParseError(error: Error & { line: number }): void;
	}): object;
	function walk(tree: object, options: { visit: string; enter(node: Declaration): void }): void;
}
