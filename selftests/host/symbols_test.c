// SPDX-License-Identifier: GPL-2.0-only
/* Function names, against perf and binutils, and the reasons where there are none. */
#include <dlfcn.h>
#include <elf.h>
#include <sched.h>

#include "lib/testing.h"
#include "symbols/symbols.h"
#include "util/left_out.h"

#define JIT_CODE 0x10000000
#define MAP "/tmp/perf-$$.map"
#define GOOD_MAP "printf '10000000 40 first\\n10000040 40 second one\\n'"
#define ORIGINAL "$(command -v named_code)"
#define SPLIT "objcopy --only-keep-debug ./app ./app.debug 2>/dev/null; strip app; "
#define LINKED SPLIT "objcopy --add-gnu-debuglink=app.debug app; "
#define WITHOUT_ID "objcopy -R .note.gnu.build-id app; "
#define GET_ID "id=$(readelf -n app | sed -n 's|.*Build ID: \\(..\\)|\\1/|p'); "
#define OWN_DEBUG "mount -t tmpfs none /usr/lib/debug; "
#define TO_ID_PATH GET_ID "install -D app.debug /usr/lib/debug/.build-id/$id.debug; rm app.debug; "
/* The program is PID 1, and has a /tmp of its own. */
#define CONTAINER "unshare --mount --pid --fork --kill-child"
#define OWN_TMP "mount -t tmpfs none /tmp; "

struct app {
	char *directory;
	pid_t started;
	pid_t pid;
	struct source *source;
	struct symbols *symbols;
};

/* Copies named_code to app in a new directory, and there runs set_up and then ./app in one shell. */
static struct app start(const char *wrapper, const char *set_up)
{
	static int count;
	struct app app = { .directory = scratch(string_format("%d-%d", getpid(), count++)) };

	output_of("install -D " ORIGINAL " %s/app", app.directory);
	setenv("SCRIPT",
	       string_format("exec 2>&3; set -e; cd %s; %s\nexec ./app", app.directory, set_up), 1);
	/* unshare complains when its child is killed. */
	app.started = child_start_program(
		string_format("%s sh -c \"$SCRIPT\" 3>&2 2>/dev/null", wrapper));
	app.pid = strtol(run("pgrep -P %d", app.started).out, NULL, 10) ?: app.started;
	return app;
}

static void hold(struct app *app)
{
	app->source = source_open_pid(app->pid, SOURCE_ANY);
	REQUIRE(app->source);
	symbols_hold_files(&app->symbols, app->source);
}

static void end(const struct app *app)
{
	REQUIRE(!kill(app->pid, SIGKILL) && waitpid(app->started, NULL, 0) == app->started);
}

/* Names are looked up only after the process, and any namespace of its own, has gone. */
static struct app run_and_end(const char *wrapper, const char *set_up)
{
	struct app app = start(wrapper, set_up);

	hold(&app);
	end(&app);
	return app;
}

/* Returns the name, or else the reason. */
static const char *name_at(const struct app *app, u64 address)
{
	const struct vma *code = vmas_find(&app->source->vmas, address);
	struct symbol symbol;

	REQUIRE(code);
	symbol = symbols_find(app->symbols, app->pid, code, address);
	return symbol.name ?: unnamed_name(symbol.why);
}

/* Converts an address in the program's file, in hex, to one in the process. */
static u64 loaded(const struct app *app, const char *address)
{
	vector_for_each(vma, &app->source->vmas) {
		if (strstr(vma->name, "/app"))
			return vma->start + strtoull(address, NULL, 16);
	}
	return 0;
}

static const char *static_function(const struct app *app)
{
	return name_at(app, loaded(app, output_of("nm " ORIGINAL " | grep touch_in_c")) + 1);
}

static const char *name_after(const char *wrapper, const char *set_up)
{
	struct app app = run_and_end(wrapper, set_up);

	return static_function(&app);
}

static const char *jit_name_after(const char *set_up)
{
	struct app app = run_and_end(CONTAINER, string_format(OWN_TMP "%s", set_up));

	return name_at(&app, JIT_CODE + 0x41);
}

static bool has_function(json_object *json, const char *name)
{
	for_each_row(row, json, "functions") {
		if (strstr(json_object_get_string(value_at(row, "name")) ?: "", name))
			return true;
	}
	return false;
}

TEST(a_debug_link_and_a_perf_map_give_the_names_that_perf_gives)
{
	static const char *const names[] = { "touch_in_c", "first", "second one" };
	json_object *json;
	struct app app;
	char *perf;

	NEEDS_ROOT();
	app = start("", LINKED GOOD_MAP " >" MAP);
	json = pagewalk("tlb %d --event page-faults --duration 0.5", app.pid);
	perf = output_of(
		"cd %s && export HOME=$PWD DEBUGINFOD_URLS= && perf record -q -N --no-bpf-event -e page-faults -c 1 -p %d -- sleep 0.5 && perf script -F ip,sym",
		app.directory, app.pid);
	output_of("rm /tmp/perf-%d.map", app.pid);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		EXPECT_HAS(perf, string_format(" %s\n", names[i]));
		EXPECT_NE(NULL, row_with(json, "functions", "name", names[i]));
	}
	EXPECT_TRUE(has_function(json, "store::Table<int>::insert(char const*, unsigned long)"));
	EXPECT_NE(NULL, row_with(json, "functions", "name", "store::table::grow"));
	EXPECT_NE(NULL, row_with(json, "functions", "name", "store::table::rehash::<u8>"));
}

/* glibc maps each array anew, so that fill() takes the faults. */
static pid_t start_node(const char *options)
{
	return child_start_program(string_format(
		"env -C %s MALLOC_MMAP_THRESHOLD_=65536 node %s -e 'function fill(a) { for (let i = 0; i < a.length; i += 64) a[i] = 1 }for (let r = 0; ; r++) {  fill(new Uint8Array(1 << 20));  if (r == 50) fs.writeSync(1, \"ready\\n\") }'",
		scratch(""), options));
}

static const char *jit_note(json_object *json)
{
	return text_at(row_with(json, "functions", "kind", "jit-code"), "unnamed_note");
}

TEST(the_hint_for_jit_code_fits_the_runtime)
{
	char *file = scratch("node.pw");
	struct code_runner jvm = { 7, { 1 << RUNTIME_HOTSPOT } };
	pid_t pid;

	NEEDS_ROOT();
	NEEDS(!run("command -v node").status, "node");
	pid = start_node("");
	output_of("pagewalk record %d --method faults --duration 0.5 -o %s", pid, file);
	child_end(pid);
	EXPECT_STREQ(
		string_format(
			"The JIT code of process %d has no names without a perf map: start node with --perf-basic-prof.",
			pid),
		jit_note(pagewalk("tlb %s", file)));

	EXPECT_HAS(unnamed_sentence(UNNAMED_STALE_PERF_MAP, "", &jvm), ": run jcmd 7 Compiler");
	EXPECT_FALSE(text_has(unnamed_sentence(UNNAMED_NO_PERF_MAP, "", &jvm), "node"));

	/* Its runtime is unknown, and jcmd cannot attach to what has ended. */
	output_of("pagewalk record --method faults -o %s -- named_code 200", file);
	EXPECT_HAS(jit_note(pagewalk("tlb %s", file)), "Start node with");
	EXPECT_HAS(jit_note(pagewalk("tlb %s", file)), "for a JVM, start java with");
}

TEST(node_names_its_jit_code)
{
	json_object *json;
	pid_t pid;

	NEEDS_ROOT();
	NEEDS(!run("command -v node").status, "node");
	pid = start_node("--perf-basic-prof");
	json = pagewalk("tlb %d --event page-faults --duration 0.5", pid);
	child_end(pid);
	output_of("rm /tmp/perf-%d.map", pid);
	EXPECT_HAS(text_at(json, "functions.0.name"), "fill");
}

TEST(debug_files_are_found_wherever_gdb_looks)
{
	static const char *const set_ups[] = {
		"",
		LINKED,
		WITHOUT_ID LINKED,
		LINKED "mkdir .debug; mv app.debug .debug",
		LINKED OWN_DEBUG "install -D app.debug /usr/lib/debug/$PWD/app.debug; rm app.debug",
		SPLIT OWN_DEBUG TO_ID_PATH,
		/* A link is followed inside the container. */
		LINKED OWN_DEBUG "mv app.debug /usr/lib/debug/x; ln -s /usr/lib/debug/x app.debug",
		/* MiniDebugInfo */
		SPLIT
		"strip -g app.debug; xz app.debug;objcopy --add-section .gnu_debugdata=app.debug.xz app; rm app.debug.xz",
	};

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(set_ups); i++) {
		EXPECT_STREQ("touch_in_c", name_after(CONTAINER, set_ups[i]))
		TH_LOG("after %s", set_ups[i]);
	}
}

TEST(the_host_may_have_the_debug_file_of_a_container)
{
	struct app app, cached;

	NEEDS_ROOT();
	app = start(CONTAINER, SPLIT OWN_DEBUG);
	cached = app;
	setenv("HOME", app.directory, 1);
	output_of("cd && " GET_ID "install -D app.debug .debug/.build-id/$id/debug");
	hold(&cached);
	EXPECT_STREQ("touch_in_c", static_function(&cached));

	ASSERT_EQ(0, unshare(CLONE_NEWNS));
	output_of("set -e; mount --make-rprivate /; cd; rm -r .debug; " OWN_DEBUG TO_ID_PATH);
	hold(&app);
	EXPECT_STREQ("touch_in_c", static_function(&app));
	end(&app);
}

TEST(a_file_without_names_says_why)
{
	struct app app;

	NEEDS_ROOT();
	EXPECT_STREQ("stripped", name_after("", "strip app"));
	EXPECT_STREQ("no-symbol", name_after("", "strip -x app"));
	EXPECT_STREQ("stripped", name_after("", LINKED "rm app.debug; mkfifo app.debug"));
	EXPECT_STREQ("stripped", name_after("", LINKED "ln -sf /dev/zero app.debug"));
	EXPECT_STREQ("stripped", name_after("", LINKED "truncate -s 300 app.debug"));
	EXPECT_STREQ("debug-file-mismatch",
		     name_after("", LINKED "cp $(command -v flusher) app.debug"));
	EXPECT_STREQ("debug-file-mismatch", name_after("", WITHOUT_ID LINKED "echo >>app.debug"));
	EXPECT_HAS(unnamed_sentence(UNNAMED_STRIPPED, "/bin/\033app", &(struct code_runner){}),
		   "/bin/\\x1bapp is stripped");

	app = run_and_end("", "");
	output_of("cp $(command -v flusher) %s/app", app.directory);
	EXPECT_STREQ("unreadable-file", static_function(&app));
	app = run_and_end("", "");
	output_of("rm %s/app", app.directory);
	EXPECT_STREQ("touch_in_c", static_function(&app));
	app.symbols = NULL;
	EXPECT_STREQ("process-ended", static_function(&app));
}

TEST(plt_entries_are_named_as_objdump_names_them)
{
	int entries = 0;
	struct app app;
	char *lines;

	NEEDS_ROOT();
	app = run_and_end("", "strip app");
	lines = output_of("objdump -d " ORIGINAL " | sed -n 's/<\\([a-z_0-9]*@plt\\)>:$/\\1/p'");
	for (char *line; (line = strsep(&lines, "\n")) && *line; entries++)
		EXPECT_STREQ(strchr(line, ' ') + 1, name_at(&app, loaded(&app, line)));
	EXPECT_LE(4, entries);
}

TEST(the_vdso_and_dynamic_symbols_are_named)
{
	void *vdso = dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD);
	struct app self = { .pid = getpid() };
	u64 address = (u64)dlsym(RTLD_DEFAULT, "elf_begin");

	NEEDS_ROOT();
	ASSERT_NE(NULL, vdso);
	hold(&self);
	EXPECT_STREQ("__vdso_getcpu", name_at(&self, (u64)dlsym(vdso, "__vdso_getcpu")));
	EXPECT_STREQ("elf_begin", name_at(&self, address));
	EXPECT_EQ(name_at(&self, address), name_at(&self, address + 1));
}

TEST(a_perf_map_is_read_from_a_container_that_has_gone)
{
	static const char *const maps[] = {
		GOOD_MAP,
		"printf '0x10000040 0X0000002A second one'",
		"printf '\\357\\273\\277  10000040\\t40   second one \\r\\n\\r\\n'",
		/* Later lines win, also over a part of an earlier one. */
		"printf '10000040 40 old\\n10000000 1000 older\\n10000041 1 second one\\n'",
		"printf '10000000 1000 second one\\n10000040 1 a\\n10000042 1 b\\n10000041 0 c\\n'",
		/* Bad lines are passed over. */
		"printf 'junk\\n\\0\\n10000040 40 second one\\n10000040 40\\n10000040 -1 a\\n'",
		"printf '10000040 40 second one\\n10000040 ffffffffffffffff b\\n110000000010000040 40 c\\n10000040 4g d\\n'",
	};

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(maps); i++) {
		EXPECT_STREQ("second one", jit_name_after(string_format("%s >" MAP, maps[i])))
		TH_LOG("from %s", maps[i]);
	}
	EXPECT_STREQ("second one",
		     jit_name_after("truncate -s 1T " MAP "; (echo; " GOOD_MAP ") >>" MAP));
}

TEST(a_perf_map_may_belong_to_the_user_of_the_process)
{
	NEEDS_ROOT();
	EXPECT_STREQ("second one", jit_name_after(GOOD_MAP " >" MAP "; chown 12345 " MAP
							   "; exec setpriv --reuid 12345 ./app"));
}

TEST(a_perf_map_may_come_late_or_be_deleted)
{
	struct app app;

	NEEDS_ROOT();
	for (int is_deleted = 0; is_deleted < 2; is_deleted++) {
		app = start(CONTAINER, OWN_TMP);
		hold(&app);
		output_of(GOOD_MAP " >/proc/%d/root/tmp/perf-1.map", app.pid);
		if (is_deleted) {
			hold(&app);
			output_of("rm /proc/%d/root/tmp/perf-1.map", app.pid);
		}
		end(&app);
		EXPECT_STREQ("first", name_at(&app, JIT_CODE));
	}
}

TEST(a_bad_perf_map_says_why)
{
	static const char *const cases[][2] = {
		{ "no-perf-map", "" },
		{ "not-in-perf-map", "touch " MAP },
		{ "not-in-perf-map", "echo 10000000 41 first >" MAP },
		{ "stale-perf-map", GOOD_MAP " >" MAP "; touch -d yesterday " MAP },
		{ "bad-perf-map", GOOD_MAP " >" MAP "; chown 12345 " MAP },
		{ "bad-perf-map", GOOD_MAP " >/tmp/real; ln -s real " MAP },
		{ "bad-perf-map", "echo some text >" MAP },
		{ "bad-perf-map", "mkfifo " MAP },
		{ "bad-perf-map", "mkdir " MAP },
		{ "bad-perf-map", "mknod " MAP " c 1 5" },
	};

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_STREQ(cases[i][0], jit_name_after(cases[i][1]))
		TH_LOG("after %s", cases[i][1]);
	}
}

/* A command that sets a field of the header of app's first section of some type. */
static char *with_section(u32 type, size_t offset, u64 value)
{
	return string_format(
		"perl -e 'open F, q(+<app); read F, $h, 64; ($at, $n) = unpack q(x40 Q x12 S), $h;\n"
		"for (; $n--; $at += 64) { seek F, $at + 4, 0; read F, $t, 4; last if unpack(q(L), $t) == %u }\n"
		"seek F, $at + %zu, 0; print F pack q(Q), %llu'; truncate -s 40G app; ",
		type, offset, value);
}

TEST(sizes_that_a_file_claims_are_limited)
{
	static const u32 types[] = { SHT_SYMTAB, SHT_STRTAB, SHT_NOTE, SHT_RELA };

	NEEDS_ROOT();
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		EXPECT_STREQ("over-limit",
			     name_after("", with_section(types[i], offsetof(Elf64_Shdr, sh_size),
							 24ULL << 30)));
	EXPECT_STREQ("names of functions", left_out.at->what);
}

TEST(compressed_symbols_are_limited)
{
	NEEDS_ROOT();
	EXPECT_STREQ("over-limit",
		     name_after("", "head -c 400M /dev/zero | xz -0 >bomb; strip app; "
				    "objcopy --add-section .gnu_debugdata=bomb app; "));
}

/* Each is within the limit for one map. */
TEST(all_perf_maps_have_one_budget)
{
	struct symbols *symbols = NULL;
	const char *name = NULL;

	NEEDS_ROOT();
	for (int i = 0; i < 9; i++) {
		struct app app = start(CONTAINER, OWN_TMP "truncate -s 127M " MAP "; echo >>" MAP
							  "; " GOOD_MAP " >>" MAP);

		app.symbols = symbols;
		hold(&app);
		symbols = app.symbols;
		name = name_at(&app, JIT_CODE + 0x41);
		end(&app);
		EXPECT_STREQ(i < 8 ? "second one" : "over-limit", name);
	}
}

static int open_descriptors(void)
{
	return count_lines(output_of("ls -l /proc/%d/fd | grep -v pipe:", getpid()));
}

TEST(descriptors_do_not_grow_with_processes)
{
	struct app app = {};
	int before = 0;

	NEEDS_ROOT();
	for (int i = 0; i < 20; i++) {
		app.pid = child_start_program("named_code");
		hold(&app);
		source_close(app.source);
		child_end(app.pid);
		before = before ?: open_descriptors();
	}
	EXPECT_EQ(before, open_descriptors());
}

TEST_HARNESS_MAIN
