// SPDX-License-Identifier: GPL-2.0
#include "admission/leases.h"

#define LINGER_S 30
#define BUSY_PARTS 8
/* A viewer may be so far ahead of the peak and keep the first rank, as while a player fills its buffer. */
#define CREDIT_S 12
/* Besides a segment, it holds about so many rounds that have been read and not sent. */
#define HELD_ROUNDS 3
/* A lease's work may be put off within so many rounds, so it needs room in their mean and not in each. */
#define WINDOW_ROUNDS 8

void leases_init(struct leases *leases, struct seats *seats, const struct costing *costing,
		 const struct geometry *geometry)
{
	*leases = (struct leases){ seats, costing, *geometry };
}

static u64 round_bytes(const struct leases *leases, const struct terms *terms)
{
	return recording_reserved_rate(terms->peak) * leases->geometry.round_ms / MS_PER_S;
}

static void price(const struct leases *leases, enum lease_kind kind, const struct terms *terms,
		  struct need *need)
{
	const struct costing *costing = leases->costing;
	struct geometry geometry = leases->geometry;

	geometry.nr_disks = costing->nr_disks;
	*need = (struct need){ costing->nr_disks, allocate(costing->nr_disks, sizeof(u32)) };
	if (kind == LEASE_COMMITS) {
		recording_commit_us(costing, &geometry, need->disk_us);
	} else if (kind == LEASE_WRITING) {
		recording_write_us(costing, &geometry, terms, need->disk_us);
	} else {
		recording_watch_us(costing, &geometry, terms, need->disk_us);
		need->buffer_blocks = div_round_up(recording_segment_bytes(costing, terms) +
							   HELD_ROUNDS * round_bytes(leases, terms),
						   BLOCK_BYTES);
		need->network_kib = div_round_up(round_bytes(leases, terms), KIB);
	}
}

static void set_busy(struct leases *leases, struct lease *lease, u32 parts)
{
	struct terms used = lease->terms;
	struct need need = {};

	used.peak = MAX(used.peak * parts / BUSY_PARTS, LEAST_PEAK);
	if (parts)
		price(leases, lease->kind, &used, &need);
	for (u32 i = 0; i < lease->need.nr_disks; i++)
		leases->busy_us[i] += (parts ? need.disk_us[i] : 0) -
				      (u64)(lease->busy_us ? lease->busy_us[i] : 0);
	free(lease->busy_us);
	lease->busy_us = need.disk_us;
	lease->busy_parts = parts;
}

static void count(struct leases *leases, const struct lease *lease, int sign)
{
	seats_count_lease(leases->seats, &lease->holder, sign);
	leases->counts[lease->kind] += sign;
}

static struct lease *add(struct leases *leases, const struct lease_request *request)
{
	struct lease *lease = allocate(1, sizeof(*lease));

	*lease = (struct lease){ request->kind, request->key, .terms = request->terms, .users = 1,
				 .credit_bytes = (s64)(request->terms.peak * CREDIT_S) };
	price(leases, lease->kind, &lease->terms, &lease->need);
	lease->holder = (struct applicant){ &lease->need, request->interface, CLAIM_IDLE,
					    .accompanies = lease->kind != LEASE_WATCHING };
	count(leases, lease, 1);
	if (lease->kind != LEASE_WATCHING)
		set_busy(leases, lease, BUSY_PARTS);
	LIST_INSERT_HEAD(&leases->all, lease, link);
	return lease;
}

static void end(struct leases *leases, struct lease *lease)
{
	set_busy(leases, lease, 0);
	count(leases, lease, -1);
	LIST_REMOVE(lease, link);
	need_free(&lease->need);
	free(lease);
}

void leases_free(struct leases *leases)
{
	for (struct lease *lease = LIST_FIRST(&leases->all), *next; lease; lease = next) {
		next = LIST_NEXT(lease, link);
		end(leases, lease);
	}
}

struct lease *leases_find(struct leases *leases, enum lease_kind kind, u64 key)
{
	struct lease *lease;

	LIST_FOREACH(lease, &leases->all, link)
		if (lease->kind == kind && lease->key == key)
			break;
	if (lease)
		lease->users++;
	return lease;
}

/* What each disk has left in its busiest stretch to come. It is worked out when it is first needed. */
struct vacancy {
	bool is_known;
	u64 disk_us[MAX_DISKS];
};

static void find_vacancy(const struct seats *seats, struct vacancy *vacancy)
{
	const struct calendar *calendar = &seats->calendar;

	for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++) {
		u64 all_us = calendar->capacity.disk_us[disk], most_us = 0, window_us = 0;

		for (u32 i = 1; i <= calendar->horizon; i++) {
			window_us += calendar_disk_us(calendar, calendar->now + i, disk);
			most_us = MAX(most_us, window_us);
			window_us = i % WINDOW_ROUNDS ? window_us : 0;
		}
		vacancy->disk_us[disk] =
			all_us - MIN(all_us, most_us / WINDOW_ROUNDS + seats->leased_us[disk]);
	}
	vacancy->is_known = true;
}

static enum resource find_lack(const struct leases *leases, const struct lease_request *request,
			       struct vacancy *vacancy)
{
	enum resource lacking;
	struct need need;

	price(leases, request->kind, &request->terms, &need);
	if (seats_left(leases->seats, &(struct applicant){ &need, request->interface }, &lacking)) {
		lacking = RESOURCE_NONE;
		if (!vacancy->is_known)
			find_vacancy(leases->seats, vacancy);
	}
	for (u32 i = 0; i < need.nr_disks && !lacking; i++)
		lacking = need.disk_us[i] > vacancy->disk_us[i] ? RESOURCE_DISK : RESOURCE_NONE;
	need_free(&need);
	return lacking;
}

struct lease *leases_take(struct leases *leases, const struct lease_request *request,
			  enum resource *lacking)
{
	*lacking = request->insists ? RESOURCE_NONE :
				      find_lack(leases, request, &(struct vacancy){});
	return *lacking ? NULL : add(leases, request);
}

/* In whole kibibytes. Only a peak that has been seen to fit is given, since cost does not rise evenly. */
static u64 find_fitting_peak(const struct leases *leases, struct lease_request request, u64 most)
{
	struct vacancy vacancy = {};
	u64 low = 0, high = most / KIB;

	while (low < high) {
		u64 middle = high - (high - low) / 2;

		request.terms.peak = middle * KIB;
		if (find_lack(leases, &request, &vacancy))
			high = middle - 1;
		else
			low = middle;
	}
	return low * KIB;
}

/* The one with room for the highest peak. */
static u32 choose_partition(const struct leases *leases, struct lease_request request)
{
	const struct costing *costing = leases->costing;
	struct disk_range disks;
	u64 best_peak = 0;
	u32 best = 0;

	for (u32 first = 0; first < costing->nr_disks; first += disks.count) {
		u64 peak;

		disks = redundancy_partition(&costing->redundancy, costing->nr_disks, first);
		request.terms.first_disk = first;
		peak = disks.count < costing->nr_disks ?
			       find_fitting_peak(leases, request, MOST_PEAK) :
			       0;
		best = peak > best_peak ? first : best;
		best_peak = MAX(best_peak, peak);
	}
	return best;
}

static void end_commits_if_unused(struct leases *leases)
{
	struct lease *commits =
		leases->counts[LEASE_WRITING] ? NULL : leases_find(leases, LEASE_COMMITS, 0);

	if (commits)
		end(leases, commits);
}

struct lease *leases_take_writing(struct leases *leases, struct lease_request *request,
				  u64 *fitting_peak)
{
	struct lease *lease = leases_find(leases, LEASE_WRITING, request->key);
	struct terms *terms = &request->terms;
	enum resource lacking;

	if (lease && terms->first_disk == NO_DISK)
		terms->first_disk = lease->terms.first_disk;
	if (lease && !memcmp(&lease->terms, terms, sizeof(*terms)))
		return lease;
	if (lease && !--lease->users)
		end(leases, lease);
	if (!leases->counts[LEASE_COMMITS])
		add(leases, &(struct lease_request){ LEASE_COMMITS });
	if (terms->first_disk == NO_DISK)
		terms->first_disk = choose_partition(leases, *request);
	lease = leases_take(leases, request, &lacking);
	*fitting_peak = lease ? 0 : find_fitting_peak(leases, *request, terms->peak - 1);
	end_commits_if_unused(leases);
	return lease;
}

void leases_put(struct leases *leases, struct lease *lease)
{
	lease->idle_rounds = 0;
	if (!--lease->users)
		set_busy(leases, lease, 0);
}

void leases_set_rate(struct leases *leases, struct lease *lease, u64 rate)
{
	u32 parts = div_round_up(MIN(rate, lease->terms.peak) * BUSY_PARTS, lease->terms.peak);

	if (parts != lease->busy_parts)
		set_busy(leases, lease, parts);
}

u32 leases_of_client(const struct leases *leases, u64 client)
{
	const struct lease *lease;
	u32 found = 0;

	LIST_FOREACH(lease, &leases->all, link)
		found += lease->kind == LEASE_WATCHING && lease->client == client;
	return found;
}

void leases_begin_round(struct leases *leases)
{
	u32 linger_rounds = div_round_up(LINGER_S * MS_PER_S, leases->geometry.round_ms);

	for (struct lease *lease = LIST_FIRST(&leases->all), *next; lease; lease = next) {
		next = LIST_NEXT(lease, link);
		lease->credit_bytes =
			MIN(lease->credit_bytes + (s64)round_bytes(leases, &lease->terms),
			    (s64)(lease->terms.peak * CREDIT_S));
		if (!lease->users && ++lease->idle_rounds > linger_rounds)
			end(leases, lease);
	}
	end_commits_if_unused(leases);
}

void leases_reprice(struct leases *leases)
{
	struct lease *lease;

	LIST_FOREACH(lease, &leases->all, link) {
		u32 parts = lease->busy_parts;

		set_busy(leases, lease, 0);
		count(leases, lease, -1);
		need_free(&lease->need);
		price(leases, lease->kind, &lease->terms, &lease->need);
		count(leases, lease, 1);
		set_busy(leases, lease, parts);
	}
}
