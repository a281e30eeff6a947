// SPDX-License-Identifier: GPL-2.0
/* How long admission and simulation take on 64 disks, by this machine's clock. */
#include <stdio.h>

#include "sim/run.h"
#include "tool.h"

#define TWO_HOURS 7200
#define SAMPLES 501

struct medians {
	double prepare_us, admit_us;
};

static double median_us(double *ns)
{
	const size_t middle = SAMPLES / 2;

	sort_numbers(ns, SAMPLES);
	return ns[middle] / NS_PER_US;
}

/* Only admissions count, since a refusal stops early. The array fills meanwhile. */
static struct medians admit(struct scenario *scenario, u32 rounds)
{
	double prepare_ns[SAMPLES], admit_ns[SAMPLES];
	struct calendar calendar;
	struct library library;

	workload_free(&scenario->workload);
	require(!workload_add_clips(&scenario->workload, "mixed", rounds, scenario->seed) &&
			!library_fill(&library, scenario),
		NULL);
	calendar_init(&calendar, &scenario->capacity);
	for (u32 count = 0, round = 0; count < SAMPLES; round++) {
		const struct stored_title *title = &library.titles[round % library.count];
		struct booking booking = { .demand = &title->demand, .start = round + 1 };
		struct demand demand;
		u64 start_ns = monotonic_ns();

		demand_init(&demand, &title->playback, &scenario->costing);
		prepare_ns[count] = (double)(monotonic_ns() - start_ns);
		demand_free(&demand);
		calendar_advance(&calendar, round);
		start_ns = monotonic_ns();
		if (!calendar_admit(&calendar, &booking, DEFAULT_LOOKAHEAD_ROUNDS))
			admit_ns[count++] = (double)(monotonic_ns() - start_ns);
		booking_free(&booking);
	}
	calendar_free(&calendar);
	library_free(&library);
	return (struct medians){ median_us(prepare_ns), median_us(admit_ns) };
}

static double run_seconds(const char *const *settings)
{
	u64 start_ns = monotonic_ns();
	struct scenario *scenario = scenario_new(settings, (char *[]){ NULL });
	struct outcome outcome;
	struct library library;

	require(scenario && !library_fill(&library, scenario) &&
			!run_scenario(scenario, &library, &outcome),
		NULL);
	library_free(&library);
	scenario_free(scenario);
	return (double)(monotonic_ns() - start_ns) / NS_PER_S;
}

int main(void)
{
	const char *settings[SETTINGS] = { [SETTING_DISKS] = "64:cheetah", [SETTING_RUNS] = "1" };
	struct scenario *scenario = scenario_new(settings, (char *[]){ NULL });
	struct medians tenth, whole;

	require(scenario, NULL);
	tenth = admit(scenario, TWO_HOURS / 10);
	whole = admit(scenario, TWO_HOURS);
	scenario_free(scenario);
	puts("| Median, us | 12 minutes | 2 hours | Ratio |\n|---|---|---|---|");
	printf("| Admitting a viewer | %.1f | %.1f | %.1f |\n", tenth.admit_us, whole.admit_us,
	       whole.admit_us / tenth.admit_us);
	printf("| Working out a title's demand | %.1f | %.1f | %.1f |\n", tenth.prepare_us,
	       whole.prepare_us, whole.prepare_us / tenth.prepare_us);
	printf("\nOne run of 9,000 rounds: %.2f s\n", run_seconds(settings));
	return 0;
}
