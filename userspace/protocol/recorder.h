/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a recorder holds its time on the disks. On a connection to the socket it sends a report about once
 * a second, and gets an answer to each. The first asks for the time, which is its own until shortly
 * after the connection closes.
 */
#ifndef PROTOCOL_RECORDER_H
#define PROTOCOL_RECORDER_H

#include "base/clip.h"
#include "base/request.h"

#define RECORDER_SOCKET "record.sock"
#define RECORDER_VERSION 1
#define ANY_PARTITION UINT32_MAX

/* Both ends are on one machine, but one may have been upgraded before the other. */
struct recorder_report {
	u32 version;
	u32 resumes; /* it is recording already, so it cannot be refused */
	struct terms terms; /* with ANY_PARTITION for its first disk, the daemon chooses */
	u64 rate; /* the bytes a second that it is about to write */
	u64 over_peak_bytes;
	u64 held_up_ms; /* the longest that it has not read its input */
	u64 at_risk_ms; /* the most that a power cut could have cost */
	char name[MAX_NAME_BYTES + 1];
};

struct recorder_answer {
	u32 version;
	u32 verdict;
	u32 first_disk, reserved;
	u64 fitting_peak; /* after a refusal: the highest that would be admitted, or zero */
	u8 failed[UINT8_MAX + 1]; /* whether each disk has */
};

#endif
