// SPDX-License-Identifier: GPL-2.0
#include "admission/price.h"
#include "model/sizing.h"

/* At a seek: the segment that is kept ahead, the one on its way, and about one in the player. */
#define SEGMENTS_THROWN_AWAY 3

static struct price *work_out(struct admission *admission, const struct descriptor *desc)
{
	struct price *price = allocate(1, sizeof(*price));
	struct playback playback;

	playback_init(&playback, desc, 0, desc->bytes);
	playback_cut_head(&playback);
	demand_init(&price->demand, &playback, &admission->costing);
	need_init(&price->need, &price->demand, &admission->costing,
		  &admission->seats.calendar.capacity);
	need_add_lead(&price->need, SEGMENTS_THROWN_AWAY * descriptor_segment_rounds(desc));
	count_work(admission, &price->demand, WALKS_TO_WORK_OUT);
	price->users = 1;
	price->costing_changes = admission->costing_changes;
	return price;
}

struct price *price_get(struct admission *admission, struct playable *title)
{
	if (!title->price || price_is_old(admission, title->price)) {
		price_put(title->price);
		title->price = work_out(admission, &title->cut);
		title->audience.need = &title->price->need;
	}
	title->price->users++;
	return title->price;
}

void price_put(struct price *price)
{
	if (!price || --price->users)
		return;
	demand_free(&price->demand);
	need_free(&price->need);
	free(price);
}

void playable_get(struct admission *admission, struct playable *title)
{
	if (title->users++)
		return;
	sizing_cut(&title->cut, title->desc, &admission->costing);
	title->audience = (struct audience){ &title->cut };
}

void playable_put(struct admission *admission, struct playable *title)
{
	assert(title->users);
	if (--title->users)
		return;
	price_put(title->price);
	title->price = NULL;
	sizing_free(&title->cut);
	admission->ops->title_unused(admission->driver, title);
}
