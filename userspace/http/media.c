// SPDX-License-Identifier: GPL-2.0
/* GET and HEAD of /media/NAME. */
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "http/body.h"
#include "http/conditions.h"
#include "http/identity.h"
#include "http/range.h"

#define HTTP_PRECONDITION_FAILED 412

/* What a connection keeps of a request while its file is looked for. */
struct asking {
	struct request request;
	struct purpose purpose;
	const char *name; /* which follows the package */
	char package[]; /* that the file must be in, for the token to cover it; or empty */
};

static void add_validators(struct site *site, struct evhttp_request *request,
			   const struct validators *validators)
{
	const char *cache_control = site->setup.settings->cache_control;

	reply_add_header(request, "ETag", "%s", validators->tag);
	reply_add_header(request, "Last-Modified", "%s", validators->date);
	if (*cache_control)
		evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control",
				  cache_control);
}

static void serve_title(struct site *site, struct evhttp_request *request,
			const struct title_info *title, const struct validators *validators,
			struct request range)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	bool get = evhttp_request_get_command(request) == EVHTTP_REQ_GET && title->bytes;
	enum verdict verdict = VERDICT_SERVED;
	int code = reply_choose_range(request,
				      get && conditions_allow_range(headers, validators) ?
					      evhttp_find_header(headers, "Range") :
					      NULL,
				      title->bytes, &range);

	if (!code)
		return;
	if (get)
		verdict = body_start(site, request, title, range, code, NULL);
	if (verdict != VERDICT_SERVED) {
		reply_verdict(request, verdict);
		return;
	}

	reply_add_header(request, "Content-Type", "%s", title->type);
	/* A stored page or picture must not run scripts with the rights of the server's own page. */
	if (!title->media)
		reply_add_header(request, "Content-Security-Policy", "sandbox");
	reply_describe_range(request, code, title->bytes, &range);
	reply_add_header(request, "Accept-Ranges", "bytes");
	add_validators(site, request, validators);
	evhttp_send_reply_start(request, code, NULL);
	if (!get)
		evhttp_send_reply_end(request);
}

static void answer(struct site *site, struct evhttp_request *request,
		   const struct title_info *title, struct request range)
{
	const struct validators validators = conditions_validators(title, time(NULL));
	enum condition condition =
		conditions_judge(evhttp_request_get_input_headers(request), &validators);

	if (condition == CONDITION_FAILED) {
		reply_refuse(request, HTTP_PRECONDITION_FAILED, "the title has changed");
	} else if (condition == CONDITION_NOT_MODIFIED) {
		add_validators(site, request, &validators);
		evhttp_send_reply(request, HTTP_NOTMODIFIED, NULL, NULL);
	} else {
		serve_title(site, request, title, &validators, range);
	}
}

/* Whoever has the wrong token does not learn which names there are. */
static bool is_forbidden(const struct asking *asking, const struct finding *finding)
{
	const struct title_info *title = finding->titles;
	char *package;
	bool covered;

	if (!*asking->package || finding->verdict != VERDICT_SERVED)
		return *asking->package && finding->verdict == VERDICT_ABSENT;
	package = format_string("%.*s", (int)title->package_length, title->name);
	covered = token_scope_covers(asking->package, "", package);
	free(package);
	return !covered;
}

static void on_found(void *context, const struct finding *finding)
{
	struct connection *connection = context;
	struct evhttp_request *request = connection_end_wait(connection);
	struct asking *asking = connection->asking;

	connection->asking = NULL;
	/* For a recording, a token that names its playlist does what one that names a package does. */
	if (finding->verdict == VERDICT_ABSENT &&
	    (!*asking->package || recording_is_covered(asking->package, asking->name)))
		recording_serve(connection->table->site, request, asking->name, asking->purpose,
				&asking->request);
	else if (is_forbidden(asking, finding))
		reply_refuse(request, HTTP_FORBIDDEN, WRONG_TOKEN);
	else if (finding->verdict != VERDICT_SERVED)
		reply_verdict(request, finding->verdict);
	else
		answer(connection->table->site, request, finding->titles, asking->request);
	free(asking);
}

static struct identity_clues clues_of(struct evhttp_request *request)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);

	return (struct identity_clues){
		evhttp_uri_get_query(uri),
		evhttp_find_header(headers, "Cookie"),
		evhttp_find_header(headers, "CMCD-Session"),
		evhttp_find_header(headers, "User-Agent"),
		evhttp_find_header(headers, "CMCD-Request"),
		evhttp_uri_get_path(uri),
	};
}

/* Returns a hash of who asks, and puts what else they say of themselves in @said. */
static u64 identify(struct site *site, struct evhttp_request *request, struct request *said)
{
	const struct identity_clues clues = clues_of(request);
	char *identity = identity_of(&clues, &said->named);
	struct {
		u64 identity;
		struct in6_addr address;
	} viewer = { peers_hash(identity, strlen(identity)) };

	if (!said->named)
		peers_address(&site->peers, request, &viewer.address);
	said->buffered_ms = identity_buffered_ms(&clues);
	free(identity);
	return peers_hash(&viewer, sizeof(viewer));
}

u64 media_named_viewer(struct site *site, struct evhttp_request *request)
{
	struct request said = {};
	u64 viewer = identify(site, request, &said);

	return said.named ? viewer : 0;
}

void media_serve(struct site *site, struct evhttp_request *request, const char *name,
		 const char *scope)
{
	struct connection *connection = connection_of(&site->connections, request);
	struct purpose purpose = { evhttp_request_get_command(request) == EVHTTP_REQ_GET };
	const char *package = !scope || token_scope_covers(scope, name, NULL) ? "" : scope;
	struct asking *asking = allocate(1, sizeof(*asking) + strlen(package) + strlen(name) + 2);
	u64 first_byte, end_byte;

	asking->name = memcpy(mempcpy(asking->package, package, strlen(package) + 1), name,
			      strlen(name) + 1);
	range_parse(evhttp_find_header(evhttp_request_get_input_headers(request), "Range"),
		    INT64_MAX, &first_byte, &end_byte);
	purpose.resumes = purpose.to_read && first_byte;
	if (purpose.to_read)
		purpose.viewer = identify(site, request, &asking->request);
	asking->purpose = purpose;
	connection->asking = asking;
	connection_wait(connection, request,
			engine_find(site->setup.engine, name, purpose, on_found, connection));
}
