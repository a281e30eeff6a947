// SPDX-License-Identifier: GPL-2.0
#include "store/report.h"

void report_number(json_t *object, const char *key, u64 number)
{
	json_object_set_new(object, key, json_integer((json_int_t)number));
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

static json_t *report_disk(const struct store *store, u32 index, u32 used_strides)
{
	const struct member *member = &store->members[index];
	u32 strides = member->label.end_stride - member->label.first_stride;
	json_t *disk = json_object();

	report_number(disk, "index", index);
	report_text(disk, "state", member->problem ? "failed" : "ok");
	report_text(disk, "problem", member->problem);
	report_text(disk, "device", member->device.path);
	report_uuid(disk, member->label.uuid);
	report_text(disk, "model", member->label.profile.name);
	report_number(disk, "bytes", strides * stride_bytes(&store->array));
	report_number(disk, "free_bytes", (strides - used_strides) * stride_bytes(&store->array));
	return disk;
}

json_t *report_array(const struct store *store)
{
	static const char *const counters[] = { "streams_active", "streams_admitted",
						"streams_refused", "late_rounds" };
	json_t *report = json_object(), *disks = json_array();
	int titles = catalogue_count(store->db);
	bool healthy = true;

	json_object_set_new(report, "serving", json_false());
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		report_number(report, counters[i], 0);
	report_uuid(report, store->array.uuid);
	report_number(report, "round_ms", store->array.geometry.round_ms);
	report_number(report, "stride_bytes", stride_bytes(&store->array));
	report_text(report, "striping", striping_text(store->array.striping).text);
	report_number(report, "titles", titles);
	json_object_set_new(report, "disks", disks);
	for (u32 i = 0; i < store->nr_disks; i++) {
		u32 used;

		if (titles < 0 || catalogue_used_strides(store->db, i, &used)) {
			json_decref(report);
			return NULL;
		}
		json_array_append_new(disks, report_disk(store, i, used));
		healthy = healthy && !store->members[i].problem;
	}
	json_object_set_new(report, "healthy", json_boolean(healthy));
	return report;
}

json_t *report_entry(const struct store *store, const struct title_entry *entry)
{
	json_t *report = json_object();

	report_text(report, "name", entry->name);
	report_number(report, "bytes", entry->bytes);
	report_number(report, "rounds", entry->rounds);
	report_number(report, "round_ms", store->array.geometry.round_ms);
	report_text(report, "striping", entry->striping.text);
	report_number(report, "added", entry->added);
	return report;
}

json_t *report_sequence(const struct sequence *sequence)
{
	json_t *rounds = json_array();

	for (u32 i = 0; i < sequence->rounds; i++)
		json_array_append_new(rounds, json_integer(sequence->round_bytes[i]));
	return rounds;
}
