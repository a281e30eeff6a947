/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A recording has no schedule beforehand, and nor has someone who watches it. So each holds a lease: a
 * seat that is never booked, and keeps its peak's need free in every round. The recorder writes in that
 * time, and the viewer is read from it in the first rank of slack.
 */
#ifndef ADMISSION_LEASES_H
#define ADMISSION_LEASES_H

#include <sys/queue.h>

#include "admission/seats.h"
#include "model/recording.h"

enum lease_kind {
	LEASE_WRITING,
	LEASE_WATCHING,
	LEASE_COMMITS, /* one for all recorders, since they share the journal's */
	LEASE_KINDS,
};

/* It outlasts its last user, who may be a recorder that starts again, or a player between requests. */
struct lease {
	enum lease_kind kind;
	u64 key, client;
	struct terms terms;
	struct need need;
	struct applicant holder;
	u32 users;
	u32 idle_rounds;
	u32 busy_parts; /* of its peak, that a recorder is using */
	u32 *busy_us; /* what those take of each disk, or NULL */
	s64 credit_bytes; /* that a viewer may yet have read in the first rank */
	u64 session;
	bool stalled;
	LIST_ENTRY(lease) link;
};

struct leases {
	struct seats *seats;
	const struct costing *costing;
	struct geometry geometry;
	LIST_HEAD(, lease) all;
	u32 counts[LEASE_KINDS];
	u64 busy_us[MAX_DISKS]; /* that the recorders are expected to take of a round */
};

/* @key tells its holder from others of the same kind. */
struct lease_request {
	enum lease_kind kind;
	u64 key;
	struct terms terms;
	u32 interface;
	bool insists; /* it is under way, so it is counted whether or not it fits */
};

void leases_init(struct leases *leases, struct seats *seats, const struct costing *costing,
		 const struct geometry *geometry);
void leases_free(struct leases *leases);
/* These two add a user. Each returns NULL if there is no such lease, or no room for one. */
struct lease *leases_find(struct leases *leases, enum lease_kind kind, u64 key);
struct lease *leases_take(struct leases *leases, const struct lease_request *request,
			  enum resource *lacking);
/* The same for a recorder, which may still have one. If its partition is NO_DISK, this chooses. */
struct lease *leases_take_writing(struct leases *leases, struct lease_request *request,
				  u64 *fitting_peak);
void leases_put(struct leases *leases, struct lease *lease);
/* What a recorder leaves of its peak may be lent. */
void leases_set_rate(struct leases *leases, struct lease *lease, u64 rate);
/* How many viewers' leases that address has. */
u32 leases_of_client(const struct leases *leases, u64 client);
void leases_begin_round(struct leases *leases);
/* After the costing has changed. */
void leases_reprice(struct leases *leases);

#endif
