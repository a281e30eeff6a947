// SPDX-License-Identifier: GPL-2.0
/* Saying in words what each kind of redundancy gives. */
#include <stdio.h>

#include "cli/cli.h"

#define BYTES_PER_MBIT 125000

static void print_survival(const json_t *choice)
{
	u64 failures = number_at(choice, "failures_survived");

	if (!failures) {
		puts("a dead disk loses titles");
		return;
	}
	printf("survives %s", failures > 1 ? "two dead disks" : "one dead disk");
	if (number_at(choice, "group_disks"))
		printf(" in each %" PRIu64, number_at(choice, "group_disks"));
	if (json_is_true(json_object_get(choice, "guaranteed_under_failure")))
		printf(", and rebuilds one in %s when full and busy\n",
		       time_text(number_at(choice, "rebuild_seconds")).text);
	else
		puts(", but viewers may then stall");
}

void print_choices(const json_t *report)
{
	const json_t *choices = json_object_get(report, "choices");

	printf("\nWhat each --redundancy gives on these disks, for viewers of %.2g Mbit/s:\n",
	       real_at(json_array_get(choices, 0), "viewer_bytes_per_s") / BYTES_PER_MBIT);
	for (size_t i = 0; i < json_array_size(choices); i++) {
		const json_t *choice = json_array_get(choices, i);

		printf("%c %-8s holds %s (%.0f%%), carries up to %" PRIu64 " viewers; ",
		       json_is_true(json_object_get(choice, "chosen")) ? '*' : ' ',
		       text_at(choice, "redundancy"),
		       size_text(number_at(choice, "usable_bytes")).text,
		       100 * real_at(choice, "space_usable"), number_at(choice, "viewers"));
		print_survival(choice);
	}
}
