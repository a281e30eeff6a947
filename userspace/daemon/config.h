/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's settings. system/exedrad.conf describes each. */
#ifndef DAEMON_CONFIG_H
#define DAEMON_CONFIG_H

#include <net/if.h>
#include <netinet/in.h>

#include "model/calendar.h"
#include "protocol/token.h"

#define DEFAULT_CONFIG_FILE "/etc/exedra/exedrad.conf"
#define DEFAULT_LISTEN "127.0.0.1:8080"

#define MAX_CLIENT_LEAD_ROUNDS 86400
#define MAX_SETTING_BYTES 256
#define MAX_PROXIES 100

struct link_speed {
	char name[IF_NAMESIZE];
	u32 mbit_per_s;
};

/* It has no pointers, so that one process can hand it to another. An empty text is none. */
struct config {
	char listen[MAX_SETTING_BYTES], agent[MAX_SETTING_BYTES];
	char state_dir[MAX_SETTING_BYTES];
	u64 pool_bytes; /* zero chooses by the disks */
	u32 lookahead_rounds;
	u32 lead_rounds;
	u32 drain_s;
	char cors[MAX_SETTING_BYTES]; /* the origin that may read responses */
	char user[MAX_SETTING_BYTES];
	char secret_file[MAX_SETTING_BYTES];
	struct secret secret; /* empty until it is loaded */
	u32 connections;
	u32 client_streams, client_requests; /* the second in each second; zero for no limit */
	struct in6_addr proxies[MAX_PROXIES];
	u32 nr_proxies;
	struct link_speed links[MAX_INTERFACES];
	u32 nr_links;
};

/* As the command line gives them, or NULL. */
struct config_options {
	const char *path, *listen, *state_dir, *lead;
};

/* With no @path, the default file is read if it exists. */
int config_load(struct config *config, const char *path);
/* Also the secret, and the options, which override the file. */
int config_load_all(struct config *config, const struct config_options *options);

#endif
