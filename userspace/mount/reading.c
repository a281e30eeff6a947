// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel asks for small pieces, several at once and not always in order. The daemon wants ranges.
 *
 *  - A read at a new place is a *look*: a short range on a connection of its own. A scan needs no more.
 *  - If reading goes on past its end, the rest of the file is asked for, and it becomes the *run*. Any
 *    earlier run is closed then, which the daemon takes for a seek.
 *  - A read a little ahead of either has overtaken others, so the bytes that it skips are kept for them.
 *  - What the daemon does not give is read from the disks.
 *
 * The page cache would hide a second viewer of a film from the daemon, and then leave it with no seat
 * when the first one goes. So what lies well behind a run is evicted.
 */
#include <sys/random.h>

#include "base/worker.h"
#include "mount/direct.h"
#include "mount/lane.h"
#include "mount/reading.h"

#define LOOK_BYTES (256 * KIB)
#define MOST_SKIPPED_BYTES MIB
#define SKIPS 4
/* By then, no read is coming for what was skipped or looked at. */
#define FORGOTTEN_NS (5 * NS_PER_S)
/* The daemon is left alone for so long after it has failed. */
#define SHUNNED_NS NS_PER_S
/* It keeps a seat for this long after the file is closed. */
#define REOPENING_NS (5 * NS_PER_S)
/* So much stays cached behind a run. It doubles whenever that proves too little for the read-ahead or the player. */
#define LEAST_TRAIL_BYTES (4 * MIB)
#define MOST_TRAIL_BYTES (256 * MIB)
#define EVICTED_BYTES (2 * MIB)
#define NOWHERE UINT64_MAX

struct skip {
	u8 *data; /* or NULL */
	u64 first_byte, bytes, unread_bytes, made_ns;
};

struct waiter {
	u64 offset;
	LIST_ENTRY(waiter) link;
};

struct reading {
	struct file *file;
	uid_t user;
	u64 session;
	_Atomic u64 position; /* of its last read, or NOWHERE */
	LIST_ENTRY(reading) link;

	pthread_mutex_t lock; /* guards the next two */
	LIST_HEAD(, waiter) waiters;
	bool busy;
	pthread_cond_t turn_ended;

	/* These are for the thread whose turn it is. */
	struct lane run, look;
	struct skip skips[SKIPS];
	u32 next_skip;
	u64 shunned_ns;
	u64 evicted_end, trail_bytes;
};

/* A server of media opens the file anew for each seek. The caller has files_lock. */
static u64 resume_session(struct mount *mount, s64 inode, uid_t user)
{
	u64 now_ns = monotonic_ns();

	for (u32 age = 1; age <= REMEMBERED_SESSIONS; age++) {
		struct left_session *left =
			&mount->left[(mount->next_left - age) % REMEMBERED_SESSIONS];

		if (now_ns >= left->left_ns + REOPENING_NS)
			break;
		if (left->inode == inode && left->user == user) {
			left->inode = 0;
			return left->session;
		}
	}
	return 0;
}

struct reading *reading_new(struct file *file, uid_t user)
{
	struct reading *reading = allocate(1, sizeof(*reading));

	*reading = (struct reading){ file,
				     user,
				     .position = NOWHERE,
				     .lock = PTHREAD_MUTEX_INITIALIZER,
				     .turn_ended = PTHREAD_COND_INITIALIZER,
				     .trail_bytes = LEAST_TRAIL_BYTES };
	pthread_mutex_lock(&file->mount->files_lock);
	LIST_INSERT_HEAD(&file->readings, reading, link);
	pthread_mutex_unlock(&file->mount->files_lock);
	return reading;
}

/* Not before the first read, since the kernel tells of a close a moment after it. */
static void choose_session(struct reading *reading)
{
	struct mount *mount = reading->file->mount;

	pthread_mutex_lock(&mount->files_lock);
	reading->session = resume_session(mount, reading->file->inode, reading->user);
	pthread_mutex_unlock(&mount->files_lock);
	if (!reading->session &&
	    getrandom(&reading->session, sizeof(reading->session), GRND_INSECURE) < 0)
		reading->session = monotonic_ns();
}

void reading_free(struct reading *reading)
{
	struct file *file = reading->file;
	struct mount *mount = file->mount;

	lane_close(&reading->run);
	lane_close(&reading->look);
	pthread_mutex_lock(&mount->files_lock);
	LIST_REMOVE(reading, link);
	if (reading->session && file->scheduled)
		mount->left[mount->next_left++ % REMEMBERED_SESSIONS] =
			(struct left_session){ file->inode, reading->user, reading->session,
					       monotonic_ns() };
	pthread_mutex_unlock(&mount->files_lock);
	for (int i = 0; i < SKIPS; i++)
		free(reading->skips[i].data);
	free(reading);
}

static bool is_foremost(const struct reading *reading, const struct waiter *waiter)
{
	const struct waiter *other;

	LIST_FOREACH(other, &reading->waiters, link)
		if (other->offset < waiter->offset)
			return false;
	return true;
}

/* Threads take their turns in the order of the file. */
static void take_turn(struct reading *reading, u64 offset)
{
	struct waiter waiter = { offset };

	pthread_mutex_lock(&reading->lock);
	LIST_INSERT_HEAD(&reading->waiters, &waiter, link);
	while (reading->busy || !is_foremost(reading, &waiter))
		pthread_cond_wait(&reading->turn_ended, &reading->lock);
	LIST_REMOVE(&waiter, link);
	reading->busy = true;
	pthread_mutex_unlock(&reading->lock);
}

static void end_turn(struct reading *reading)
{
	pthread_mutex_lock(&reading->lock);
	reading->busy = false;
	pthread_cond_broadcast(&reading->turn_ended);
	pthread_mutex_unlock(&reading->lock);
}

static void drop_skip(struct skip *skip)
{
	free(skip->data);
	*skip = (struct skip){};
}

/* Returns how many bytes from @offset on it has had. */
static size_t take_skipped(struct reading *reading, u8 *data, u64 offset, size_t bytes)
{
	for (struct skip *skip = reading->skips; skip < reading->skips + SKIPS; skip++) {
		if (offset < skip->first_byte || offset >= skip->first_byte + skip->bytes)
			continue;
		bytes = MIN(bytes, skip->first_byte + skip->bytes - offset);
		memcpy(data, skip->data + (offset - skip->first_byte), bytes);
		skip->unread_bytes -= MIN(skip->unread_bytes, bytes);
		if (!skip->unread_bytes)
			drop_skip(skip);
		return bytes;
	}
	return 0;
}

/* As far as @lane has asked for, or else it begins the run. Returns how many bytes, or zero if it fails. */
static size_t receive_some(struct reading *reading, struct lane **lane, u8 *data, size_t bytes)
{
	if ((*lane)->position == (*lane)->end_byte) {
		lane_close(&reading->run);
		reading->run = reading->look;
		reading->look = (struct lane){};
		reading->evicted_end = reading->run.first_byte;
		*lane = &reading->run;
		if (!lane_ask(*lane, reading->file, reading->session, reading->file->title_bytes))
			return 0;
	}
	bytes = MIN(bytes, (*lane)->end_byte - (*lane)->position);
	return lane_receive(*lane, data, bytes) ? bytes : 0;
}

static bool receive_all(struct reading *reading, struct lane **lane, u8 *data, size_t bytes)
{
	size_t done = 0, got = 1;

	for (; done < bytes && got; done += got)
		got = receive_some(reading, lane, data + done, bytes - done);
	return done == bytes;
}

static bool skip_to(struct reading *reading, struct lane **lane, u64 offset)
{
	struct skip *skip = &reading->skips[reading->next_skip % SKIPS];
	u64 first_byte = (*lane)->position, bytes = offset - first_byte;

	if (!bytes)
		return true;
	drop_skip(skip);
	skip->data = resize(NULL, bytes, 1);
	if (!receive_all(reading, lane, skip->data, bytes))
		return false;
	*skip = (struct skip){ skip->data, first_byte, bytes, bytes, monotonic_ns() };
	reading->next_skip++;
	return true;
}

static u64 distance(const struct lane *lane, u64 offset)
{
	return lane->open && offset >= lane->position ? offset - lane->position : NOWHERE;
}

static bool begin_look(struct reading *reading, u64 offset, size_t bytes)
{
	const struct file *file = reading->file;

	if (offset < reading->evicted_end && offset >= reading->run.first_byte &&
	    reading->evicted_end - offset <= MOST_TRAIL_BYTES)
		reading->trail_bytes = MIN(2 * reading->trail_bytes, MOST_TRAIL_BYTES);
	if (!reading->session)
		choose_session(reading);
	return lane_open(&reading->look, file->mount->settings->state_dir, offset) &&
	       lane_ask(&reading->look, file, reading->session,
			MIN(offset + MAX(bytes, LOOK_BYTES), file->title_bytes));
}

static bool read_from_daemon(struct reading *reading, u8 *data, u64 offset, size_t bytes)
{
	struct lane *lane = distance(&reading->look, offset) < distance(&reading->run, offset) ?
				    &reading->look :
				    &reading->run;

	if (distance(lane, offset) > MOST_SKIPPED_BYTES) {
		lane = &reading->look;
		if (!begin_look(reading, offset, bytes))
			return false;
	}
	return skip_to(reading, &lane, offset) && receive_all(reading, &lane, data, bytes);
}

static void forget_the_unused(struct reading *reading)
{
	u64 now_ns = monotonic_ns();

	for (struct skip *skip = reading->skips; skip < reading->skips + SKIPS; skip++)
		if (skip->data && now_ns > skip->made_ns + FORGOTTEN_NS)
			drop_skip(skip);
	if (reading->run.used_ns > reading->look.used_ns + FORGOTTEN_NS)
		lane_close(&reading->look);
}

struct eviction {
	const struct mount *mount;
	s64 inode;
	u64 first_byte, bytes;
};

/* It waits for any page that is being read, so no thread that answers reads may do it. */
static void evict(void *data)
{
	const struct eviction *eviction = data;

	if (!eviction->mount->stopping)
		fuse_lowlevel_notify_inval_inode(eviction->mount->session, eviction->inode,
						 (off_t)eviction->first_byte,
						 (off_t)eviction->bytes);
}

/* The caller has files_lock. */
static bool is_anothers_trail(const struct reading *reading, u64 first_byte, u64 end_byte)
{
	const struct reading *other;

	LIST_FOREACH(other, &reading->file->readings, link)
		if (other != reading && other->position != NOWHERE &&
		    other->position + EVICTED_BYTES > first_byte &&
		    other->position < end_byte + EVICTED_BYTES)
			return true;
	return false;
}

static void evict_behind(struct reading *reading)
{
	struct file *file = reading->file;
	struct mount *mount = file->mount;
	u64 first_byte = reading->evicted_end;

	if (!file->scheduled ||
	    reading->run.position < first_byte + reading->trail_bytes + EVICTED_BYTES)
		return;
	reading->evicted_end = reading->run.position - reading->trail_bytes;
	pthread_mutex_lock(&mount->files_lock);
	if (!is_anothers_trail(reading, first_byte, reading->evicted_end))
		worker_submit(mount->evictor, evict,
			      &(struct eviction){ mount, file->inode, first_byte,
						  reading->evicted_end - first_byte },
			      sizeof(struct eviction));
	pthread_mutex_unlock(&mount->files_lock);
}

/* A connection that has lain idle may be to a daemon that has been restarted since. */
static int fetch(struct reading *reading, u8 *data, u64 offset, size_t bytes)
{
	bool was_connected = reading->run.open || reading->look.open;
	u64 began_ns = monotonic_ns();

	if (began_ns >= reading->shunned_ns) {
		if (read_from_daemon(reading, data, offset, bytes) ||
		    (was_connected && monotonic_ns() < began_ns + SHUNNED_NS &&
		     read_from_daemon(reading, data, offset, bytes)))
			return 0;
		reading->shunned_ns = monotonic_ns() + SHUNNED_NS;
	}
	return direct_read(reading->file, data, offset, bytes);
}

int reading_read(struct reading *reading, u8 *data, u64 offset, size_t bytes)
{
	size_t done = 0, got;
	int err = 0;

	take_turn(reading, offset);
	reading->position = offset;
	while (done < bytes &&
	       (got = take_skipped(reading, data + done, offset + done, bytes - done)))
		done += got;
	if (done < bytes)
		err = fetch(reading, data + done, offset + done, bytes - done);
	forget_the_unused(reading);
	evict_behind(reading);
	end_turn(reading);
	return err;
}
