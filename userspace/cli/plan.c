// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "plan/plan.h"

static void print_offer(const char *name, const json_t *offer)
{
	u64 memory = number_at(offer, "total_memory_bytes") ?: number_at(offer, "memory_bytes");

	printf("  %-22s %7.0f %8s %8.1f %8.2f  ", name, real_at(offer, "viewers"),
	       size_text(memory).text, real_at(offer, "startup_delay_s"),
	       real_at(offer, "cost_per_viewer"));
}

static void print_heading(const char *text, const char *last_column)
{
	printf("\n%s\n  %-22s %7s %8s %8s %8s  %s\n", text, "", "viewers", "memory", "delay, s",
	       "cost", last_column);
}

static void print_candidates(const json_t *candidates)
{
	print_heading("Each setting, simulated under more demand than fits, the best first:",
		      "limited by");
	for (size_t i = 0; i < json_array_size(candidates); i++) {
		const json_t *candidate = json_array_get(candidates, i);
		u32 partition = number_at(candidate, "partition_disks");
		char *name = partition ? format_string("partitions of %u", partition) : NULL;

		print_offer(name ?: text_at(candidate, "striping"), candidate);
		printf("%s%s\n", text_at(candidate, "bottleneck"),
		       json_is_true(json_object_get(candidate, "meets_goal")) ?
			       "" :
			       "; misses the goal");
		free(name);
	}
}

static void print_stripe_unit(const json_t *unit)
{
	const json_t *service = json_object_get(unit, "service_s");

	puts("\nWith fixed stripe units and no admission calendar, as on RAID (Shenoy and Vin):");
	printf("  the best unit for %" PRIu64 " viewers is %s, and %" PRIu64
	       " viewers fit at most\n",
	       number_at(unit, "viewers"), size_text(number_at(unit, "bytes")).text,
	       number_at(unit, "most_viewers"));
	printf("  the busiest disk then takes %.2f s on average, %.2f s at 95%% and %.2f s at 99%%\n",
	       real_at(service, "mean"), real_at(service, "p95"), real_at(service, "p99"));
	printf("  %s to %s are within %g%% of the best, from %" PRIu64 " viewers on\n",
	       size_text(number_at(unit, "envelope_least_bytes")).text,
	       size_text(number_at(unit, "envelope_most_bytes")).text,
	       real_at(unit, "envelope_percent"), number_at(unit, "envelope_least_viewers"));
	printf("  partitions of %" PRIu64 " are best, and carry %" PRIu64 " viewers in all\n",
	       number_at(unit, "partition_disks"), number_at(unit, "partition_viewers"));
}

static void print_constant_rate(json_t *techniques)
{
	const char *name;
	json_t *technique;

	print_heading(
		"At a constant rate, with the best period; delay is the worst (Zimmermann and Ghandeharizadeh):",
		"logical disks");
	json_object_foreach(techniques, name, technique) {
		const json_t *fragments = json_object_get(technique, "fragment_bytes");

		if (json_is_null(technique))
			continue;
		print_offer(name, technique);
		printf("%" PRIu64 ", with blocks of %s", number_at(technique, "logical_disks"),
		       size_text(number_at(technique, "block_bytes")).text);
		for (size_t i = 0; i < json_array_size(fragments) && json_array_size(fragments) > 1;
		     i++)
			printf(" %c %s", i ? '+' : '=',
			       size_text((u64)json_number_value(json_array_get(fragments, i)))
				       .text);
		putchar('\n');
	}
}

static void print_answer(const json_t *plan)
{
	const json_t *best = json_array_get(json_object_get(plan, "candidates"), 0);
	const char *goal = text_at(plan, "goal");

	if (json_is_true(json_object_get(best, "meets_goal")))
		printf("For %s %s", strcmp(goal, "viewers") ? "the least" : "the most", goal);
	else
		fputs("The goal cannot be met. To come nearest", stdout);
	printf(", make the array with\n\n    %s\n\n", text_at(plan, "command"));
	printf("and set 'pool = %" PRIu64 "M' in exedrad.conf.\n",
	       div_round_up(number_at(best, "memory_bytes"), MIB));
	printf("It carries %.0f viewers, and then takes %s of memory in all.\n",
	       real_at(best, "viewers"), size_text(number_at(best, "total_memory_bytes")).text);
}

static void print_explanation(const json_t *plan)
{
	print_answer(plan);
	print_candidates(json_object_get(plan, "candidates"));
	print_choices(plan);
	print_stripe_unit(json_object_get(plan, "stripe_unit"));
	print_constant_rate(json_object_get(plan, "constant_rate"));
}

int command_plan(char **argv)
{
	static const struct usage usage = {
		"exedra plan", "[FILE...]", 0, ANY_NUMBER,
		"Find the best settings for an array. A FILE is a sample title or a trace."
	};
	static const enum setting taken[] = {
		SETTING_DISKS,	      SETTING_NETWORK,	     SETTING_REDUNDANCY, SETTING_PLACEMENT,
		SETTING_RESERVATION,  SETTING_REPLICA_GROUP, SETTING_DECLUSTER,	 SETTING_WORKLOAD,
		SETTING_COLUMN,	      SETTING_UNIT,	     SETTING_FPS,	 SETTING_SEED,
		SETTING_STRIPE_PIECES
	};
	struct option_spec options[ARRAY_SIZE(taken) + PLAN_SETTINGS + 3] = {}, *option = options;
	const char *settings[SETTINGS] = {}, *wishes[PLAN_SETTINGS] = {};
	const char *explain = NULL;
	json_t *plan;
	bool met;

	for (size_t i = 0; i < ARRAY_SIZE(taken); i++, option++) {
		*option = scenario_options[taken[i]];
		option->result = &settings[taken[i]];
	}
	for (int i = 0; i < PLAN_SETTINGS; i++, option++) {
		*option = plan_options[i];
		option->result = &wishes[i];
	}
	*option++ = (struct option_spec){
		"explain", NULL, &explain,
		"also show the settings that were tried, and the papers' analyses"
	};
	*option = (struct option_spec)OPTION_JSON;
	memory_enforce_limit(TOO_LARGE_TO_SIMULATE);
	plan = plan_make(wishes, settings, options_parse(argv, &usage, options));
	met = json_is_true(json_object_get(json_array_get(json_object_get(plan, "candidates"), 0),
					   "meets_goal"));
	if (print_result(plan, explain ? print_explanation : print_answer))
		return -1;
	return met ? 0 : fail("no setting meets the goal; add disks or memory, or ask for less");
}
