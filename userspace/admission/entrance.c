// SPDX-License-Identifier: GPL-2.0
#include "admission/allowance.h"
#include "admission/arrears.h"
#include "admission/entrance.h"
#include "admission/party.h"
#include "admission/price.h"
#include "admission/refusals.h"
#include "admission/slack.h"
#include "admission/standing.h"
#include "admission/stream_booking.h"

/* The title is kept for a round, so that a crowd has it priced once. */
static const struct need *need_of(struct admission *admission, struct playable *title)
{
	refusals_keep_title(admission, title);
	price_put(price_get(admission, title));
	return &title->price->need;
}

/* NULL if even an idle node could not carry it, which must not keep people from the lighter ones. */
static const struct need *heaviest_need(struct admission *admission, const struct request *request)
{
	const struct capacity *capacity = &admission->seats.calendar.capacity;
	const struct need *need =
		request->heaviest_main ? need_of(admission, request->heaviest_main) : NULL;

	return need && need->network_kib <= capacity->network_kib[request->interface] &&
			       need->buffer_blocks <= capacity->buffer_blocks ?
		       need :
		       NULL;
}

static enum verdict check_room(struct admission *admission, const struct request *request,
			       u32 round)
{
	struct applicant main = { heaviest_need(admission, request), request->interface };
	struct applicant audio = { NULL, request->interface, .accompanies = true };
	struct seats *seats = &admission->seats;
	enum resource lacking;
	u32 left;

	if (!main.need || !seats_taken(seats))
		return VERDICT_SERVED;
	main.may_switch = request->may_switch;
	main.source =
		audience_best_source(seats, &request->heaviest_main->audience,
				     descriptor_round_start(request->heaviest_main->desc, round));
	if (request->heaviest_audio) {
		audio.need = need_of(admission, request->heaviest_audio);
		audio.claim = CLAIM_IDLE;
	}
	seats_count(seats, &audio, 1);
	left = seats_left(seats, &main, &lacking);
	seats_count(seats, &audio, -1);
	return left ? VERDICT_SERVED : standing_refuse_full(admission, lacking);
}

/* In a rush there are seats before there is time to start them, and reading manifests would take more of it. */
static bool has_time_to_start(struct admission *admission, const struct request *request)
{
	struct playable *title = request->heaviest_main;
	const struct need *need = heaviest_need(admission, request);
	struct arrears arrears = {};
	struct playback playback;

	if (!need || audience_is_resident(&admission->seats, &title->audience))
		return true;
	playback_init(&playback, &title->cut, 0, title->cut.bytes);
	playback_cut_head(&playback);
	return !slack_is_behind(admission, need) &&
	       arrears_fit(admission, &arrears, title, &playback, 1);
}

enum verdict entrance_screen(struct admission *admission, const struct request *request)
{
	u64 party = party_of_track(request->party, TRACK_INDEX, TRACK_MAIN);

	party_note_entrance(admission, party_of_track(party, TRACK_MAIN, TRACK_AUDIO));
	party_note_entrance(admission, party);
	if (party_find_viewer(admission, party) || !request->heaviest_main)
		return VERDICT_SERVED;
	if (admission->draining)
		return standing_refuse_draining();
	return check_room(admission, request, 0) ?:
		       has_time_to_start(admission, request) ?
		       VERDICT_SERVED :
		       standing_refuse_full(admission, RESOURCE_DISK);
}

static u64 other_party(const struct stream *stream)
{
	return party_of_track(stream->party, TRACK_MAIN, TRACK_AUDIO);
}

bool entrance_is_expected(struct admission *admission, const struct stream *stream)
{
	struct headcount other, own;

	if (!stream_has_segments(stream))
		return false;
	other = party_count(admission, other_party(stream));
	own = party_count(admission, stream->party);
	return other.viewers - other.heirs > own.viewers - own.heirs;
}

/* It seems to have broken off, so the track's first request either goes on with it or takes its seat. */
static struct stream *new_other(struct admission *admission, const struct stream *stream,
				struct request request, struct playable *title)
{
	u32 round = descriptor_round_of(stream_desc(stream), stream->position);
	struct stream *other;

	request.party = other_party(stream);
	request.first_byte =
		MAX(descriptor_round_start(title->desc, round), title->desc->bundle.head_bytes);
	other = standing_new_stream(admission, &request, title);
	other->most_seats = request.most_seats;
	other->broke_off = true;
	other->active_ns = admission->now_ns;
	other->linger_ns = PATIENCE_NS + stream_quiet_ns(stream);
	return other;
}

enum verdict entrance_apply(struct admission *admission, struct stream *stream,
			    const struct request *request)
{
	bool is_audio = stream_track(stream) == TRACK_AUDIO;
	struct stream *main = stream, *audio = is_audio ? stream : NULL;
	enum verdict verdict =
		check_room(admission, request,
			   descriptor_round_of(stream_desc(stream), stream->position));
	const struct need *heaviest;

	if (verdict != VERDICT_SERVED)
		return verdict;
	if (is_audio && request->heaviest_main)
		main = new_other(admission, stream, *request, request->heaviest_main);
	verdict = standing_apply(admission, main);
	if (verdict != VERDICT_SERVED) {
		if (main != stream)
			standing_end_stream(admission, main);
		return verdict;
	}
	heaviest = heaviest_need(admission, request);
	if (heaviest)
		allowance_begin(admission, main, heaviest);
	if (!is_audio && request->heaviest_audio)
		audio = new_other(admission, stream, *request, request->heaviest_audio);
	if (audio && audio != main) {
		audio->session = main->session;
		audio->viewing = true;
		standing_set(admission, audio, STANDING_SEATED);
	}
	return VERDICT_SERVED;
}
