/* SPDX-License-Identifier: GPL-2.0 */
/* Made-up players and made-up disks on either side of the daemon's own admission. */
#ifndef SIM_THEATRE_H
#define SIM_THEATRE_H

#include "sim/drives.h"
#include "sim/library.h"
#include "sim/player.h"

/* Its users read these, and may change admission's settings. */
struct theatre {
	struct admission *admission;
	struct drives *drives;
	struct tally tally;
	u64 now_ns;
	u64 watched_ns; /* summed over the viewers who have been admitted */
	struct house *house;
};

void theatre_init(struct theatre *theatre, const struct scenario *scenario,
		  const struct library *library, struct random random);
/* Those who are still watching stop, and any of them who is overdue has stalled. */
void theatre_stop(struct theatre *theatre);
void theatre_free(struct theatre *theatre);
/* Someone at @address asks for a title now. @viewing's film is filled in. */
void theatre_arrive(struct theatre *theatre, u32 title, struct viewing viewing, u64 address);
void theatre_play(struct theatre *theatre, u64 until_ns);
/* The disks and the players go on, and the daemon does nothing. */
void theatre_freeze(struct theatre *theatre, u64 until_ns);
void theatre_kill_disk(struct theatre *theatre, u32 disk);

#endif
