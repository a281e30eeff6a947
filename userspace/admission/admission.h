/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All the policy of serving: whose request it is, who has a seat, what is read when, and what may
 * be sent. It does no I/O and reads no clock. The engine drives it with the module's disks, and
 * the simulator with made-up ones. Times are in nanoseconds from the start of round 0.
 */
#ifndef ADMISSION_ADMISSION_H
#define ADMISSION_ADMISSION_H

#include <sys/queue.h>

#include "admission/leases.h"
#include "admission/audience.h"
#include "admission/disk_speed.h"
#include "admission/headroom.h"
#include "base/request.h"
#include "model/stripe.h"

#define NO_ROUND UINT64_MAX
/* It keeps so many requests in a drive. Those cannot be cancelled, and an urgent read waits for them. */
#define DRIVE_WINDOW_REQUESTS 8

struct admission;
struct stream;

/* The driver owns it, sets the first two fields, and keeps it until it is told that it is unused. */
struct playable {
	const struct descriptor *desc;
	u64 key; /* names its bytes, which may stay in the pool after it is unused */

	struct audience audience;
	struct stream *resident; /* the keeper of all of it, or NULL */
	struct descriptor cut; /* into the reads that suit this node, while it has users */
	u32 users; /* streams, and whatever else of admission's needs the descriptor */
	bool has_failed; /* someone has come to a part of it that could not be read */
	struct price *price; /* NULL until someone asks for a seat */
	u64 refused_round; /* plus one, while it is kept for the next who is refused */
	TAILQ_ENTRY(playable) refused_link;
};

TAILQ_HEAD(read_list, read);

enum read_state { READ_PLANNED, READ_GIVEN, READ_READY, READ_FAILED };

/* Slack goes to each rank only when those before it want none. */
enum rank {
	RANK_PROMISED, /* a read that a seat needs, and that has no reserved round in time */
	RANK_ASKED, /* the same for a stream with no seat, or a small range */
	RANK_AHEAD, /* one that is not needed yet, for a client that would take it */
	RANKS,
};

/* A read's place in a disk's queue for slack. */
struct wish {
	struct read_list *queue; /* or NULL */
	enum rank rank;
	s64 due_ns; /* for RANK_AHEAD, when its stream began to wait for a turn */
	bool follows; /* its stream is waiting for an earlier read as well */
	TAILQ_ENTRY(read) link;
};

/* The blocks that the driver fills for one read. Later reads may use them too. cache.c owns it. */
struct chunk {
	struct read *filler; /* until it has ended */
	u64 key; /* its title's */
	u32 first_block, blocks; /* blocks leave from the front */
	u32 handle, pool_block; /* these four are the driver's */
	u64 cookie;
	bool retried;

	LIST_HEAD(, read) reads;
	u32 merit;
	u64 left_round; /* plus one, while it may have blocks that no read wants */
	LIST_ENTRY(chunk) link;
	TAILQ_ENTRY(chunk) left_link;
};

/* A run of a title's blocks that is contiguous in every copy. Its stream owns it. */
struct read {
	struct stream *stream;
	struct playable *title;
	enum read_state state;
	u32 first_block, blocks; /* blocks leave from the front as they are sent */
	struct extent extent[COPIES];
	enum copy copy; /* that is tried first */
	u64 round; /* in which it is read, or NO_ROUND if only slack can read it */
	int error;
	bool urgent;
	TAILQ_ENTRY(read) link;

	struct chunk *chunk; /* while it is given or ready */
	LIST_ENTRY(read) chunk_link;

	u32 step; /* of the booking that reserves it */
	struct read *keeper; /* the read of a keeper that holds its blocks for it, or NULL */
	bool holds_blocks; /* they count against its stream: its round has begun, and no keeper has them */
	u32 busy_disk;
	u64 cost_ns; /* on that disk, until it has been read */
	struct wish wish;

	struct remake
		*remake; /* while it is given, if other units are read in its place; or NULL */
	struct read *whole; /* if it is one of those, the read that it is for; or NULL */
};

/* A read that is being made out of the rest of its stripe. remake.c owns it. */
struct remake {
	struct band band;
	u32 sources; /* the units that it will be made of */
	u32 given, ready, timed_out, failed;
	int error;
	/* The first block of each is the number of its first checksum. Its chunk is in no cache. */
	struct source_read {
		struct read read;
		struct chunk chunk;
	} units[];
};

/* What admission asks of its driver. None may call back into admission. */
struct admission_ops {
	/* Each returns zero or a negative errno. An urgent read interrupts the disk's sweep. */
	int (*give)(void *driver, struct read *read, bool urgent);
	int (*hasten)(void *driver, struct read *read, bool urgent);
	/* Makes a read of its ready sources. Its chunk takes over the first one's blocks, unless this fails. */
	int (*combine)(void *driver, struct read *read);
	/* From the front of a chunk that has been filled, and not all of it. */
	void (*release)(void *driver, struct chunk *chunk, u32 blocks);
	/* It may still have its filler. One that could not be filled has no blocks. */
	void (*drop)(void *driver, struct chunk *chunk);
	void (*title_unused)(void *driver, struct playable *title);
};

struct admission_setup {
	const struct admission_ops *ops;
	void *driver;
	struct costing costing;
	struct capacity capacity;
	u32 round_ms, stride_blocks;
	u32 loan_blocks; /* pinned beyond what the calendar gives out */
	u32 margin_percent;
	bool sharing;
};

/* One request's place in a stream. The caller owns it, and sets @wake. */
struct cursor {
	void (*wake)(struct cursor *cursor); /* there may be something to send */
	struct stream *stream;
	u64 position, end_byte;
	bool starved; /* it has room, and found nothing to send */
	LIST_ENTRY(cursor) link;
};

struct admission_counters {
	u64 admitted, refused, limited, small_ranges, seeks;
	u64 suspended, late_rounds, viewers_stalled, stall_ns;
	u64 lacked[RESOURCES]; /* times that a seat was not given for want of each */
	u64 work; /* on the calendar, in the units of budget.h */
	u64 remade_reads;
	u64 borrowed_blocks; /* that a stream found in memory */
	u64 chunk_blocks; /* in the pool now, or on their way */
	u32 cursors;
};

enum viewer_state { VIEWER_PLAYING, VIEWER_PAUSED, VIEWER_WAITING, VIEWER_LOOKING, VIEWER_COPYING };

struct viewer_report {
	const struct playable *title;
	enum viewer_state state;
	u64 position;
	bool promised, patient;
	u64 party;
	u64 idle_ns; /* since it last asked for or took anything */
};

struct serving admission_defaults(void);
/* It starts with the default settings. */
struct admission *admission_new(const struct admission_setup *setup);
/* Every cursor must have been closed. */
void admission_free(struct admission *admission);
void admission_set(struct admission *admission, const struct serving *serving);
/* From now on only those who have seats are served. */
void admission_drain(struct admission *admission);

/* Anything but VERDICT_SERVED leaves a message, and @cursor unused. */
enum verdict admission_open(struct admission *admission, const struct request *request,
			    struct playable *title, struct cursor *cursor, u64 now_ns);
/* For a package's manifest, before it is opened: a newcomer who would not fit is refused there. */
enum verdict admission_screen(struct admission *admission, const struct request *request,
			      u64 now_ns);
/* Whether @party is watching its title, and whether it has any stream of it at all. */
bool admission_party_watches(struct admission *admission, u64 party);
bool admission_party_reads(struct admission *admission, u64 party);
/* Whether it is watching this very copy of its title. */
bool admission_party_plays(struct admission *admission, u64 party, const struct playable *title);
/*
 * Call it only when the client has room. Returns how many bytes may go now, and sets @first to
 * the read that holds the first. After zero, @cursor is woken. At a read that failed, it is -1.
 */
s64 admission_peek(struct admission *admission, struct cursor *cursor, const struct read **first,
		   u64 now_ns);
/* Whether its next bytes are promised, and due so soon that nothing else should come before them. */
bool admission_is_pressing(const struct admission *admission, const struct cursor *cursor);
void admission_consume(struct admission *admission, struct cursor *cursor, u64 bytes, u64 now_ns);
void admission_close(struct admission *admission, struct cursor *cursor, u64 now_ns);
struct experience admission_experience(const struct cursor *cursor);
void admission_hang_up(struct line *line);

/*
 * @error is zero or an errno. ENOBUFS has it tried again, and ETIMEDOUT says that its disk has been
 * bypassed. It cancels no other read. Call admission_run() afterwards.
 */
void admission_read_done(struct admission *admission, struct read *read, int error, u64 done_ns);
/* Does a slice of what is due by @now_ns, which includes beginning a round. */
void admission_run(struct admission *admission, u64 now_ns);
/* When to call that next, at the latest: at once, if there is more to do. Any call may change it. */
u64 admission_next_ns(const struct admission *admission);

/* The disks' number or timing has changed. What each viewer needs follows over the next rounds. */
void admission_set_disks(struct admission *admission, const struct costing *costing);
void admission_set_disk_out(struct admission *admission, u32 disk, bool out);
/* While a disk is being rebuilt, slack leaves that its share. */
void admission_set_rebuilding(struct admission *admission, bool rebuilding);
void admission_set_link(struct admission *admission, u32 interface, u32 network_kib);
struct disk_speed *admission_disk_speed(struct admission *admission, u32 disk);

/* For the recorders, which have no stream. */
struct leases *admission_leases(struct admission *admission);
const struct seats *admission_seats(const struct admission *admission);
const struct admission_counters *admission_counters(const struct admission *admission);
struct headroom admission_headroom(struct admission *admission, const struct sample_title *title,
				   u32 interface);
/* How many have a seat, and have not paused. */
u32 admission_playing(const struct admission *admission);
/* How many patient readers have a seat if @promised, or else are being served without one. */
u32 admission_patient_readers(const struct admission *admission, bool promised);
/* One for each person, the oldest first. Returns how many there are, of which it has stored the @most. */
u32 admission_viewers(struct admission *admission, struct viewer_report *reports, u32 most);

#endif
