// SPDX-License-Identifier: GPL-2.0
#include "admission/headroom.h"
#include "model/sizing.h"

void sample_title_init(struct sample_title *title, const struct descriptor *desc,
		       const struct costing *costing, const struct capacity *capacity,
		       u32 lookahead_rounds)
{
	struct playback playback;
	struct descriptor cut;

	sizing_cut(&cut, desc, costing);
	playback_init(&playback, &cut, 0, desc->bytes);
	playback_cut_head(&playback);
	demand_init(&title->demand, &playback, costing);
	need_init(&title->need, &title->demand, costing, capacity);
	title->starts = seats_starts(&playback, 0, lookahead_rounds);
	sizing_free(&cut);
}

void sample_title_free(struct sample_title *title)
{
	demand_free(&title->demand);
	need_free(&title->need);
}

u32 headroom_of_disks(const struct descriptor *desc, const struct costing *costing)
{
	struct seats idle = { .margin_percent = DEFAULT_MARGIN_PERCENT };
	struct capacity *capacity = &idle.calendar.capacity;
	struct sample_title title;
	enum resource lacking;
	u32 viewers;

	capacity_set_disks(capacity, costing, desc->round_ms);
	sample_title_init(&title, desc, costing, capacity, DEFAULT_LOOKAHEAD_ROUNDS);
	title.need.buffer_blocks = 0;
	title.need.network_kib = 0;
	viewers = seats_left(&idle, &(struct applicant){ &title.need }, &lacking);
	sample_title_free(&title);
	return viewers;
}

struct headroom headroom_estimate(struct seats *seats, const struct sample_title *title,
				  u32 interface)
{
	const struct seats idle = { { seats->calendar.capacity },
				    seats->margin_percent,
				    seats->rebuild_percent };
	const struct applicant applicant = { &title->need, interface };
	u64 next = seats->calendar.now + 1;
	struct booking trial = { &title->demand, interface, next, next };
	enum resource lacking;
	struct headroom headroom = { .streams_if_idle = seats_left(&idle, &applicant, &lacking) };

	headroom.lacking = seats_admit(seats, &applicant, &trial, title->starts);
	if (headroom.lacking)
		return headroom;
	calendar_release(&seats->calendar, &trial);
	headroom.streams = seats_left(seats, &applicant, &lacking);
	return headroom;
}
