// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/clips.h"
#include "store/locks.h"

/* A viewer of the live edge has so many seals in hand, since one may be late. */
#define HELD_SEALS 2
/* A recorder that has stopped is waited for, since its service may start it again. */
#define RESTART_MS 15000
/* How far back a live playlist goes, and how long any is. */
#define WINDOW_MS 600000
#define MOST_ENTRIES 4000

struct search {
	sqlite3 *db;
	const char *recording;
	const struct clip_query *query;
	struct part last, part; /* the newest, and the one that the search has come to */
	bool running, live;
	struct clip *clip;
};

static int step_on(struct search *search)
{
	return recordings_part_from(search->db, search->recording, search->part.footage.end_byte,
				    &search->part);
}

/* Returns 0, and stays where it is, at the start of a take or at a hole. */
static int step_back(struct search *search)
{
	const struct footage *here = &search->part.footage;
	struct part before = {};
	int found =
		recordings_part_before(search->db, search->recording, here->first_byte, &before);

	if (found > 0 && (before.footage.end_byte != here->first_byte ||
			  before.footage.take_byte != here->take_byte))
		found = 0;
	footage_free(found > 0 ? &search->part.footage : &before.footage);
	if (found > 0)
		search->part = before;
	return found;
}

/* Each of these two goes from the search's part to the one that has such a @cut. */
static int find_key_by(struct search *search, s64 wall_ms, u32 *cut)
{
	const struct footage *footage = &search->part.footage;
	int found = 1;

	for (; found > 0; found = step_back(search))
		for (*cut = footage->nr_cuts; (*cut)--;)
			if (footage->cuts[*cut].key && footage->cuts[*cut].wall_ms <= wall_ms)
				return 1;
	return found;
}

static int find_cut_from(struct search *search, s64 wall_ms, bool key, u32 *cut)
{
	const struct footage *footage = &search->part.footage;
	int found = 1;

	for (; found > 0; found = step_on(search))
		for (*cut = 0; *cut < footage->nr_cuts; (*cut)++)
			if (footage->cuts[*cut].wall_ms >= wall_ms &&
			    footage->cuts[*cut].key >= key)
				return 1;
	return found;
}

static int go_to_time(struct search *search, s64 wall_ms)
{
	return recordings_part_by_time(search->db, search->recording, wall_ms, &search->part) ?:
		       recordings_part_from(search->db, search->recording, 0, &search->part);
}

/* The last key frame by that time, or after a gap the first since. */
static int find_start(struct search *search, s64 wall_ms, u32 *cut)
{
	int found;

	if (wall_ms > search->last.footage.end_ms && !search->live)
		return 0;
	wall_ms = MIN(wall_ms, search->last.footage.end_ms);
	found = go_to_time(search, wall_ms);
	if (found <= 0)
		return found;
	if (wall_ms > search->part.footage.end_ms)
		return find_cut_from(search, wall_ms, true, cut);
	return find_key_by(search, wall_ms, cut) ?: find_cut_from(search, 0, true, cut);
}

static int find_end(struct search *search)
{
	s64 to_ms = search->query->to_ms;
	u32 cut = 0;
	int found = to_ms > search->last.footage.end_ms ? 0 : go_to_time(search, to_ms);

	if (found > 0)
		found = find_cut_from(search, to_ms, false, &cut);
	if (found > 0) {
		const struct footage *footage = &search->part.footage;

		/* What lies before the first cut of a take is its head. */
		search->clip->end_byte = footage->cuts[cut].byte >
							 footage->take_byte + footage->head_bytes ?
						 footage->cuts[cut].byte :
						 footage->take_byte;
	} else {
		search->clip->end_byte = search->live ? NO_END : search->last.footage.end_byte;
	}
	return MIN(found, 0);
}

static void describe(struct search *search, u64 first_byte)
{
	const struct footage *footage = &search->part.footage;
	struct clip *clip = search->clip;

	clip->terms = (struct terms){ footage->peak, footage->seal_ms, search->part.first_disk };
	clip->container = footage->container;
	clip->take_byte = footage->take_byte;
	clip->head_bytes = footage->head_bytes;
	clip->first_byte = first_byte;
}

/* With no time of its own, it starts so long before the newest footage. */
static int begin_span(struct search *search, s64 back_ms, u32 *cut)
{
	s64 from_ms = search->query->from_ms;
	int found;

	if (from_ms == NO_TIME)
		from_ms = search->last.footage.end_ms - back_ms;
	found = find_end(search) ?: find_start(search, from_ms, cut);
	if (found > 0)
		describe(search, search->part.footage.cuts[*cut].byte);
	return found > 0 ? search->clip->first_byte < search->clip->end_byte : found;
}

static int find_span(struct search *search)
{
	struct clip *clip = search->clip;
	u32 cut = 0;
	int found = begin_span(search, HELD_SEALS * (s64)search->last.footage.seal_ms, &cut);

	if (found <= 0)
		return found;
	found = recordings_last_of_run(search->db, search->recording, clip->first_byte,
				       MIN(clip->end_byte, search->last.footage.end_byte),
				       &search->part);
	if (found > 0) {
		clip->end_byte = search->part.footage.end_byte;
		found = step_on(search);
		clip->next_ms = search->part.footage.first_ms;
	}
	return found < 0 ? -1 : 1;
}

/* The playlist's last entry, which a later cut or the end of its take has yet to close. */
struct open_entry {
	struct playlist_entry entry;
	u64 media_ms;
	bool is_open;
};

static void close_entry(struct search *search, struct open_entry *open, u64 end_byte, u64 media_ms)
{
	struct clip *clip = search->clip;

	if (!open->is_open)
		return;
	open->is_open = false;
	open->entry.end_byte = end_byte;
	open->entry.length_ms = MAX(MIN(media_ms - MIN(media_ms, open->media_ms), INT32_MAX), 1);
	clip->entries[clip->nr_entries++] = open->entry;
}

/* Returns whether the playlist may have more. */
static bool add_cuts(struct search *search, struct open_entry *open, u32 first)
{
	const struct footage *footage = &search->part.footage;
	struct clip *clip = search->clip;

	for (u32 i = first; i < footage->nr_cuts; i++) {
		const struct cut *cut = &footage->cuts[i];

		close_entry(search, open, cut->byte, cut->media_ms);
		if (cut->byte >= clip->end_byte || clip->nr_entries == MOST_ENTRIES) {
			clip->end_byte = cut->byte;
			return false;
		}
		if (!clip->nr_entries) {
			clip->entry_number = footage->first_cut + i;
			clip->take_number = footage->take;
		}
		*open = (struct open_entry){ { footage->take_byte, cut->byte,
					       .wall_ms = cut->wall_ms,
					       .container = footage->container },
					     cut->media_ms,
					     true };
	}
	return true;
}

/* Entries are numbered with no break. So a hole ends a playlist, and one that slides starts after it. */
static int find_playlist(struct search *search)
{
	const struct footage *footage = &search->part.footage;
	struct open_entry open = {};
	u32 cut = 0;
	int found = begin_span(search, WINDOW_MS, &cut);

	if (found <= 0)
		return found;
	search->clip = resize(search->clip, 1,
			      sizeof(*search->clip) + MOST_ENTRIES * sizeof(struct playlist_entry));
	for (; found > 0 && add_cuts(search, &open, cut); cut = 0) {
		const struct footage before = *footage;
		bool has_hole;

		found = step_on(search);
		has_hole = found > 0 && footage->first_byte != before.end_byte;
		if (found ? footage->take_byte != before.take_byte : !search->running) {
			open.entry.torn = !before.ends_whole && before.container != CONTAINER_TS;
			close_entry(search, &open, before.end_byte, before.end_media_ms);
		}
		if (has_hole && search->query->from_ms != NO_TIME) {
			search->clip->end_byte = before.end_byte;
			break;
		}
		if (has_hole) {
			open.is_open = false;
			search->clip->nr_entries = 0;
		}
	}
	return found < 0 ? -1 : 1;
}

static int find_part(struct search *search, s64 *id)
{
	const struct footage *footage = &search->part.footage;
	struct clip *clip = search->clip;
	u64 byte = search->query->byte;
	int found =
		find_end(search) ?:
			recordings_part_from(search->db, search->recording, byte, &search->part);

	if (found <= 0)
		return found ?: 1;
	describe(search, MAX(byte, footage->first_byte));
	clip->part_bytes = footage->end_byte - clip->first_byte;
	clip->part_offset = search->part.bytes - clip->part_bytes;
	*id = search->part.id;
	return 1;
}

static int find_head(struct search *search, s64 *id)
{
	int found = recordings_part_with_head(search->db, search->recording, search->query->byte,
					      &search->part);

	if (found <= 0)
		return found;
	describe(search, search->query->byte);
	search->clip->part_bytes = MIN(search->clip->head_bytes, search->part.bytes);
	*id = search->part.id;
	return search->clip->part_bytes > 0;
}

static int find(struct search *search, s64 *id)
{
	switch (search->query->kind) {
	case CLIP_SPAN:
		return find_span(search);
	case CLIP_PLAYLIST:
		return find_playlist(search);
	case CLIP_PART:
		return find_part(search, id);
	default:
		return find_head(search, id);
	}
}

/* One snapshot, since a reel may be bound at any moment. The lock is looked at before that begins. */
int clips_find(const struct store *store, const char *recording, const struct clip_query *query,
	       struct clip **clip, s64 *id)
{
	struct search search = { store->db, recording, query,
				 .running =
					 locks_are_held(store->locks, recordings_lock(recording)) };
	s64 now_ms = wall_clock_ns() / (s64)NS_PER_MS;
	int found = sql_script(store->db, "BEGIN") ?:
			    recordings_part_before(store->db, recording, NO_END, &search.last);

	*id = 0;
	search.clip = duplicate(&(struct clip){ .next_ms = NO_TIME }, 1, sizeof(struct clip));
	search.live = search.running || now_ms < search.last.footage.end_ms + RESTART_MS;
	error_set("%s", found < 0 ? error_message() :
			found	  ? "the recording has no such footage" :
				    "there is no such title");
	if (found > 0)
		found = find(&search, id);
	found = sql_end(store->db, MIN(found, 0)) ?: found;
	footage_free(&search.last.footage);
	footage_free(&search.part.footage);
	*clip = found > 0 ? search.clip : NULL;
	if (found <= 0)
		free(search.clip);
	return found;
}
