// SPDX-License-Identifier: GPL-2.0-only
/* A JVM's memory, from the VMStructs table that libjvm exports for debuggers. */
#include "label/detectors.h"

#include <string.h>

#include "label/elf_file.h"

/* These bound the walks of the target's own lists. */
#define MOST_ENTRIES 4096
#define MOST_LOADERS 64
#define CLASSES_PER_LOADER 16
/* How much of the collector's object, and of those that it points to, is searched. */
#define COLLECTOR_BYTES 4096
#define PART_BYTES 256

/* The exported variables that describe the table. */
enum export {
	TABLE,
	STRIDE,
	TYPE_NAME,
	FIELD_NAME,
	OFFSET,
	ADDRESS,
	EXPORTS
};

static const char *const export_names[EXPORTS] = {
	[TABLE] = "gHotSpotVMStructs",
	[STRIDE] = "gHotSpotVMStructEntryArrayStride",
	[TYPE_NAME] = "gHotSpotVMStructEntryTypeNameOffset",
	[FIELD_NAME] = "gHotSpotVMStructEntryFieldNameOffset",
	[OFFSET] = "gHotSpotVMStructEntryOffsetOffset",
	[ADDRESS] = "gHotSpotVMStructEntryAddressOffset",
};

enum field {
	HEAP,
	HEAP_RESERVED,
	CODE_LOW,
	CODE_HIGH,
	BARRIER_SET,
	CARD_TABLE,
	CARDS_HEAP,
	CARDS,
	CARDS_SIZE,
	FIRST_LOADER,
	NEXT_LOADER,
	FIRST_CLASS,
	NEXT_CLASS,
	CONSTANTS,
	POOL_HOLDER,
	FIELDS
};

static const struct {
	const char *type;
	const char *name;
} field_names[FIELDS] = {
	[HEAP] = { "Universe", "_collectedHeap" },
	[HEAP_RESERVED] = { "CollectedHeap", "_reserved" },
	[CODE_LOW] = { "CodeCache", "_low_bound" },
	[CODE_HIGH] = { "CodeCache", "_high_bound" },
	[BARRIER_SET] = { "BarrierSet", "_barrier_set" },
	[CARD_TABLE] = { "CardTableBarrierSet", "_card_table" },
	[CARDS_HEAP] = { "CardTable", "_whole_heap" },
	[CARDS] = { "CardTable", "_byte_map" },
	[CARDS_SIZE] = { "CardTable", "_byte_map_size" },
	[FIRST_LOADER] = { "ClassLoaderDataGraph", "_head" },
	[NEXT_LOADER] = { "ClassLoaderData", "_next" },
	[FIRST_CLASS] = { "ClassLoaderData", "_klasses" },
	[NEXT_CLASS] = { "Klass", "_next_link" },
	[CONSTANTS] = { "InstanceKlass", "_constants" },
	[POOL_HOLDER] = { "ConstantPool", "_pool_holder" },
};

struct jvm {
	struct labeller *labeller;
	u64 base; /* of libjvm */
	u64 exports[EXPORTS];
	u64 fields[FIELDS]; /* a static field's address, or another's offset; 0 if there is none */
};

static void read_fields(struct jvm *jvm)
{
	struct peek *peek = jvm->labeller->peek;
	u64 entry = jvm->exports[TABLE], last_type = 0;
	bool is_of_type[FIELDS] = {};

	for (int count = 0; count < MOST_ENTRIES; count++, entry += jvm->exports[STRIDE]) {
		u64 type = peek_word(peek, entry + jvm->exports[TYPE_NAME]);

		if (!type)
			return;
		/* The fields of one type are neighbours. */
		for (int i = 0; i < FIELDS && type != last_type; i++)
			is_of_type[i] = peek_has_string(peek, type, field_names[i].type);
		last_type = type;
		for (int i = 0; i < FIELDS; i++) {
			if (is_of_type[i] &&
			    peek_has_string(peek, peek_word(peek, entry + jvm->exports[FIELD_NAME]),
					    field_names[i].name))
				jvm->fields[i] = peek_word(peek, entry + jvm->exports[ADDRESS]) ?:
							 peek_word(peek,
								   entry + jvm->exports[OFFSET]);
		}
	}
}

static void read_library(struct jvm *jvm, const struct vma *first)
{
	struct elf_file file;

	if (elf_file_open(&file, jvm->labeller->process, first))
		return;
	jvm->base = first->start - elf_file_segment(&file, false).p_vaddr;
	for (int i = 0; i < EXPORTS; i++) {
		u64 address = elf_file_export(&file, export_names[i]);

		jvm->exports[i] = address ? peek_word(jvm->labeller->peek, jvm->base + address) : 0;
	}
	elf_file_close(&file);
	read_fields(jvm);
}

static u64 static_of(const struct jvm *jvm, enum field field)
{
	return peek_word(jvm->labeller->peek, jvm->fields[field]);
}

static u64 field_of(const struct jvm *jvm, u64 object, enum field field)
{
	return object && jvm->fields[field] ?
		       peek_word(jvm->labeller->peek, object + jvm->fields[field]) :
		       0;
}

/* Only some barrier sets have a card table, so it must be seen to cover this heap. */
static void label_card_table(const struct jvm *jvm, u64 heap_start)
{
	u64 table = field_of(jvm, static_of(jvm, BARRIER_SET), CARD_TABLE);
	u64 cards = field_of(jvm, table, CARDS);

	if (field_of(jvm, table, CARDS_HEAP) == heap_start)
		labeller_claim(jvm->labeller, cards, cards + field_of(jvm, table, CARDS_SIZE),
			       KIND_JAVA_GC, "GC tables");
}

static bool guess_gc_table(const struct jvm *jvm, u64 address)
{
	const struct vma *vma = vmas_find(jvm->labeller->vmas, address);

	if (!vma || address % PAGE_BYTES || !vma_is_data(vma))
		return false;
	labeller_guess(jvm->labeller, vma, KIND_JAVA_GC, "GC tables");
	return true;
}

/* Mark bitmaps and the like are not in the table, but the collector points to them. */
static void guess_gc_tables(const struct jvm *jvm, u64 collector)
{
	struct labeller *labeller = jvm->labeller;

	for (u64 at = collector; at < collector + COLLECTOR_BYTES; at += 8) {
		u64 part = peek_word(labeller->peek, at);
		const struct vma *vma = vmas_find(labeller->vmas, part);

		if (guess_gc_table(jvm, part) || !vma || vma->inode ||
		    vma->label.kind == KIND_JAVA_HEAP || part % 8)
			continue;
		for (u64 offset = 0; offset < PART_BYTES; offset += 8)
			guess_gc_table(jvm, peek_word(labeller->peek, part + offset));
	}
}

/* _reserved is a MemRegion: a start, and a size in words. */
static void label_heap(const struct jvm *jvm)
{
	u64 heap = static_of(jvm, HEAP), start = field_of(jvm, heap, HEAP_RESERVED);

	if (!start)
		return;
	labeller_claim(jvm->labeller, start, start + 8 * field_of(jvm, heap + 8, HEAP_RESERVED),
		       KIND_JAVA_HEAP, "Java heap");
	label_card_table(jvm, start);
}

static void guess_metaspace(const struct jvm *jvm, u64 address)
{
	const struct vma *vma = vmas_find(jvm->labeller->vmas, address);

	if (vma)
		labeller_guess(jvm->labeller, vma, KIND_JAVA_METASPACE, "metaspace");
}

/* Metaspace's bounds are not in the table, but classes and their constant pools lie in it. */
static void label_metaspace(const struct jvm *jvm)
{
	u64 loader = static_of(jvm, FIRST_LOADER);

	for (int i = 0; loader && i < MOST_LOADERS; i++) {
		u64 class = field_of(jvm, loader, FIRST_CLASS);

		for (int j = 0; class && j < CLASSES_PER_LOADER; j++) {
			u64 constants = field_of(jvm, class, CONSTANTS);

			/* An array class has something else at that offset. */
			if (field_of(jvm, constants, POOL_HOLDER) == class) {
				guess_metaspace(jvm, class);
				guess_metaspace(jvm, constants);
			}
			class = field_of(jvm, class, NEXT_CLASS);
		}
		loader = field_of(jvm, loader, NEXT_LOADER);
	}
}

void hotspot_label(struct labeller *labeller)
{
	struct jvm jvm = { .labeller = labeller };

	vector_for_each(vma, labeller->vmas) {
		/* ZGC's heap is a memfd. */
		if (string_starts(vma->name, "/memfd:java_heap"))
			vma->label = label_known(KIND_JAVA_HEAP, "Java heap");
		else if (!jvm.base && !vma->offset &&
			 string_starts(basename(vma->name), "libjvm.so"))
			read_library(&jvm, vma);
	}
	label_heap(&jvm);
	if (static_of(&jvm, CODE_LOW))
		labeller_claim(labeller, static_of(&jvm, CODE_LOW), static_of(&jvm, CODE_HIGH),
			       KIND_JIT_CODE, "JVM code cache");
	label_metaspace(&jvm);
	guess_gc_tables(&jvm, static_of(&jvm, HEAP));
}
