/* SPDX-License-Identifier: GPL-2.0-only */
/* The page of userspace/report/, with its data inside it. */
#ifndef OUTPUT_HTML_H
#define OUTPUT_HTML_H

#include "output/json.h"

/* Takes the data. */
void show_html(json_object *data);

#endif
