// SPDX-License-Identifier: GPL-2.0
/*
 * Deciding which disks have failed, and when one has recovered.
 *
 * The module retries a failed read, and bypasses a disk that hangs or falls
 * behind. But one error may be one bad sector, and an idle disk shows none. So
 * a disk is judged by probes, which read its labels in turn.
 */
#include <errno.h>

#include "base/error.h"
#include "daemon/server.h"

#define IDLE_PROBE_ROUNDS 10
#define HUNG_PROBE_ROUNDS 10
/* A failed disk is first tried after this long, and four times as long after each relapse. */
#define FIRST_RETRY_ROUNDS 5ULL
#define MOST_STRIKES 6
#define FORGIVEN_ROUNDS 3600

static void probe(struct server *server, u32 disk)
{
	struct served_disk *served = &server->disks[disk];
	struct health *health = &served->health;
	const struct exedra_read read = {
		.cookie = disk,
		.sector = label_offset((int)(health->failed_probes % LABEL_COPIES)) / SECTOR_BYTES,
		.disk = served->kernel_index,
		.blocks = 1,
	};

	if (health->probing || read.disk == NO_DISK)
		return;
	health->probing = !exedra_push_reads(&server->client, server->health_stream, &read, 1);
	health->probed_round = server->calendar.now;
}

/* With two disks out, the one that is serving its time is needed now. */
static void hasten_group(struct server *server, u32 disk)
{
	struct disk_range group = store_group(&server->store, disk);

	for (u32 i = group.first; i < group.first + group.count; i++)
		if (server->disks[i].health.bypassed)
			server->disks[i].health.next_probe_round = server->calendar.now;
}

static void give_up(struct server *server, u32 disk, const char *why)
{
	struct served_disk *served = &server->disks[disk];
	struct health *health = &served->health;

	if (!health->bypassed) {
		notice("disk %u has failed: %s; see 'exedra status'", disk, why);
		store_set_problem(&server->store, disk, format_string("%s", why));
		exedra_change_disk(&server->client, EXEDRA_DISK_BYPASS, served->kernel_index);
		server->calendar.out[disk] = true;
		health->bypassed = true;
		if (server->calendar.now > health->trusted_round + FORGIVEN_ROUNDS)
			health->strikes = 0;
		hasten_group(server, disk);
		health->strikes = MIN(health->strikes + 1, MOST_STRIKES);
	}
	health->next_probe_round =
		server->calendar.now + (FIRST_RETRY_ROUNDS << 2 * (health->strikes - 1));
}

void health_settle(struct server *server, u32 disk)
{
	server->disks[disk].health.trusted_round = server->calendar.now + PUSH_AHEAD_ROUNDS + 2;
}

/* Data is never changed in place. If a change had passed the disk by, it would be stale. */
static void restore(struct server *server, u32 disk)
{
	if (exedra_change_disk(&server->client, EXEDRA_DISK_RESTORE,
			       server->disks[disk].kernel_index))
		return;
	notice("disk %u answers again", disk);
	store_set_problem(&server->store, disk, NULL);
	server->disks[disk].health.bypassed = false;
	health_settle(server, disk);
}

void health_suspect(struct server *server, u32 disk)
{
	if (!server->disks[disk].health.bypassed)
		probe(server, disk);
}

static bool has_its_label(struct server *server, u32 disk, const struct exedra_event *event)
{
	struct label label;

	return !event->status &&
	       !label_decode(&label, exedra_block(&server->client, event->first_block),
			     BLOCK_BYTES) &&
	       !uuid_compare(label.uuid, server->disks[disk].uuid);
}

void health_probed(struct server *server, const struct exedra_event *event)
{
	u32 disk = event->cookie;
	struct health *health = &server->disks[disk].health;
	bool sound = has_its_label(server, disk, event);
	u64 now = server->calendar.now;

	if (event->blocks)
		exedra_release_blocks(&server->client, event->stream, event->cookie, event->blocks);
	if (!health->probing || event->disk != server->disks[disk].kernel_index)
		return;
	health->probing = false;
	if (event->status == -ENOBUFS)
		return;
	health->failed_probes = sound ? 0 : health->failed_probes + 1;
	if (health->failed_probes % LABEL_COPIES)
		probe(server, disk);
	else if (!sound)
		give_up(server, disk, event->status ? "it gives errors" : "it has lost its label");
	else if (!health->bypassed)
		health->next_probe_round = now + IDLE_PROBE_ROUNDS;
	else if (now >= health->next_probe_round)
		restore(server, disk);
}

static void check(struct server *server, u32 disk)
{
	struct health *health = &server->disks[disk].health;
	u64 now = server->calendar.now;
	struct exedra_disk_stats stats;

	if (exedra_get_disk_stats(&server->client, server->disks[disk].kernel_index, &stats))
		return;
	if (!health->bypassed && stats.state & EXEDRA_DISK_BYPASSED)
		give_up(server, disk, "it has hung, or is slower than its profile");
	else if (!health->bypassed && (stats.bytes != health->bytes || !health->next_probe_round))
		health->next_probe_round = now + IDLE_PROBE_ROUNDS;
	else if (!health->bypassed && health->probing &&
		 now > health->probed_round + HUNG_PROBE_ROUNDS)
		give_up(server, disk, "it has hung");
	else if (now >= health->next_probe_round)
		probe(server, disk);
	health->bytes = stats.bytes;
}

void health_begin_round(struct server *server)
{
	for (u32 i = 0; i < server->store.nr_disks; i++)
		if (server->disks[i].kernel_index != NO_DISK)
			check(server, i);
}
