// SPDX-License-Identifier: GPL-2.0
/*
 * GET and HEAD of a recording. A first question says which bytes the URL means. The body is then some of
 * a take's head and some of the recording, and each part of it is looked for when the last has been sent.
 * So it does not matter that segments are bound, or moved, meanwhile.
 */
#include <event2/http.h>
#include <event2/http_struct.h>
#include <inttypes.h>

#include "base/error.h"
#include "http/body.h"
#include "http/clip_url.h"
#include "http/reply.h"
#include "http/routes.h"
#include "http/m3u8.h"

/* How often a body at the live edge looks for more. */
#define POLL_US 400000

/* It is its connection's until the body has begun, and then the body's. */
struct showing {
	struct sequel sequel; /* first, so that a pointer to it is one to this */
	struct site *site;
	struct connection *connection;
	struct clip_url url;
	struct purpose purpose;
	struct request range; /* of the response */
	int code;
	u64 bytes; /* in all ranges, or NO_END */
	enum container container;
	s64 next_ms;
	/* What is left to send. */
	u64 take_byte, head_first, head_end;
	u64 byte, end_byte;
	/* Once it has begun. */
	struct body *body;
	struct inquiry *inquiry; /* or NULL */
	struct event *poll; /* or NULL */
	char name[];
};

static bool is_at_head(const struct showing *showing)
{
	return showing->head_first < showing->head_end;
}

static struct inquiry *ask_for_part(struct showing *showing, found_fn *found)
{
	const struct clip_query query = {
		is_at_head(showing) ? CLIP_HEAD : CLIP_PART, NO_TIME,
		showing->bytes == NO_END ? showing->url.query.to_ms : NO_TIME,
		is_at_head(showing) ? showing->take_byte : showing->byte
	};

	return engine_find_clip(showing->site->setup.engine, showing->name, &query,
				showing->purpose, found, showing);
}

/* Returns whether @clip goes on from what has been sent. If so, it counts @part as sent. */
static bool take_part(struct showing *showing, const struct clip *clip, struct request *part)
{
	*part = showing->range;
	part->recording = &clip->terms;
	if (is_at_head(showing)) {
		part->first_byte = showing->head_first;
		part->end_byte = showing->head_end;
		showing->head_first = showing->head_end;
		return part->end_byte <= clip->part_bytes;
	}
	if (showing->bytes == NO_END)
		showing->end_byte = clip->end_byte;
	if (!clip->part_bytes || clip->first_byte != showing->byte ||
	    showing->byte >= showing->end_byte ||
	    (clip->take_byte != showing->take_byte &&
	     !containers_join(clip->container, showing->container)))
		return false;
	part->first_byte = clip->part_offset;
	part->end_byte =
		part->first_byte + MIN(clip->part_bytes, showing->end_byte - showing->byte);
	showing->byte += part->end_byte - part->first_byte;
	return true;
}

static void on_later_part(void *context, const struct finding *finding)
{
	struct showing *showing = context;
	const struct clip *clip = finding->clip;
	struct request part;

	showing->inquiry = NULL;
	if (finding->verdict == VERDICT_UNAVAILABLE ||
	    (clip && !clip->part_bytes && clip->end_byte == NO_END))
		evtimer_add(showing->poll, &(struct timeval){ .tv_usec = POLL_US });
	else if (clip && take_part(showing, clip, &part))
		body_go_on(showing->body, finding->titles, part);
	else
		body_end(showing->body, false);
}

static void on_poll(evutil_socket_t unused, short what, void *context)
{
	struct showing *showing = context;

	showing->inquiry = ask_for_part(showing, on_later_part);
}

static void on_part_sent(struct sequel *sequel, struct body *body)
{
	struct showing *showing = (struct showing *)sequel;

	showing->body = body;
	if (showing->byte < showing->end_byte)
		showing->inquiry = ask_for_part(showing, on_later_part);
	else
		body_end(body, showing->bytes != NO_END);
}

static void on_body_freed(struct sequel *sequel)
{
	struct showing *showing = (struct showing *)sequel;

	if (showing->inquiry)
		engine_abandon(showing->inquiry);
	event_free(showing->poll);
	free(showing);
}

static void send_headers(const struct showing *showing, struct evhttp_request *request)
{
	reply_set_type(request, container_names(showing->container).type);
	reply_add_header(request, "Cache-Control", "no-cache");
	if (showing->next_ms != NO_TIME)
		reply_add_header(request, "Exedra-Resumes", "%" PRId64 ".%03d",
				 showing->next_ms / (s64)MS_PER_S,
				 (int)(showing->next_ms % (s64)MS_PER_S));
	reply_add_header(request, "Accept-Ranges",
			 showing->bytes != NO_END && showing->url.is_steady ? "bytes" : "none");
	if (showing->bytes != NO_END) {
		reply_describe_range(request, showing->code, showing->bytes, &showing->range);
	} else {
		/* The body goes around libevent, so it cannot be in chunks, and only closing can end it. */
		request->minor = 0;
		evhttp_remove_header(evhttp_request_get_input_headers(request), "Connection");
		reply_add_header(request, "Connection", "close");
	}
	evhttp_send_reply_start(request, showing->code, NULL);
}

static struct evhttp_request *end_wait(struct showing *showing)
{
	showing->connection->asking = NULL;
	return connection_end_wait(showing->connection);
}

static void wait_for(struct showing *showing, struct evhttp_request *request,
		     struct inquiry *inquiry)
{
	showing->connection->asking = showing;
	connection_wait(showing->connection, request, inquiry);
}

static void on_first_part(void *context, const struct finding *finding)
{
	struct showing *showing = context;
	struct evhttp_request *request = end_wait(showing);
	enum verdict verdict = finding->verdict;
	struct request part;

	if (!verdict && !take_part(showing, finding->clip, &part)) {
		error_set("the footage has just been dropped");
		verdict = VERDICT_ABSENT;
	}
	verdict = verdict ?:
			    body_start(showing->site, request, finding->titles, part, showing->code,
				       &showing->sequel);
	if (verdict != VERDICT_SERVED) {
		reply_verdict(request, verdict);
		free(showing);
		return;
	}
	showing->poll = evtimer_new(showing->site->setup.base, on_poll, showing);
	send_headers(showing, request);
}

/* Returns false, with a message, if the recording lacks the entry that is asked for. */
static bool plan(struct showing *showing, const struct clip *clip)
{
	enum clip_kind kind = showing->url.query.kind;

	showing->container = clip->container;
	showing->next_ms = clip->next_ms;
	showing->take_byte = clip->take_byte;
	showing->head_end = kind == CLIP_PART ? 0 : clip->head_bytes;
	showing->byte = clip->first_byte;
	showing->end_byte = kind == CLIP_SPAN ? clip->end_byte :
			    kind == CLIP_PART ? showing->url.end_byte :
						clip->first_byte;
	showing->bytes = showing->end_byte == NO_END ?
				 NO_END :
				 showing->head_end + showing->end_byte - showing->byte;
	error_set("the recording has no such footage");
	return kind != CLIP_PART ||
	       (clip->part_bytes && clip->first_byte == showing->url.query.byte &&
		showing->end_byte <= clip->end_byte);
}

/* Returns false if it has refused. There is no validator, so a range on condition of one gets the whole. */
static bool narrow(struct showing *showing, struct evhttp_request *request)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const struct request *range = &showing->range;
	u64 head = showing->head_end;

	showing->code = HTTP_OK;
	if (showing->bytes == NO_END)
		return true;
	showing->code =
		reply_choose_range(request,
				   showing->purpose.to_read && showing->url.is_steady &&
						   !evhttp_find_header(headers, "If-Range") ?
					   evhttp_find_header(headers, "Range") :
					   NULL,
				   showing->bytes, &showing->range);
	showing->head_first = MIN(range->first_byte, head);
	showing->head_end = MIN(range->end_byte, head);
	showing->end_byte = showing->byte + range->end_byte - showing->head_end;
	showing->byte += range->first_byte - showing->head_first;
	return showing->code;
}

static void send_playlist(const struct showing *showing, struct evhttp_request *request,
			  const struct clip *clip)
{
	char *text;

	if (!clip->nr_entries) {
		reply_add_header(request, "Retry-After", "1");
		reply_refuse(request, HTTP_SERVUNAVAIL, "the recording has only just begun");
		return;
	}
	text = m3u8_text(clip, showing->url.query.from_ms != NO_TIME);
	reply_add_header(request, "Cache-Control", "no-cache");
	reply_send(request, HTTP_OK, HLS_TYPE, text);
	free(text);
}

static void on_described(void *context, const struct finding *finding)
{
	struct showing *showing = context;
	struct evhttp_request *request = end_wait(showing);

	if (finding->verdict != VERDICT_SERVED) {
		reply_verdict(request, finding->verdict);
	} else if (showing->url.query.kind == CLIP_PLAYLIST) {
		send_playlist(showing, request, finding->clip);
	} else if (!plan(showing, finding->clip)) {
		reply_verdict(request, VERDICT_ABSENT);
	} else if (narrow(showing, request)) {
		if (showing->purpose.to_read) {
			wait_for(showing, request, ask_for_part(showing, on_first_part));
			return;
		}
		send_headers(showing, request);
		evhttp_send_reply_end(request);
	}
	free(showing);
}

void recording_serve(struct site *site, struct evhttp_request *request, const char *name,
		     struct purpose purpose, const struct request *said)
{
	struct showing *showing;
	struct clip_url url;

	if (clip_url_parse(&url, name, evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request)),
			   wall_clock_ns() / (s64)NS_PER_MS)) {
		reply_refuse(request, HTTP_BADREQUEST, error_message());
		return;
	}
	showing = allocate(1, sizeof(*showing) + url.name_length + 1);
	*showing = (struct showing){ { on_part_sent, on_body_freed },
				     site,
				     connection_of(&site->connections, request),
				     url,
				     purpose,
				     *said };
	memcpy(showing->name, name, url.name_length);
	wait_for(showing, request,
		 engine_find_clip(site->setup.engine, showing->name, &url.query, (struct purpose){},
				  on_described, showing));
}

bool recording_is_covered(const char *scope, const char *name)
{
	struct clip_url url;
	char *playlist;
	bool covered;

	clip_url_parse(&url, name, NULL, 0);
	playlist = format_string("%.*s/" PLAYLIST_NAME, (int)url.name_length, name);
	covered = token_scope_covers(scope, playlist, NULL);
	free(playlist);
	return covered;
}
