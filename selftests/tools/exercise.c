// SPDX-License-Identifier: GPL-2.0
/*
 * Threads that call /dev/exedra at random, rightly and wrongly, while they close
 * it, map it, fork and take signals. It fails on an answer that the ABI does not
 * allow, and otherwise counts each call's answers. The kernel's log is the rest
 * of the verdict.
 */
#include <errno.h>
#include <exedra.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/options.h"
#include "base/random.h"
#include "base/units.h"
#include "tool.h"

#define ARRAYS 2
#define THREADS 4
#define RECENT 8
#define COOKIES 16
#define PAGE 4096
#define EVENTS_BYTES (EXEDRA_MAX_BATCH * sizeof(struct exedra_event))
#define CHILD_CALLS 10
#define ALARM_US 7000

/* The descriptor keeps its number as the file behind it is replaced. */
static struct array {
	int fd;
	atomic_uint streams[RECENT];
} arrays[ARRAYS];

static struct {
	u32 seed, seconds, calls;
	char **disks;
	u32 nr_disks;
} settings = { .seed = 1, .seconds = 10, .calls = UINT32_MAX };

/* Memory that any thread may take away, or give back. */
static void *shaky;
static atomic_ulong reads_done, reads_failed;

struct caller {
	pthread_t thread;
	struct random random;
	struct array *array;
	int disk; /* a descriptor to close after the call */
	struct exedra_read reads[EXEDRA_MAX_BATCH];
	struct exedra_event events[EXEDRA_MAX_BATCH];
	union {
		u32 words[PAGE / sizeof(u32)];
		struct exedra_setup setup;
		struct exedra_disk_add disk_add;
		struct exedra_disk_id disk_id;
		struct exedra_disk_group disk_group;
		struct exedra_stream_id stream_id;
		struct exedra_push push;
		struct exedra_events collect;
		struct exedra_release release;
		struct exedra_hasten hasten;
	};
};

#define CALL(name, number, type, weight, ...) \
	{ \
		name, number, sizeof(struct type), weight, \
		{ \
			__VA_ARGS__ \
		} \
	}

/* With the errors that Documentation/abi.md gives for each. */
static struct call {
	const char *name;
	unsigned long number;
	u32 size, weight;
	int errors[4];
	atomic_ulong done, refused;
} calls[] = {
	CALL("setup", EXEDRA_SETUP, exedra_setup, 1, EBUSY, EINTR),
	CALL("disk_add", EXEDRA_DISK_ADD, exedra_disk_add, 6, EBADF, ENOTBLK, EBUSY, EOPNOTSUPP),
	CALL("disk_stats", EXEDRA_DISK_STATS, exedra_disk_stats, 1, ENODEV),
	CALL("disk_bypass", EXEDRA_DISK_BYPASS, exedra_disk_id, 1, ENODEV),
	CALL("disk_stand_by", EXEDRA_DISK_STAND_BY, exedra_disk_id, 1, ENODEV),
	CALL("disk_restore", EXEDRA_DISK_RESTORE, exedra_disk_id, 2, ENODEV),
	CALL("disk_remove", EXEDRA_DISK_REMOVE, exedra_disk_id, 1, ENODEV, EBUSY),
	CALL("disk_group", EXEDRA_DISK_GROUP, exedra_disk_group, 2, ENODEV),
	CALL("unprotect", EXEDRA_UNPROTECT, exedra_unprotect, 1),
	CALL("stream_open", EXEDRA_STREAM_OPEN, exedra_stream_id, 4, ENOSPC),
	CALL("stream_close", EXEDRA_STREAM_CLOSE, exedra_stream_id, 4, ENOENT),
	CALL("push", EXEDRA_PUSH, exedra_push, 20, ENOENT, ENODEV, ERANGE, ENOSPC),
	CALL("events", EXEDRA_EVENTS, exedra_events, 10),
	CALL("release", EXEDRA_RELEASE, exedra_release, 20, ENOENT, EBUSY, ERANGE),
	CALL("hasten", EXEDRA_HASTEN, exedra_hasten, 5, ENOENT),
};

static u32 below(struct caller *caller, u32 limit)
{
	return random_below(&caller->random, limit);
}

static bool one_in(struct caller *caller, u32 count)
{
	return !below(caller, count);
}

static void spoil(struct caller *caller, void *data, size_t bytes)
{
	static const u32 edges[] = { 0, 1, 255, 256, PAGE, 65536, INT32_MAX, 1U << 31, UINT32_MAX };
	u32 word = one_in(caller, 3) ? below(caller, UINT32_MAX) :
				       edges[below(caller, ARRAY_SIZE(edges))];

	memcpy((u32 *)data + below(caller, bytes / sizeof(word)), &word, sizeof(word));
}

static uintptr_t address_or_worse(struct caller *caller, void *sound)
{
	const uintptr_t unsound[] = { 0, (uintptr_t)shaky, (uintptr_t)shaky + 1, -(uintptr_t)PAGE };

	return one_in(caller, 16) ? unsound[below(caller, ARRAY_SIZE(unsound))] : (uintptr_t)sound;
}

/* Few places and rounds, so that reads are shared, and overlap. */
static void make_read(struct caller *caller, struct exedra_read *read)
{
	*read = (struct exedra_read){
		.cookie = below(caller, COOKIES),
		.round = one_in(caller, 2) ? 0 : below(caller, 200),
		.sector = below(caller, 4) << (one_in(caller, 2) ? 3 : 13),
		.disk = below(caller, 2),
		.blocks = one_in(caller, 16) ? 1 + below(caller, 64) : 1 + below(caller, 2),
		.flags = below(caller, 4) & (one_in(caller, 4) ? ~0U : ~EXEDRA_READ_URGENT),
	};
	if (read->flags & EXEDRA_READ_MIRRORED)
		read->mirror_disk = (read->disk + 1 + one_in(caller, 4)) % 3;
	else if (one_in(caller, 2))
		read->flags |= EXEDRA_READ_REBUILDABLE;
	if (one_in(caller, 32))
		spoil(caller, read, sizeof(*read));
}

static void make_arguments(struct caller *caller, unsigned long number)
{
	u32 stream = caller->array->streams[below(caller, RECENT)];

	memset(caller->words, 0, sizeof(caller->words));
	switch (number) {
	case EXEDRA_SETUP:
		caller->setup.round_ns = EXEDRA_MIN_ROUND_NS << below(caller, 4);
		caller->setup.block_bytes = PAGE << below(caller, 4);
		caller->setup.pool_blocks = 1 + below(caller, 256);
		break;
	case EXEDRA_DISK_ADD:
		caller->disk = open(settings.disks[below(caller, settings.nr_disks)], O_RDONLY);
		caller->disk_add.fd = caller->disk;
		caller->disk_add.access_ns = below(caller, 10 * NS_PER_MS);
		caller->disk_add.bytes_per_s = 1ULL << (one_in(caller, 4) ? below(caller, 64) : 27);
		break;
	case EXEDRA_DISK_GROUP:
		caller->disk_group = (struct exedra_disk_group){ 0, 0, below(caller, 4),
								 below(caller, 2),
								 below(caller, 3) };
		break;
	case EXEDRA_UNPROTECT:
		break;
	case EXEDRA_STREAM_OPEN:
	case EXEDRA_STREAM_CLOSE:
		caller->stream_id.stream = stream;
		break;
	case EXEDRA_PUSH:
		caller->push.stream = stream;
		caller->push.count = 1 + below(caller, one_in(caller, 64) ? EXEDRA_MAX_BATCH : 3);
		for (u32 i = 0; i < caller->push.count; i++)
			make_read(caller, &caller->reads[i]);
		break;
	case EXEDRA_EVENTS:
		caller->collect.capacity = 1 + below(caller, 16);
		break;
	case EXEDRA_RELEASE:
		caller->release = (struct exedra_release){ 0, 0, stream, 1 + below(caller, 2),
							   below(caller, COOKIES) };
		break;
	case EXEDRA_HASTEN:
		caller->hasten = (struct exedra_hasten){ 0,
							 0,
							 stream,
							 below(caller, 2) * EXEDRA_READ_URGENT,
							 below(caller, COOKIES),
							 below(caller, 100) };
		break;
	default:
		caller->disk_id.disk = below(caller, 4);
	}
}

static bool is_allowed(const struct call *call, int error)
{
	for (size_t i = 0; i < ARRAY_SIZE(call->errors); i++)
		if (error == call->errors[i])
			return true;
	return error == EFAULT || error == EINVAL || error == E2BIG || error == ENXIO ||
	       error == ENOMEM || error == EPERM;
}

static void check_events(const struct caller *caller)
{
	require(caller->collect.count <= caller->collect.capacity, "too many events");
	for (u32 i = 0; i < caller->collect.count; i++) {
		const struct exedra_event *event = &caller->events[i];

		errno = -event->status;
		require(!errno || errno == EIO || errno == ENOBUFS || errno == ENODEV ||
				errno == ETIMEDOUT,
			"an event's status");
		require(event->stream && !event->blocks == !!event->status &&
				(event->first_block == EXEDRA_NO_BLOCK) == !event->blocks,
			"an event's blocks");
		++*(event->status ? &reads_failed : &reads_done);
	}
}

static void make_call(struct caller *caller, struct call *call)
{
	uintptr_t address = address_or_worse(caller, caller->words);

	caller->disk = -1;
	make_arguments(caller, call->number);
	caller->words[0] = call->size;
	if (one_in(caller, 8))
		spoil(caller, caller->words, call->size);
	/* After that, since an address at random could be this program's own. */
	if (call->number == EXEDRA_PUSH)
		caller->push.reads = address_or_worse(caller, caller->reads);
	if (call->number == EXEDRA_EVENTS)
		caller->collect.events = address_or_worse(caller, caller->events);

	if (ioctl(caller->array->fd, call->number, address)) {
		require(is_allowed(call, errno), call->name);
		call->refused++;
	} else {
		call->done++;
		if (call->number == EXEDRA_STREAM_OPEN)
			caller->array->streams[below(caller, RECENT)] = caller->stream_id.stream;
		if (call->number == EXEDRA_EVENTS && address == (uintptr_t)caller->words &&
		    caller->collect.events == (uintptr_t)caller->events)
			check_events(caller);
	}
	close(caller->disk);
}

static void call_any(struct caller *caller)
{
	struct call *call;

	do {
		call = &calls[below(caller, ARRAY_SIZE(calls))];
	} while (below(caller, 20) >= call->weight);
	make_call(caller, call);
}

/* The old file dies with whichever call, mapping or child has it last. */
static void reopen(struct caller *caller)
{
	int fd = open("/dev/exedra", O_RDWR);

	require(fd >= 0 && dup2(fd, caller->array->fd) >= 0, "/dev/exedra");
	close(fd);
	make_call(caller, &calls[0]);
}

static void use_mapping(struct caller *caller)
{
	size_t bytes = PAGE * (1 + below(caller, 8));
	bool writes = one_in(caller, 2);
	u8 *pool = mmap(NULL, bytes, PROT_READ | (writes ? PROT_WRITE : 0),
			one_in(caller, 2) ? MAP_SHARED : MAP_PRIVATE, caller->array->fd,
			(off_t)PAGE * below(caller, 8));

	if (pool == MAP_FAILED)
		return;
	if (writes)
		*pool = 1;
	else
		require(mprotect(pool, PAGE, PROT_WRITE), "a writable pool");
	memcpy(caller->words, pool + bytes - PAGE, PAGE);
	munmap(pool, PAGE);
	call_any(caller);
	munmap(pool + PAGE, bytes - PAGE);
}

static void use_child(struct caller *caller)
{
	pid_t child = fork();
	int status;

	require(child >= 0, "fork");
	if (!child) {
		for (u32 i = 0; i < CHILD_CALLS; i++)
			call_any(caller);
		reopen(caller);
		_exit(EXIT_SUCCESS);
	}
	usleep(below(caller, 20000));
	kill(child, SIGKILL);
	require(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child &&
			(!status || WTERMSIG(status) == SIGKILL),
		"a child");
}

static void shake(int protection)
{
	shaky = mmap(shaky, EVENTS_BYTES + PAGE, protection,
		     MAP_PRIVATE | MAP_ANONYMOUS | (shaky ? MAP_FIXED : 0), -1, 0);
	require(shaky != MAP_FAILED, "mmap");
}

static void *run(void *context)
{
	u64 end_ns = monotonic_ns() + settings.seconds * NS_PER_S;
	struct caller *caller = context;

	for (u32 i = 0; i < settings.calls && monotonic_ns() < end_ns; i++) {
		caller->array = &arrays[below(caller, ARRAYS)];
		if (!i || one_in(caller, 1000))
			reopen(caller);
		else if (one_in(caller, 500))
			use_child(caller);
		else if (one_in(caller, 50))
			use_mapping(caller);
		else if (one_in(caller, 50))
			shake(below(caller, 2) * (PROT_READ | PROT_WRITE));
		else if (one_in(caller, 20))
			poll(&(struct pollfd){ caller->array->fd, POLLIN }, 1, 20);
		else
			call_any(caller);
	}
	return NULL;
}

static void on_alarm(int number)
{
}

static void parse(char **argv)
{
	static const struct usage usage = {
		"exercise", "DISK...", 1, ANY_NUMBER,
		"Call /dev/exedra at random. The disks are only read."
	};
	const char *seed = NULL, *seconds = NULL, *most = NULL;
	const struct option_spec options[] = {
		{ "seed", "N", &seed, "of each thread's choices (1)" },
		{ "seconds", "N", &seconds, "for how long (10)" },
		{ "calls", "N", &most, "the most that each thread makes" },
		{},
	};

	settings.disks = options_parse(argv, &usage, options);
	while (settings.disks[settings.nr_disks])
		settings.nr_disks++;
	require(!parse_count("--seed", seed, 0, UINT32_MAX, &settings.seed) &&
			!parse_count("--seconds", seconds, 1, UINT32_MAX, &settings.seconds) &&
			!parse_count("--calls", most, 1, UINT32_MAX, &settings.calls),
		NULL);
}

int main(int argc, char **argv)
{
	static struct caller callers[THREADS];
	sigset_t signals;

	parse(argv);
	shake(PROT_NONE);
	for (u32 i = 0; i < ARRAYS; i++)
		arrays[i].fd = open("/dev/exedra", O_RDWR);
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm }, NULL);
	for (u32 i = 0; i < THREADS; i++) {
		callers[i].random = random_start(settings.seed, i);
		require(!pthread_create(&callers[i].thread, NULL, run, &callers[i]), "a thread");
	}
	/* So that the signal goes to those who call. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGALRM);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, ALARM_US }, { 0, ALARM_US } }, NULL);
	for (u32 i = 0; i < THREADS; i++)
		pthread_join(callers[i].thread, NULL);

	printf("{\"reads\": {\"done\": %lu, \"refused\": %lu}", reads_done, reads_failed);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		printf(", \"%s\": {\"done\": %lu, \"refused\": %lu}", calls[i].name, calls[i].done,
		       calls[i].refused);
	return puts("}") < 0;
}
