// SPDX-License-Identifier: GPL-2.0
/* The order in which slack is lent. These tests look inside admission. */
#include "admission/state.h"
#include "stage.h"

static void a_read_that_waits_for_one_disk_does_not_leave_the_others_idle(void **state)
{
	struct puppet *client = stage.clients;
	const struct descriptor *desc = stage.titles[0].desc;
	const struct piece *piece = &desc->pieces[100];
	const struct read *read;
	u32 ready = 0;

	assert_int_equal(ask(client, 0, TO_THE_END), VERDICT_SERVED);
	play(5);
	hang_up(client);
	/* No read of this disk fits a round any more. */
	admission_disk_speed(stage.theatre.admission, piece->disk[PRIMARY])->percent = UINT16_MAX;
	assert_int_equal(ask(client, piece->first_block * BLOCK_BYTES, TO_THE_END), VERDICT_SERVED);
	play(0.5);
	assert_int_equal(client->bytes, 0);
	TAILQ_FOREACH(read, &client->cursor.stream->reads, link)
		ready += read->state == READ_READY;
	assert_in_range(ready, 1, 3);
}

static int four_disks(void **state)
{
	stage_open((const char *[SETTINGS]){}, 0);
	return 0;
}

static u32 loans_on_the_other_copy;

static int give_in_turn(void *driver, struct read *read, bool urgent)
{
	const struct admission *admission = stage.theatre.admission;
	const struct read_list *queue =
		&admission->disks[read->extent[read->copy].disk].wishes[RANK_PROMISED];

	if (read->round == this_round(admission) && read->wish.queue &&
	    read->wish.rank == RANK_PROMISED && read->wish.queue != queue) {
		assert_true(TAILQ_EMPTY(queue) ||
			    TAILQ_FIRST(queue)->wish.due_ns >= read->wish.due_ns);
		loans_on_the_other_copy++;
	}
	return drives_ops.give(driver, read, urgent);
}

static void a_read_that_changes_to_its_mirror_does_not_jump_the_queue_there(void **state)
{
	static struct admission_ops ops;

	stage_open((const char *[SETTINGS]){ [SETTING_REDUNDANCY] = "mirror" }, 1);
	ops = drives_ops;
	ops.give = give_in_turn;
	stage.theatre.admission->ops = &ops;
	theatre_kill_disk(&stage.theatre, 0);
	arrivals((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 2, 100);
	assert_true(loans_on_the_other_copy > 0);
}

/* The pool is so small that its blocks for reading ahead are taken back, and its booking too. */
static void a_player_with_seconds_in_hand_is_not_said_to_have_paused(void **state)
{
	struct puppet *client = stage.clients;

	stage_open((const char *[SETTINGS]){ [SETTING_BUFFER] = "8M" }, 0);
	client->bytes_per_s = 0;
	assert_int_equal(ask(client, 0, TO_THE_END), VERDICT_SERVED);
	for (int i = 0; i < 100; i++, step())
		take(client, 10 * MIB - client->bytes);
	play(8);
	assert_int_equal(client->bytes, 10 * MIB);
	assert_int_equal(counters()->suspended, 1);
	assert_int_equal(admission_playing(stage.theatre.admission), 1);
	play(15);
	assert_int_equal(admission_playing(stage.theatre.admission), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(a_player_with_seconds_in_hand_is_not_said_to_have_paused,
					  stage_close),
		cmocka_unit_test_setup_teardown(
			a_read_that_waits_for_one_disk_does_not_leave_the_others_idle, four_disks,
			stage_close),
		cmocka_unit_test_teardown(
			a_read_that_changes_to_its_mirror_does_not_jump_the_queue_there,
			stage_close),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
