// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "sim/result.h"
#include "sim/run.h"
#include "sim/sweep.h"

#define VALUE_WIDTH 16

static double percent_at(const json_t *result, const char *key)
{
	return 100 * real_at(result, key);
}

static const char *how_to_find_limit(const json_t *result)
{
	if (strcmp(text_at(result, "bottleneck"), "none"))
		return "";
	return run_is_mostly_shared(real_at(result, "shared_streams"),
				    real_at(result, "active_streams")) ?
		       "; to find a limit, give --network or --sharing off" :
		       "; to find the limit, raise --load or leave it out";
}

static void print_one(const json_t *result)
{
	printf("array           %s, %s striping, %s of buffers, %s accounting, sharing %s\n",
	       text_at(result, "disks"), text_at(result, "striping"),
	       size_text(number_at(result, "buffer_bytes")).text, text_at(result, "accounting"),
	       text_at(result, "sharing"));
	print_redundancy("redundancy      ", result);
	if (real_at(result, "space_usable") < 1)
		printf("space           %.1f%% of it holds titles\n",
		       percent_at(result, "space_usable"));
	if (json_object_get(result, "cameras"))
		printf("cameras         %" PRIu64 " are recording; %" PRIu64
		       " would fit with no viewer\n",
		       number_at(result, "cameras"), number_at(result, "cameras_fitting"));
	printf("active streams  %.1f", real_at(result, "active_streams"));
	if (number_at(result, "runs") > 1)
		printf(" +- %.1f (95%%, %" PRIu64 " runs)",
		       real_at(result, "active_streams_interval"), number_at(result, "runs"));
	if (real_at(result, "shared_streams"))
		printf("\nsharing         %.1f of them use others' reads; --sharing off stands for a larger library",
		       real_at(result, "shared_streams"));
	printf("\nrefused         %.1f%% at a load of %g\n", percent_at(result, "refused_fraction"),
	       real_at(result, "load"));
	printf("bottleneck      %s%s\n", text_at(result, "bottleneck"), how_to_find_limit(result));
	printf("start-up delay  %.1f s on average, %.1f s at most\n",
	       real_at(result, "startup_delay_mean_s"), real_at(result, "startup_delay_max_s"));
	if (json_object_get(result, "viewers_stalled"))
		printf("stalls          %.0f viewers, %.1f s in all; %.0f got an error\n",
		       real_at(result, "viewers_stalled"), real_at(result, "stall_seconds"),
		       real_at(result, "viewers_failed"));
	if (real_at(result, "seeks"))
		printf("seeks           %.0f; first byte within %.2f s for 95%%, and %.2f s for all\n",
		       real_at(result, "seeks"), real_at(result, "seek_p95_s"),
		       real_at(result, "seek_max_s"));
	if (real_at(result, "queue_max"))
		printf("queue           %.1f waiting on average, %.0f at most\n",
		       real_at(result, "queue_mean"), real_at(result, "queue_max"));
	printf("disk time       %.0f%% reserved on average, %.0f%% at most, %.0f%% imbalance\n",
	       percent_at(result, "disk_time_mean"), percent_at(result, "disk_time_max"),
	       percent_at(result, "disk_time_imbalance"));
	if (json_object_get(result, "disk_busy_mean"))
		printf("disks busy      %.0f%% of the time\n",
		       percent_at(result, "disk_busy_mean"));
	printf("buffers         %.0f%% used on average, %.0f%% at most\n",
	       percent_at(result, "buffer_use_mean"), percent_at(result, "buffer_use_max"));
	printf("network         %.0f Mbit/s\n", real_at(result, "network_mbit_per_s"));
}

static void print_sweep(const json_t *sweep)
{
	const json_t *results = json_object_get(sweep, "results");
	int series_width = json_object_get(sweep, "series") ? VALUE_WIDTH : 0;

	printf("%-*.*s%-*s streams     +-  refused  delay, s  disk time  buffers  bottleneck\n",
	       series_width, series_width, text_at(sweep, "series"), VALUE_WIDTH,
	       text_at(sweep, "sweep"));
	for (size_t i = 0; i < json_array_size(results); i++) {
		const json_t *result = json_array_get(results, i);

		printf("%-*s%-*s %7.1f %6.1f %7.1f%% %9.1f %9.0f%% %7.0f%%  %s\n", series_width,
		       series_width ? text_at(result, "series") : "", VALUE_WIDTH,
		       text_at(result, "value"), real_at(result, "active_streams"),
		       real_at(result, "active_streams_interval"),
		       percent_at(result, "refused_fraction"),
		       real_at(result, "startup_delay_mean_s"),
		       percent_at(result, "disk_time_mean"), percent_at(result, "buffer_use_mean"),
		       text_at(result, "bottleneck"));
	}
}

static void print_sweep_csv(const json_t *sweep)
{
	print_csv(json_object_get(sweep, "results"));
}

static json_t *simulate(const char *const *given, char **paths)
{
	const char *settings[SETTINGS];
	json_t *result;

	memcpy(settings, given, sizeof(settings));
	/* A few samples would fit in memory and have no limit, so in a search they stand for a large library. */
	if (!given[SETTING_LOAD] && !given[SETTING_TITLES] && !given[SETTING_ZIPF])
		settings[SETTING_SHARING] = given[SETTING_SHARING] ?: "off";
	result = result_of(settings, paths);
	if (result && !settings[SETTING_RUNS] && !settings[SETTING_HABIT] &&
	    json_is_false(json_object_get(result, "converged")))
		notice("warning: the count of streams is uncertain by over 5%%; give more --rounds");
	return result;
}

static int add_line(json_t *results, const char **settings, char **paths, const struct sweep *sweep,
		    const char *series)
{
	for (u32 i = 0; i < sweep->count; i++) {
		json_t *result, *row;

		settings[sweep->setting] = sweep->values[i];
		result = simulate(settings, paths);
		if (!result)
			return -1;
		row = json_object();
		if (series)
			report_text(row, "series", series);
		report_text(row, "value", sweep->values[i]);
		json_object_update_new(row, result);
		json_array_append_new(results, row);
	}
	return 0;
}

static json_t *simulate_sweep(const char **settings, char **paths, const char *sweep_text,
			      const char *series_text)
{
	json_t *report = json_object(), *results = json_array();
	struct sweep sweep, series = {};
	int err = sweep_parse(&sweep, sweep_text, settings);

	report_text(report, "sweep", scenario_options[sweep.setting].name);
	if (!err && series_text) {
		err = sweep_parse(&series, series_text, settings);
		if (!err && series.setting == sweep.setting)
			err = fail("--sweep and --series must vary different settings");
		report_text(report, "series", scenario_options[series.setting].name);
	} else if (!err) {
		err = add_line(results, settings, paths, &sweep, NULL);
	}
	for (u32 i = 0; i < series.count && !err; i++) {
		settings[series.setting] = series.values[i];
		err = add_line(results, settings, paths, &sweep, series.values[i]);
	}
	json_object_set_new(report, "results", results);
	sweep_free(&sweep);
	sweep_free(&series);
	if (err)
		json_decref(report);
	return err ? NULL : report;
}

int command_simulate(char **argv)
{
	static const struct usage usage = {
		"exedra simulate", "[FILE...]", 0, ANY_NUMBER,
		"Find how many viewers an array would carry. A FILE is media or a trace."
	};
	const char *settings[SETTINGS] = {}, *sweep = NULL, *series = NULL, *plot = NULL;
	const char *figure = "active_streams", *csv = NULL;
	struct option_spec options[] = {
		[SETTINGS] = { "sweep", "NAME=VALUES", &sweep,
			       "vary a setting: disks=4,16 or load=0.1..1/0.1" },
		{ "series", "NAME=VALUES", &series, "repeat the sweep for each of these" },
		{ "plot", "FILE", &plot, "draw the sweep as SVG" },
		{ "figure", "KEY", &figure, "what to draw (active_streams)" },
		{ "csv", NULL, &csv, "print the result as CSV" },
		OPTION_JSON,
		{},
	};
	json_t *report;
	char **paths;
	int err = 0;

	for (int i = 0; i < SETTINGS; i++) {
		options[i] = scenario_options[i];
		options[i].result = &settings[i];
	}
	paths = options_parse(argv, &usage, options);
	memory_enforce_limit(TOO_LARGE_TO_SIMULATE);
	if (csv && option_json)
		return fail("give either --csv or --json");
	if (!sweep && (plot || series))
		return fail("--plot and --series need a --sweep");
	if (!sweep)
		return print_result(simulate(settings, paths), csv ? print_csv : print_one);

	report = simulate_sweep(settings, paths, sweep, series);
	if (report && plot)
		err = plot_sweep(plot, report, figure);
	return print_result(report, csv ? print_sweep_csv : print_sweep) ?: err;
}
