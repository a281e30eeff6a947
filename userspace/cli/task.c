// SPDX-License-Identifier: GPL-2.0
/* Running a long task with a progress bar, and keeping in step with the daemon. */
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"

#define FOLLOW_US 500000
#define VIEWERS_WAIT_S 5
#define DAEMON_TRIES 60
#define DAEMON_WAIT_US 500000

static void show(void *name, u64 done_bytes, u64 total_bytes)
{
	print_progress(name, done_bytes, total_bytes);
}

/* Returns as mend_run() does. */
static int run_to_end(struct store *store, struct mend *mend)
{
	int done;

	for (bool told = false; (done = mend_run(store, mend)) < 0 && mend->awaits_viewers;
	     told = true) {
		if (!told)
			notice("the titles have moved; waiting for those who are watching them on the old disk");
		mend->awaits_viewers = false;
		sleep(VIEWERS_WAIT_S);
	}
	return done;
}

int run_task(struct store *store, struct mend *mend, const char *name)
{
	struct progress progress;
	u64 followed_bytes = 0;
	int done;

	mend->report = show;
	mend->context = (void *)name;
	mend->ask_part = control_rebuild_part;
	mend->state_dir = option_state_dir;
	for (bool told = false; !(done = run_to_end(store, mend)); told = true) {
		if (!told)
			notice("exedrad or another command is doing this already; waiting for it to finish");
		usleep(FOLLOW_US);
		done = progress_load(store->db, mend->task, &progress);
		if (done <= 0)
			break;
		print_progress(name, progress.done_bytes, progress.total_bytes);
		followed_bytes = progress.total_bytes;
	}
	mend->checked_bytes = MAX(mend->checked_bytes, followed_bytes);
	print_progress_end();
	return done < 0 ? fail("%s; run the command again to resume", error_message()) : 0;
}

void ask_daemon(bool shunned[MAX_DISKS])
{
	json_t *report = NULL;

	control_ask(option_state_dir, "status", &report);
	for (u32 i = 0; i < MAX_DISKS; i++)
		shunned[i] = report && strcmp(text_at(report_find_disk(report, i), "state"), "ok");
	json_decref(report);
}

void ask_daemon_about(const char *path, bool served[MAX_DISKS])
{
	json_t *report = NULL;
	struct stat wanted, its;

	control_ask(option_state_dir, "status", &report);
	for (u32 i = 0; i < MAX_DISKS; i++)
		served[i] = report_find_disk(report, i) && !stat(path, &wanted) &&
			    !stat(text_at(report_find_disk(report, i), "device"), &its) &&
			    S_ISBLK(its.st_mode) && its.st_rdev == wanted.st_rdev;
	json_decref(report);
}

int check_daemon_can_follow(bool to_parity)
{
	json_t *report = NULL;
	int err = MIN(control_ask(option_state_dir, "status", &report), 0);
	const json_t *ready = json_object_get(report, "parity_ready");

	if (report && !ready)
		err = fail("the exedrad that is running is of an earlier release: restart it");
	else if (to_parity && json_is_false(ready))
		err = fail(
			"exedrad cannot serve parity: stop it, load the module of this release, and start it again");
	json_decref(report);
	return err;
}

/* Only then may another disk fail, or a title be restriped onto this one. */
static int wait_for_daemon(u32 disk)
{
	for (int i = 0; i < DAEMON_TRIES; i++) {
		bool shunned[MAX_DISKS];

		ask_daemon(shunned);
		if (!shunned[disk])
			return 0;
		usleep(DAEMON_WAIT_US);
	}
	return fail("exedrad has not taken disk %u; see its log, then run the command again", disk);
}

int rebuild_disk(struct store *store, struct mend *mend, const char *path)
{
	if (run_task(store, mend, path) || store_reload(store) || !store_device(store, mend->task))
		return -1;
	return wait_for_daemon(mend->task);
}
