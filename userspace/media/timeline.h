/* SPDX-License-Identifier: GPL-2.0 */
/* From the times and places of a file's audio and video packets to the bytes due in each round. */
#ifndef MEDIA_TIMELINE_H
#define MEDIA_TIMELINE_H

#include "model/descriptor.h"

struct packet_time {
	u32 track;
	double decode_s, show_s; /* NAN where the file gives none */
	double duration_s;
	u64 start_byte;
	u64 end_byte; /* how much of the file a player must have to decode it */
};

struct timeline {
	bool may_jump; /* as in a transport stream */
	u32 round_ms;

	/* Results. */
	double end_s;
	double off_clock_s; /* the most that a track's clock was found to be off */
	u64 most_behind; /* how far a player must go back in the file */

	struct packet_time *window; /* the packets to come, by which a wrong time is known */
	size_t first_waiting, nr_waiting;
	struct timeline_track *tracks;
	u32 nr_tracks;
	struct timeline_mark *marks; /* the first packets, held until the origin is known */
	size_t nr_marks;
	bool settled;
	struct timeline_need *needs; /* the part of the file that each round's packets are in */
	u32 nr_needs;
	double origin_s, latest_s;
	bool started;
};

void timeline_add(struct timeline *timeline, const struct packet_time *packet);
/* Call it after the last packet. */
void timeline_end(struct timeline *timeline);
int timeline_sequence(struct timeline *timeline, u64 file_bytes, struct sequence *sequence);
void timeline_free(struct timeline *timeline);

#endif
