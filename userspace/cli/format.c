// SPDX-License-Identifier: GPL-2.0
#include "model/playback.h"
#include "model/round.h"
#include "cli/cli.h"
#include "model/strides.h"
#include "plan/choices.h"
#include "store/format.h"

static void print_formatted(const json_t *report)
{
	print_array(report);
	print_choices(report);
}

static void warn_of_small_spares(const struct store *store)
{
	for (u32 i = 0; i < store->nr_strangers; i++) {
		const struct label *label = &store->strangers[i].label;
		u32 larger = 0;

		for (u32 disk = 0; disk < store->nr_disks; disk++)
			larger += store->members[disk].label.end_stride > label->end_stride;
		if (larger && roster_has_spare(&store->roster, label->uuid))
			notice("warning: the spare %s is smaller than %u of the disks, and can take the place of those only until they are that full",
			       store->strangers[i].path, larger);
	}
}

static void add_choices(const struct store *store, const struct census *census, json_t *report)
{
	const struct costing costing = store_costing(store);
	u64 blocks[MAX_DISKS];

	warn_of_small_spares(store);
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		blocks[disk] = census->disks[disk].space.size;
	json_object_set_new(report, "choices",
			    choices_report(&costing, &store->array.geometry, blocks,
					   typical_round_bytes(store)));
}

int command_format(char **argv)
{
	static const struct usage usage = { "exedra format", "DISK...", 1, MAX_DISKS,
					    "Make an array of whole disks or partitions." };
	const char *striping = NULL, *stride = NULL, *round = NULL, *force = NULL;
	const char *spares[MAX_SPARES] = {};
	char *paths[MAX_DISKS + MAX_SPARES], **operands;
	struct redundancy_settings redundancy = {};
	struct format format = {};
	const struct option_spec options[] = {
		{ "striping", "POLICY", &striping, STRIPING_HELP " (auto)" },
		OPTION_REDUNDANCY(&redundancy.kind),
		OPTION_STRIPE_PIECES(&redundancy.pieces),
		{ "spare", "DISK", spares,
		  "one that takes the place of a disk that fails; may be repeated",
		  .most = MAX_SPARES },
		OPTION_PLACEMENT(&redundancy.placement),
		OPTION_RESERVATION(&redundancy.reservation),
		OPTION_REPLICA_GROUP(&redundancy.group),
		OPTION_DECLUSTER(&redundancy.decluster),
		{ "stride", "SIZE", &stride, "the unit of space (by the disks' speed)" },
		OPTION_ROUND(&round),
		OPTION_PARTITION(&redundancy.partition),
		OPTION_MODEL(&format.model),
		{ "force", NULL, &force, "destroy what the disks hold, unless they are in use" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};

	operands = options_parse(argv, &usage, options);
	format.paths = paths;
	format.force = force;
	for (; operands[format.nr_disks]; format.nr_disks++)
		paths[format.nr_disks] = operands[format.nr_disks];
	for (; format.nr_spares < MAX_SPARES && spares[format.nr_spares]; format.nr_spares++)
		paths[format.nr_disks + format.nr_spares] = (char *)spares[format.nr_spares];
	if (striping_parse(striping, &format.striping) ||
	    strides_parse(stride, &format.stride_bytes) ||
	    round_parse(round, true, &format.round_ms) ||
	    redundancy_parse(&format.redundancy, &redundancy, format.nr_disks))
		return -1;
	if (format.redundancy.kind == REDUNDANCY_NONE &&
	    (redundancy.placement || redundancy.reservation || redundancy.group ||
	     redundancy.decluster))
		return fail(
			"--placement, --reservation, --replica-group and --decluster need --redundancy mirror; --reservation and --replica-group go with parity too");
	if (format.redundancy.kind == REDUNDANCY_NONE && format.nr_spares)
		return fail(NO_USE_FOR_SPARES);
	redundancy_warn(&format.redundancy);
	if (format.round_ms > DEFAULT_ROUND_MS)
		notice("warning: with rounds of %s s, only a player that buffers for %g s before it plays is promised no stall",
		       round, (double)(PLAYER_WAIT_ROUNDS * format.round_ms) / MS_PER_S);
	return format_array(option_state_dir, &format) ?:
		       print_result(report_stored_array(add_choices), print_formatted);
}
