// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "store/title.h"

static int add_recordings(const struct store *store, json_t *report)
{
	struct recording *recordings;
	int count = recordings_list(store, &recordings);

	json_object_set_new(report, "recordings", report_recordings(recordings, MAX(count, 0)));
	free(recordings);
	return MIN(count, 0);
}

json_t *report_stored_array(void (*add)(const struct store *store, const struct census *census,
					json_t *report))
{
	struct census *census;
	struct store store;
	json_t *report;

	if (store_open(&store, option_state_dir, STORE_READ))
		return NULL;
	census = allocate(1, sizeof(*census));
	report = census_take(census, &store) ? NULL : report_array(&store, census);
	if (report && add_recordings(&store, report)) {
		json_decref(report);
		report = NULL;
	}
	if (report && add)
		add(&store, census, report);
	free(census);
	store_close(&store);
	return report;
}

/* A running daemon knows more than the disks do, so it is asked first. */
static json_t *gather(void)
{
	json_t *report = NULL;
	struct store store;
	int serving;

	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return NULL;
	serving = title_reap(&store) ?: control_ask(option_state_dir, "status", &report);
	store_close(&store);
	return serving ? report : report_stored_array(NULL);
}

int command_status(char **argv)
{
	static const struct usage usage = {
		"exedra status", NULL, 0, 0,
		"Show the disks and the viewers. Exits with 1 if the array is not healthy."
	};
	const char *watch = NULL;
	const struct option_spec options[] = {
		{ "watch", NULL, &watch, "follow the daemon, second by second" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	json_t *report;
	bool healthy;

	options_parse(argv, &usage, options);
	report = gather();
	if (report && watch) {
		json_decref(report);
		return watch_daemon();
	}
	healthy = json_is_true(json_object_get(report, "healthy"));
	if (print_result(report, print_array))
		return -1;
	return healthy ? 0 : fail("the array is not healthy; see the advice above");
}
