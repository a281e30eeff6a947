// SPDX-License-Identifier: GPL-2.0
/* A mount that stops reading is a client whose socket is full, so it holds nobody else up. */
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "engine/senders.h"
#include "feed/feed.h"
#include "protocol/feed.h"

/* A mount that is turned away reads the disks itself. */
#define MOST_FEEDS 8192
/* Of those that the process may have, so many are left for new disks. */
#define SPARE_DESCRIPTORS 256

/* One connection. It frees itself as it closes. */
struct feed {
	/* First, so that a sender's pointer is one to this. Its reader is NULL between ranges. */
	struct sender sender;
	struct feeds *feeds;
	struct event *readable;
	struct feed_request request;
	struct inquiry *inquiry; /* or NULL */
	struct line line;
	LIST_ENTRY(feed) link;
};

struct feeds {
	struct event_base *base;
	struct engine *engine;
	struct senders *senders;
	LIST_HEAD(, feed) all;
	u32 count;
	bool told_of_version;
};

static void end_range(struct feed *feed)
{
	senders_leave(feed->feeds->senders, &feed->sender);
	if (feed->sender.reader)
		engine_close(feed->sender.reader);
	feed->sender.reader = NULL;
	event_del(feed->sender.writable);
}

static void destroy(struct feed *feed)
{
	if (feed->inquiry)
		engine_abandon(feed->inquiry);
	end_range(feed);
	engine_hang_up(&feed->line);
	event_free(feed->readable);
	event_free(feed->sender.writable);
	close(feed->sender.socket);
	LIST_REMOVE(feed, link);
	feed->feeds->count--;
	free(feed);
}

static void on_ended(struct sender *sender, bool whole)
{
	struct feed *feed = (struct feed *)sender;

	if (whole)
		end_range(feed);
	else
		destroy(feed);
}

static void on_writable(evutil_socket_t socket, short what, void *context)
{
	struct feed *feed = context;

	senders_join(feed->feeds->senders, &feed->sender);
}

static enum verdict open_range(struct feed *feed, const struct title_info *title)
{
	const struct feed_request *asked = &feed->request;
	struct engine *engine = feed->feeds->engine;
	const struct request request = { asked->first_byte,
					 asked->end_byte,
					 .named = true,
					 .patient = true,
					 .client = asked->session,
					 .interface =
						 engine_interface_of(engine, feed->sender.socket),
					 .line = &feed->line };
	struct reader *reader;
	enum verdict verdict;

	if (asked->first_byte >= asked->end_byte || asked->end_byte > title->bytes)
		return VERDICT_ABSENT;
	verdict = engine_open(engine, title, &request, feed->sender.writable, &reader);
	if (verdict == VERDICT_SERVED)
		feed->sender.reader = reader;
	feed->sender.left_bytes = asked->end_byte - asked->first_byte;
	return verdict;
}

static void on_found(void *context, const struct finding *finding)
{
	struct feed *feed = context;
	u8 verdict;

	feed->inquiry = NULL;
	verdict = finding->verdict ?: open_range(feed, finding->titles);
	if (send(feed->sender.socket, &verdict, sizeof(verdict), MSG_NOSIGNAL) <= 0 ||
	    verdict != VERDICT_SERVED)
		destroy(feed);
	else
		event_add(feed->sender.writable, NULL);
}

static bool is_known_version(struct feeds *feeds, u32 version)
{
	if (version != FEED_VERSION && !feeds->told_of_version)
		notice("a mount speaks version %u of the feed, and this daemon %u; its readers are promised nothing until the older is restarted",
		       version, FEED_VERSION);
	feeds->told_of_version |= version != FEED_VERSION;
	return version == FEED_VERSION;
}

/* A request is written at once, so it comes whole. */
static void on_readable(evutil_socket_t socket, short what, void *context)
{
	struct feed *feed = context;
	struct feed_request *request = &feed->request;
	ssize_t got = recv(socket, request, sizeof(*request), 0);

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (got != sizeof(*request) || feed->inquiry || feed->sender.reader ||
	    !is_known_version(feed->feeds, request->version) || request->reserved ||
	    request->title <= 0)
		destroy(feed);
	else
		feed->inquiry = engine_find_id(feed->feeds->engine, request->title,
					       request->session, on_found, feed);
}

void feeds_accept(struct feeds *feeds, int socket)
{
	struct rlimit files = { RLIM_INFINITY };
	struct feed *feed;

	getrlimit(RLIMIT_NOFILE, &files);
	if (feeds->count >= MOST_FEEDS || (rlim_t)socket + SPARE_DESCRIPTORS >= files.rlim_cur) {
		close(socket);
		return;
	}
	feed = allocate(1, sizeof(*feed));
	*feed = (struct feed){
		{ .socket = socket,
		  .writable = event_new(feeds->base, socket, EV_WRITE, on_writable, feed),
		  .ended = on_ended },
		feeds,
		event_new(feeds->base, socket, EV_READ | EV_PERSIST, on_readable, feed)
	};
	LIST_INSERT_HEAD(&feeds->all, feed, link);
	feeds->count++;
	event_add(feed->readable, NULL);
}

struct feeds *feeds_new(struct event_base *base, struct engine *engine)
{
	struct feeds *feeds = allocate(1, sizeof(*feeds));

	*feeds = (struct feeds){ base, engine, senders_new(base, engine_crew(engine)) };
	return feeds;
}

void feeds_free(struct feeds *feeds)
{
	for (struct feed *feed = LIST_FIRST(&feeds->all), *next; feed; feed = next) {
		next = LIST_NEXT(feed, link);
		destroy(feed);
	}
	senders_free(feeds->senders);
	free(feeds);
}
