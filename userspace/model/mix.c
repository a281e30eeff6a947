// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/cost.h"
#include "model/mix.h"

/* A short cycle is worth a little time: a viewer must find room at one of its places. */
#define GOOD_ENOUGH 0.95
#define MOST_SLOWEST_SHARES 6
#define MOST_SHARES 32
/* Disks within this of the fastest of their kind are of that kind. */
#define SAME_KIND 0.9

struct place {
	double at;
	u32 disk;
};

static int by_place(const void *a, const void *b)
{
	const struct place *first = a, *second = b;

	return first->at != second->at ? (first->at > second->at ? 1 : -1) :
					 (int)first->disk - (int)second->disk;
}

/* Gives the slowest disk so many @shares, and returns the part of all disk time that is then usable. */
static double share_out(const double *speeds, u32 count, u32 slowest_shares, u32 *shares)
{
	double slowest = INFINITY, each = INFINITY, total = 0, length = 0;

	for (u32 i = 0; i < count; i++)
		slowest = MIN(slowest, speeds[i]);
	for (u32 i = 0; i < count; i++) {
		shares[i] = lround(MIN(speeds[i] / slowest * slowest_shares, MOST_SHARES));
		each = MIN(each, speeds[i] / shares[i]);
		total += speeds[i];
		length += shares[i];
	}
	return each * length / total;
}

/* Each disk's turns are spread evenly round the cycle. */
static void make_cycle(struct mix *mix, const double *speeds)
{
	u32 count = mix->disks.count, shares[MAX_DISKS], chosen = 1;
	struct place *places = allocate(count, MOST_SHARES * sizeof(*places));
	double best = 0;

	for (u32 slowest = 1; slowest <= MOST_SLOWEST_SHARES && best < GOOD_ENOUGH; slowest++) {
		double usable = share_out(speeds, count, slowest, shares);

		if (usable > best) {
			best = usable;
			chosen = slowest;
		}
	}
	share_out(speeds, count, chosen, shares);
	for (u32 i = 0; i < count; i++)
		for (u32 turn = 0; turn < shares[i]; turn++)
			places[mix->length++] =
				(struct place){ (turn + (i + 0.5) / count) / shares[i],
						mix->disks.first + i };
	qsort(places, mix->length, sizeof(*places), by_place);
	mix->cycle = allocate(mix->length, sizeof(*mix->cycle));
	for (u32 i = 0; i < mix->length; i++)
		mix->cycle[i] = places[i].disk;
	free(places);
}

static u32 common_divisor(u32 a, u32 b)
{
	while (b) {
		u32 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

static void make_groups(struct mix *mix, const double *speeds)
{
	u32 count = mix->disks.count, kind = 0;
	struct place places[MAX_DISKS];

	for (u32 i = 0; i < count; i++)
		places[i] = (struct place){ -speeds[i], mix->disks.first + i };
	qsort(places, count, sizeof(*places), by_place);
	mix->nr_groups = count;
	for (u32 i = 0; i < count; i++) {
		mix->order[i] = places[i].disk;
		if (places[i].at / places[kind].at < SAME_KIND) {
			mix->nr_groups = common_divisor(mix->nr_groups, i);
			kind = i;
		}
		mix->fastest += !kind;
	}
	mix->group_disks = count / MAX(mix->nr_groups, 1);
}

void mix_init(struct mix *mix, struct disk_range disks, const struct profile *profiles,
	      u32 round_ms, u64 request_bytes)
{
	double speeds[MAX_DISKS] = {};

	*mix = (struct mix){ disks, profiles };
	for (u32 i = 0; i < disks.count; i++)
		speeds[i] = profiles ? cost_requests_per_round(&profiles[disks.first + i],
							       ACCOUNTING_EXACT, round_ms,
							       request_bytes) :
				       1;
	make_cycle(mix, speeds);
	make_groups(mix, speeds);
	for (u32 i = 0; i < mix->length; i++)
		mix->parts[mix->cycle[i]] += 1.0 / mix->length;
}

u32 mix_spread_turn(const struct mix *mix, u64 id)
{
	u32 turns = mix_has_unlike_pieces(mix) ? mix->fastest : mix->length;
	u32 step = MAX(turns * 2 / 5, 1);

	while (common_divisor(turns, step) > 1)
		step--;
	return id % turns * step % turns;
}

void mix_free(struct mix *mix)
{
	free(mix->cycle);
}

/* Each block goes to the disk that would then be done first. */
void mix_split(const struct mix *mix, u32 group, u32 blocks, u32 most, u32 *parts)
{
	double done_ns[MAX_DISKS] = {}, block_ns[MAX_DISKS] = {};

	for (u32 i = 0; i < mix->group_disks; i++) {
		const struct profile *profile =
			mix->profiles ? &mix->profiles[mix_member(mix, group, i)] : NULL;

		parts[i] = 0;
		done_ns[i] = profile ? cost_typical_ns(profile, ACCOUNTING_EXACT, BLOCK_BYTES) : 1;
		block_ns[i] = profile ? done_ns[i] - cost_typical_ns(profile, ACCOUNTING_EXACT, 0) :
					1;
	}
	while (blocks--) {
		u32 first = 0;

		for (u32 i = 1; i < mix->group_disks; i++)
			first = done_ns[i] < done_ns[first] ? i : first;
		done_ns[first] = ++parts[first] == most ? INFINITY :
							  done_ns[first] + block_ns[first];
	}
}
