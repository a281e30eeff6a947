// SPDX-License-Identifier: GPL-2.0
/* The files in queue/iosched/. */
#include "elevator.h"

/* One command at work and one waiting: the drive never idles, and has no choice. */
#define IN_ORDER_DEPTH 2
/* Enough for a drive to save revolutions, and few enough to be neighbours. */
#define ROTATIONAL_DEPTH 12
#define ROTATIONAL_OVERTAKE_LIMIT 16
/* Under a steady random load, half as many arrive ahead of the arm; this cuts off a flood. */
#define DEFAULT_JOIN_PERCENT 200
#define MAX_JOIN_PERCENT 1000
/* One random read in this time is about 3% of a hard disk. */
#define DEFAULT_STARVE_MS 500
#define MAX_STARVE_MS 60000

void exedra_tunables_init(struct exedra_elevator *elv, bool rotational)
{
	elv->admitted_depth = IN_ORDER_DEPTH;
	elv->guarded_depth = IN_ORDER_DEPTH;
	elv->drive_depth = rotational ? ROTATIONAL_DEPTH : EXEDRA_MAX_DEPTH;
	elv->overtake_limit = rotational ? ROTATIONAL_OVERTAKE_LIMIT : EXEDRA_MAX_DEPTH;
	elv->join_percent = DEFAULT_JOIN_PERCENT;
	elv->starve_ms = DEFAULT_STARVE_MS;
}

/* A new value counts from the next completion, which every limit waits for. */
static int store(unsigned int *tunable, const char *text, unsigned int least, unsigned int most)
{
	unsigned int value;

	if (kstrtouint(text, 0, &value) || value < least || value > most)
		return -EINVAL;
	WRITE_ONCE(*tunable, value);
	return 0;
}

#define COUNTER(name, field) \
	static ssize_t name##_show(struct elevator_queue *eq, char *page) \
	{ \
		struct exedra_elevator *elv = eq->elevator_data; \
\
		return sysfs_emit(page, "%lu\n", (unsigned long)READ_ONCE(elv->field)); \
	}

#define TUNABLE(name, least, most) \
	COUNTER(name, name) \
	static ssize_t name##_store(struct elevator_queue *eq, const char *page, size_t count) \
	{ \
		struct exedra_elevator *elv = eq->elevator_data; \
\
		return store(&elv->name, page, least, most) ?: count; \
	}

TUNABLE(admitted_depth, 1, EXEDRA_MAX_DEPTH)
TUNABLE(drive_depth, 1, EXEDRA_MAX_DEPTH)
TUNABLE(guarded_depth, 1, EXEDRA_MAX_DEPTH)
TUNABLE(overtake_limit, 1, EXEDRA_MAX_DEPTH)
TUNABLE(join_percent, 0, MAX_JOIN_PERCENT)
TUNABLE(starve_ms, 1, MAX_STARVE_MS)
COUNTER(dispatched_admitted, class[EXEDRA_ADMITTED].dispatched)
COUNTER(dispatched_realtime, class[EXEDRA_REALTIME].dispatched)
COUNTER(dispatched_background, class[EXEDRA_BACKGROUND].dispatched)
COUNTER(queued, queued)
COUNTER(merges, merges)
COUNTER(requeues, requeues)
COUNTER(starved, starved)
COUNTER(attached, lane->claimed)

static ssize_t fail_fast_show(struct elevator_queue *eq, char *page)
{
	struct exedra_elevator *elv = eq->elevator_data;
	dev_t device = READ_ONCE(elv->lane->fail_fast);

	return sysfs_emit(page, "%u:%u\n", MAJOR(device), MINOR(device));
}

static ssize_t fail_fast_store(struct elevator_queue *eq, const char *page, size_t count)
{
	struct exedra_elevator *elv = eq->elevator_data;
	unsigned int major, minor;
	char more;

	if (sscanf(page, "%u:%u %c", &major, &minor, &more) != 2 ||
	    MAJOR(MKDEV(major, minor)) != major || MINOR(MKDEV(major, minor)) != minor)
		return -EINVAL;
	WRITE_ONCE(elv->lane->fail_fast, MKDEV(major, minor));
	return count;
}

struct elv_fs_entry exedra_tunables[] = {
	__ATTR_RW(admitted_depth),
	__ATTR_RW(drive_depth),
	__ATTR_RW(guarded_depth),
	__ATTR_RW(overtake_limit),
	__ATTR_RW(join_percent),
	__ATTR_RW(starve_ms),
	__ATTR_RW(fail_fast),
	__ATTR_RO(dispatched_admitted),
	__ATTR_RO(dispatched_realtime),
	__ATTR_RO(dispatched_background),
	__ATTR_RO(queued),
	__ATTR_RO(merges),
	__ATTR_RO(requeues),
	__ATTR_RO(starved),
	__ATTR_RO(attached),
	__ATTR_NULL,
};
