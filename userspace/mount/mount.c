// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/worker.h"
#include "media/file.h"
#include "mount/files.h"
#include "mount/ops.h"
#include "mount/staging.h"
#include "mount/stores.h"

/*
 * Readers who wait for slack must not take all the places in the kernel's queue, or all the threads,
 * from those who have a promise.
 */
#define MOST_REQUESTS 8192
#define MOST_THREADS (2 * MOST_REQUESTS)
#define IDLE_THREADS 32
#define EVICTION_POLL_MS 10

/* With automatic invalidation, a read would ask for attributes first. Direct reads that overtake each other would look like seeks. */
static void on_init(void *context, struct fuse_conn_info *connection)
{
	const struct mount *mount = context;

	connection->want &=
		~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_ASYNC_DIO | FUSE_CAP_HANDLE_KILLPRIV);
	connection->max_background = MOST_REQUESTS;
	connection->congestion_threshold = MOST_REQUESTS;
	notice("mounted on %s", mount->settings->directory);
	sd_notify(false, "READY=1");
}

static void __printf(2, 0) on_log(enum fuse_log_level level, const char *format, va_list args)
{
	char *text;

	if (level > FUSE_LOG_NOTICE || vasprintf(&text, format, args) < 0)
		return;
	notice("%.*s", (int)strcspn(text, "\n"), text);
	free(text);
}

static struct fuse_session *new_session(struct mount *mount)
{
	const struct mount_settings *settings = mount->settings;
	char *options =
		format_string("-ofsname=exedra,subtype=exedra,default_permissions,noatime%s%s",
			      settings->allow_other || settings->owner != geteuid() ?
				      ",allow_other" :
				      "",
			      settings->read_only ? ",ro" : "");
	struct fuse_args args = FUSE_ARGS_INIT(2, ((char *[]){ "exedra", options, NULL }));
	struct fuse_lowlevel_ops ops = { .init = on_init };
	struct fuse_session *session;

	tree_ops_fill(&ops);
	listing_ops_fill(&ops);
	file_ops_fill(&ops);
	fuse_set_log_func(on_log);
	session = fuse_session_new(&args, &ops, sizeof(ops), mount);
	fuse_opt_free_args(&args);
	free(options);
	return session;
}

static int answer_requests(struct fuse_session *session)
{
	struct fuse_loop_config *config = fuse_loop_cfg_create();
	int result;

	if (!config)
		return fail("out of memory");
	fuse_loop_cfg_set_max_threads(config, MOST_THREADS);
	fuse_loop_cfg_set_idle_threads(config, IDLE_THREADS);
	result = fuse_session_loop_mt(session, config);
	fuse_loop_cfg_destroy(config);
	return result < 0 ? fail("the connection to the kernel has failed: %s", strerror(-result)) :
			    0;
}

/* An eviction may be waiting in the kernel for a page, and only the answer to its read can end that. */
static void end_evictions(struct mount *mount)
{
	struct pollfd connection = { fuse_session_fd(mount->session), POLLIN };
	struct fuse_buf request = {};

	mount->stopping = true;
	fuse_session_reset(mount->session);
	while (worker_backlog(mount->evictor))
		if (poll(&connection, 1, EVICTION_POLL_MS) > 0 &&
		    fuse_session_receive_buf(mount->session, &request) > 0)
			fuse_session_process_buf(mount->session, &request);
	free(request.mem);
	worker_free(mount->evictor);
}

/* Its release will not come now. One that is still being written must not replace what it would have. */
static void store_if_closed(struct file *file)
{
	if (!file->dirty || file->failed || file->removed)
		return;
	if (!file->closed)
		notice("warning: inode %" PRId64
		       " was still being written, so it has not been stored",
		       file->inode);
	else if (staging_store(file))
		notice("%s", error_message());
}

static int serve(struct mount *mount, const char *directory)
{
	int err;

	mount->session = new_session(mount);
	if (!mount->session)
		return fail("cannot start libfuse");
	if (fuse_set_signal_handlers(mount->session) ||
	    fuse_session_mount(mount->session, directory)) {
		err = fail("cannot mount on %s; that takes /dev/fuse, and root or fusermount3",
			   directory);
	} else {
		mount->evictor = worker_new();
		err = answer_requests(mount->session);
		end_evictions(mount);
		fuse_session_unmount(mount->session);
		files_each(mount, store_if_closed);
	}
	fuse_remove_signal_handlers(mount->session);
	fuse_session_destroy(mount->session);
	return err;
}

/* The mount would wait for itself. */
static int check_outside(const char *directory, const char *path, const char *what)
{
	char *real = realpath(path, NULL);
	bool inside = real && name_is_within(real, directory);

	free(real);
	return inside ? fail("%s, %s, is within %s; mount it elsewhere", what, path, directory) : 0;
}

/* The caller frees it. What a mount that was killed has left there is taken away. */
static char *find_directory(const struct mount_settings *settings)
{
	struct statvfs space;
	struct stat st;
	char *real;

	if (statvfs(settings->directory, &space) && errno == ENOTCONN)
		umount2(settings->directory, MNT_DETACH | UMOUNT_NOFOLLOW);
	real = realpath(settings->directory, NULL);
	if (!real || stat(real, &st))
		error_set("cannot mount on %s: %m", settings->directory);
	else if (!S_ISDIR(st.st_mode))
		error_set("cannot mount on %s: it is not a directory", settings->directory);
	else if (!check_outside(real, settings->state_dir, "the state directory") &&
		 !check_outside(real, media_spool_directory(), "the directory for temporary files"))
		return real;
	free(real);
	return NULL;
}

static int serve_array(struct mount *mount, const char *directory)
{
	const struct mount_settings *settings = mount->settings;
	const struct store *store = &mount->looking.store;
	int err;

	if (store_has_slots(store))
		return fail("it cannot be mounted yet: " HOW_TO_UPGRADE);
	mount->round_ms = store->array.geometry.round_ms;
	if (store_open(&mount->editing.store, settings->state_dir, STORE_CATALOGUE))
		return -1;
	mount->stores = stores_new(settings->state_dir, !settings->read_only);
	err = mount->stores ? serve(mount, directory) : -1;
	if (mount->stores && stores_free(mount->stores))
		err = -1;
	store_close(&mount->editing.store);
	return err;
}

int mount_run(const struct mount_settings *settings)
{
	struct mount mount = { settings, .editing.lock = PTHREAD_MUTEX_INITIALIZER,
			       .looking.lock = PTHREAD_MUTEX_INITIALIZER,
			       .files_lock = PTHREAD_MUTEX_INITIALIZER };
	char *directory = find_directory(settings);
	int err = directory ?
			  store_open(&mount.looking.store, settings->state_dir, STORE_CATALOGUE) :
			  -1;

	/* A shell starts a background job with the first ignored, and libfuse would leave it so. */
	signal(SIGINT, SIG_DFL);
	signal(SIGXFSZ, SIG_IGN);
	/* Each file that is open on the mount takes up to four. */
	allow_many_files();
	if (!err) {
		mount.catalogue_file = open(sqlite3_db_filename(mount.looking.store.db, "main"),
					    O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
		err = mount.catalogue_file < 0 ? fail("cannot open the catalogue: %m") :
						 serve_array(&mount, directory);
		store_close(&mount.looking.store);
		if (mount.catalogue_file >= 0)
			close(mount.catalogue_file);
	}
	free(directory);
	return err;
}
