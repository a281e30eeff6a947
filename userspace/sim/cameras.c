// SPDX-License-Identifier: GPL-2.0
#include "sim/cameras.h"

u32 cameras_start(struct leases *leases, const struct scenario *scenario, u32 most)
{
	u32 count = 0;

	for (; count < most; count++) {
		struct lease_request request = { LEASE_WRITING,
						 count,
						 { scenario->camera_peak,
						   recording_seal_ms(DEFAULT_LOSS_S), NO_DISK } };
		u64 fitting_peak;

		if (!leases_take_writing(leases, &request, &fitting_peak))
			break;
	}
	return count;
}

u32 cameras_fitting(const struct scenario *scenario)
{
	struct leases leases;
	struct seats seats;
	u32 count;

	scenario_init_seats(scenario, &seats);
	leases_init(&leases, &seats, &scenario->costing, &scenario->geometry);
	count = cameras_start(&leases, scenario, MAX_CAMERAS);
	leases_free(&leases);
	seats_free(&seats);
	return count;
}
