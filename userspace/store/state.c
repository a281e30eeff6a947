// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "store/locks.h"
#include "store/schema.h"
#include "store/state.h"

#define DIRECTORY_MODE 0755

/* SQLite would apply a stale log to whichever database has its name. */
static const char *const suffixes[] = { "", "-wal", "-shm" };

/* With no @to, it deletes. */
static int move_database(const char *from, const char *to)
{
	int err = 0;

	for (size_t i = 0; i < ARRAY_SIZE(suffixes) && !err; i++) {
		char *source = format_string("%s%s", from, suffixes[i]);
		char *target = format_string("%s%s", to ?: "", suffixes[i]);

		if ((to ? rename(source, target) : unlink(source)) && errno != ENOENT)
			err = fail("cannot move %s away: %m", source);
		free(source);
		free(target);
	}
	return err;
}

int state_begin(struct new_state *state, const char *directory, bool force)
{
	if (mkdir(directory, DIRECTORY_MODE) && errno != EEXIST)
		return fail("cannot make %s: %m; run as root, or give --state-dir", directory);
	*state = (struct new_state){ .directory = directory, .locks = locks_open(directory) };
	if (state->locks < 0)
		return -1;
	state->path = format_string("%s/" CATALOGUE_FILE, directory);
	state->draft_path = format_string("%s.new", state->path);

	if (!locks_set(state->locks, LOCK_ARRAY, LOCK_SOLE))
		error_set("the array of %s is in use; stop exedrad first", directory);
	else if (!force && !access(state->path, F_OK))
		error_set(
			"%s has an array already; give another --state-dir, or --force to set its catalogue aside",
			directory);
	else if (!move_database(state->draft_path, NULL))
		state->db = schema_create(state->draft_path);
	return state->db ? 0 : state_end(state, -1);
}

static int keep_old(const struct new_state *state)
{
	char *kept = NULL;
	int err;

	for (u32 number = 1; !kept || !access(kept, F_OK); number++) {
		free(kept);
		kept = format_string("%s.old%u", state->path, number);
	}
	err = move_database(state->path, access(state->path, F_OK) ? NULL : kept);
	free(kept);
	return err;
}

static int install(const struct new_state *state)
{
	int directory, err = 0;

	if (keep_old(state))
		return -1;
	directory = open(state->directory, O_RDONLY | O_CLOEXEC);
	if (directory < 0 || fsync(directory) || rename(state->draft_path, state->path) ||
	    fsync(directory))
		err = fail("cannot install %s: %m", state->path);
	if (directory >= 0)
		close(directory);
	return err;
}

int state_end(struct new_state *state, int err)
{
	if (!err)
		err = sql_script(state->db, "PRAGMA wal_checkpoint(TRUNCATE)");
	sql_close(state->db);
	err = err ?: install(state);
	if (err && state->db)
		unlink(state->draft_path);
	close(state->locks);
	free(state->path);
	free(state->draft_path);
	return err;
}
