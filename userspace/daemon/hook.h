/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Running the operator's command when the array's health changes. A helper does that, and reads the
 * command from the settings itself: the daemon has no root, and is not trusted to name one.
 */
#ifndef DAEMON_HOOK_H
#define DAEMON_HOOK_H

#include "daemon/config.h"

/* The caller sets the first field, and zeroes the rest. */
struct hook {
	int helper; /* a socket to it */
	bool has_looked;
	struct engine_health told; /* the last that the helper has been sent */
};

/* The helper's own half. @options are struct config_options. */
void hook_run(int socket, const void *options);
/* Once a round. */
void hook_follow(struct hook *hook, const struct engine *engine, const struct config *config);

#endif
