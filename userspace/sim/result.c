// SPDX-License-Identifier: GPL-2.0
#include "sim/cameras.h"
#include "base/error.h"
#include "sim/result.h"
#include "sim/run.h"
#include "store/report.h"

static void report_outcome(json_t *result, const struct outcome *outcome, bool has_habit)
{
	double refused = outcome->figures[FIGURE_REFUSED];
	double asked = refused + outcome->figures[FIGURE_ADMITTED];

	for (int i = 0; i < (has_habit ? FIGURE_SHARED_STREAMS : FIGURE_STALLED); i++)
		report_real(result, figure_names[i], outcome->figures[i]);
	report_real(result, "active_streams_interval", outcome->interval);
	report_real(result, "refused_fraction", refused ? refused / asked : 0);
	report_text(result, "bottleneck", resource_names[run_bottleneck(outcome)]);
	report_number(result, "runs", outcome->runs);
	json_object_set_new(result, "converged", json_boolean(outcome->converged));
	report_real(result, "arrivals_per_round", outcome->arrivals_per_round);
	report_number(result, "lookahead_rounds", outcome->lookahead_rounds);
}

static void report_scenario(json_t *result, const struct scenario *scenario, double load)
{
	report_text(result, "striping", striping_text(scenario->striping).text);
	report_text(result, "accounting", accounting_names[scenario->costing.accounting]);
	report_redundancy(result, &scenario->costing.redundancy);
	report_text(result, "habit",
		    scenario->has_habit ? habit_names[scenario->viewing.habit] : NULL);
	report_real(result, "load", load);
	report_number(result, "stride_bytes", scenario->geometry.stride_blocks * BLOCK_BYTES);
	report_number(result, "buffer_bytes",
		      scenario->costing.pool_bytes / BLOCK_BYTES * BLOCK_BYTES);
	report_number(result, "warmup_rounds", scenario->warmup_rounds);
	report_number(result, "rounds", scenario->rounds);
	report_number(result, "seed", scenario->seed);
}

static json_t *report_titles(const struct library *library)
{
	json_t *titles = json_array();

	for (u32 i = 0; i < library->count; i++) {
		const struct descriptor *desc = &library->titles[i].desc;
		json_t *title = json_object();

		report_text(title, "name", library->titles[i].name);
		report_number(title, "rounds", desc->sequence.rounds);
		report_number(title, "bytes", desc->bytes);
		report_number(title, "mean_round_bytes", desc->bytes / desc->sequence.rounds);
		report_number(title, "peak_round_bytes", sequence_peak(&desc->sequence));
		report_number(title, "first_disk", library->titles[i].first_disk);
		report_text(title, "striping", striping_text(library->titles[i].striping).text);
		json_array_append_new(titles, title);
	}
	return titles;
}

json_t *result_of(const char *const settings[SETTINGS], char *const *paths)
{
	struct scenario *scenario = scenario_new(settings, paths);
	struct outcome outcome;
	json_t *result = NULL;
	struct library library = {};
	u32 fitting;

	if (!scenario)
		return NULL;
	redundancy_warn(&scenario->costing.redundancy);
	fitting = scenario->camera_peak ? cameras_fitting(scenario) : 0;
	if (scenario->cameras > fitting) {
		error_set("only %u such cameras fit; give fewer --cameras", fitting);
	} else if (!library_fill(&library, scenario) &&
		   !run_scenario(scenario, &library, &outcome)) {
		result = json_object();
		report_outcome(result, &outcome, scenario->has_habit);
		report_real(result, "space_used", library_space_used(&library, scenario));
		report_text(result, "disks", settings[SETTING_DISKS] ?: DEFAULT_DISKS);
		report_scenario(result, scenario, outcome.load);
		report_real(result, "fill", scenario->fill);
		report_real(result, "space_usable", library_space_usable(&library));
		report_text(result, "sharing", scenario->sharing ? "on" : "off");
		report_real(result, figure_names[FIGURE_SHARED_STREAMS],
			    outcome.figures[FIGURE_SHARED_STREAMS]);
		if (scenario->has_habit || scenario->times_sweeps)
			report_real(result, figure_names[FIGURE_DISK_BUSY],
				    outcome.figures[FIGURE_DISK_BUSY]);
		if (scenario->camera_peak) {
			report_number(result, "cameras", scenario->cameras);
			report_number(result, "cameras_fitting", fitting);
		}
		report_number(result, "round_ms", scenario->geometry.round_ms);
		json_object_set_new(result, "titles", report_titles(&library));
	}
	library_free(&library);
	scenario_free(scenario);
	return result;
}
