// SPDX-License-Identifier: GPL-2.0
/*
 * A process that reads the catalogue for the daemon, which then never waits for that disk. It takes
 * the titles' locks on the daemon's own open of their file, so they last even if it dies.
 */
#include <unistd.h>

#include "store/clips.h"
#include "base/error.h"
#include "helpers/helper.h"
#include "protocol/parcel.h"
#include "protocol/question.h"
#include "store/census.h"
#include "store/locks.h"
#include "store/packages.h"
#include "store/title.h"

#define MOST_LISTED 1000
#define CLIP_TRIES 3

struct clerk {
	int socket;
	bool answering; /* every question so far has had its answer */
	struct store store;
	struct census census;
	bool counted;
	s64 version; /* of the catalogue, at that count */
	s64 typical; /* the title whose rate is nearest to the mean, or zero */
};

/* Anything but a find has the message in place of its data. */
static void reply(struct clerk *clerk, s64 found, const void *data, size_t bytes)
{
	if (found <= 0) {
		data = error_message();
		bytes = strlen(data) + 1;
	}
	clerk->answering = question_answer(clerk->socket, found, data, bytes);
}

static int recount(struct clerk *clerk)
{
	struct totals before = clerk->census.totals, *now = &clerk->census.totals;
	struct title_entry entry = {};
	s64 version = 0;

	if (catalogue_version(clerk->store.db, &version))
		return -1;
	if (clerk->counted && version == clerk->version) {
		census_look_at_tasks(&clerk->census, &clerk->store);
		return 0;
	}
	clerk->version = version;
	clerk->counted = !census_take(&clerk->census, &clerk->store);
	if (!clerk->counted)
		return -1;
	if (now->titles != before.titles || now->mean_round_bytes != before.mean_round_bytes ||
	    entries_next(clerk->store.db, clerk->typical, &entry) <= 0 ||
	    entry.id != clerk->typical)
		clerk->typical = entries_nearest(clerk->store.db, now->mean_round_bytes, &entry) >
						 0 ?
					 entry.id :
					 0;
	return 0;
}

/* The typical title is not opened, so it keeps nobody from removing it. */
static void answer_census(struct clerk *clerk, s64 known_typical)
{
	struct record_writer record = {};
	struct descriptor desc = {};
	size_t bytes;
	u8 *data;

	if (recount(clerk)) {
		reply(clerk, -1, NULL, 0);
		return;
	}
	if (clerk->typical != known_typical &&
	    entries_descriptor(clerk->store.db, clerk->typical, false, &desc) > 0 &&
	    title_fits_array(&clerk->store, &desc))
		descriptor_encode(&desc, &record);
	bytes = census_bytes(&clerk->census);
	data = memcpy(allocate(bytes + record.length, 1), &clerk->census, bytes);
	if (record.length)
		memcpy(data + bytes, record.data, record.length);
	clerk->answering =
		question_answer(clerk->socket, clerk->typical, data, bytes + record.length);
	free(data);
	free(record.data);
	descriptor_free(&desc);
}

static void answer_open(struct clerk *clerk, const struct question *question)
{
	struct title title = { { .id = question->id, .bytes = question->bytes } };
	struct record_writer record = {};
	int found;

	memcpy(title.entry.name, question->name, sizeof(title.entry.name));
	found = store_reload(&clerk->store) ?:
			(question->even_hidden ? title_open_stored : title_open)(&clerk->store,
										 &title);
	if (found > 0 && title.desc.bytes)
		descriptor_encode(&title.desc, &record);
	reply(clerk, found, record.data, record.length);
	free(record.data);
	descriptor_free(&title.desc);
}

static void answer_find(struct clerk *clerk, const char *name)
{
	struct found_file result = {};
	int found = packages_find_file(clerk->store.db, name, &result.file);

	_Static_assert(sizeof(result) <= ANSWER_INLINE_BYTES, "every request has such an answer");
	if (found > 0 && packages_heaviest(clerk->store.db, &result.file.title, &result.heaviest))
		found = -1;
	reply(clerk, found, &result, sizeof(result));
}

static void answer_get(struct clerk *clerk, s64 id)
{
	struct title_entry entry = {};
	int found = entries_get_stored(clerk->store.db, id, &entry);

	if (!found)
		error_set("there is no such title");
	reply(clerk, found, &entry, sizeof(entry));
}

/* The part may be bound into its reel, and then reaped, just after it has been found. */
static void answer_clip(struct clerk *clerk, const struct question *question)
{
	struct record_writer record = {};
	int found = 0;

	for (int i = 0; i < CLIP_TRIES && !record.length; i++) {
		struct title_entry entry = {};
		struct clip *clip;
		s64 id;

		found = clips_find(&clerk->store, question->name, &question->clip, &clip, &id);
		if (found <= 0)
			break;
		if (id)
			found = entries_get_stored(clerk->store.db, id, &entry);
		if (found > 0) {
			record_put(&record, &entry, sizeof(entry));
			record_put(&record, clip, clip_bytes(clip));
		}
		free(clip);
	}
	reply(clerk, found, record.data, record.length);
	free(record.data);
}

static void answer_recordings(struct clerk *clerk)
{
	struct recording *recordings;
	int count = recordings_list(&clerk->store, &recordings);

	reply(clerk, count, recordings, MAX(count, 0) * sizeof(*recordings));
	free(recordings);
}

static void answer(struct clerk *clerk, const struct question *question)
{
	struct title_entry *entries = NULL;
	sqlite3 *db = clerk->store.db;
	int found;

	switch (question->kind) {
	case QUESTION_CENSUS:
		answer_census(clerk, question->id);
		break;
	case QUESTION_FIND:
		answer_find(clerk, question->name);
		break;
	case QUESTION_GET:
		answer_get(clerk, question->id);
		break;
	case QUESTION_LIST:
		found = entries_page_of_media(db, question->name, MIN(question->most, MOST_LISTED),
					      &entries);
		reply(clerk, found, entries, MAX(found, 0) * sizeof(*entries));
		free(entries);
		break;
	case QUESTION_OPEN:
		answer_open(clerk, question);
		break;
	case QUESTION_CLIP:
		answer_clip(clerk, question);
		break;
	case QUESTION_RECORDINGS:
		answer_recordings(clerk);
		break;
	default:
		reply(clerk, locks_set(clerk->store.locks, question->id, LOCK_NONE), NULL, 0);
	}
}

static int start(struct clerk *clerk, const struct clerk_setup *setup)
{
	struct question question;
	int locks;

	if (!parcel_await(clerk->socket, &question, sizeof(question), &locks) || locks < 0)
		return fail("exedrad-clerk was given no locks");
	if (store_open(&clerk->store, setup->state_dir, STORE_CATALOGUE))
		return -1;
	close(clerk->store.locks);
	clerk->store.locks = locks;
	return setup->settle(setup->context);
}

void clerk_run(int socket, const void *setup)
{
	static struct clerk clerk;
	struct question question;
	int err, fd;

	clerk.socket = socket;
	err = start(&clerk, setup);
	reply(&clerk, err ?: 1, NULL, 0);
	while (!err && clerk.answering && parcel_await(socket, &question, sizeof(question), &fd)) {
		question.name[MAX_NAME_BYTES] = '\0';
		answer(&clerk, &question);
	}
}
