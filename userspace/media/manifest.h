/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the text of an HLS playlist or a DASH manifest. It opens nothing, and fetches nothing. */
#ifndef MEDIA_MANIFEST_H
#define MEDIA_MANIFEST_H

#include "base/request.h"

/* A week of two-second segments, in each of a dozen renditions. */
#define MAX_REFERENCES 4000000
#define MAX_DURATION_US (400ULL * 24 * 3600 * US_PER_S)

enum reference_kind {
	REFERENCE_SEGMENT,
	REFERENCE_PLAYLIST,
	REFERENCE_KEY, /* which may be a key server's, or be shared by many packages */
	REFERENCE_OTHER, /* such as what a decoder needs before a rendition's segments */
};

/* Whether the manifest promises that there is such a file. */
enum presence {
	PRESENCE_SURE,
	PRESENCE_DOUBTFUL,
	PRESENCE_UNLESS_ENDED, /* the rendition may end before it. Its first segment is never such. */
};

/* One mention of a file. Those of a rendition's segments come in the order of playing. */
struct reference {
	enum reference_kind kind;
	const char *uri; /* relative to the manifest, if it is relative */
	u64 first_byte, end_byte; /* the second is zero for all the rest */
	u64 duration_us;
	enum track track; /* TRACK_NONE leaves that to the manifest which names this one */
	u32 rendition; /* counted from zero within the manifest */
	enum presence presence;
};

/* Returns 0 to go on, or -1 with a message. */
typedef int reference_fn(void *context, const struct reference *reference);

/* Each returns 1 for a manifest of its kind, 0 for any other text, and -1 for a faulty manifest. */
int hls_read(const char *text, size_t length, reference_fn *take, void *context);
int dash_read(const char *text, size_t length, reference_fn *take, void *context);

#endif
