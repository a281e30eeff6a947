// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "protocol/control.h"
#include "record/promise.h"

#define ANSWER_TIMEOUT_MS 10000

void promise_end(struct promise *promise)
{
	if (promise->socket >= 0)
		close(promise->socket);
	promise->socket = -1;
	promise->awaits_answer = false;
	promise->answer = (struct recorder_answer){};
}

/* Each of these two returns whether the daemon is still there. A message is written at once, so it comes whole. */
static bool send_report(struct promise *promise)
{
	if (promise->socket < 0)
		promise->socket =
			control_connect(promise->state_dir, RECORDER_SOCKET, SOCK_NONBLOCK);
	promise->report.version = RECORDER_VERSION;
	promise->awaits_answer = true;
	promise->next_ns = monotonic_ns() + NS_PER_S;
	return promise->socket >= 0 &&
	       send(promise->socket, &promise->report, sizeof(promise->report), MSG_NOSIGNAL) ==
		       sizeof(promise->report);
}

static bool take_answer(struct promise *promise)
{
	ssize_t got = recv(promise->socket, &promise->answer, sizeof(promise->answer), 0);

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	promise->awaits_answer = false;
	return got == sizeof(promise->answer) && promise->answer.version == RECORDER_VERSION;
}

static void do_without(struct promise *promise)
{
	promise_end(promise);
	if (!promise->has_warned)
		notice("warning: no exedrad of this release is running, so no time on the disks is reserved for '%s' until one is",
		       promise->report.name);
	promise->has_warned = true;
}

static int refuse(const struct promise *promise)
{
	struct size_text peak = size_text(promise->report.terms.peak);

	if (promise->answer.fitting_peak < KIB)
		return fail(
			"the disks have no time for a peak of %s a second, nor for any other now",
			peak.text);
	return fail("the disks have no time for a peak of %s a second; --peak %" PRIu64
		    "K would fit",
		    peak.text, (u64)(promise->answer.fitting_peak / KIB));
}

int promise_ask(struct promise *promise)
{
	struct terms *terms = &promise->report.terms;

	promise->socket = -1;
	if (!send_report(promise) ||
	    poll(&(struct pollfd){ promise->socket, POLLIN }, 1, ANSWER_TIMEOUT_MS) <= 0 ||
	    !take_answer(promise))
		do_without(promise);
	if (promise->answer.verdict != VERDICT_SERVED)
		return refuse(promise);
	if (terms->first_disk == ANY_PARTITION)
		terms->first_disk = promise->answer.first_disk;
	promise->report.resumes = true;
	return 0;
}

void promise_keep(struct promise *promise)
{
	bool is_there = promise->socket < 0 || take_answer(promise);

	if (is_there && !promise->awaits_answer &&
	    (promise->socket < 0 || monotonic_ns() >= promise->next_ns))
		is_there = send_report(promise);
	if (!is_there) {
		do_without(promise);
	} else if (promise->has_warned && promise->answer.version) {
		notice("exedrad has reserved time on the disks for '%s'", promise->report.name);
		promise->has_warned = false;
	}
}
