// SPDX-License-Identifier: GPL-2.0-only
/* The runtimes, servers and allocators that are known. See docs/architecture.md to add one. */
#include "label/detectors.h"

#define MIB (1ULL << 20)
#define RULES(...) ((const struct switch_rule[]){ __VA_ARGS__, {} })
#define CURES(...) ((const struct bloat_cure[]){ __VA_ARGS__, {} })

#define GLIBC_TUNABLE RUNTIME_GLIBC, "GLIBC_TUNABLES", ":"
/* A build with a prefix has that in the name, which is then read from its file. */
#define JEMALLOC_OPTION RUNTIME_JEMALLOC, "MALLOC_CONF", ","
#define PHP_OPTION RUNTIME_PHP, "USE_ZEND_ALLOC_HUGE_PAGES", ""
#define GO_OPTION RUNTIME_GO, "GODEBUG", ","

#define POOL_CURE "none is needed if its buffers will fill; if not, make them smaller"

/* clang-format off */
const struct option_entry option_entries[OPTIONS] = {
	[OPTION_PYTHON_MALLOC] = { RUNTIME_CPYTHON, "PYTHONMALLOC", "", "malloc", "*",
		.overriding_arguments = "^[^ ]+( -[a-zA-Z]+)* -[bBdiOPqsSuv]*[EI]",
		.why_overridden = "with -E or -I, Python ignores PYTHONMALLOC, which is its only switch" },
	[OPTION_GLIBC_THP] = { GLIBC_TUNABLE, "glibc.malloc.hugetlb=1", "*.hugetlb=*",
		.needs_string = "glibc.malloc.hugetlb" },
	/* DEFAULT_MMAP_THRESHOLD_MAX. Smaller blocks then lie side by side in the heap. */
	[OPTION_GLIBC_THRESHOLD] = { GLIBC_TUNABLE, "glibc.malloc.mmap_threshold=33554432",
		"*.mmap_threshold=*", .needs_string = "glibc.malloc.mmap_threshold" },
	/* HEAP_MAX_SIZE. An arena that grows by mprotect() never has a whole 2M to fault in. */
	[OPTION_GLIBC_PAD] = { GLIBC_TUNABLE, "glibc.malloc.top_pad=67108864", "*.top_pad=*",
		.needs_string = "glibc.malloc.top_pad" },
	[OPTION_GLIBC_NO_THP] = { GLIBC_TUNABLE, "glibc.malloc.hugetlb=0", "*.hugetlb=*",
		.needs_string = "glibc.malloc.hugetlb" },
	/* "thp" is too short to seek. It came in 5.1, as this option did. */
	[OPTION_JEMALLOC_THP] = { JEMALLOC_OPTION, "thp:always", "thp:*",
		.needs_string = "metadata_thp" },
	[OPTION_JEMALLOC_NO_PURGE] = { JEMALLOC_OPTION, "dirty_decay_ms:-1", "dirty_decay_ms:*",
		.caveat = "it then keeps all that it frees" },
	[OPTION_JEMALLOC_NO_THP] = { JEMALLOC_OPTION, "thp:never", "thp:*",
		.needs_string = "metadata_thp" },
	/* From 2.2.6, which has allow_thp, this is for hugetlb alone. */
	[OPTION_MIMALLOC_LARGE] = { RUNTIME_MIMALLOC, "MIMALLOC_LARGE_OS_PAGES", "", "1", "*",
		.barred_by_string = "allow_thp", .takes_pool = true },
	/* Without it, each thread's first segment is in small pages. */
	[OPTION_MIMALLOC_EAGER] = { RUNTIME_MIMALLOC, "MIMALLOC_EAGER_COMMIT_DELAY", "", "0", "*",
		.barred_by_string = "deprecated_eager_commit_delay" },
	[OPTION_MIMALLOC_THP] = { RUNTIME_MIMALLOC, "MIMALLOC_ALLOW_THP", "", "1", "*",
		.needs_string = "allow_thp" },
	[OPTION_MIMALLOC_NO_THP] = { RUNTIME_MIMALLOC, "MIMALLOC_ALLOW_THP", "", "0", "*",
		.needs_string = "allow_thp" },
	[OPTION_JAVA_THP] = { RUNTIME_HOTSPOT, "JAVA_TOOL_OPTIONS", " ",
		"-XX:+UseTransparentHugePages", "-XX:?UseTransparentHugePages",
		.overriding_arguments = " -XX:-Use(TransparentHuge|Large)Pages( |$)",
		.why_overridden = "its command line turns large pages off; put -XX:+UseTransparentHugePages there instead",
		.proof = KIND_JAVA_HEAP },
	[OPTION_NODE_TEXT] = { RUNTIME_NODE, "NODE_OPTIONS", " ", "--use-largepages=on",
		"--use-largepages=*", .needs_symbol = "_ZN4node25MapStaticCodeToLargePagesEv",
		.overriding_arguments = " --use-largepages=off",
		.why_overridden = "its command line has --use-largepages=off" },
	[OPTION_PHP_THP] = { PHP_OPTION, "1", "*", .takes_pool = true,
		.pool_risk = "PHP's switch would first take the machine's spare hugetlb pages, and a forked worker can then die of SIGBUS" },
	[OPTION_PHP_NO_THP] = { PHP_OPTION, "0", "*" },
	[OPTION_GO_THP] = { GO_OPTION, "disablethp=0", "disablethp=*", .needs_string = "disablethp" },
	[OPTION_GO_NO_THP] = { GO_OPTION, "disablethp=1", "disablethp=*", .needs_string = "disablethp" },
};

static const struct switch_rule redis_rules[] = {
	{ ~KIND(FILE), SWITCH_DISCOURAGED,
	  .remark = "Redis and Valkey avoid THP on purpose: they fork to save data, and huge pages would then cost latency and memory" },
	{},
};

const struct runtime_entry runtime_entries[] = {
	{ RUNTIME_POSTGRESQL, "PostgreSQL",
	  .programs = { "postgres" }, .symbols = { "PostmasterMain", "PostmasterPid" },
	  .label = postgresql_label, .config_file = "postgresql.conf",
	  /* With "on", it would not start once the pool is gone, as after a reboot. */
	  .rules = RULES(
		{ KIND(POSTGRESQL_BUFFERS), SWITCH_HUGETLB, WHEN_SYSV,
		  .settings = { { "shared_memory_type", "mmap" }, { "huge_pages", "try", " (the default)" } } },
		{ KIND(POSTGRESQL_BUFFERS), SWITCH_HUGETLB,
		  .settings = { { "huge_pages", "try", " (the default)" } } },
		{ ANY_KIND, SWITCH_DISCOURAGED,
		  .remark = "PostgreSQL's manual discourages THP, and its huge_pages is for the shared buffers alone" }),
	  .cures = CURES({ KIND(POSTGRESQL_BUFFERS) | KIND(POSTGRESQL_DSM), .words = POOL_CURE }) },

	{ RUNTIME_VALKEY, "Redis", "Valkey",
	  .programs = { "valkey-server", "valkey-check-rdb" }, .symbols = { "VM_CreateCommand" },
	  .heap_text = "Valkey data", .turns_thp_off = true,
	  .rules = redis_rules },

	/* Debian's redis-server is a link to redis-check-rdb. */
	{ RUNTIME_REDIS, "Redis",
	  .programs = { "redis-server", "redis-check-rdb" }, .symbols = { "RM_CreateCommand" },
	  .heap_text = "Redis data", .turns_thp_off = true,
	  .rules = redis_rules },

	/* It has MySQL's marks too, so what is the same is there. */
	{ RUNTIME_MARIADB, "MySQL", "MariaDB",
	  .programs = { "mariadbd" }, .symbols = { "plugin_maturity" },
	  .label = mariadb_label,
	  .shape = { KIND_SERVER_CACHES, "MariaDB caches and buffers", 8 * MIB, .alignment = PAGE_BYTES },
	  .config_file = "my.cnf's [mysqld]", .turns_thp_off = true,
	  .rules = RULES(
		/* The default key cache, Aria page cache and log buffers draw on the pool too. */
		{ KIND(INNODB_POOL), SWITCH_HUGETLB, .settings = { { "large_pages", "ON" } },
		  .more_bytes = 300 * MIB },
		{ ANY_KIND, SWITCH_DISCOURAGED, WHEN_THP_OFF,
		  .remark = "MariaDB turns THP off for itself, and large_pages reaches only the buffer pool and some caches" }),
	  .cures = CURES(
		{ KIND(INNODB_POOL), .words = POOL_CURE },
		{ KIND(SERVER_CACHES), .words = POOL_CURE " (key_buffer_size, aria_pagecache_buffer_size)" }) },

	{ RUNTIME_MYSQL, "MySQL",
	  .programs = { "mysqld" }, .symbols = { "mysqld_port" },
	  .shape = { KIND_INNODB_POOL, "InnoDB buffer pool", 4 * MIB, .alignment = 64 << 10,
		     .is_page = innodb_is_page },
	  .config_file = "my.cnf's [mysqld]",
	  .rules = RULES({ KIND(INNODB_POOL), SWITCH_HUGETLB, .settings = { { "large_pages", "ON" } } }),
	  .cures = CURES({ KIND(INNODB_POOL), .words = POOL_CURE }) },

	/* 8.0 changed its allocator, and with that its advice. */
	{ RUNTIME_MONGODB, "MongoDB",
	  .programs = { "mongod" }, .symbols = { "_ZN5mongo11mongod_mainEiPPc" },
	  .heap_text = "WiredTiger cache",
	  .rules = RULES(
		{ KIND(TCMALLOC), SWITCH_ALWAYS, .with = RUNTIME_GOOGLE_TCMALLOC },
		{ ~KIND(FILE), SWITCH_DISCOURAGED,
		  .remark = "MongoDB's makers advise against THP, except with the tcmalloc of version 8.0 and later" }) },

	{ RUNTIME_MEMCACHED, "memcached",
	  .programs = { "memcached" }, .string = { "-L, --enable-", "largepages" },
	  .claim_block = memcached_claim_block,
	  /* -L also fills one slab for each of about 40 classes of size. */
	  .rules = RULES({ KIND(MEMCACHED_SLABS), SWITCH_ARGUMENT, WHEN_NOT_ASKED,
			   .settings = { { "-L" } }, .more_bytes = 30 * MIB }) },

	{ RUNTIME_QEMU, "QEMU", .programs = { "qemu-system-*", "qemu-kvm" }, .label = guest_ram_label },
	{ RUNTIME_KVM, "KVM", .files = { "anon_inode:kvm-vcpu" }, .label = guest_ram_label },

	{ RUNTIME_HOTSPOT, "HotSpot", .files = { "libjvm.so" }, .label = hotspot_label,
	  .rules = RULES(
		{ KIND(JAVA_HEAP) | KIND(JAVA_GC) | KIND(JIT_CODE), SWITCH_ENVIRONMENT,
		  .options = OPTION(JAVA_THP) },
		{ KIND(JAVA_METASPACE), SWITCH_NONE, .remark = "HotSpot has no switch for its metaspace" },
		{ KIND(FILE), SWITCH_NONE, .file = "classes.jsa",
		  .remark = "HotSpot has no switch for its archive of classes" }),
	  .cures = CURES({ KIND(JAVA_HEAP),
		.words = "none is needed if the heap will fill; if not, make it smaller (-Xms, -Xmx)" }) },

	{ RUNTIME_NODE, "node", .files = { "libnode.so" }, .symbols = { "node_module_register" },
	  .label = v8_label, .claim_block = v8_claim_block,
	  .shape = { KIND_V8_HEAP, "V8 heap", V8_PAGE_BYTES, .alignment = V8_PAGE_BYTES },
	  .rules = RULES(
		{ KIND(FILE), SWITCH_ENVIRONMENT, WHEN_PROGRAM | WHEN_CODE,
		  .options = OPTION(NODE_TEXT), .under_always = OPTION(NODE_TEXT) },
		{ KIND(FILE), SWITCH_NONE, WHEN_PROGRAM, .remark = "node has no switch for this part of its binary" },
		{ KIND(V8_HEAP) | KIND(JIT_CODE), SWITCH_NONE, .remark = "node has no switch for V8's memory" }) },

	{ RUNTIME_GO, "Go", .section = ".go.buildinfo", .label = go_label,
	  /* Its own tables are small, apart from the 32M index of arenas. */
	  .shape = { KIND_GO_RUNTIME, "Go runtime", .most_bytes = 63 * MIB, .alignment = PAGE_BYTES },
	  .rules = RULES(
		{ KIND(GO_HEAP), SWITCH_ENVIRONMENT, WHEN_OPTED_OUT | WHEN_ALWAYS, .given = OPTION(GO_NO_THP),
		  .under_always = OPTION(GO_THP), .cause = "GODEBUG=disablethp=1 turns THP off for its heap" },
		{ KIND(GO_HEAP), SWITCH_NONE, WHEN_OPTED_OUT, .given = OPTION(GO_NO_THP),
		  .remark = "GODEBUG=disablethp=1 turns THP off for its heap, and without that Go would still not ask for it" },
		{ KIND(GO_HEAP) | KIND(GO_RUNTIME), SWITCH_NONE,
		  .remark = "Go has no switch for huge pages, and does not use malloc()" }),
	  .cures = CURES({ KIND(GO_HEAP), .options = OPTION(GO_NO_THP) }) },

	{ RUNTIME_CPYTHON, "CPython", .files = { "libpython3" }, .symbols = { "Py_Initialize" },
	  .claim_block = cpython_claim_block,
	  .rules = RULES({ KIND(PYTHON_ARENA), SWITCH_ENVIRONMENT, .options = OPTION(PYTHON_MALLOC),
			   .under_always = OPTION(PYTHON_MALLOC), .goes_to_malloc = true }) },

	{ RUNTIME_RUBY, "Ruby", .files = { "libruby" }, .symbols = { "ruby_setup" },
	  .shape = { KIND_RUBY_HEAP, "Ruby heap", 64 << 10, .alignment = 64 << 10, .is_page = ruby_is_page },
	  .turns_thp_off = true,
	  .rules = RULES({ ANY_KIND, SWITCH_DISCOURAGED, WHEN_THP_OFF,
		.remark = "Ruby turns THP off for itself on purpose, so that its forks share more memory and copy less" }) },

	{ RUNTIME_PHP, "PHP", .files = { "libphp" }, .symbols = { "zend_mm_startup" },
	  .label = opcache_label,
	  .shape = { KIND_ZEND_HEAP, "Zend heap", HUGE_BYTES, .alignment = HUGE_BYTES },
	  .rules = RULES({ KIND(ZEND_HEAP), SWITCH_ENVIRONMENT, .options = OPTION(PHP_THP) }),
	  .cures = CURES({ KIND(ZEND_HEAP), WHEN_ASKED, OPTION(PHP_NO_THP) }) },

	{ RUNTIME_ERLANG, "Erlang", .programs = { "beam.smp" }, .symbols = { "enif_alloc" },
	  .shape = { KIND_ERLANG_HEAP, "Erlang heaps and tables", 256 << 10, .alignment = PAGE_BYTES },
	  .rules = RULES({ KIND(ERLANG_HEAP), SWITCH_NONE,
		.remark = "Erlang's switch is for a super carrier, whose size only its owner can choose",
		.by_hand = "from OTP 27, put +MMlp on +MMsco false +MMscs N in ERL_FLAGS, where N MiB hold its memory" }) },

	{ RUNTIME_GHC, "GHC", .files = { "libHSrts" }, .string = { "GHC", "RTS" }, .label = ghc_label,
	  .rules = RULES({ KIND(HASKELL_HEAP), SWITCH_NONE,
		.remark = "GHC maps its heap 1 MiB at a time, so even with THP set to always, few faults get a huge page" }) },

	/* Of several mallocs, the first here is taken to be the one in use. */
	{ RUNTIME_ASAN, "ASan", .is_malloc = true,
	  .files = { "libasan.so", "libclang_rt.asan" }, .symbols = { "__asan_init" },
	  .label = asan_label, .claim_block = asan_claim_block,
	  .rules = RULES({ KIND(ASAN_HEAP) | KIND(ASAN_SHADOW), SWITCH_NONE,
			   .remark = "ASan replaces malloc(), and has no switch that helps" }) },

	/* These keep no headers in their memory, and map it 1M or more at a time. */
	{ RUNTIME_JEMALLOC, "jemalloc", .is_malloc = true,
	  .files = { "libjemalloc.so" }, .symbols = { "mallctl", "je_mallctl" },
	  .string = { "<jemalloc", ">: " },
	  .shape = { KIND_JEMALLOC, "jemalloc", MIB, .alignment = PAGE_BYTES },
	  .rules = RULES(
		{ KIND(JEMALLOC), SWITCH_ENVIRONMENT, WHEN_ASKED | WHEN_HOLES,
		  .options = OPTION(JEMALLOC_NO_PURGE), .under_always = OPTION(JEMALLOC_NO_PURGE),
		  .cause = "jemalloc gives freed pages back to the kernel, which splits its huge pages" },
		{ KIND(JEMALLOC), SWITCH_ENVIRONMENT, WHEN_OPTED_OUT, .given = OPTION(JEMALLOC_NO_THP),
		  .options = OPTION(JEMALLOC_THP), .under_always = OPTION(JEMALLOC_THP),
		  .cause = "jemalloc was given thp:never" },
		{ KIND(JEMALLOC), SWITCH_ENVIRONMENT, .options = OPTION(JEMALLOC_THP) },
		{ KIND(JEMALLOC), SWITCH_NONE, .remark = "jemalloc has a switch from version 5.1, and this one is older" }),
	  .cures = CURES({ KIND(JEMALLOC), .options = OPTION(JEMALLOC_NO_THP) }) },

	{ RUNTIME_MIMALLOC, "mimalloc", .is_malloc = true,
	  .files = { "libmimalloc" }, .symbols = { "mi_malloc" },
	  .string = { "mimalloc: ", "warning: " },
	  .shape = { KIND_MIMALLOC, "mimalloc", MIB, .alignment = PAGE_BYTES },
	  .rules = RULES(
		{ KIND(MIMALLOC), SWITCH_ENVIRONMENT, WHEN_THP_OFF, .given = OPTION(MIMALLOC_NO_THP),
		  .options = OPTION(MIMALLOC_THP), .under_always = OPTION(MIMALLOC_THP),
		  .cause = "MIMALLOC_ALLOW_THP=0 turns THP off for the whole process" },
		{ KIND(MIMALLOC), SWITCH_ENVIRONMENT, .options = OPTION(MIMALLOC_LARGE) | OPTION(MIMALLOC_EAGER) },
		{ KIND(MIMALLOC), SWITCH_ENVIRONMENT, .options = OPTION(MIMALLOC_LARGE) },
		{ KIND(MIMALLOC), SWITCH_NONE, .remark = "this mimalloc asks for huge pages by itself" }),
	  .cures = CURES({ KIND(MIMALLOC), .options = OPTION(MIMALLOC_NO_THP) }) },

	/* Google's and that of gperftools, which both have the section. */
	{ RUNTIME_TCMALLOC, "tcmalloc", .is_malloc = true,
	  .files = { "libtcmalloc" }, .symbols = { "tc_malloc", "TCMallocInternalMalloc" },
	  .section = "google_malloc", .label = tcmalloc_label,
	  .shape = { KIND_TCMALLOC, "tcmalloc", MIB, .alignment = PAGE_BYTES },
	  .rules = RULES({ KIND(TCMALLOC), SWITCH_NONE,
			   .remark = "tcmalloc has no switch for THP, and relies on its being set to always" }) },
	{ RUNTIME_GOOGLE_TCMALLOC, "tcmalloc", .is_malloc = true, .symbols = { "TCMallocInternalMalloc" } },

	/* The note comes with glibc's crt1.o, so a static executable has it too. The loader has the tunables. */
	{ RUNTIME_GLIBC, "glibc", .is_malloc = true,
	  .files = { "ld-linux-x86-64.so", "ld-2.", "libc.so.6", "libc-2." }, .section = ".note.ABI-tag",
	  .claim_block = glibc_claim_block,
	  .rules = RULES(
		{ KIND(MALLOC_ARENA), SWITCH_ENVIRONMENT,
		  .options = OPTION(GLIBC_THP) | OPTION(GLIBC_PAD), .under_always = OPTION(GLIBC_PAD) },
		{ KIND(MALLOC_MMAP), SWITCH_ENVIRONMENT, WHEN_SMALL_BLOCKS,
		  .options = OPTION(GLIBC_THP) | OPTION(GLIBC_THRESHOLD) | OPTION(GLIBC_PAD),
		  .under_always = OPTION(GLIBC_THRESHOLD) | OPTION(GLIBC_PAD) },
		{ KIND(MALLOC_MMAP), SWITCH_ENVIRONMENT, .options = OPTION(GLIBC_THP) },
		{ KIND(HEAP), SWITCH_ENVIRONMENT, .options = OPTION(GLIBC_THP), .under_always = OPTION(GLIBC_PAD) },
		{ KIND(MALLOC_ARENA) | KIND(MALLOC_MMAP) | KIND(HEAP), SWITCH_NONE,
		  .remark = "glibc has a switch from version 2.35, and this one is older" }),
	  .cures = CURES({ KIND(MALLOC_ARENA) | KIND(MALLOC_MMAP) | KIND(HEAP), WHEN_ASKED,
			   OPTION(GLIBC_NO_THP) }) },
	{},
};
/* clang-format on */
