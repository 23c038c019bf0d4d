// SPDX-License-Identifier: GPL-2.0-only
#include "symbols/unnamed.h"

#include "util/names.h"

const char *unnamed_name(enum unnamed why)
{
	static const char *const names[UNNAMED_REASONS] = {
		[UNNAMED_ENDED] = "process-ended",
		[UNNAMED_KERNEL] = "kernel",
		[UNNAMED_UNREADABLE] = "unreadable-file",
		[UNNAMED_STRIPPED] = "stripped",
		[UNNAMED_DEBUG_MISMATCH] = "debug-file-mismatch",
		[UNNAMED_NO_SYMBOL] = "no-symbol",
		[UNNAMED_NO_PERF_MAP] = "no-perf-map",
		[UNNAMED_BAD_PERF_MAP] = "bad-perf-map",
		[UNNAMED_NOT_IN_PERF_MAP] = "not-in-perf-map",
		[UNNAMED_VDSO] = "vdso",
		[UNNAMED_STALE_PERF_MAP] = "stale-perf-map",
		[UNNAMED_OVER_LIMIT] = "over-limit",
	};

	return why < UNNAMED_REASONS ? names[why] : "unknown";
}

static char *explain_jit(const char *fault, enum unnamed why, const struct code_runner *runner)
{
	__autofree char *pid = runner->pid ? string_format("%d", runner->pid) : string_copy("PID");
	__autofree char *for_jvm =
		runner->has_ended ?
			string_copy(
				"start java with -XX:+UnlockDiagnosticVMOptions -XX:+DumpPerfMapAtExit") :
			string_format("run jcmd %s Compiler.perfmap", pid);
	char *text = runner->pid ? string_format("The JIT code of process %s %s", pid, fault) :
				   string_format("JIT code %s", fault);
	/* Only a JVM writes its map once, with what it has compiled so far. */
	bool is_partial = why == UNNAMED_NOT_IN_PERF_MAP;
	bool is_known = runtimes_main(runner->runtimes);

	if (runtimes_have(runner->runtimes, RUNTIME_HOTSPOT))
		string_append(&text, ": %s", for_jvm);
	else if (runtimes_have(runner->runtimes, RUNTIME_NODE) && !is_partial)
		string_append(&text, ": start node with --perf-basic-prof");
	else if (!is_known)
		string_append(
			&text, ". %s a JVM, %s",
			is_partial ?
				"For" :
				"Start node with --perf-basic-prof, or .NET with DOTNET_PerfMapEnabled=1; for",
			for_jvm);
	string_append(&text, ".");
	return text;
}

char *unnamed_sentence(enum unnamed why, const char *mapping, const struct code_runner *runner)
{
	__autofree char *file = name_for_terminal(mapping);

	switch (why) {
	case UNNAMED_NONE:
		return NULL;
	case UNNAMED_ENDED:
		return string_copy(
			"Some code has no name because its process ended, or unmapped it, before the mappings were read.");
	case UNNAMED_KERNEL:
		return string_copy("The kernel's functions are not named here; perf names them.");
	case UNNAMED_UNREADABLE:
		return string_format(
			"%s has no names because it could not be read, or was overwritten. Reading it takes CAP_SYS_ADMIN and a free descriptor.",
			file);
	case UNNAMED_STRIPPED:
		return string_format(
			"%s is stripped, and no debug file was found. For names, install its -dbgsym or -debuginfo package, or build it without strip.",
			file);
	case UNNAMED_DEBUG_MISMATCH:
		return string_format(
			"%s is stripped, and its debug file is from another build. For names, install the one that matches.",
			file);
	case UNNAMED_NO_SYMBOL:
		return string_format(
			"%s has symbols, but none for some of its code. For names, build it without strip -x or ld -x.",
			file);
	case UNNAMED_NO_PERF_MAP:
		return explain_jit("has no names without a perf map", why, runner);
	case UNNAMED_BAD_PERF_MAP:
		return string_copy(
			"JIT code has no names because /tmp/perf-PID.map was refused. It must be a regular file that the process's user or root owns, with lines of START SIZE NAME in hex.");
	case UNNAMED_STALE_PERF_MAP:
		return explain_jit("has no names because its perf map is older than the process",
				   why, runner);
	case UNNAMED_NOT_IN_PERF_MAP:
		return explain_jit("is not all in its perf map", why, runner);
	case UNNAMED_OVER_LIMIT:
		return string_format(
			"Some code in %s has no name because its symbols or its perf map are past the limits on reading them.",
			file);
	case UNNAMED_VDSO:
		return string_copy(
			"The vDSO names only its entry points, such as clock_gettime. The kernel's debug package has the rest.");
	default:
		return string_format("Some code in %s has no name.", file);
	}
}
