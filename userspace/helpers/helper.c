// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "helpers/helper.h"

/*
 * A daemon that has given up root cannot signal its helpers, even by dying. So
 * each has the kernel kill it when the daemon's end of a pipe is closed.
 */
static bool hang_from(int lifeline)
{
	char byte;

	return !fcntl(lifeline, F_SETOWN, getpid()) && !fcntl(lifeline, F_SETSIG, SIGKILL) &&
	       !fcntl(lifeline, F_SETFL, O_ASYNC | O_NONBLOCK) && read(lifeline, &byte, 1) < 0;
}

static void close_all_but(u32 one, u32 other)
{
	u32 low = MIN(one, other), high = MAX(one, other);

	close_range(STDERR_FILENO + 1, low - 1, 0);
	close_range(low + 1, high - 1, 0);
	close_range(high + 1, UINT32_MAX, 0);
}

int helper_start(const char *name, helper_fn *run, const void *context)
{
	int sockets[2], lifeline[2];
	pid_t child;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) ||
	    pipe2(lifeline, O_CLOEXEC))
		return fail("cannot start %s: %m", name);
	child = fork();
	if (child < 0)
		return fail("cannot start %s: %m", name);
	if (child) {
		close(sockets[1]);
		close(lifeline[0]);
		fcntl(sockets[0], F_SETFL, O_NONBLOCK);
		return sockets[0];
	}
	close_all_but(sockets[1], lifeline[0]);
	signal(SIGCHLD, SIG_IGN);
	/* These are meant for the daemon, which needs its helpers while it drains. */
	signal(SIGHUP, SIG_IGN);
	signal(SIGTERM, SIG_IGN);
	prctl(PR_SET_NAME, name);
	if (hang_from(lifeline[0]))
		run(sockets[1], context);
	_exit(EXIT_SUCCESS);
}
