/* SPDX-License-Identifier: GPL-2.0 */
/* How a recording lies on the disks, and what it takes of their time to write it and to watch it. */
#ifndef MODEL_RECORDING_H
#define MODEL_RECORDING_H

#include "base/clip.h"
#include "model/demand.h"
#include "model/striping.h"

#define LEAST_PEAK KIB
#define MOST_PEAK GIB
/* The seconds that a power cut may cost. */
#define DEFAULT_LOSS_S 10
#define LEAST_LOSS_S 7
#define MOST_LOSS_S 60
/* Input may run ahead of its peak by so many seconds' worth, as a fragment that comes all at once does. */
#define BURST_S 10
#define MOST_REEL_ROUNDS 100000

/* How often a segment is stored, if no byte is to be unsafe for longer than @loss_s. */
u32 recording_seal_ms(u32 loss_s);
bool recording_terms_are_sound(const struct terms *terms);
/* The peak, and what catches up with a burst. */
u64 recording_reserved_rate(u64 peak);
struct striping recording_striping(const struct geometry *geometry);
/* The longest segment on a partition of so many disks, which is whole blocks. */
u64 recording_most_segment_bytes(u32 disks);
/* That of a recording at its peak. */
u64 recording_segment_bytes(const struct costing *costing, const struct terms *terms);

/* Each of these sets what every disk needs of a mean round. The last is for all recordings together. */
void recording_write_us(const struct costing *costing, const struct geometry *geometry,
			const struct terms *terms, u32 *disk_us);
void recording_watch_us(const struct costing *costing, const struct geometry *geometry,
			const struct terms *terms, u32 *disk_us);
void recording_commit_us(const struct costing *costing, const struct geometry *geometry,
			 u32 *disk_us);

#endif
