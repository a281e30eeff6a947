/* SPDX-License-Identifier: GPL-2.0 */
/* The store as JSON, for the command line and the daemon alike. */
#ifndef STORE_REPORT_H
#define STORE_REPORT_H

#include <jansson.h>

#include "store/recordings.h"
#include "store/census.h"

/* 5 Mbit/s, for an array with no title yet. */
#define TYPICAL_BYTES_PER_S 625000

static inline u32 typical_round_bytes(const struct store *store)
{
	return (u64)TYPICAL_BYTES_PER_S * store->array.geometry.round_ms / MS_PER_S;
}

/* The array and its disks, with the daemon's counters at zero. It does no I/O. */
json_t *report_array(const struct store *store, const struct census *census);
/* In such a report, the disk of that number, or NULL if it has left. */
/* Adds to what an array's report says must be done, so that it is not healthy. It frees @text. */
void report_advise(json_t *report, char *text);
json_t *report_find_disk(const json_t *report, u32 index);
/* It asks the catalogue what the title takes. */
json_t *report_entry(const struct store *store, const struct title_entry *entry);
/* What only a daemon knows of it is false or null. */
json_t *report_recording(const struct recording *recording);
json_t *report_recordings(const struct recording *recordings, u32 count);
json_t *report_sequence(const struct sequence *sequence);

void report_redundancy(json_t *object, const struct redundancy *redundancy);
void report_number(json_t *object, const char *key, u64 number);
void report_real(json_t *object, const char *key, double real);
void report_text(json_t *object, const char *key, const char *text);

#endif
