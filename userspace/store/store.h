/* SPDX-License-Identifier: GPL-2.0 */
/* An open array: its catalogue and its disks. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "store/catalogue.h"

#define DEFAULT_STATE_DIR "/var/lib/exedra"

enum store_access {
	STORE_CATALOGUE, /* the disks stay closed */
	STORE_READ,
	STORE_WRITE,
	STORE_SERVE, /* reads, and keeps mounts and other daemons off the disks */
};

struct member {
	struct label label;
	struct device device;
	char *problem; /* why it cannot be used, or NULL */
};

struct store {
	enum store_access access;
	sqlite3 *db;
	int locks;
	struct array_settings array;
	u32 nr_disks;
	struct member *members;
	struct profile *profiles; /* the members', side by side for the model */
};

/* A disk that is missing is no error: its member has a problem. */
int store_open(struct store *store, const char *state_dir, enum store_access access);
void store_close(struct store *store);
/* The device of a member, or NULL with its problem as the message. */
const struct device *store_device(const struct store *store, u32 disk);

#endif
