/* SPDX-License-Identifier: GPL-2.0 */
/* From the times and places of a file's packets to the bytes due in each round. */
#ifndef MEDIA_TIMELINE_H
#define MEDIA_TIMELINE_H

#include "model/descriptor.h"

#define HOW_TO_REMUX "remux it with 'ffmpeg -i IN -map 0 -c copy OUT'"

struct packet_time {
	u32 track;
	bool continuous; /* audio or video, in which a long gap is a jump of the clock */
	double decode_s, show_s; /* NAN where the file gives none */
	double duration_s;
	u64 end_byte; /* how much of the file a player must have to decode it */
};

struct timeline {
	bool may_jump; /* as in a transport stream */
	struct timeline_track *tracks;
	u32 nr_tracks;
	u32 round_ms;
	struct timeline_mark *marks; /* the first packets, held until the origin is known */
	size_t nr_marks;
	bool settled;
	u64 *needed; /* how much of the file each round's packets need */
	u32 nr_needed;
	double origin_s, latest_s, end_s;
	bool started;
};

void timeline_add(struct timeline *timeline, const struct packet_time *packet);
int timeline_sequence(struct timeline *timeline, u64 file_bytes, struct sequence *sequence);
void timeline_free(struct timeline *timeline);

#endif
