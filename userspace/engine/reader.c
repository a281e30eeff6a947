// SPDX-License-Identifier: GPL-2.0
/* Reading titles, for the front ends. */
#include <assert.h>
#include <errno.h>

#include "engine/state.h"

/* A socket seldom takes more at once, so following the chain further would be wasted. */
#define MOST_PEEKED_BYTES MIB

struct reader {
	struct cursor cursor; /* first, so that admission's pointer is one to this */
	struct engine *engine;
	struct event *wake;
	const struct open_title *title; /* which its stream keeps open */
	u32 interface;
	bool patient, was_admitted;
};

u32 engine_interface_of(struct engine *engine, int socket)
{
	return network_interface_of(&engine->network, socket);
}

static bool has_every_piece(const bool *out, const struct descriptor *desc,
			    const struct request *request)
{
	return !memchr(out, true, desc->nr_disks) ||
	       stripes_are_readable(desc, request->first_byte / BLOCK_BYTES,
				    div_round_up(request->end_byte, BLOCK_BYTES), out);
}

/* What a download or a deep buffer takes ahead of time must not keep requests waiting for ever. */
static void set_priority(struct reader *reader)
{
	bool pressing = admission_is_pressing(reader->engine->array.admission, &reader->cursor);

	event_priority_set(reader->wake, pressing ? PRIORITY_PRESSING : PRIORITY_OTHER);
}

static void wake_reader(struct cursor *cursor)
{
	set_priority((struct reader *)cursor);
	event_add(((struct reader *)cursor)->wake, NULL);
}

/* The inquiry that has found it still has it open. Zero is no title. */
static struct playable *playable_of(struct engine *engine, s64 id)
{
	struct open_title *title = id ? titles_get_by_id(&engine->titles, id) : NULL;

	if (!title)
		return NULL;
	titles_put(title);
	return &title->playable;
}

static enum verdict admit(struct engine *engine, const struct title_info *info,
			  struct request request, struct playable *title, struct cursor *cursor)
{
	struct array *array = &engine->array;
	enum verdict verdict = VERDICT_SERVED;

	request.first_byte += info->first_byte;
	request.end_byte += info->first_byte;
	request.party = info->party;
	request.heaviest_main = playable_of(engine, info->heaviest_main);
	request.heaviest_audio = playable_of(engine, info->heaviest_audio);
	request.enters = info->entrance;
	request.may_switch = info->may_switch;
	if (!has_every_piece(array_calendar(array)->out, title->desc, &request)) {
		engine->unreadable++;
		error_set("a disk that holds the title has failed");
		return VERDICT_UNAVAILABLE;
	}
	if (info->entrance)
		verdict = admission_screen(array->admission, &request, engine_now_ns(engine));
	return verdict ?:
			 admission_open(array->admission, &request, title, cursor,
					engine_now_ns(engine));
}

enum verdict engine_open(struct engine *engine, const struct title_info *info,
			 const struct request *request, struct event *wake, struct reader **reader)
{
	struct array *array = &engine->array;
	struct playable *title = playable_of(engine, info->id);
	u64 admitted = admission_counters(array->admission)->admitted;
	enum verdict verdict;

	assert(title && title_of(title)->found > 0);
	if (engine_now_ns(engine) / array->client.setup.round_ns > array->round)
		engine_poll(engine);
	*reader = allocate(1, sizeof(**reader));
	**reader = (struct reader){ { wake_reader },	engine,		 wake, title_of(title),
				    request->interface, request->patient };
	verdict = admit(engine, info, *request, title, &(*reader)->cursor);
	if (verdict == VERDICT_SERVED) {
		engine->last_interface = request->interface;
		engine->patient_readers += request->patient;
		(*reader)->was_admitted = engine_experience(*reader).session;
	} else {
		free(*reader);
	}
	if (admission_counters(array->admission)->admitted > admitted && !request->recording)
		errands_count_viewer(&engine->reads.mender, &engine->turnout,
				     &title_of(title)->title.entry);
	engine_set_timer(engine);
	return verdict;
}

int engine_peek(struct reader *reader, struct iovec *parts, int most)
{
	struct engine *engine = reader->engine;
	const struct read *first;
	s64 bytes = admission_peek(engine->array.admission, &reader->cursor, &first,
				   engine_now_ns(engine));

	engine_set_timer(engine);
	if (bytes >= 0)
		return reads_gather(&engine->reads, first, reader->cursor.position,
				    MIN((u64)bytes, MOST_PEEKED_BYTES), parts, most);
	engine->readers_failed++;
	return fail("'%s' ends for a viewer at byte %" PRIu64 ": %s",
		    title_of(first->title)->title.entry.name, reader->cursor.position,
		    first->error == EBADMSG ? "a checksum is wrong" : strerror(first->error));
}

/* The link is charged only at a consume, so readers that peek together may overdraw it by this much. */
u64 engine_most_unconsumed(const struct reader *reader)
{
	u32 mbit_per_s = reader->engine->network.links[reader->interface].mbit_per_s;

	return capacity_link_kib(mbit_per_s, SLICE_NS / NS_PER_MS) * KIB;
}

struct crew *engine_crew(struct engine *engine)
{
	return engine->reads.crew;
}

void engine_consume(struct reader *reader, size_t bytes)
{
	struct engine *engine = reader->engine;

	engine->bytes_sent += bytes;
	admission_consume(engine->array.admission, &reader->cursor, bytes, engine_now_ns(engine));
	set_priority(reader);
	engine_set_timer(engine);
}

struct experience engine_experience(const struct reader *reader)
{
	return admission_experience(&reader->cursor);
}

void engine_close(struct reader *reader)
{
	struct engine *engine = reader->engine;

	/* A patient reader gets its seat while it reads. */
	if (reader->patient && !reader->was_admitted && engine_experience(reader).session)
		errands_count_viewer(&engine->reads.mender, &engine->turnout,
				     &reader->title->title.entry);
	engine->patient_readers -= reader->patient;
	admission_close(engine->array.admission, &reader->cursor, engine_now_ns(engine));
	engine_set_timer(engine);
	free(reader);
}

void engine_hang_up(struct line *line)
{
	admission_hang_up(line);
}
