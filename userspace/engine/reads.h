/* SPDX-License-Identifier: GPL-2.0 */
/* Admission's driver: its reads go to the module, and come back with their checksums verified. */
#ifndef ENGINE_READS_H
#define ENGINE_READS_H

#include <sys/uio.h>

#include "base/crew.h"
#include "engine/array.h"

struct reads {
	struct array *array;
	int mender; /* a socket to that helper */
	struct crew *crew;
	u64 retried, checksum_ns;
};

/* Its driver is a struct reads. */
extern const struct admission_ops reads_ops;

/* A chunk's address is its cookie. The module drops a stream's events with it, so none outlives its chunk. */
void reads_arrived(struct reads *reads, const struct exedra_event *event);
/* Points @parts at up to @bytes from @byte on, which @read starts with. Returns how many. */
int reads_gather(const struct reads *reads, const struct read *read, u64 byte, u64 bytes,
		 struct iovec *parts, int most);

#endif
