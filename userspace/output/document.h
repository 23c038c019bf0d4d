/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one JSON object of a run, written as it grows, so that a list of millions
 * takes no memory. Each function frees the object that it is given, and writes
 * nothing when the output is text.
 */
#ifndef OUTPUT_DOCUMENT_H
#define OUTPUT_DOCUMENT_H

#include "output/json.h"

/* Writes the fields of an object as the document's own. */
void document_add(json_object *fields);
void document_begin_list(const char *key);
void document_add_item(json_object *item);
/* The same in two steps, for an item that is printed often. Neither frees anything. */
char *document_text(json_object *value);
void document_add_item_text(const char *text);
void document_end_list(void);
/* From now on there will be a document, even if a failure comes before its first field. */
void document_promise(void);
/* Closes the document, if it was begun. After a failure it is still valid, and has "error". */
void document_end(const char *error);

#endif
