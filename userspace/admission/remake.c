// SPDX-License-Identifier: GPL-2.0
/*
 * No source is cancelled while the driver is reporting, since it may have that one's news in hand. So
 * a read that can no longer be made fails only when all its sources have ended.
 */
#include <errno.h>

#include "admission/backlog.h"
#include "admission/remake.h"

/* A disk that was too slow may only have paused, so it has one more chance. */
static void note_failure(struct remake *remake, u32 unit, int error)
{
	if (error != ETIMEDOUT || remake->timed_out & UNIT_BIT(unit))
		remake->failed |= UNIT_BIT(unit);
	remake->timed_out |= UNIT_BIT(unit);
	if (remake->error != ENOBUFS)
		remake->error = error;
}

static void drop_source(struct admission *admission, struct source_read *source, bool has_blocks)
{
	if (!has_blocks)
		source->chunk = (struct chunk){ .handle = source->chunk.handle };
	admission->ops->drop(admission->driver, &source->chunk);
}

static bool give_source(struct admission *admission, struct read *whole, u32 unit, bool urgent)
{
	struct remake *remake = whole->remake;
	struct source_read *source = &remake->units[unit];
	u32 checksum = remake->band.first_checksum[unit];
	int error;

	source->chunk = (struct chunk){ &source->read, whole->title->key, checksum, whole->blocks };
	source->read = (struct read){ .stream = whole->stream,
				      .title = whole->title,
				      .state = READ_GIVEN,
				      .first_block = checksum,
				      .blocks = whole->blocks,
				      .extent = { remake->band.extents[unit], { NO_DISK } },
				      .round = whole->round,
				      .chunk = &source->chunk,
				      .whole = whole };
	error = -admission->ops->give(admission->driver, &source->read, urgent);
	if (error) {
		drop_source(admission, source, false);
		note_failure(remake, unit, error);
		return false;
	}
	remake->given |= UNIT_BIT(unit);
	if (whole->holds_blocks)
		backlog_add(admission, &source->read, 0);
	return true;
}

/* Even a disk that is out is worth a try, if there is no other way. */
static void give_sources(struct admission *admission, struct read *whole, bool urgent)
{
	struct remake *remake = whole->remake;
	const struct band *band = &remake->band;
	u32 reachable = band_reachable(band, admission->seats.calendar.out);
	bool again = true;

	while (again) {
		remake->sources =
			band_sources(band, band->own, (reachable | remake->ready) & ~remake->failed) ?:
				band_sources(band, band->own, ~remake->failed);
		again = false;
		for_each_unit(unit, remake->sources & ~(remake->given | remake->ready))
			again = again || !give_source(admission, whole, unit, urgent);
	}
}

int remake_begin(struct admission *admission, struct read *read, int error, bool urgent)
{
	struct band band;

	band_find(&band, read->title->desc, read->first_block, read->blocks);
	assert(band.blocks == read->blocks);
	read->remake = allocate(1, sizeof(struct remake) + band.width * sizeof(struct source_read));
	read->remake->band = band;
	if (error)
		note_failure(read->remake, band.own, error);
	give_sources(admission, read, urgent);
	if (read->remake->given)
		return 0;
	error = read->remake->error;
	remake_end(admission, read);
	return error;
}

static int combine(struct admission *admission, struct read *whole)
{
	struct remake *remake = whole->remake;
	int error = -admission->ops->combine(admission->driver, whole);

	if (error)
		return error;
	remake->ready &= ~UNIT_BIT(__builtin_ctz(remake->sources));
	admission->counters.remade_reads++;
	return 0;
}

struct read *remake_source_done(struct admission *admission, struct read *source, int *error,
				u64 done_ns)
{
	struct read *whole = source->whole;
	struct remake *remake = whole->remake;
	u32 unit = (struct source_read *)source - remake->units;

	backlog_remove(admission, source, done_ns);
	source->chunk->filler = NULL;
	remake->given &= ~UNIT_BIT(unit);
	if (*error) {
		drop_source(admission, &remake->units[unit], false);
		note_failure(remake, unit, *error);
	} else {
		remake->ready |= UNIT_BIT(unit);
	}
	if (remake->error == ENOBUFS)
		remake->sources = 0;
	else if (*error)
		give_sources(admission, whole,
			     whole->urgent || whole->round < this_round(admission));
	if (remake->given)
		return NULL;
	*error = remake->sources ? combine(admission, whole) : remake->error;
	remake_end(admission, whole);
	return whole;
}

int remake_hasten(struct admission *admission, struct read *read, bool urgent)
{
	int err = 0;

	for_each_unit(unit, read->remake->given) {
		struct read *source = &read->remake->units[unit].read;

		source->round = read->round;
		err = admission->ops->hasten(admission->driver, source, urgent) ?: err;
	}
	return err;
}

void remake_end(struct admission *admission, struct read *read)
{
	struct remake *remake = read->remake;

	if (!remake)
		return;
	for_each_unit(unit, remake->given | remake->ready)
		drop_source(admission, &remake->units[unit], true);
	free(remake);
	read->remake = NULL;
}
