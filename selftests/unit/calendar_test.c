// SPDX-License-Identifier: GPL-2.0
/* Costs, demands, and the calendar against a brute-force model of it. */
#include <math.h>

#include "model/calendar.h"
#include "model/sizing.h"
#include "titles.h"

#define DISKS 5
#define INTERFACES 2
#define TITLES 12
#define MOST_BOOKINGS 400
#define LOOKAHEAD 3

static struct profile profiles[DISKS];
static struct costing costing = { profiles, ACCOUNTING_EXACT, .nr_disks = DISKS };

static int set_up(void **state)
{
	for (int i = 0; i < DISKS; i++)
		profile_from_model(&profiles[i], i ? "cheetah" : "cheetah-2y", 0);
	return 0;
}

static void the_papers_formula_gives_the_papers_figures(void **state)
{
	const struct profile *cheetah = &profiles[1];

	assert_int_equal(cost_capacity_us(cheetah, ACCOUNTING_PAPER, 1000), 1000000 - 2 * 18200);
	assert_int_equal(cost_extent_ns(cheetah, ACCOUNTING_PAPER, APPROACH_FIRST, 0, 1130000),
			 2 * (980000 + 2990000) + 100000000);
}

static void exact_costs_bound_the_worst_sweep_of_any_length(void **state)
{
	const struct profile *cheetah = &profiles[1];

	for (int n = 1; n < 500; n++) {
		double worst_ms = 18.2 + n * 5.98 + (n - 1) * 0.98 + (18.2 - 0.98) * sqrt(n - 1);
		u64 ns = cost_sweep_us(cheetah, ACCOUNTING_EXACT) * NS_PER_US +
			 n * cost_extent_ns(cheetah, ACCOUNTING_EXACT, APPROACH_SEEK, 0, 0);

		assert_true((double)ns >= worst_ms * 1e6);
	}
}

static void an_extent_pays_for_the_slowest_zone_that_it_touches(void **state)
{
	struct profile disk = profiles[1];
	u64 border = disk.zones[6].first_byte;

	assert_int_equal(profile_slowest_rate(&disk, 0, MIB), 16800000);
	assert_int_equal(profile_slowest_rate(&disk, border - MIB, MIB), 12216667);
	assert_int_equal(profile_slowest_rate(&disk, border - MIB, MIB + 1), 11300000);
	profile_narrow(&disk, border - MIB, 2 * MIB);
	assert_int_equal(disk.nr_zones, 2);
	assert_int_equal(disk.zones[1].first_byte, MIB);
	assert_int_equal(profile_max_rate(&disk), 12216667);
}

static void a_block_is_held_from_its_read_until_it_is_sent(void **state)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 128, DISKS };
	struct sequence sequence = { (u32[]){ 24 * KIB, 40 * KIB, 16 * KIB }, 3 };
	struct striping striping = { STRIPING_VARIABLE };
	struct playback playback;
	struct descriptor desc;
	struct demand demand;

	assert_int_equal(lay_out(&desc, &sequence, &geometry, &striping, 0), 0);
	give_strides(&desc);
	playback_init(&playback, &desc, 0, desc.bytes);
	demand_init(&demand, &playback, &costing);
	assert_int_equal(demand.rounds, 4);
	assert_memory_equal(demand.buffer_blocks, ((u32[]){ 2, 4, 3, 1 }), 4 * sizeof(u32));
	assert_memory_equal(demand.network_kib, ((u32[]){ 0, 32, 32, 16 }), 4 * sizeof(u32));
	assert_int_equal(demand.nr_charges, 3);
	demand_free(&demand);
	descriptor_free(&desc);
}

static void a_long_read_is_cut_short_at_first_and_sent_two_rounds_ahead(void **state)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 128, DISKS };
	struct striping striping = { STRIPING_EQUAL, 8 };
	struct playback playback;
	struct descriptor desc;
	struct demand demand;
	u32 bytes[12];

	for (size_t i = 0; i < ARRAY_SIZE(bytes); i++)
		bytes[i] = BLOCK_BYTES;
	assert_int_equal(lay_out(&desc, &(struct sequence){ bytes, 12 }, &geometry, &striping, 0),
			 0);
	give_strides(&desc);
	playback_init(&playback, &desc, 0, desc.bytes);
	playback_cut_head(&playback);
	demand_init(&demand, &playback, &costing);
	assert_memory_equal(demand.steps,
			    ((struct step[]){ { 0, 0, 6, 0 },
					      { 6, 6, 2, 1 },
					      { 8, 8, 4, 2 },
					      { 13, 12, 0, 3 } }),
			    4 * sizeof(struct step));
	assert_memory_equal(demand.network_kib, ((u32[]){ 0, 48, 16, 16, 16, 0 }), 6 * sizeof(u32));
	assert_memory_equal(demand.buffer_blocks, ((u32[]){ 6, 6, 3, 2, 1, 0 }), 6 * sizeof(u32));
	demand_free(&demand);
	descriptor_free(&desc);
}

static void start_calendar(struct calendar *calendar, u32 buffer_blocks,
			   struct redundancy redundancy)
{
	struct capacity capacity = { .buffer_blocks = buffer_blocks,
				     .nr_interfaces = 1,
				     .network_kib = { INT32_MAX } };

	costing.redundancy = redundancy;
	capacity_set_disks(&capacity, &costing, DEFAULT_ROUND_MS);
	calendar_init(calendar, &capacity);
}

static void a_step_moves_into_the_latest_round_that_has_room(void **state)
{
	const struct demand demand = { .rounds = 6,
				       .steps = (struct step[]){ { 5, 0, 7, 0 }, { 6, 7, 0, 1 } },
				       .nr_steps = 1,
				       .charges = &(struct charge){ 100, 0, 0, EVERY_CASE },
				       .nr_charges = 1,
				       .most_early_rounds = 3,
				       .buffer_blocks = (u32[6]){ [5] = 7 },
				       .network_kib = (u32[6]){} };
	struct booking booking = { &demand }, other = { &demand };
	struct calendar calendar;

	start_calendar(&calendar, 13, (struct redundancy){});
	for (u64 round = 4; round <= 5; round++)
		calendar_charge(&calendar, round, 0, calendar.capacity.disk_us[0]);
	assert_int_equal(calendar_admit(&calendar, &booking, 1), RESOURCE_NONE);
	assert_int_equal(calendar_disk_us(&calendar, 3, 0), 100);
	for (u64 round = 2; round <= 6; round++)
		assert_int_equal(calendar_buffer_blocks(&calendar, round),
				 round >= 3 && round <= 5 ? 7 : 0);
	assert_int_equal(calendar_admit(&calendar, &other, 1), RESOURCE_BUFFER);
	calendar.capacity.buffer_blocks = 14;
	other = (struct booking){ &demand, .earliest = 4 };
	assert_int_equal(calendar_admit(&calendar, &other, 1), RESOURCE_DISK);
	/* Its read has been done, and that round's cell is now a later one's. */
	calendar_advance(&calendar, 4);
	calendar_release(&calendar, &booking);
	assert_int_equal(calendar_disk_us(&calendar, 3 + calendar.horizon, 0), 0);
	assert_int_equal(calendar_buffer_blocks(&calendar, 4), 0);
	calendar_free(&calendar);
}

static void the_cheaper_copy_is_read_and_the_other_covered(void **state)
{
	const struct demand demand = { .rounds = 1,
				       .steps = (struct step[]){ { 0, 0, 1, 0 }, { 1, 1, 0, 2 } },
				       .nr_steps = 1,
				       .charges = (struct charge[]){ { 900, 1, 1, 2 },
								     { 500, 2, 2, 1 } },
				       .nr_charges = 2,
				       .choice = CHOICE_COVERED,
				       .buffer_blocks = (u32[1]){},
				       .network_kib = (u32[1]){} };
	struct booking booking = { &demand };
	struct calendar calendar;

	start_calendar(&calendar, 1,
		       (struct redundancy){ REDUNDANCY_MIRROR, .group_disks = DISKS,
					    .first_disks = DISKS });
	assert_int_equal(calendar_admit(&calendar, &booking, 1), RESOURCE_NONE);
	assert_int_equal(booking.copies[0], MIRROR);
	assert_int_equal(calendar_disk_us(&calendar, 0, 1), 900);
	assert_int_equal(calendar_disk_us(&calendar, 0, 2), 500);
	booking_free(&booking);
	calendar_free(&calendar);
}

/* One round, added up afresh from every booking. */
struct load {
	u64 disk_us[DISKS], buffer_blocks, network_kib[INTERFACES];
};

static void add_step(const struct booking *booking, const struct step *step, u64 *always,
		     u64 (*if_failed)[DISKS])
{
	const struct demand *demand = booking->demand;

	for (u32 i = step->first_charge; i < step[1].first_charge; i++) {
		const struct charge *charge = &demand->charges[i];

		if (booking->copies ? booking->copies[i / COPIES] == i % COPIES :
				      charge->failure == EVERY_CASE)
			always[charge->disk] += charge->us;
		else if (demand->choice != CHOICE_IDLER)
			if_failed[charge->disk][charge->failure] += charge->us;
	}
}

static struct load load_at(const struct booking *bookings, u32 count, u64 round)
{
	u64 always[DISKS] = {}, if_failed[DISKS][DISKS] = {};
	struct load load = {};

	for (const struct booking *booking = bookings; booking < bookings + count; booking++) {
		const struct demand *demand = booking->demand;
		u64 own = round - booking->start;

		if (own >= demand->rounds)
			continue;
		load.buffer_blocks += demand->buffer_blocks[own];
		load.network_kib[booking->interface] += demand->network_kib[own];
		for (u32 i = 0; i < demand->nr_steps; i++) {
			const struct step *step = &demand->steps[i];
			u32 read = step->round - (booking->early ? booking->early[i] : 0);

			if (read <= own && own < step->round)
				load.buffer_blocks += step->blocks;
			if (read == own)
				add_step(booking, step, always, if_failed);
		}
	}
	for (int disk = 0; disk < DISKS; disk++)
		for (int failed = 0; failed < DISKS; failed++)
			load.disk_us[disk] =
				MAX(load.disk_us[disk], always[disk] + if_failed[disk][failed]);
	return load;
}

static bool last_fits(const struct booking *bookings, u32 count, const struct capacity *capacity)
{
	const struct booking *last = &bookings[count - 1];
	bool fits = true;

	for (u64 round = last->start; round < last->start + last->demand->rounds; round++) {
		struct load load = load_at(bookings, count, round);

		for (int i = 0; i < DISKS; i++)
			fits &= load.disk_us[i] <= capacity->disk_us[i];
		fits &= load.buffer_blocks <= capacity->buffer_blocks &&
			load.network_kib[last->interface] <= capacity->network_kib[last->interface];
	}
	return fits;
}

static void assert_matches(const struct calendar *calendar, const struct booking *bookings,
			   u32 count)
{
	for (u64 round = calendar->now; round < calendar->now + calendar->horizon; round++) {
		struct load load = load_at(bookings, count, round);

		for (int i = 0; i < DISKS; i++)
			assert_int_equal(calendar_disk_us(calendar, round, i), load.disk_us[i]);
		for (int i = 0; i < INTERFACES; i++)
			assert_int_equal(calendar_network_kib(calendar, round, i),
					 load.network_kib[i]);
		assert_int_equal(calendar_buffer_blocks(calendar, round), load.buffer_blocks);
	}
}

/* Offers bookings[count], which must get the first start that brute force finds. */
static enum resource offer(struct calendar *calendar, struct booking *bookings, u32 count)
{
	struct booking offered = bookings[count];
	enum resource lacking = calendar_admit(calendar, &offered, LOOKAHEAD);
	u32 tried = 0;

	/* Choosing is greedy, so it may refuse what another choice of copies or rounds would fit. */
	if (offered.demand->choice || offered.demand->most_early_rounds) {
		bookings[count] = offered;
		assert_true(lacking || last_fits(bookings, count + 1, &calendar->capacity));
		return lacking;
	}
	for (; tried < LOOKAHEAD && !last_fits(bookings, count + 1, &calendar->capacity); tried++)
		bookings[count].start++;
	assert_int_equal(lacking == RESOURCE_NONE, tried < LOOKAHEAD);
	assert_int_equal(offered.start, bookings[count].start);
	bookings[count] = offered;
	return lacking;
}

static void run_seed(const struct demand *demands, u32 *outcomes)
{
	struct capacity capacity = { .buffer_blocks = 2000 + random_below(8000),
				     .nr_interfaces = INTERFACES,
				     .network_kib = { 8000 + random_below(30000), 40000 } };
	static struct booking bookings[MOST_BOOKINGS];
	struct calendar calendar;
	u32 count = 0;

	capacity_set_disks(&capacity, &costing, DEFAULT_ROUND_MS);
	calendar_init(&calendar, &capacity);
	for (int step = 0; step < MOST_BOOKINGS; step++) {
		if (!random_below(4)) {
			calendar_advance(&calendar, calendar.now + (random_below(90) ? 1 : 200));
		} else if (count && !random_below(4)) {
			u32 leaving = random_below(count);

			calendar_release(&calendar, &bookings[leaving]);
			bookings[leaving] = bookings[--count];
			assert_matches(&calendar, bookings, count);
		} else {
			enum resource lacking;

			bookings[count] = (struct booking){ &demands[random_below(TITLES)],
							    random_below(INTERFACES),
							    calendar.now + 1 };
			lacking = offer(&calendar, bookings, count);
			outcomes[lacking]++;
			count += lacking == RESOURCE_NONE;
		}
	}
	while (count)
		calendar_release(&calendar, &bookings[--count]);
	assert_matches(&calendar, bookings, 0);
	calendar_free(&calendar);
}

static void admission_agrees_with_brute_force(void **state)
{
	u32 outcomes[RESOURCES] = {};

	for (u32 seed = 1; seed <= 16; seed++) {
		struct demand demands[TITLES];

		srandom(seed);
		costing.redundancy = (struct redundancy){ seed % 4 != 3,
							  random_below(2),
							  seed % 4 % 3,
							  2 + random_below(4),
							  random_below(2) * 10,
							  0,
							  DISKS };
		for (int i = 0; i < TITLES; i++) {
			struct playback playback;
			struct descriptor desc;
			struct mix mix;

			random_title(&desc, DISKS, 140);
			mix_init(&mix, (struct disk_range){ 0, DISKS }, profiles, DEFAULT_ROUND_MS,
				 MIB);
			assert_int_equal(redundancy_place(&desc, &costing.redundancy, &mix, i), 0);
			mix_free(&mix);
			give_strides(&desc);
			playback_init(&playback, &desc, i % 2 ? random_below(desc.bytes) : 0,
				      desc.bytes);
			playback_cut_head(&playback);
			demand_init(&demands[i], &playback, &costing);
			demands[i].most_early_rounds *= i % 3 > 0;
			descriptor_free(&desc);
		}
		run_seed(demands, outcomes);
		for (int i = 0; i < TITLES; i++)
			demand_free(&demands[i]);
	}
	for (int i = 0; i < RESOURCES; i++)
		assert_true(outcomes[i] > 20);
}

static void charged_and_unplaced_time_is_counted_once(void **state)
{
	struct charge charges[] = { { 100, 0, 0, EVERY_CASE },
				    { 200, 0, DISKS - 1, EVERY_CASE },
				    { 300, 0, DISKS - 2, EVERY_CASE },
				    { 400, 0, DISKS - 3, EVERY_CASE } };
	struct step steps[] = {
		{ 0, 0, 0, 0 }, { 1, 0, 0, 1 }, { 2, 0, 0, 2 }, { 3, 0, 0, 3 }, { 4, 0, 0, 4 }
	};
	const struct demand demand = { 4,	  steps, 4, charges, 4, .buffer_blocks = (u32[4]){},
				       (u32[4]){} };
	struct booking booking = { &demand, .start = 9, .earliest = 10 };
	struct calendar calendar;

	start_calendar(&calendar, INT32_MAX, (struct redundancy){});
	calendar_advance(&calendar, 9);
	assert_int_equal(calendar_admit(&calendar, &booking, 1), RESOURCE_NONE);
	assert_false(booking_is_placed(&booking, 0));
	calendar_charge(&calendar, 10, 0, 300);
	calendar_unplace(&calendar, &booking, 2);
	calendar_unplace(&calendar, &booking, 2);
	assert_int_equal(calendar_disk_us(&calendar, 10, 0), 500);
	assert_int_equal(calendar_disk_us(&calendar, 11, 0), 0);
	assert_int_equal(calendar_disk_us(&calendar, 12, 0), 400);
	calendar_release(&calendar, &booking);
	for (u64 round = 9; round <= 12; round++)
		assert_int_equal(calendar_disk_us(&calendar, round, 0), round == 10 ? 300 : 0);
	calendar_free(&calendar);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_papers_formula_gives_the_papers_figures),
		cmocka_unit_test(exact_costs_bound_the_worst_sweep_of_any_length),
		cmocka_unit_test(an_extent_pays_for_the_slowest_zone_that_it_touches),
		cmocka_unit_test(a_block_is_held_from_its_read_until_it_is_sent),
		cmocka_unit_test(a_long_read_is_cut_short_at_first_and_sent_two_rounds_ahead),
		cmocka_unit_test(a_step_moves_into_the_latest_round_that_has_room),
		cmocka_unit_test(the_cheaper_copy_is_read_and_the_other_covered),
		cmocka_unit_test(charged_and_unplaced_time_is_counted_once),
		cmocka_unit_test(admission_agrees_with_brute_force),
	};

	return cmocka_run_group_tests(tests, set_up, NULL);
}
