// SPDX-License-Identifier: GPL-2.0-only
// The address space: what lies at an address, and the sums over any span of it.
"use strict";

const FIRST_RUN = 6;

/** @returns {Sums} */
function noSums() {
	return {
		covered: 0, small: 0, huge: 0, giant: 0, absent: 0, resident: 0, accessed: 0,
		dirty: 0, swap: 0, shmemSwap: 0, entries: 0, tables: 0, misses: 0, bounded: 0, samples: 0,
	};
}

/** @param {Sums} sums @param {Sums} more @param {number} times */
function addSums(sums, more, times) {
	sums.covered += more.covered * times;
	sums.small += more.small * times;
	sums.huge += more.huge * times;
	sums.giant += more.giant * times;
	sums.absent += more.absent * times;
	sums.resident += more.resident * times;
	sums.accessed += more.accessed * times;
	sums.dirty += more.dirty * times;
	sums.swap += more.swap * times;
	sums.shmemSwap += more.shmemSwap * times;
	sums.entries += more.entries * times;
	sums.tables += more.tables * times;
	sums.misses += more.misses * times;
	sums.bounded += more.bounded * times;
	sums.samples += more.samples * times;
}

/**
 * The pages that one entry of a level maps.
 * @param {number} level
 */
function entryPages(level) {
	return 2 ** (9 * (level - 1));
}

/** @param {Span} a @param {Span} b */
function overlap(a, b) {
	return Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start));
}

/**
 * Returns the first index that passes the test. All later items must pass it too.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => boolean} test
 */
function bisect(items, test) {
	let low = 0, high = items.length;

	while (low < high) {
		const middle = (low + high) >>> 1;

		if (test(items[middle]))
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/**
 * Returns the index of the first span that ends above a page.
 * @param {Span[]} spans
 * @param {number} page
 */
function seek(spans, page) {
	return bisect(spans, span => span.end > page);
}

/** @template {Span} T @param {T[]} spans @param {number} page @returns {T | undefined} */
function holding(spans, page) {
	const span = spans[seek(spans, page)];

	return span && span.start <= page ? span : undefined;
}

/** @template {Span} T @param {T[]} spans @param {Span} span */
function within(spans, span) {
	return spans.slice(seek(spans, span.start), bisect(spans, other => other.start >= span.end));
}

/**
 * Sums over sorted spans. Whole groups are summed once, so that a wide span costs little.
 * @template {Span} T
 */
class SpanSums {
	/** @param {T[]} items @param {(sums: Sums, item: T, part: Span) => void} add */
	constructor(items, add) {
		this.items = items;
		this.add = add;
		this.groupSize = 32;
		/** @type {Sums[]} */
		this.groups = [];
		items.forEach((item, index) => {
			if (index % this.groupSize === 0)
				this.groups.push(noSums());
			add(this.groups[this.groups.length - 1], item, item);
		});
	}

	/** @param {Sums} sums @param {Span} span */
	addTo(sums, span) {
		const { items, groupSize } = this;

		for (let i = seek(items, span.start); i < items.length && items[i].start < span.end;) {
			const last = items[i + groupSize - 1];

			if (i % groupSize === 0 && last && items[i].start >= span.start && last.end <= span.end) {
				addSums(sums, this.groups[i / groupSize], 1);
				i += groupSize;
			} else {
				this.add(sums, items[i++], span);
			}
		}
	}
}

/**
 * Returns what one 4K page of this kind adds to the sums.
 * @param {Kind} kind
 * @returns {Sums}
 */
function sumsOfKind(kind) {
	const pages = entryPages(kind.level), bytes = pages * PAGE;
	const leaves = kind.pages["4K"] + kind.pages["2M"] + kind.pages["1G"];

	return Object.assign(noSums(), {
		covered: 1,
		small: kind.pages["4K"],
		huge: kind.pages["2M"],
		giant: kind.pages["1G"],
		absent: Number(!leaves && kind.state !== "none"),
		resident: kind.resident_bytes / bytes,
		accessed: kind.accessed_bytes / bytes,
		dirty: kind.dirty_bytes / bytes,
		swap: kind.swap_bytes / bytes,
		entries: leaves / pages,
	});
}

/**
 * Calls visit with the kind and the pages of each run of a PMD range that lies in a span.
 * @param {PmdRange} pmdRange
 * @param {Span} span
 * @param {(kind: number, pages: number) => void} visit
 */
function eachRun(pmdRange, span, visit) {
	const row = /** @type {number[]} */ (pmdRange.row), unit = entryPages(pmdRange.level);
	const share = overlap(pmdRange, span) / (pmdRange.end - pmdRange.start);
	const isEven = row[1] || share === 1;

	for (let i = FIRST_RUN, start = pmdRange.start; i < row.length; i += 2) {
		const end = start + row[i + 1] * unit;
		const pages = isEven ? (end - start) * share : overlap({ start, end }, span);

		if (pages)
			visit(row[i], pages);
		start = end;
	}
}

/** @param {Data} data @returns {PmdRange[]} */
function pmdRangesOf(data) {
	let start = 0;

	return data.cell_rows.map((row, index) => {
		const numbers = /** @type {number[]} */ (row);
		const level = data.kinds[numbers[FIRST_RUN]].level;
		let entries = 0;

		for (let i = FIRST_RUN + 1; i < row.length; i += 2)
			entries += numbers[i];
		start += row[0];
		const frameSteps = data.frame_rows[index] || [];

		return { start, end: start + entries * entryPages(level), level, row, frameSteps };
	});
}

/** @param {Data} data */
function shmemSwapOf(data) {
	let start = 0;

	return data.shmem_swap_rows.map(([step, pages, swapped]) => {
		start += step;
		return { start, end: start + pages, swapped };
	});
}

/** @param {Layout} data @returns {Mapping[]} */
function mappingsOf(data) {
	let end = 0;

	return data.mappings.map(({ gap, pages, mapping, permissions, ...facts }) => {
		end += gap + pages;
		return { start: end - pages, end, name: labelOf(facts), path: visible(mapping), permissions, facts };
	});
}

class Space {
	/** @param {Data} whole @param {Layout} layout */
	constructor(whole, layout) {
		const data = { ...whole, node_threads: undefined, remote_tables: undefined, ...layout };
		const perPage = data.kinds.map(sumsOfKind);
		const sampledRanges = data.spots.map(sampled => ({ ...sampled, ...spanOf(sampled) }));

		this.data = data;
		this.hasTables = data.table_bytes !== null;
		this.isMeasured = data.method !== "none";
		this.events = data.method === "faults" ? "page faults" :
			data.method === "accessed-bit" ? "page walks" : "TLB misses";
		this.shortEvents = data.method === "faults" ? "Faults" : "Misses";
		this.mappings = mappingsOf(data);
		this.pmdRanges = pmdRangesOf(data);
		this.layout = new SpanSums(this.pmdRanges, (sums, pmdRange, span) => {
			eachRun(pmdRange, span, (kind, pages) => addSums(sums, perPage[kind], pages));
			sums.tables += Number(pmdRange.level === 1);
		});
		this.misses = new SpanSums(sampledRanges, (sums, sampled, span) => {
			sums.misses += (sampled.per_second || 0) * overlap(sampled, span) / (sampled.end - sampled.start);
			sums.bounded += Number(sampled.lower_bound);
			sums.samples += sampled.samples * overlap(sampled, span) / (sampled.end - sampled.start);
		});
		this.shmemSwap = new SpanSums(shmemSwapOf(data), (sums, part, span) => {
			sums.shmemSwap += (part.swapped || 0) * overlap(part, span) / (part.end - part.start);
		});
		this.total = this.sums({ start: 0, end: Infinity });
		/**
		 * By depth, from the top table down.
		 * @type {Table[][]}
		 */
		this.tables = Array.from({ length: data.levels + 1 }, () => []);
		/** @type {Item[][]} */
		this.hugePages = this.tables.map(() => []);
		this.buildTree();
	}

	buildTree() {
		const levels = this.data.levels, names = this.tables.map((_, depth) => `${this.levelName(depth)} table`);
		let start = 0;

		for (const row of this.data.table_rows) {
			const depth = levels - row[2];

			start += row[1];
			this.tables[depth].push({
				// The upper half of the top table is the kernel's.
				start, end: start + entryPages(row[2] + 1) / (depth ? 1 : 2), name: names[depth], depth, row,
			});
		}
		for (const { start, end, level } of this.pmdRanges.filter(pmdRange => pmdRange.level > 1)) {
			const depth = levels + 1 - level;

			this.hugePages[depth].push({ start, end, name: `${pageSizeName(level)} page`, depth });
		}
	}

	/** @param {number} depth */
	levelName(depth) {
		return depth ? ["4K", "PTE", "PMD", "PUD", "P4D"][this.data.levels - depth] : "PGD";
	}

	/** @param {Span} span */
	sums(span) {
		const sums = noSums();

		this.layout.addTo(sums, span);
		this.misses.addTo(sums, span);
		this.shmemSwap.addTo(sums, span);
		return sums;
	}

	/**
	 * Whether the span has a part of a range whose pages are only counted, so its sums are estimates.
	 * @param {Span} span
	 */
	cutsCounted(span) {
		/** @param {Span | undefined} other */
		const isCut = other => other !== undefined && overlap(other, span) < other.end - other.start;

		return [span.start, span.end - 1].some(page => {
			const pmdRange = holding(this.pmdRanges, page), shared = holding(this.shmemSwap.items, page);

			return (isCut(pmdRange) && pmdRange?.row[1]) ||
				(shared && isCut(shared) && shared.swapped !== shared.end - shared.start);
		});
	}

	/**
	 * Returns the share of the whole target's located misses that these sums hold.
	 * @param {Sums} sums
	 */
	missShare(sums) {
		return Math.min(sums.misses / (this.data.placed.per_second || 1), 1);
	}

	/**
	 * Returns that share as text. The selection is arbitrary, so C cannot word it beforehand.
	 * @param {Sums} sums
	 */
	missShareText(sums) {
		return sums.samples < this.data.few_samples ? "few samples" : percent(this.missShare(sums));
	}

	/**
	 * Kinds and their pages, the commonest first.
	 * @param {Span} span
	 * @returns {[Kind, number][]}
	 */
	kindsIn(span) {
		const pages = this.data.kinds.map(() => 0);

		for (const pmdRange of within(this.pmdRanges, span))
			eachRun(pmdRange, span, (kind, more) => pages[kind] += more);
		return this.data.kinds.map((kind, i) => /** @type {[Kind, number]} */ ([kind, pages[i]]))
			.filter(([kind, sum]) => sum && kind.state !== "none").sort((a, b) => b[1] - a[1]);
	}

	/**
	 * Returns the span as an item, named after the mappings that it covers.
	 * @param {Span} span
	 * @returns {Item}
	 */
	itemOf(span) {
		const mappings = within(this.mappings, span), [first] = mappings, { start, end } = span;

		if (mappings.length !== 1)
			return { start, end, name: mappings.length ? several(mappings.length, "mapping") : "No mapping" };
		return first.start === start && first.end === end ? first : { start, end, name: first.name };
	}

	/** @param {number} page @returns {Item} */
	pageAt(page) {
		const span = { start: Math.floor(page), end: Math.floor(page) + 1 };

		return { ...span, name: this.itemOf(span).name, isPage: true };
	}
}
