// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "model/layout.h"
#include "store/membership.h"
#include "store/report.h"
#include "store/title.h"

void report_number(json_t *object, const char *key, u64 number)
{
	json_object_set_new(object, key, json_integer((json_int_t)number));
}

/* What is not finite becomes null. */
void report_real(json_t *object, const char *key, double real)
{
	json_object_set_new(object, key, json_real(real) ?: json_null());
}

/* NULL, or text that is not UTF-8, becomes null. */
void report_text(json_t *object, const char *key, const char *text)
{
	json_object_set_new(object, key, json_string(text) ?: json_null());
}

static void report_uuid(json_t *object, const uuid_t uuid)
{
	char text[UUID_STR_LEN];

	uuid_unparse_lower(uuid, text);
	report_text(object, "uuid", text);
}

void report_redundancy(json_t *object, const struct redundancy *redundancy)
{
	bool mirror = redundancy->kind == REDUNDANCY_MIRROR,
	     any = redundancy->kind != REDUNDANCY_NONE;

	report_text(object, "redundancy", redundancy_names[redundancy->kind]);
	report_text(object, "placement", mirror ? placement_names[redundancy->placement] : NULL);
	report_text(object, "reservation", any ? reservation_names[redundancy->reservation] : NULL);
	report_number(object, "replica_group", any ? redundancy->group_disks : 0);
	report_number(object, "decluster_bytes",
		      mirror ? redundancy->decluster_blocks * BLOCK_BYTES : 0);
	report_number(object, "partition_disks", redundancy->partition_disks);
	report_number(object, "stripe_pieces",
		      redundancy_parities(redundancy) ? redundancy->stripe_pieces : 0);
	report_number(object, "failures_survived", redundancy_failures(redundancy));
	report_text(object, "converting_from",
		    redundancy->former_kind != redundancy->kind ?
			    redundancy_names[redundancy->former_kind] :
			    NULL);
	json_object_set_new(object, "guaranteed_under_failure",
			    json_boolean(redundancy_guarantees(redundancy)));
}

/* From 0 to 1, or null if the task is not under way. */
static void report_progress(const struct census *census, json_t *object, const char *key, u32 task)
{
	bool possible = task >= TASK_SCRUB || census->roster.bays[task].state == BAY_REBUILDING;

	json_object_set_new(object, key,
			    possible && census->tasks[task].begun ?
				    json_real(census->tasks[task].part_done) :
				    json_null());
}

/* Null unless some process is rebuilding the disk. */
static void report_time_left(const struct census *census, json_t *object, u32 disk)
{
	const struct census_task *task = &census->tasks[disk];
	bool known = census->roster.bays[disk].state == BAY_REBUILDING && task->attended &&
		     task->ends_at;

	json_object_set_new(object, "rebuild_seconds_left",
			    known ? json_integer(MAX(task->ends_at - time(NULL), 0)) : json_null());
}

json_t *report_find_disk(const json_t *report, u32 index)
{
	const json_t *disks = json_object_get(report, "disks");

	for (size_t i = 0; i < json_array_size(disks); i++)
		if (json_integer_value(json_object_get(json_array_get(disks, i), "index")) == index)
			return json_array_get(disks, i);
	return NULL;
}

static const char *state_of(const struct store *store, u32 disk)
{
	if (store->members[disk].problem)
		return "failed";
	return store_device(store, disk) ? "ok" : "rebuilding";
}

static void report_disk(const struct store *store, const struct census *census, u32 index,
			json_t *disks)
{
	const struct member *member = &store->members[index];
	const struct disk_space *space = &census->disks[index].space;
	json_t *disk = json_object();

	json_array_append_new(disks, disk);
	report_number(disk, "index", index);
	report_text(disk, "state", state_of(store, index));
	report_text(disk, "problem", member->problem);
	report_text(disk, "device", member->device.path);
	report_text(disk, "wwid", *member->device.wwid ? member->device.wwid : NULL);
	report_uuid(disk, member->label.uuid);
	report_text(disk, "model", member->label.profile.name);
	report_number(disk, "bytes", space->size * BLOCK_BYTES);
	report_number(disk, "free_bytes", space->free * BLOCK_BYTES);
	report_progress(census, disk, "rebuild_progress", index);
	report_time_left(census, disk, index);
	json_object_set_new(disk, "leaving",
			    json_boolean(store->roster.bays[index].tenure == TENURE_LEAVING));
}

/* As the owner counts: in bytes of files, without their copies or parity. */
static void report_space(const struct store *store, const struct census *census, json_t *report)
{
	const struct filling all =
		store_filling(store, (struct disk_range){ 0, store->nr_disks }, NULL);
	u64 fillable[MAX_DISKS] = {};
	struct room room = {};
	double used = 0;

	for (u32 i = 0; i < store->nr_disks; i++) {
		const struct disk_space *space = &census->disks[i].space;
		bool stays = store->roster.bays[i].tenure == TENURE_STAYING;

		room.size[i] = stays ? space->size : 0;
		room.free[i] = stays ? space->free : 0;
		used += store_is_gone(store, i) ?
				0 :
				(double)(space->size - space->free) / store_overhead(store, i);
	}
	report_number(report, "usable_bytes",
		      filling_capacity(&all, room.size, fillable) * BLOCK_BYTES);
	report_number(report, "used_bytes", llround(used * BLOCK_BYTES));
	report_number(report, "free_bytes",
		      filling_capacity(&all, room.free, fillable) * BLOCK_BYTES);
	report_number(report, "title_bytes", census->totals.bytes);
	for (u32 i = 0; i < store->nr_disks; i++)
		report_number(report_find_disk(report, i), "unusable_bytes",
			      (room.free[i] - fillable[i]) * BLOCK_BYTES);
}

static void report_unused_time(const struct store *store, u64 mean_round_bytes, json_t *report)
{
	const struct costing costing = store_costing(store);
	u64 round_bytes = mean_round_bytes ?: typical_round_bytes(store);
	double unused[MAX_DISKS];

	layout_unused_time(&store->array.geometry, &costing, store->array.striping,
			   MIN(round_up(round_bytes, BLOCK_BYTES), stride_bytes(&store->array)),
			   unused);
	for (u32 i = 0; i < store->nr_disks; i++)
		report_real(report_find_disk(report, i), "unusable_time", unused[i]);
}

static char *advice_for(const struct store *store, u32 disk)
{
	const struct member *member = &store->members[disk];
	const char *path = member->device.path ?: "DISK";

	if (!member->problem)
		return format_string(
			"disk %u is being rebuilt: wait, or follow or resume that with 'exedra replace %u %s'",
			disk, disk, path);
	if (member->cloned || member->precious)
		return format_string("%s", member->problem);
	if (!store_failures(store) || (membership_last_straw(store, disk, NULL) != NO_DISK &&
				       store->roster.bays[disk].state == BAY_OK))
		return format_string(
			"disk %u holds data that has no other copy now: connect it, then run 'exedra replace %u %s'",
			disk, disk, path);
	if (member->outdated ||
	    (store->roster.bays[disk].state == BAY_STALE && member->device.path))
		return format_string("rebuild disk %u in place with 'exedra replace %u %s'", disk,
				     disk, path);
	return format_string(
		"connect disk %u again or fit a new one, then run 'exedra replace %u DISK'", disk,
		disk);
}

void report_advise(json_t *report, char *text)
{
	json_array_append_new(json_object_get(report, "advice"), json_string(text));
	json_object_set_new(report, "healthy", json_false());
	free(text);
}

/* A spare has no device if it was not there when the disks were looked for. */
static json_t *report_spares(const struct store *store)
{
	json_t *spares = json_array();

	for (u32 i = 0; i < store->roster.nr_spares; i++) {
		json_t *spare = json_object();
		const char *path = NULL;

		for (u32 j = 0; j < store->nr_strangers; j++)
			if (!uuid_compare(store->strangers[j].label.uuid, store->roster.spares[i]))
				path = store->strangers[j].path;
		report_uuid(spare, store->roster.spares[i]);
		report_text(spare, "device", path);
		json_array_append_new(spares, spare);
	}
	return spares;
}

/* The array is healthy if there is nothing to advise. */
static void report_health(const struct store *store, const struct census *census, json_t *report)
{
	u32 damaged = census->totals.damaged;
	json_t *strangers = json_array();

	json_object_set_new(report, "healthy", json_true());
	json_object_set_new(report, "advice", json_array());
	for (u32 i = 0; i < store->nr_disks; i++)
		if (store_is_out(store, i))
			report_advise(report, advice_for(store, i));
	if (damaged)
		report_advise(
			report,
			format_string(
				"'exedra ls' shows %u damaged titles. For each, " HOW_TO_MEND_DAMAGE,
				damaged));
	for (u32 i = 0; i < store->nr_strangers; i++) {
		json_t *stranger;

		if (!strcmp(store->strangers[i].what, "spare"))
			continue;
		stranger = json_object();
		report_text(stranger, "device", store->strangers[i].path);
		report_text(stranger, "kind", store->strangers[i].what);
		json_array_append_new(strangers, stranger);
	}
	report_number(report, "titles_damaged", damaged);
	json_object_set_new(report, "other_disks", strangers);
	report_progress(census, report, "restripe_progress", TASK_RESTRIPE);
	report_progress(census, report, "scrub_progress", TASK_SCRUB);
}

json_t *report_array(const struct store *store, const struct census *census)
{
	static const char *const counters[] = { "viewers_stalled", "stall_seconds",
						"streams_active",  "streams_admitted",
						"streams_refused", "late_rounds" };
	json_t *report = json_object(), *disks = json_array();
	const struct totals *totals = &census->totals;

	json_object_set_new(report, "serving", json_false());
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		report_number(report, counters[i], 0);
	report_uuid(report, store->array.uuid);
	report_number(report, "format", store->array.format);
	report_number(report, "round_ms", store->array.geometry.round_ms);
	report_number(report, "stride_bytes", stride_bytes(&store->array));
	report_text(report, "striping", striping_text(store->array.striping).text);
	report_redundancy(report, &store->redundancy);
	report_number(report, "titles",
		      totals->titles - MIN(totals->titles, census->recorded_titles));
	report_number(report, "playlist_edition", totals->edition);
	json_object_set_new(report, "disks", disks);
	for (u32 i = 0; i < store->nr_disks; i++)
		if (!store_is_gone(store, i))
			report_disk(store, census, i, disks);
	json_object_set_new(report, "spares", report_spares(store));
	report_health(store, census, report);
	report_space(store, census, report);
	report_unused_time(store, totals->mean_round_bytes, report);
	return report;
}

json_t *report_entry(const struct store *store, const struct title_entry *entry)
{
	u64 stored_bytes;
	json_t *report;

	if (space_of_title(store, entry->id, &stored_bytes))
		return NULL;
	report = json_object();
	report_text(report, "name", entry->name);
	report_number(report, "bytes", entry->bytes);
	report_number(report, "stored_bytes", stored_bytes);
	json_object_set_new(report, "media", json_boolean(entry->media));
	report_number(report, "rounds", entry->rounds);
	report_number(report, "round_ms", store->array.geometry.round_ms);
	report_text(report, "striping", entry->striping.text);
	report_real(report, "popularity", entry->popularity);
	report_text(report, "content_type", entry->type);
	report_number(report, "added", entry->added);
	report_number(report, "modified", entry_modified(entry).tv_sec);
	json_object_set_new(report, "damaged", json_boolean(entry->damaged));
	if (entry->track) {
		json_object_set_new(report, "package",
				    json_stringn(entry->name,
						 bundle_package_length(entry->track, entry->name)));
		report_number(report, "files", entry->files);
	}
	return report;
}

json_t *report_recording(const struct recording *recording)
{
	json_t *report = json_object();

	report_text(report, "name", recording->name);
	json_object_set_new(report, "running", json_boolean(recording->running));
	json_object_set_new(report, "promised", json_false());
	report_number(report, "peak_bytes_per_s", recording->peak);
	report_number(report, "bytes", recording->bytes);
	report_real(report, "oldest",
		    recording->bytes ? (double)recording->first_ms / MS_PER_S : NAN);
	report_real(report, "newest",
		    recording->bytes ? (double)recording->end_ms / MS_PER_S : NAN);
	report_number(report, "gaps", recording->gaps);
	report_real(report, "lost_seconds", (double)recording->lost_ms / MS_PER_S);
	json_object_set_new(report, "over_peak_bytes", json_null());
	json_object_set_new(report, "held_up_max_seconds", json_null());
	json_object_set_new(report, "at_risk_max_seconds", json_null());
	return report;
}

json_t *report_recordings(const struct recording *recordings, u32 count)
{
	json_t *list = json_array();

	for (u32 i = 0; i < count; i++)
		json_array_append_new(list, report_recording(&recordings[i]));
	return list;
}

json_t *report_sequence(const struct sequence *sequence)
{
	json_t *rounds = json_array();

	for (u32 i = 0; i < sequence->rounds; i++)
		json_array_append_new(rounds, json_integer(sequence->round_bytes[i]));
	return rounds;
}
