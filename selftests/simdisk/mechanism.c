// SPDX-License-Identifier: GPL-2.0
/* How long the arms and the platter take. */
#include "simdisk.h"

/* One that runs past the end of an arm's part is timed as if that went on. */
struct simdisk_span simdisk_mechanism_span(const struct simdisk_mechanism *mech, u64 byte,
					   u32 bytes)
{
	const struct simdisk_geometry *geometry = &mech->geometry;
	u64 within = byte % geometry->arm_bytes;

	return (struct simdisk_span){
		.arm = byte / geometry->arm_bytes,
		.first_byte = byte,
		.bytes = bytes,
		.from_ns = geometry->locate(geometry, within, false),
		.to_ns = geometry->locate(geometry, within + bytes, true),
	};
}

/*
 * When a transfer that is wanted at @now_ns starts to pass under the head.
 * For one that the drive has been reading ahead, that is in the past.
 */
u64 simdisk_mechanism_reach(const struct simdisk_mechanism *mech, u64 now_ns,
			    const struct simdisk_span *span, bool read)
{
	const struct simdisk_geometry *geometry = &mech->geometry;
	u32 revolution = geometry->revolution_ns;
	u64 head_ns = mech->head_ns[span->arm], ready_ns;

	if (read && mech->reading_ahead && span->first_byte == mech->end_byte &&
	    span->arm == mech->arm) {
		/* With its buffer full, the drive has let revolutions pass. */
		if (now_ns - mech->end_time_ns <= geometry->read_ahead_ns)
			return mech->end_time_ns + span->from_ns - head_ns;
		ready_ns = now_ns - geometry->read_ahead_ns;
	} else {
		ready_ns = now_ns + geometry->seek_ns(geometry, head_ns, span->from_ns);
	}
	return ready_ns +
	       (span->from_ns % revolution + revolution - ready_ns % revolution) % revolution;
}

/* Moves a head through a transfer, and returns when that is over. */
u64 simdisk_mechanism_transfer(struct simdisk_mechanism *mech, u64 now_ns,
			       const struct simdisk_span *span, bool read)
{
	mech->end_time_ns =
		simdisk_mechanism_reach(mech, now_ns, span, read) + span->to_ns - span->from_ns;
	mech->arm = span->arm;
	mech->head_ns[span->arm] = span->to_ns;
	mech->end_byte = span->first_byte + span->bytes;
	mech->reading_ahead = read;
	return max(now_ns, mech->end_time_ns);
}
