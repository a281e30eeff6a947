// SPDX-License-Identifier: GPL-2.0
#include "plan/goal.h"
#include "store/report.h"

const char *const aim_names[] = { "viewers", "memory", "delay", "cost", NULL };

/* Viewers beyond those that are wanted are worth nothing. */
static double useful_viewers(const struct goal *goal, const struct offer *offer)
{
	return MAX(goal->viewers ? MIN(offer->viewers, goal->viewers) : offer->viewers, 1);
}

double goal_cost_per_viewer(const struct goal *goal, const struct offer *offer)
{
	return (offer->disks * goal->disk_price + offer->memory_bytes / GIB * goal->gib_price) /
	       useful_viewers(goal, offer);
}

bool goal_lacks_memory(const struct goal *goal, const struct offer *offer)
{
	return goal->memory_bytes && offer->memory_bytes > goal->memory_bytes;
}

bool goal_is_met(const struct goal *goal, const struct offer *offer)
{
	return offer->viewers >= MAX(goal->viewers, 1) && !goal_lacks_memory(goal, offer) &&
	       (!goal->delay_s || offer->delay_s <= goal->delay_s);
}

/* Lower is better. */
static double score(const struct goal *goal, const struct offer *offer)
{
	switch (goal->aim) {
	case AIM_MEMORY:
		return offer->memory_bytes / useful_viewers(goal, offer);
	case AIM_DELAY:
		return offer->delay_s;
	case AIM_COST:
		return goal_cost_per_viewer(goal, offer);
	default:
		return -offer->viewers;
	}
}

bool goal_prefers(const struct goal *goal, const struct offer *offer, const struct offer *other)
{
	if (goal_is_met(goal, offer) != goal_is_met(goal, other))
		return goal_is_met(goal, offer);
	if (goal_is_met(goal, offer))
		return score(goal, offer) < score(goal, other);
	if (goal_lacks_memory(goal, offer) || goal_lacks_memory(goal, other))
		return offer->memory_bytes < other->memory_bytes;
	return offer->viewers > other->viewers;
}

json_t *goal_report(const struct goal *goal, const struct offer *offer)
{
	json_t *report = json_object();

	report_real(report, "viewers", offer->viewers);
	report_number(report, "memory_bytes", (u64)offer->memory_bytes);
	report_real(report, "startup_delay_s", offer->delay_s);
	report_real(report, "cost_per_viewer", goal_cost_per_viewer(goal, offer));
	json_object_set_new(report, "meets_goal", json_boolean(goal_is_met(goal, offer)));
	return report;
}
