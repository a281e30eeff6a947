// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <grp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "media/libav.h"
#include "media/probe.h"
#include "media/sandbox.h"
#include "media/type.h"

#define NOBODY 65534
#define NICENESS 5
/* A demuxer that spins must not hold up its caller for ever. A sound one is many times as quick. */
#define LEAST_CPU_S 300
#define BYTES_PER_CPU_S MIB
#define FINDING_MESSAGE_BYTES 512

/* The bytes of each round follow it. */
struct probed {
	u32 rounds, playable;
	char type[MAX_TYPE_BYTES + 1];
	char message[FINDING_MESSAGE_BYTES];
};

/* Once, so that no child has to. One that finds it missing says so. */
static void load_library(void)
{
	libav_load();
}

static void keep_only(unsigned int one, unsigned int other)
{
	close_range(STDERR_FILENO + 1, MIN(one, other) - 1, 0);
	close_range(MIN(one, other) + 1, MAX(one, other) - 1, 0);
	close_range(MAX(one, other) + 1, UINT_MAX, 0);
}

static int run_child(struct media *media, u32 round_ms, int output)
{
	rlim_t most_s = LEAST_CPU_S + media->bytes / BYTES_PER_CPU_S;
	struct probed probed = {};

	keep_only(media->fd, output);
	setrlimit(RLIMIT_CPU, &(struct rlimit){ most_s, most_s });
	setpriority(PRIO_PROCESS, 0, NICENESS);
	if (!geteuid() && (setgroups(0, NULL) || setgid(NOBODY) || setuid(NOBODY)))
		return EXIT_FAILURE;
	prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (!media_probe(media, 0, round_ms, true))
		probed.rounds = media->sequence.rounds;
	probed.playable = media->playable;
	snprintf(probed.type, sizeof(probed.type), "%s", media->type);
	snprintf(probed.message, sizeof(probed.message), "%s", error_message());
	return write_all(output, &probed, sizeof(probed)) ||
	       write_all(output, media->sequence.round_bytes, probed.rounds * sizeof(u32));
}

static bool has_ended_well(pid_t child)
{
	int status = -1;

	while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	return !status;
}

/* It goes into a header. */
static bool is_type(const char *type, size_t size)
{
	size_t length = 0;

	while (length < size && isprint((u8)type[length]))
		length++;
	return length && length < size && !type[length];
}

static int take_result(struct media *media, int output, char *type)
{
	struct sequence sequence = {};
	struct probed probed;
	ssize_t bytes;

	if (pread(output, &probed, sizeof(probed), 0) != sizeof(probed) ||
	    probed.rounds > MAX_TITLE_ROUNDS || !is_type(probed.type, sizeof(probed.type)))
		return -1;
	memcpy(type, probed.type, sizeof(probed.type));
	media->playable = probed.playable;
	error_set("%.*s", (int)sizeof(probed.message), probed.message);
	if (!probed.rounds)
		return 0;
	sequence.rounds = probed.rounds;
	sequence.round_bytes = allocate(probed.rounds, sizeof(u32));
	bytes = (ssize_t)(probed.rounds * sizeof(u32));
	if (pread(output, sequence.round_bytes, bytes, sizeof(probed)) != bytes ||
	    sequence_bytes(&sequence) != media->bytes) {
		free(sequence.round_bytes);
		return -1;
	}
	media->sequence = sequence;
	return 0;
}

bool sandbox_probe(struct media *media, u32 round_ms, char type[MAX_TYPE_BYTES + 1])
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	enum likeness likeness;
	pid_t child;
	int output;

	snprintf(type, MAX_TYPE_BYTES + 1, "%s",
		 media_type_of_file(media->path, media->fd, &likeness));
	media->type = type;
	if (!media->bytes || likeness == LIKE_OTHER) {
		error_set("it holds no audio or video");
		return false;
	}
	pthread_once(&once, load_library);
	output = memfd_create("probed", MFD_CLOEXEC);
	child = output < 0 ? -1 : fork();
	if (!child)
		_exit(run_child(media, round_ms, output));
	if (!has_ended_well(child) || take_result(media, output, type))
		error_set("the process that was to read its packets has failed");
	if (output >= 0)
		close(output);
	return media->sequence.rounds;
}
