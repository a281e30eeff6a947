/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's state. One thread runs one event loop, so nothing is locked. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include <event2/event.h>
#include <event2/http.h>
#include <jansson.h>
#include <sys/queue.h>

#include "base/error.h"
#include "daemon/config.h"
#include "disk/drive.h"
#include "kernel/libexedra.h"
#include "admission/headroom.h"
#include "store/title.h"

/* The module reads this far on by itself, should the daemon be held up. */
#define PUSH_AHEAD_ROUNDS 4
#define MAX_HEADER_BYTES (16 * KIB)
#define HTTP_TOO_MANY_REQUESTS 429
/* Of each hash table. */
#define BUCKETS 16384
#define SERVICE_SIGNALS 3

/* What watching needs. Those who watch a whole title share one. */
struct shared_demand {
	struct demand demand;
	u32 users;
};

/* A title that has viewers. */
struct open_title {
	struct title title;
	struct shared_demand *whole; /* or NULL */
	u32 users;
	LIST_ENTRY(open_title) link;
};

/* What health.c knows of a disk that the module has. */
struct health {
	u64 bytes; /* read, at the last look */
	u64 next_probe_round, probed_round;
	bool probing, bypassed;
	u32 failed_probes; /* in a row */
	u32 strikes;
	u64 trusted_round; /* from when every read that the module has names it again */
};

/* What pace.c knows of it. */
struct pace {
	u64 reserved_us, busy_us; /* summed over the rounds so far */
	u64 sample_reserved_us, sample_busy_us; /* since the last verdict */
	u64 judged_round;
	u32 percent; /* that verdict: measured over reserved time, or zero */
};

struct served_disk {
	u32 kernel_index; /* NO_DISK if the module does not have it */
	uuid_t uuid; /* of the disk that it has */
	/* A command has found the disk: the next try to open it, and the last. Zero once it is open. */
	u64 offer_round, offer_end_round;
	bool opening;
	struct health health;
	u64 detours_end_ns; /* when the urgent reads so far will be done, at the latest */
	struct pace pace;
};

struct counters {
	u64 active, admitted, refused, suspended, failed, late_rounds, bytes_sent, reads_retried,
		probes, checksum_ns, limited, connections_refused;
};

struct listener {
	struct evconnlistener *socket;
	struct event *knock; /* watches the socket while it is full */
	u32 limit, first_descriptor;
};

/* The title by which room.c counts. */
struct typical {
	struct demand demand;
	struct catalogue_totals totals; /* when it was chosen */
};

struct agent {
	struct evconnlistener *socket;
	u32 percent;
	u64 next_round; /* in which that is worked out again */
};

struct service {
	struct event *signals[SERVICE_SIGNALS];
	u64 drained_ns; /* when the viewers that are left are cut off */
};

struct server {
	struct config *config;
	struct event_base *base;
	struct store store;
	struct exedra_client client;
	struct calendar calendar;
	struct served_disk disks[MAX_DISKS];
	bool retired[EXEDRA_MAX_DISKS]; /* by the module's number: to be removed when it answers */
	u32 health_stream;
	u32 early_blocks; /* that are free, of those which admission does not give out */
	u32 early_pool_blocks;
	u64 spare_bytes
		[MAX_INTERFACES]; /* that each link can still send unreserved in this round */
	int mender, opener, reloader; /* sockets to those processes */
	struct catalogue_totals totals;
	struct link_speed links[MAX_INTERFACES]; /* the last is shared by any others */
	LIST_HEAD(, open_title) titles[BUCKETS]; /* by id */
	LIST_HEAD(, viewer) players[BUCKETS]; /* by cookie */
	LIST_HEAD(, peer) peers[BUCKETS]; /* by address */
	TAILQ_HEAD(, viewer) viewers; /* oldest first */
	TAILQ_HEAD(, viewer) waiting; /* those who need room to resume, likewise */
	u32 nr_viewers;
	u32 last_interface; /* that a viewer has come by */
	struct counters counters;
	struct typical typical;
	struct agent agent;
	struct service service;
	struct event *kernel_event, *grace_timer, *reloaded;
	struct evhttp *http;
	struct listener listener;
	struct evconnlistener *control;
	uid_t owner; /* of the state directory */
	bool failed, draining;
};

/* After a call of libexedra has failed. */
#define fail_module(what) fail("the module cannot " what ": %m")

/* array.c: handing the store to the module. */
int array_start(struct server *server, struct capacity *capacity);
/* Follows what commands have done to the roster. */
void array_follow(struct server *server);

/* health.c */
void health_begin_round(struct server *server);
void health_suspect(struct server *server, u32 disk);
void health_probed(struct server *server, const struct exedra_event *event);
void health_settle(struct server *server, u32 disk);

/* pace.c. The first comes before the calendar advances to @round. */
void pace_end_rounds(struct server *server, u64 round);
void pace_limit_disks(struct server *server);

/* process.c. An empty name is the default user. */
void process_tune(void);
int process_become(const char *name);

/* helper.c. Returns a socket to the new process, and must come before the catalogue is opened. */
typedef void helper_fn(int socket, const void *context);
int helper_start(const char *name, helper_fn *run, const void *context);

/* reload.c. @options are struct config_options. */
void reload_run(int socket, const void *options);
void reload_ask(struct server *server);
void reload_stop(struct server *server);

/* service.c */
void service_start(struct server *server);
void service_ready(void);
void service_begin_round(struct server *server);
void service_stop(struct server *server);

/* opener.c. An answer with no device leaves a message. */
void opener_run(int socket, const void *state_dir);
int opener_ask(struct server *server, u32 disk);
bool opener_answer(struct server *server, u32 *disk, struct sighting *sighting);

/* mender.c */
void mender_run(int socket, const void *state_dir);
void mender_repair(struct server *server, s64 title, u32 block, u32 blocks);
void mender_begin_round(struct server *server);

/* network.c. A second call renews the speeds of the interfaces that the first has found. */
void network_find(struct server *server, struct capacity *capacity);
u32 network_interface_of(const struct server *server, int socket);

/* library.c. Returns as title_open() does. */
int titles_get(struct server *server, const struct title_entry *entry, struct open_title **title);
void titles_put(struct server *server, struct open_title *title);
struct shared_demand *titles_get_demand(struct server *server, struct open_title *title,
					const struct playback *playback);
/* Between admission and release, a demand that only one stream has is kept small. */
void titles_shed_demand(struct shared_demand *shared);
void titles_restore_demand(struct shared_demand *shared, const struct playback *playback);
void titles_put_demand(struct shared_demand *shared);
/* After a disk's timing has changed. */
void titles_forget_demands(struct server *server);

/* rounds.c */
void rounds_start(struct server *server);
void rounds_stop(struct server *server);

/* room.c */
struct headroom room_estimate(struct server *server);
/* After a disk's timing has changed, and at the end. */
void room_forget(struct server *server);

/* agent.c */
int agent_start(struct server *server);
void agent_stop(struct server *server);

/* listener.c. @setting names the address, and @flags are further ones of libevent's. */
struct evconnlistener *listener_bind(struct server *server, const char *address,
				     const char *setting, unsigned int flags);
int listener_start(struct server *server);
void listener_set_limit(struct server *server);

/* http.c */
int http_start(struct server *server);
void http_stop(struct server *server);
void http_set_type(struct evhttp_request *request, const char *type);
/* As its connection closes. When the peer has gone, libevent leaves an unfinished request to us. */
void http_forsake(struct evhttp_request *request);
void http_reply(struct evhttp_request *request, int code, const char *type, const char *body);
void http_refuse(struct evhttp_request *request, int code, const char *why);
void http_set_timeout(struct evhttp_request *request, bool on);

/* media.c */
void media_serve(struct server *server, struct evhttp_request *request, const char *name);

/* page.c, playlist.c. Any tokens in them end when their own @expires. */
void page_serve(struct server *server, struct evhttp_request *request, s64 expires);
void playlist_serve(struct server *server, struct evhttp_request *request, s64 expires);

/* status.c, metrics.c. The caller frees each result. */
json_t *status_report(struct server *server);
char *status_text(struct server *server);
char *metrics_text(struct server *server);

/* admin.c */
int admin_start(struct server *server);
void admin_stop(struct server *server);

#endif
