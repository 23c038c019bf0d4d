// SPDX-License-Identifier: GPL-2.0-only
#include "util/background.h"

#include <signal.h>

/* The thread blocks every signal, so that those which the main thread waits for reach it. */
void background_start(struct background *background, void *(*run)(void *data), void *data)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	background->is_running = !pthread_create(&background->thread, NULL, run, data);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (!background->is_running)
		run(data);
}

void background_wait(struct background *background)
{
	if (background->is_running)
		pthread_join(background->thread, NULL);
	background->is_running = false;
}
