// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "plan/candidates.h"
#include "plan/choices.h"
#include "plan/plan.h"
#include "plan/stripe_unit.h"
#include "plan/unlike.h"
#include "store/report.h"

#define MOST_VIEWERS 100000
#define MOST_PRICE 1e9
#define MOST_ROUND_SECONDS 60
#define MOST_SHARES 100
#define LEAST_PARITY_GROUP 3

const struct option_spec plan_options[PLAN_SETTINGS] = {
	[PLAN_GOAL] = { "goal", "AIM", NULL,
			"most viewers, or least memory, delay or cost (viewers)" },
	[PLAN_VIEWERS] = { "viewers", "N", NULL, "carry at least so many" },
	[PLAN_MEMORY] = { "memory", "SIZE", NULL,
			  "use at most so much: the pool, the daemon and the viewers' sockets" },
	[PLAN_DELAY] = { "delay", "SECONDS", NULL, "start viewers within this, on average" },
	[PLAN_DISK_PRICE] = { "disk-price", "N", NULL, "of one (300)" },
	[PLAN_MEMORY_PRICE] = { "memory-price", "N", NULL, "of 1G (4)" },
	[PLAN_RAID] = { "raid", "MODE", NULL, "for the stripe unit: 0, 5 or degraded (0)" },
	[PLAN_PARITY_GROUP] = { "parity-group", "N", NULL, "disks in each RAID-5 group (all)" },
	[PLAN_PERCENTILE] = { "percentile", "P", NULL,
			      "of rounds that must fit; 0 for the mean (95)" },
	[PLAN_ENVELOPE] = { "envelope", "PERCENT", NULL,
			    "show the stripe units within this of the best (5)" },
	[PLAN_LEAST_VIEWERS] = { "least-viewers", "N", NULL,
				 "the lightest load of the envelope (half)" },
	[PLAN_ROUND] = { "round", "SECONDS", NULL, "for the stripe unit alone (1)" },
	[PLAN_ZONE] = { "zone", "ZONE", NULL, "for the stripe unit: mean, inner or outer (mean)" },
	[PLAN_SHARES] = { "shares", "N", NULL,
			  "merging's logical disks on the slowest disk (the best)" },
};

struct plan {
	const struct scenario *scenario;
	struct goal goal;
	struct mix mix;
	struct raid raid;
	double percentile, envelope, shares, mean_round_bytes;
	u32 least_viewers;
};

static int parse_goal(struct goal *goal, const char *const *wishes)
{
	u64 memory = 0;

	*goal = (struct goal){ .disk_price = 300, .gib_price = 4 };
	if (parse_choice("--goal", wishes[PLAN_GOAL], aim_names, &goal->aim) ||
	    parse_count("--viewers", wishes[PLAN_VIEWERS], 1, MOST_VIEWERS, &goal->viewers) ||
	    parse_size("--memory", wishes[PLAN_MEMORY], MIB, INT32_MAX * BLOCK_BYTES, &memory) ||
	    parse_real("--delay", wishes[PLAN_DELAY], 1, DAY_SECONDS, &goal->delay_s) ||
	    parse_real("--disk-price", wishes[PLAN_DISK_PRICE], 0, MOST_PRICE, &goal->disk_price) ||
	    parse_real("--memory-price", wishes[PLAN_MEMORY_PRICE], 0, MOST_PRICE,
		       &goal->gib_price))
		return -1;
	goal->memory_bytes = (double)memory;
	return 0;
}

/* With one stripe unit for all, every disk gets the same load, so the slowest is the limit. */
static int parse_raid(struct plan *plan, const char *const *wishes)
{
	static const char *const modes[] = { "0", "5", "degraded", NULL };
	static const char *const zones[] = { "mean", "inner", "outer", NULL };
	static u64 (*const rates[])(const struct profile *) = { profile_mean_rate, profile_min_rate,
								profile_max_rate };
	u32 disks = plan->mix.disks.count, zone = 0;
	struct raid *raid = &plan->raid;

	*raid = (struct raid){ RAID_0, disks, disks, 1,
			       &plan->scenario->profiles[plan->mix.order[disks - 1]] };
	plan->percentile = 95;
	plan->envelope = 5;
	if (parse_choice("--raid", wishes[PLAN_RAID], modes, &raid->mode) ||
	    parse_count("--parity-group", wishes[PLAN_PARITY_GROUP], LEAST_PARITY_GROUP, MAX_DISKS,
			&raid->parity_group) ||
	    parse_count("--round", wishes[PLAN_ROUND], 1, MOST_ROUND_SECONDS,
			&raid->round_seconds) ||
	    parse_choice("--zone", wishes[PLAN_ZONE], zones, &zone) ||
	    parse_real("--percentile", wishes[PLAN_PERCENTILE], 0, 99.9999, &plan->percentile) ||
	    parse_real("--envelope", wishes[PLAN_ENVELOPE], 0, 100, &plan->envelope) ||
	    parse_count("--least-viewers", wishes[PLAN_LEAST_VIEWERS], 1, MOST_VIEWERS,
			&plan->least_viewers))
		return -1;
	raid->bytes_per_s = rates[zone](raid->profile);
	if (raid->mode != RAID_0 &&
	    (raid->parity_group < LEAST_PARITY_GROUP || disks % raid->parity_group))
		return fail(
			"RAID-5 needs a --parity-group of at least three that divides the %u disks",
			disks);
	return 0;
}

static json_t *report_service(const struct unit_choice *choice)
{
	struct distribution blocks = busiest_blocks(choice->model, choice->clients);
	static const double percentiles[] = { 5, 25, 50, 75, 90, 95, 99 };
	json_t *report = json_object();

	report_real(report, "mean", busiest_sweep_s(choice->model, distribution_mean(&blocks)));
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++) {
		char *key = format_string("p%g", percentiles[i]);

		report_real(report, key,
			    busiest_sweep_s(choice->model,
					    distribution_quantile(&blocks, percentiles[i] / 100)));
		free(key);
	}
	distribution_free(&blocks);
	return report;
}

static json_t *report_stripe_unit(const struct plan *plan, struct candidates *candidates)
{
	const struct workload *workload = &plan->scenario->workload;
	struct partition_choice partition =
		unit_best_partition(&plan->raid, workload, plan->percentile);
	json_t *report = json_object();
	struct unit_search search;
	struct unit_choice most, choice;
	struct envelope envelope;
	u32 least;

	unit_search_init(&search, &plan->raid, workload, plan->percentile);
	most = unit_for_most_clients(&search);
	choice = plan->goal.viewers ? unit_best(&search, plan->goal.viewers) : most;
	least = MIN(plan->least_viewers ?: choice.clients / 2, choice.clients);
	envelope = unit_envelope(&search, least, choice.clients, plan->envelope);
	report_number(report, "bytes", choice.model->unit_bytes);
	report_number(report, "viewers", choice.clients);
	report_number(report, "most_viewers", most.clients);
	report_real(report, "percentile", plan->percentile);
	json_object_set_new(report, "service_s", report_service(&choice));
	report_real(report, "envelope_percent", envelope.percent);
	report_number(report, "envelope_least_viewers", least);
	report_number(report, "envelope_least_bytes", envelope.least_bytes);
	report_number(report, "envelope_most_bytes", envelope.most_bytes);
	report_number(report, "partition_disks", partition.disks);
	report_number(report, "partition_viewers", partition.clients);
	candidates->unit_bytes = choice.model->unit_bytes;
	candidates->partition_disks = partition.disks;
	unit_search_free(&search);
	return report;
}

static char *format_command(const json_t *best, const char *const *settings)
{
	static const enum setting kept[] = { SETTING_REDUNDANCY,    SETTING_STRIPE_PIECES,
					     SETTING_PLACEMENT,	    SETTING_RESERVATION,
					     SETTING_REPLICA_GROUP, SETTING_DECLUSTER };
	json_int_t partition = json_integer_value(json_object_get(best, "partition_disks"));
	char *command = NULL;
	size_t length;
	FILE *out = open_memstream(&command, &length);

	if (!out)
		return NULL;
	fprintf(out, "exedra format --striping %s --stride %s",
		json_string_value(json_object_get(best, "striping")),
		size_text(json_integer_value(json_object_get(best, "stride_bytes"))).text);
	if (partition)
		fprintf(out, " --partition %u", (u32)partition);
	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		if (settings[kept[i]])
			fprintf(out, " --%s %s", scenario_options[kept[i]].name, settings[kept[i]]);
	fputs(" DISK...", out);
	fclose(out);
	return command;
}

static json_t *report_choices(const struct plan *plan, double memory_bytes)
{
	const struct scenario *scenario = plan->scenario;
	struct costing costing = scenario->costing;
	u64 blocks[MAX_DISKS];

	costing.pool_bytes = (u64)memory_bytes;
	for (u32 disk = 0; disk < costing.nr_disks; disk++)
		blocks[disk] = scenario->profiles[disk].bytes / BLOCK_BYTES;
	return choices_report(&costing, &scenario->geometry, blocks,
			      (u32)MAX(plan->mean_round_bytes, 1));
}

static json_t *report_plan(const struct plan *plan, const char *const *settings)
{
	struct goal goal = plan->goal;
	const struct unlike unlike = { &plan->mix,
				       plan->mean_round_bytes * MS_PER_S /
					       plan->scenario->geometry.round_ms,
				       plan->shares, &goal };
	struct candidates candidates = { plan->scenario, settings, &plan->goal };
	json_t *stripe_unit = report_stripe_unit(plan, &candidates),
	       *tried = candidates_try(&candidates);
	json_t *report = json_pack("{so}", "stripe_unit", stripe_unit);
	double pool_bytes;
	char *command;

	if (!tried) {
		json_decref(report);
		return NULL;
	}
	pool_bytes = json_number_value(json_object_get(json_array_get(tried, 0), "memory_bytes"));
	/* With no bound, the last viewer would be bought with terabytes. */
	if (goal.aim == AIM_VIEWERS && !goal.memory_bytes)
		goal.memory_bytes = pool_bytes;
	command = format_command(json_array_get(tried, 0), settings);
	report_text(report, "command", command);
	report_text(report, "goal", aim_names[plan->goal.aim]);
	json_object_set_new(report, "choices", report_choices(plan, pool_bytes));
	json_object_set_new(report, "candidates", tried);
	json_object_set_new(report, "constant_rate", unlike_report(&unlike));
	free(command);
	return report;
}

json_t *plan_make(const char *const wishes[PLAN_SETTINGS], const char *const settings[SETTINGS],
		  char *const *paths)
{
	struct scenario *scenario = scenario_new(settings, paths);
	struct plan plan = { scenario };
	json_t *report = NULL;

	if (!scenario)
		return NULL;
	for (u32 i = 0; i < scenario->workload.count; i++) {
		const struct sequence *sequence = &scenario->workload.titles[i].sequence;

		plan.mean_round_bytes += (double)sequence_bytes(sequence) / sequence->rounds /
					 scenario->workload.count;
	}
	mix_init(&plan.mix, (struct disk_range){ 0, scenario->geometry.nr_disks },
		 scenario->profiles, scenario->geometry.round_ms, (u64)plan.mean_round_bytes);
	if (!parse_goal(&plan.goal, wishes) && !parse_raid(&plan, wishes) &&
	    !parse_real("--shares", wishes[PLAN_SHARES], 1, MOST_SHARES, &plan.shares))
		report = report_plan(&plan, settings);
	mix_free(&plan.mix);
	scenario_free(scenario);
	return report;
}
