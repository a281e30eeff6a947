/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's settings. system/exedrad.conf describes each. */
#ifndef DAEMON_CONFIG_H
#define DAEMON_CONFIG_H

#include "engine/engine.h"
#include "http/http.h"

#define DEFAULT_CONFIG_FILE "/etc/exedra/exedrad.conf"
#define DEFAULT_LISTEN "127.0.0.1:8080"

/* It has no pointers, so that one process can hand it to another. An empty text is none. */
struct config {
	struct engine_settings engine;
	struct http_settings http;
	char agent[MAX_SETTING_BYTES];
	char state_dir[MAX_SETTING_BYTES];
	u64 pool_bytes; /* zero chooses by the disks */
	bool exact, sharing;
	u32 margin_percent;
	u32 drain_s;
	u32 threads; /* zero chooses by the processors */
	char user[MAX_SETTING_BYTES];
	char secret_file[MAX_SETTING_BYTES];
	char on_health[MAX_SETTING_BYTES];
};

/* As the command line gives them, or NULL. */
struct config_options {
	const char *path, *listen, *state_dir, *lead, *accounting, *sharing;
};

/* With no @path, the default file is read if it exists. */
int config_load(struct config *config, const char *path);
/* Also the secret, and the options, which override the file. */
int config_load_all(struct config *config, const struct config_options *options);

#endif
