/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine serves titles out of the module's pool. This is all that a front end sees of it. One
 * thread runs one event loop, so nothing is locked. Nothing in that loop may wait for a disk or a
 * process, or take longer than a slice or one title's booking.
 */
#ifndef ENGINE_ENGINE_H
#define ENGINE_ENGINE_H

#include <event2/event.h>
#include <jansson.h>
#include <net/if.h>
#include <sys/uio.h>

#include "protocol/recorder.h"
#include "base/crew.h"
#include "base/request.h"

struct engine;
/* One request in progress. Its front end owns it from engine_open() to engine_close(). */
struct reader;

/* A question about the catalogue that is under way. It ends as it is answered or abandoned. */
struct inquiry;
/* A process that has time on the disks for a recording. */
struct recorder;

/*
 * Pressing events follow the module and send what is due. All others, libevent's own among them,
 * have the time that is left, and give way after each slice.
 */
enum { PRIORITY_PRESSING, PRIORITY_OTHER, PRIORITIES };
#define SLICE_NS (4 * NS_PER_MS)

struct link_speed {
	char name[IF_NAMESIZE];
	u32 mbit_per_s;
};

/* Those that can change while it runs. */
struct engine_settings {
	struct serving serving;
	struct link_speed links[MAX_INTERFACES];
	u32 nr_links;
	u32 rezone_s; /* how often popular titles may be moved, or zero for never */
	u32 spare_delay_s; /* for which a disk has failed before a spare takes its place */
};

struct engine_setup {
	struct event_base *base;
	struct event *on_round; /* is made active as each round begins */
	const char *state_dir;
	u64 pool_bytes; /* zero chooses by the disks */
	u32 margin_percent;
	bool exact, sharing; /* the first is for its accounting */
	u32 threads; /* as crew_new() takes it */
	int mender, opener, clerk; /* sockets to those helpers */
};

/* A title, or one file of a bundle. The id, the name, the digest and the rate are its title's. */
struct title_info {
	s64 id;
	char name[MAX_NAME_BYTES + 1];
	char type[MAX_TYPE_BYTES + 1];
	u64 bytes, digest, seconds;
	u64 round_bytes; /* in a mean round; zero if it has no schedule */
	bool media;
	s64 modified_s;
	u64 first_byte; /* within its title */
	bool ends_title;
	enum track track;
	u32 package_length; /* so much of the name is its package's; zero if it is in none */

	/* For engine_open(). */
	u64 party;
	s64 heaviest_main,
		heaviest_audio; /* the ids of those that have been opened with it, or zero */
	bool entrance, may_switch;
};

/* Why a title is looked for. */
struct purpose {
	bool to_read; /* then engine_open() may follow, unless the title is empty */
	/* If it is not from the start, someone who is watching what had the name goes on with that. */
	bool resumes;
	u64 viewer; /* a hash of who asks */
};

/* Anything but VERDICT_SERVED comes with a message. The titles last until the callback returns. */
struct finding {
	enum verdict verdict;
	const struct title_info *titles;
	u32 count;
	const struct clip *clip; /* for engine_find_clip() */
};

typedef void found_fn(void *context, const struct finding *finding);

struct engine_summary {
	u32 nr_disks;
	u64 pool_bytes;
	u64 round;
	u32 seats, readers; /* the second without the patient ones, who can do without the engine */
	u64 viewers_stalled;
	bool draining;
	bool clerk_gone; /* so it can open no more titles */
	bool failed; /* it has broken the event loop, and left a message */
};

/* From best to worst. An array is broken if it has more disks out than it can do without. */
enum array_condition {
	ARRAY_HEALTHY,
	ARRAY_DAMAGED,
	ARRAY_REBUILDING,
	ARRAY_DEGRADED,
	ARRAY_BROKEN
};
enum disk_condition { DISK_OK, DISK_REBUILDING, DISK_FAILED };

/* It has no pointers and no padding, so that it can be compared, and sent to another process. */
struct engine_health {
	u32 array; /* its condition */
	u32 spares, damaged_titles;
	u8 disks[UINT8_MAX + 1]; /* likewise */
};

/* An event loop that has those priorities, or NULL. */
struct event_base *engine_new_loop(void);
/* It keeps @settings, and reads them again at engine_reload(). */
struct engine *engine_new(const struct engine_setup *setup, const struct engine_settings *settings);
/* Every reader must have been closed. */
void engine_free(struct engine *engine);
void engine_reload(struct engine *engine);
/* From now on only those who have seats are served. */
void engine_drain(struct engine *engine);

/* Each of these five calls @found later, from the loop. */
struct inquiry *engine_find(struct engine *engine, const char *name, struct purpose purpose,
			    found_fn *found, void *context);
/* Finds all of a title, to be read by the one person @party. It may be hidden, if the asker keeps it locked. */
struct inquiry *engine_find_id(struct engine *engine, s64 id, u64 party, found_fn *found,
			       void *context);
/* Asks about a recording. If the clip has a part, the one title is that, and may be read if that is the @purpose. */
struct inquiry *engine_find_clip(struct engine *engine, const char *name,
				 const struct clip_query *query, struct purpose purpose,
				 found_fn *found, void *context);
/* Finds the first so many media whose names come after @after. */
struct inquiry *engine_list(struct engine *engine, const char *after, u32 most, found_fn *found,
			    void *context);
/* Brings engine_report() up to date, if the catalogue answers soon. */
struct inquiry *engine_refresh(struct engine *engine, found_fn *found, void *context);
void engine_abandon(struct inquiry *inquiry);
/* The link by which a reply on @socket leaves. */
u32 engine_interface_of(struct engine *engine, int socket);

/*
 * Starts to read a range of a file. If the same person was reading elsewhere, this is their seek. Anything
 * but VERDICT_SERVED leaves a message. @wake is added to the loop when a peek that found nothing
 * is worth repeating, and the engine sets its priority.
 */
enum verdict engine_open(struct engine *engine, const struct title_info *title,
			 const struct request *request, struct event *wake, struct reader **reader);
/*
 * Call it only when the client has room, since waiting for the engine can count as a stall. Points
 * @parts at what may go now, which stays there until the next call of the engine other than a peek.
 * Returns how many, or -1 with a message if the next bytes cannot be read.
 */
int engine_peek(struct reader *reader, struct iovec *parts, int most);
/* Once this much has been peeked, by all readers together, it must be consumed before another peek. */
u64 engine_most_unconsumed(const struct reader *reader);
/* The threads that check blocks, which a front end may have write for it. */
struct crew *engine_crew(struct engine *engine);
void engine_consume(struct reader *reader, size_t bytes);
struct experience engine_experience(const struct reader *reader);
void engine_close(struct reader *reader);
void engine_hang_up(struct line *line);

/*
 * Hears a recorder's report. *@recorder is NULL at its first, and stays so if that is refused. Otherwise
 * it is the front end's until engine_end_recorder().
 */
void engine_hear_recorder(struct engine *engine, struct recorder **recorder,
			  const struct recorder_report *report, struct recorder_answer *answer);
void engine_end_recorder(struct engine *engine, struct recorder *recorder);

struct engine_summary engine_summary(const struct engine *engine);
void engine_health(const struct engine *engine, struct engine_health *health);
/* Of the viewers whom an idle node would take, the part that would still fit. */
double engine_room(struct engine *engine);
/* The array's report with the engine's figures. @asker is the viewer of a purpose, or zero. The caller frees it. */
json_t *engine_report(struct engine *engine, u64 asker);

#endif
