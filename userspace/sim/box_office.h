/* SPDX-License-Identifier: GPL-2.0 */
/* Viewers who only reserve, and play to the end: the daemon's seats and sharing, with no read. */
#ifndef SIM_BOX_OFFICE_H
#define SIM_BOX_OFFICE_H

#include "sim/cameras.h"
#include "admission/audience.h"
#include "sim/library.h"

struct box_office {
	const struct scenario *scenario;
	const struct library *library;
	struct seats seats;
	struct leases leases;
	struct sharing sharing;
	u32 lookahead_rounds;
	struct showing *showings; /* for each title */
	LIST_HEAD(, showing) residents;
	LIST_HEAD(ticket_list, ticket) windows, *departures; /* a ring, longer than any viewing */
	u32 ring_rounds;
};

void box_office_init(struct box_office *office, const struct scenario *scenario,
		     const struct library *library, u32 lookahead_rounds);
void box_office_free(struct box_office *office);
void box_office_begin_round(struct box_office *office, u64 round);
/* Returns what is lacking, or else sets @start to the round of the viewer's first read. */
enum resource box_office_admit(struct box_office *office, const struct stored_title *title,
			       u64 *start);

#endif
