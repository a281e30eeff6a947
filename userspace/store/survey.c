// SPDX-License-Identifier: GPL-2.0
/*
 * A process cannot exit while it has a read in a hung drive. So each device is
 * read by a child that holds nothing else, and can be left behind.
 */
#include <pthread.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/ioprio.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/drive.h"
#include "disk/scsi.h"
#include "store/survey.h"

/* Long enough for a drive to spin up. */
#define PATIENCE_MS 30000

/* A SCSI disk that is not ready after a reset fails a fast read at once, so that is repeated. */
#define NOT_READY_NS (10 * NS_PER_S)
#define NOT_READY_WAIT_US 500000

/* Shared with the child. What it cannot read stays zero. */
struct answer {
	u8 copies[LABEL_COPIES][LABEL_BYTES];
	bool done;
};

struct look {
	struct device device;
	struct answer *answer;
	pid_t child;
	int scsi; /* see scsi.h; -1 if an ordinary read will do, or must */
	u64 last_try_ns;
};

/* The children that have been left behind. Their devices keep their names for as long as they live. */
static struct straggler {
	char *path;
	pid_t child;
} * stragglers;
static u32 nr_stragglers;
/* A mount opens the array on several threads. */
static pthread_mutex_t stragglers_lock = PTHREAD_MUTEX_INITIALIZER;

static void leave_behind(const struct look *look)
{
	pthread_mutex_lock(&stragglers_lock);
	stragglers = grow(stragglers, nr_stragglers, sizeof(*stragglers));
	stragglers[nr_stragglers++] =
		(struct straggler){ format_string("%s", look->device.path), look->child };
	pthread_mutex_unlock(&stragglers_lock);
}

/* A helper looks at the disks again and again, and need wait for a hung one only once. */
static bool is_still_hung(const char *path)
{
	bool hung = false;

	pthread_mutex_lock(&stragglers_lock);
	for (u32 i = nr_stragglers; i--;) {
		if (!waitpid(stragglers[i].child, NULL, WNOHANG)) {
			hung |= !strcmp(stragglers[i].path, path);
			continue;
		}
		free(stragglers[i].path);
		stragglers[i] = stragglers[--nr_stragglers];
	}
	pthread_mutex_unlock(&stragglers_lock);
	return hung;
}

static enum scsi_outcome read_copy(const struct look *look, int copy)
{
	u8 *data = look->answer->copies[copy];
	enum scsi_outcome outcome = SCSI_DECLINED;

	if (look->scsi >= 0 && label_offset(copy) + LABEL_BYTES <= look->device.bytes)
		outcome = scsi_read(STDERR_FILENO, look->device.offset_bytes + label_offset(copy),
				    data, LABEL_BYTES, PATIENCE_MS);
	if (outcome != SCSI_DECLINED)
		return outcome;
	if (syscall(SYS_pread64, STDIN_FILENO, data, LABEL_BYTES, label_offset(copy)) >= 0)
		return SCSI_DONE;
	memset(data, 0, LABEL_BYTES);
	return SCSI_DECLINED;
}

/* Returns whether the device has answered, if only with errors. */
static bool read_copies(const struct look *look)
{
	bool any = false;

	for (u32 i = 0; !i || (!any && monotonic_ns() < look->last_try_ns); i++) {
		if (i)
			usleep(NOT_READY_WAIT_US);
		for (int copy = 0; copy < LABEL_COPIES; copy++) {
			enum scsi_outcome outcome = read_copy(look, copy);

			if (outcome == SCSI_SILENT)
				return false;
			any |= outcome == SCSI_DONE;
		}
	}
	return true;
}

/* It goes before other programs' I/O, so that a busy disk is not taken for a hung one. */
static void read_in_child(const struct look *look, int alive)
{
	syscall(SYS_dup3, look->device.fd, STDIN_FILENO, 0);
	syscall(SYS_dup3, alive, STDOUT_FILENO, 0);
	syscall(SYS_dup3, look->scsi, STDERR_FILENO, 0);
	syscall(SYS_close_range, STDERR_FILENO + (look->scsi >= 0), UINT32_MAX, 0);
	syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, IOPRIO_PRIO_VALUE(IOPRIO_CLASS_RT, 0));
	look->answer->done = read_copies(look);
	syscall(SYS_exit_group, EXIT_SUCCESS);
}

static int start(struct look *look, const char *path, int alive)
{
	if (device_open(&look->device, path, O_RDONLY))
		return -1;
	look->scsi = scsi_open(&look->device);
	if (look->scsi >= 0 && drive_is_set_up_for(&look->device)) {
		close(look->scsi);
		look->scsi = -1;
		look->last_try_ns = monotonic_ns() + NOT_READY_NS;
	}
	look->answer = mmap(NULL, sizeof(*look->answer), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	look->child = look->answer == MAP_FAILED || alive < 0 ? -1 : fork();
	if (!look->child)
		read_in_child(look, alive);
	if (look->scsi >= 0)
		close(look->scsi);
	return 0;
}

static enum label_found finish(struct survey *survey, struct look *look, struct sighting *sighting)
{
	enum label_found found = LABEL_UNUSABLE;

	if (look->child < 0) {
		found = label_read(&look->device, &sighting->label, &sighting->roster);
	} else if (look->answer->done) {
		found = label_choose(look->answer->copies[0], &sighting->label, &sighting->roster);
		sighting->has_first_label = label_has_magic(look->answer->copies[0]);
		waitpid(look->child, NULL, 0);
	} else {
		leave_behind(look);
		survey->unanswered = true;
		error_set("it does not answer");
	}
	if (look->answer != MAP_FAILED)
		munmap(look->answer, sizeof(*look->answer));
	return found;
}

static void collect(struct survey *survey, struct look *look)
{
	struct sighting *sighting = &survey->sightings[survey->count];
	enum label_found found = finish(survey, look, sighting);

	if (found == LABEL_UNUSABLE)
		notice("ignoring %s: %s", look->device.path, error_message());
	if (found != LABEL_VALID) {
		device_close(&look->device);
		return;
	}
	sighting->device = look->device;
	survey->count++;
}

static void look_at(struct survey *survey, char *const *paths, u32 count, bool named)
{
	struct look *looks = allocate(count, sizeof(*looks));
	int alive[2] = { -1, -1 };

	/* Without a pipe or a child, a device is read directly. */
	if (pipe2(alive, O_CLOEXEC))
		notice("warning: cannot make a pipe: %m");
	for (u32 i = 0; i < count; i++) {
		if (is_still_hung(paths[i])) {
			survey->unanswered = true;
			continue;
		}
		if (!start(&looks[i], paths[i], alive[1]))
			continue;
		survey->denied |= errno == EACCES;
		if (named)
			notice("%s", error_message());
	}
	close(alive[1]);
	while (alive[0] >= 0 && poll(&(struct pollfd){ alive[0], POLLIN }, 1, PATIENCE_MS) < 0 &&
	       errno == EINTR)
		continue;
	close(alive[0]);
	for (u32 i = 0; i < count; i++)
		if (looks[i].device.path)
			collect(survey, &looks[i]);
	free(looks);
}

void survey_take(struct survey *survey, char *const *paths)
{
	u32 count = 0;
	char **all = paths ? NULL : device_list(&count);

	while (paths && paths[count])
		count++;
	*survey = (struct survey){ .sightings = allocate(count, sizeof(*survey->sightings)) };
	look_at(survey, paths ?: all, count, paths);
	for (u32 i = 0; all && i < count; i++)
		free(all[i]);
	free(all);
}

void survey_free(struct survey *survey)
{
	for (u32 i = 0; i < survey->count; i++)
		device_close(&survey->sightings[i].device);
	free(survey->sightings);
	*survey = (struct survey){};
}
