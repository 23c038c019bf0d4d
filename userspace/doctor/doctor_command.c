// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk doctor: what this machine supports. A missing feature is reported, and is no failure. */
#include <unistd.h>

#include "cli/command.h"
#include "doctor/machine.h"
#include "measure/measure.h"
#include "output/output.h"

static bool self_test;

static const struct flag flags[] = {
	{ .name = "self-test",
	  .help = "test every event thoroughly, with a known number of misses",
	  .parse = flag_switch,
	  .value = &self_test },
	{},
};

static int run(const struct arguments *arguments)
{
	struct machine machine;

	if (self_test && geteuid())
		return fail(
			"the self-test opens perf events and loads BPF programs: run it as root");
	machine_probe(&machine, arguments->source, self_test ? SELF_TEST_LONG : SELF_TEST_SHORT);
	output.verbose |= self_test;
	if (!self_test && (output.verbose || output.json))
		calibration_run(&machine.calibration, CALIBRATE_ALL);
	doctor_show(&machine, self_test);
	machine_free(&machine);
	return 0;
}

const struct command doctor_command = {
	.name = "doctor",
	.usage = "[--self-test] [--json]",
	.summary = "what this machine allows, and how to get the rest",
	.examples = "  sudo pagewalk doctor -v              put this in a bug report\n"
		    "  sudo pagewalk doctor --self-test     and this, if it is about miss counts\n"
		    "  pagewalk doctor                      what can be checked without root\n",
	.flags = flags,
	.needs_tables = true,
	.run = run,
};
