// SPDX-License-Identifier: GPL-2.0-only
// What report/*_data.c write, and what the scripts make of it.

interface Usage {
	pages: { "4K": number; "2M": number; "1G": number };
	resident_bytes: number;
	accessed_bytes: number;
	dirty_bytes: number;
	swap_bytes: number;
}

/** A class of entries that differ only in their numbers: PFNs, or swap offsets. The usage is that of one entry. */
interface Kind extends Usage {
	level: number;
	state: string;
	flags: string[];
	/** A raw entry is bits ^ number << number_shift. */
	bits: string;
	number_shift: number;
	is_resident: boolean;
	swap_type: number | null;
}

interface HexSpan {
	start: string;
	end: string;
}

interface Place extends HexSpan {
	pid: number;
}

interface Rate {
	per_second: number | null;
	lower_bound: boolean;
}

/** Of the whole target. Where nothing was sampled, a share of the TLB entries may stand in. */
interface Share {
	share: number | null;
	share_is_rough?: boolean;
	entries_share?: number | null;
	share_text: string | null;
}

/** The rows that a list leaves out. With it, the list's shares add up to 1. */
type Rest = (Share & { rows: number }) | null;

interface Labelled {
	label: string | null;
	label_is_guess: boolean | null;
}

interface Region extends HexSpan, Rate, Share, Labelled {
	mapping: string;
	pid: number;
	process: string;
	program: string | null;
	processes: number;
	mappings: number;
	is_shared: boolean;
	/** It is a part of a large mapping. */
	is_part: boolean;
	unmapped: boolean;
	pages: Usage["pages"] | null;
	/** Its heaviest part in a process that the page can draw. */
	on_map: Place | null;
	/** The code that allocated it, or its main variable. */
	site: string | null;
	/** These are shares of the region. */
	functions: (Share & Labelled & { short_name: string | null })[];
	functions_rest: Rest;
	threads: (Share & { tid: number; name: string | null })[];
	threads_rest: Rest;
}

/** One process, or the sum of several of one program, which has no PID and no sizes. */
interface Member extends Share {
	pid: number | null;
	name: string | null;
	processes: number;
	ended: number;
	counts: { "page-faults": number | null };
	estimates: Member["counts"];
	resident_bytes: number | null;
	table_bytes: number | null;
}

/** Fields that end in "text" are finished wording, from views/advice/sentences.c. */
interface Advice extends HexSpan, Labelled {
	process: string;
	/** Only those in processes that the page can draw. */
	ranges: Place[];
	mapping: string;
	share: number | null;
	tlb_entries: number;
	action: "fix" | "leave";
	reason_text: string;
	cost_text: string;
	action_text: string;
}

interface Waste extends Place, Labelled {
	mapping: string;
	kind?: string;
	text: string;
	fix: string;
}

/** In these rows, "step" is the number of pages from the start of the row before. */
type TableRow = [status: string, step: number, level: number, used: number,
	linkKind: number, link: string, physical: string];
/** The runs are pairs of a kind and a count. */
type PmdRangeRow = [step: number, isSummed: number, index: number, kind: number,
	raw: string, frame: string, ...runs: number[]];

/** Shared memory in swap, which leaves its entries empty. Null is unknown. */
type ShmemSwapRow = [step: number, pages: number, swapped: number | null];

/** What "pagewalk advise" opens with. A line with no label continues the one above. */
interface Answer {
	title: string;
	lines: { label: string | null; text: string; is_command: boolean }[];
	method: string | null;
}

/** By node number, or "unknown". */
type ByNode = Record<string, number>;

/** Only from a machine with several nodes. */
interface NodeUsage {
	node_bytes?: ByNode | null;
	table_node_bytes?: ByNode;
	remote_table_bytes?: number | null;
}

/** What a mapping's entries do not show. Null is unknown. */
interface MappingFacts extends NodeUsage {
	kind: string | null;
	shmem_swap_bytes?: number | null;
}

/** One process. */
interface Layout extends Usage, NodeUsage {
	pid: number;
	name: string;
	/** If so, the layout is from near its peak, or else from its end. */
	has_ended: boolean;
	is_at_end: boolean;
	source: string;
	levels: number;
	table_bytes: number | null;
	huge_share: number;
	/** The misses of each PMD range that has any. */
	spots: (HexSpan & Rate & { samples: number })[];
	kinds: Kind[];
	mappings: ({ gap: number; pages: number; mapping: string; permissions: string } & Labelled & MappingFacts)[];
	node_threads?: ByNode;
	node_spans: (HexSpan & { node: number })[];
	remote_tables?: { text: string }[];
	table_rows: TableRow[];
	cell_rows: PmdRangeRow[];
	/** For as many of those as there is room: the steps between the numbers of its used entries. */
	frame_rows: number[][];
	shmem_swap_rows: ShmemSwapRow[];
}

interface Stalls {
	answer: Answer;
	seconds: number;
	slot_seconds: number;
	lanes: { kind: string; text: string; slot_ns: number[] }[];
	/** The longest first. The kind is that of its cause. */
	worst: { kind: string; elapsed: number; seconds: number; text: string }[];
	/** The times at which equal parts of the timeline begin. */
	ticks: string[];
}

interface Flames {
	type: string;
	is_of_allocations: boolean;
	names: string[];
	/** A caller comes before its callees. The first two are empty, and 0 is the root. */
	frames: [caller: number, name: number][];
	/** The PID is 0 for a process that the page cannot draw. */
	rows: [pid: number, page: number, frame: number, weight: number][];
}

/** Its own layout is that of the process that names the target. All else is of the whole target. */
interface Data extends Layout {
	version: string;
	/** Null if there is no advice. */
	answer: Answer | null;
	/** By the kind of a mapping. */
	plural_labels: Record<string, string>;
	/** The heaviest first. */
	other_layouts: Layout[];
	/** The sizes are of the first process and those that had not ended, with shared pages once. */
	set: { processes: number; ended: number; resident_bytes: number; huge_share: number; table_bytes: number };
	method: string;
	method_text: string;
	tlb_text: string;
	placed: Rate;
	regions: Region[];
	regions_rest: Rest;
	by_label: (Share & Labelled)[];
	by_label_rest: Rest;
	by_program: Member[];
	by_program_rest: Rest;
	by_process: Member[];
	by_process_rest: Rest;
	few_samples: number;
	advice: Advice[];
	advice_is_cut: boolean;
	no_advice: string | null;
	left_out_text: string;
	verdict: { text: string };
	/** Null if they were not timed. */
	stalls: Stalls | null;
	/** Empty without --stacks. */
	flames: Flames[];
	waste: Waste[];
	/** One sum for each kind of waste that is worth a mention in the summary. */
	notable_waste: Waste[];
	/** The warning that khugepaged will fill sparse ranges. */
	refill: Waste | null;
	account_text: string | null;
}

/** In 4K pages, since a double cannot hold every address. The end is exclusive. */
interface Span {
	start: number;
	end: number;
}

/** Whatever can be selected. A table or a huge page has its depth in the tree. */
interface Item extends Span {
	name: string;
	depth?: number;
	/** It is 4K, chosen as such, and not as a mapping of that size. */
	isPage?: boolean;
}

interface Mapping extends Item {
	/** As in /proc/PID/maps. The name is its label. */
	path: string;
	facts: MappingFacts;
	permissions: string;
}

interface Table extends Item {
	depth: number;
	row: TableRow;
}

/** The part of one VMA under one PMD entry, or a whole 1G page. */
interface PmdRange extends Span {
	level: number;
	row: PmdRangeRow;
	frameSteps: number[];
}

/** The last entry of a walk. A large report may lack a part of it, which is then undefined. */
interface Leaf {
	kind?: Kind;
	raw?: string;
	number?: number;
}

/** What was typed into the search. */
interface Query {
	matches(mapping: Mapping): boolean;
	/** The address or the range that it names. */
	span?: Span;
}

/** The fields from "covered" to "shmemSwap" count 4K pages. */
interface Sums {
	covered: number;
	small: number;
	huge: number;
	giant: number;
	absent: number;
	resident: number;
	accessed: number;
	dirty: number;
	swap: number;
	shmemSwap: number;
	entries: number;
	tables: number;
	misses: number;
	bounded: number;
	samples: number;
}

/** A span of addresses, and its position on the axis: from x0 to x1, between 0 and 1. */
interface Segment extends Span {
	x0: number;
	x1: number;
	fold: "" | "unmapped" | "untouched";
}

/** Neighbouring items that are drawn as one box, from pixel left to pixel right. */
interface Block extends Span {
	items: Item[];
	first: number;
	count: number;
	left: number;
	right: number;
	colour: string;
}

interface Colouring {
	name: string;
	/** Classes of theme.css, and what each means. */
	legend: [string, string][];
	/** The pages of each class, from the bottom of the map upwards. */
	stack(sums: Sums): [string, number][];
	/** The one class of a node of the tree. */
	tint(sums: Sums, isTable: boolean): string;
}

interface Column {
	name: string;
	value(mapping: Mapping, sums: Sums): number | string;
	text(mapping: Mapping, sums: Sums): string;
	/** A CSS class. Columns of numbers have none. */
	style?: string;
}

/** Newer than Debian 12's TypeScript. */
declare class DecompressionStream extends TransformStream<Uint8Array, Uint8Array> {
	constructor(format: string);
}
