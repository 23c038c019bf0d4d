/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs a function on another CPU while the caller goes on. */
#ifndef UTIL_BACKGROUND_H
#define UTIL_BACKGROUND_H

#include <pthread.h>

#include "util/base.h"

/* All zero is idle. */
struct background {
	pthread_t thread;
	bool is_running;
};

/* If no thread can be made, the function is called at once. */
void background_start(struct background *background, void *(*run)(void *data), void *data);
void background_wait(struct background *background);

#endif
