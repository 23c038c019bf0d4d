// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk doctor: what this machine allows. What it lacks is a finding, and no failure. */
#include "commands/command.h"
#include "misses/examine.h"
#include "output/machine.h"

static int run(const struct arguments *arguments)
{
	struct machine machine;

	machine_examine(&machine, arguments->source);
	show_machine(&machine);
	machine_free(&machine);
	return 0;
}

const struct command doctor_command = {
	.name = "doctor",
	.usage = "[--json]",
	.summary = "what this machine allows, and how to get the rest",
	.examples = "  sudo pagewalk doctor     put this in a bug report\n"
		    "  pagewalk doctor          what can be told without root\n",
	.run = run,
};
