// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>
#include <event2/http_struct.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "http/access.h"

/* Several seconds of a busy node, and at most some tens of megabytes. */
#define MOST_WAITING_LINES 8192
#define MOST_TEXT_BYTES 4096
#define LOG_MODE 0640
/* No answer has this status. Programs that read logs know it from nginx's. */
#define STATUS_CLIENT_GONE 499

struct job {
	struct access_log *log;
	struct access_line *line;
	int fd;
	bool as_json;
};

/* Root opens it, in a directory that another user may be able to write. A full pipe drops lines. */
int http_open_access_log(const struct http_settings *settings, int *fd)
{
	const char *path = settings->access_log;

	*fd = -1;
	if (!*path)
		return 0;
	*fd = strcmp(path, "-") ? open(path,
				       O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK |
					       O_NOCTTY | O_CLOEXEC,
				       LOG_MODE) :
				  fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
	return *fd < 0 ? fail("cannot open the access log %s: %m", path) : 0;
}

void access_init(struct access_log *log, const struct peers *peers)
{
	*log = (struct access_log){ peers, worker_new(), -1 };
}

static void close_file(void *fd)
{
	close(*(int *)fd);
}

void access_set_file(struct access_log *log, int fd)
{
	if (log->fd >= 0)
		worker_submit(log->writer, close_file, &log->fd, sizeof(log->fd));
	log->fd = fd;
}

void access_free(struct access_log *log)
{
	access_set_file(log, -1);
	worker_free(log->writer);
}

static char *copy_text(const char *text)
{
	return text ? format_string("%.*s", MOST_TEXT_BYTES, text) : NULL;
}

struct access_line *access_begin(const struct access_log *log, struct evhttp_request *request)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	enum evhttp_cmd_type command = evhttp_request_get_command(request);
	struct access_line *line;

	if (log->fd < 0)
		return NULL;
	line = allocate(1, sizeof(*line));
	*line = (struct access_line){
		.method = command == EVHTTP_REQ_GET  ? "GET" :
			  command == EVHTTP_REQ_HEAD ? "HEAD" :
						       "OPTIONS",
		.target = copy_text(evhttp_request_get_uri(request)),
		.minor_version = request->minor,
		.range = copy_text(evhttp_find_header(headers, "Range")),
		.referer = copy_text(evhttp_find_header(headers, "Referer")),
		.agent = copy_text(evhttp_find_header(headers, "User-Agent")),
		.time = time(NULL),
		.began_ns = monotonic_ns(),
	};
	peers_address(log->peers, request, &line->client);
	return line;
}

static void write_line(void *context)
{
	const struct job *job = context;
	char *text = (job->as_json ? access_line_json : access_line_combined)(job->line);

	if (write_all(job->fd, text, strlen(text)))
		job->log->dropped++;
	free(text);
	access_line_free(job->line);
}

void access_end(struct access_log *log, struct access_line *line, int status, u64 bytes,
		struct experience experience)
{
	const struct job job = { log, line, log->fd, log->peers->settings->access_log_is_json };

	if (!line)
		return;
	line->status = status;
	line->bytes = bytes;
	line->experience = experience;
	line->ended_ns = monotonic_ns();
	if (log->fd >= 0 && worker_backlog(log->writer) < MOST_WAITING_LINES) {
		worker_submit(log->writer, write_line, &job, sizeof(job));
		return;
	}
	log->dropped += log->fd >= 0;
	access_line_free(line);
}

static void on_complete(struct evhttp_request *request, void *log)
{
	const char *length =
		evhttp_find_header(evhttp_request_get_output_headers(request), "Content-Length");
	bool has_body = length && evhttp_request_get_command(request) == EVHTTP_REQ_GET;

	access_end(log, access_begin(log, request), evhttp_request_get_response_code(request),
		   has_body ? strtoull(length, NULL, 10) : 0, (struct experience){});
}

void access_follow(struct access_log *log, struct evhttp_request *request)
{
	evhttp_request_set_on_complete_cb(request, on_complete, log);
}

void access_unfollow(struct evhttp_request *request)
{
	evhttp_request_set_on_complete_cb(request, NULL, NULL);
}

void access_note_gone(struct access_log *log, struct evhttp_request *request)
{
	access_unfollow(request);
	access_end(log, access_begin(log, request), STATUS_CLIENT_GONE, 0, (struct experience){});
}
