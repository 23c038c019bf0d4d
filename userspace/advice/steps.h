/* SPDX-License-Identifier: GPL-2.0-only */
/* A fix as data, and the text and JSON that are made from it. */
#ifndef ADVICE_STEPS_H
#define ADVICE_STEPS_H

#include "output/json.h"

enum step_kind {
	STEP_ENVIRONMENT, /* a variable, and its whole new value */
	STEP_SETTING, /* a path under /proc or /sys, and what to write there */
	STEP_CONFIG, /* one of the program's own settings */
	STEP_ARGUMENT, /* a word to add to its command line, as both name and value */
	STEP_CODE, /* a call or a tool, and what to do with it */
	STEP_APPLY, /* "pagewalk", and the whole command */
	STEP_COMMAND, /* any other program, and the whole command */
	STEP_KINDS
};

struct step {
	enum step_kind kind;
	char *name;
	char *value;
	char *scope; /* whom it reaches, if that is more than the program; otherwise NULL */
	const char *caveat; /* or NULL */
	char *purpose; /* of a setting or a command, such as "reserve 70 huge pages" */
	char *before; /* the value that undoes a setting or a variable, or the command; or NULL */
	bool is_instead; /* of the steps before it, and not after them */
	const char *place; /* where the program's own setting goes, such as "postgresql.conf" */
};

/* All are to be taken, in order. */
DEFINE_VECTOR(steps, struct step);

/* The steps take value, which must be allocated. */
struct step *steps_add(struct steps *steps, enum step_kind kind, const char *name, char *value);
/* Adds a change of code. Frees *site, where it goes, which may be NULL, so that it is said once. */
struct step *steps_add_code(struct steps *steps, const char *name, char *value, char **site);
bool steps_have(const struct steps *steps, enum step_kind kind);
void steps_remove(struct steps *steps, enum step_kind kind);
void steps_remove_last(struct steps *steps);
void steps_free(struct steps *steps);

/* Returns the step as it is typed, or for a change of code in words, as a new string. */
char *step_words(const struct step *step);
/* Appends count steps from first on to *text, which may be NULL, separated by "; ". */
void steps_append_text(char **text, const struct steps *steps, size_t first, size_t count);
/* Prints text that has these steps in it, with each command on a line of its own. */
void steps_print_text(const char *label, const char *text, const struct steps *steps);
json_object *steps_json(const struct steps *steps);

#endif
