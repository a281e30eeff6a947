// SPDX-License-Identifier: GPL-2.0
/* /metrics: the figures of /status.json, in Prometheus's text format. */
#include <stdio.h>

#include "daemon/status.h"

#define MILLI 1e-3
#define MICRO 1e-6
#define BYTES_PER_MBIT 125000

/* A name that ends in "_total" is a counter's. */
struct metric {
	const char *key, *name;
	double scale;
	const char *help;
};

static const struct metric of_node[] = {
	{ "healthy", "healthy", 1, "1 if no disk has a problem and no title is damaged" },
	{ "draining", "draining", 1, "1 after SIGTERM" },
	{ "viewers_stalled", "viewers_stalled_total", 1,
	  "Viewers who have had to wait for the server" },
	{ "stall_seconds", "stall_seconds_total", 1, "How long they have waited, in all" },
	{ "loop_delay_max_ms", "loop_delay_max_seconds", MILLI,
	  "The longest that pressing work has waited for the event loop" },
	{ "catalogue_delay_ms", "catalogue_delay_seconds", MILLI,
	  "For how long the catalogue has not answered" },
	{ "seats", "seats", 1, "Viewers who have a seat, whether playing or paused" },
	{ "seats_awaited", "seats_awaited", 1,
	  "Viewers who are served from slack until a seat is free" },
	{ "seats_sharing", "seats_sharing", 1, "Viewers who have a seat and need no disk time" },
	{ "mount_readers_promised", "mount_readers_promised", 1,
	  "Readers on a mount who have a seat" },
	{ "mount_readers_in_slack", "mount_readers_in_slack", 1,
	  "Readers on a mount who have none" },
	{ "margin_percent", "margin_ratio", 0.01,
	  "Disk time that is kept from newcomers, for seeks and a rebuild" },
	{ "recordings_refused", "recordings_refused_total", 1,
	  "Recordings that the disks had no time for" },
	{ "seeks", "seeks_total", 1, "Times that a seat has moved to another place in its title" },
	{ "streams_active", "streams_active", 1, "Viewers who have a seat and are playing" },
	{ "streams_headroom", "streams_headroom", 1, "About how many more viewers would fit" },
	{ "streams_admitted", "streams_admitted_total", 1, "Viewers who were given a seat" },
	{ "streams_refused", "streams_refused_total", 1, "Requests that did not fit" },
	{ "streams_suspended", "streams_suspended_total", 1,
	  "Times that a viewer stopped reading" },
	{ "streams_failed", "streams_failed_total", 1, "Responses cut short by an error" },
	{ "late_rounds", "late_rounds_total", 1, "Rounds of streams whose data came late" },
	{ "probes", "probes_total", 1,
	  "Small ranges, which count as neither admitted nor refused" },
	{ "requests_limited", "requests_limited_total", 1, "Requests past a client's limits" },
	{ "connections_refused", "connections_refused_total", 1, "Connections past the limit" },
	{ "access_lines_dropped", "access_lines_dropped_total", 1,
	  "Lines that the access log has missed" },
	{ "reads_retried", "reads_retried_total", 1, "Reads served from their other copy" },
	{ "reads_rebuilt", "reads_rebuilt_total", 1,
	  "Reads that were made of the rest of their stripe" },
	{ "rebuild_part", "rebuild_time_ratio", 1, "Disk time that a rebuild may take just now" },
	{ "bytes_sent", "sent_bytes_total", 1, "Bytes of titles sent" },
	{ "bytes_shared", "shared_bytes_total", 1,
	  "Bytes that were found in the pool, and not read" },
	{ "titles", "titles", 1, "Titles in the library" },
	{ "titles_damaged", "titles_damaged", 1, "Titles with a block that has no good copy" },
	{ "usable_bytes", "usable_bytes", 1, "Bytes of files that the array holds when full" },
	{ "used_bytes", "used_bytes", 1, "What its files take, for one copy" },
	{ "free_bytes", "free_bytes", 1, "Bytes of files that still fit" },
	{ "pool_bytes", "pool_bytes", 1, "Pinned memory that admission gives out" },
	{ "pool_reserved_now_bytes", "pool_reserved_bytes", 1, "Pool reserved in this round" },
	{ "pool_resident_bytes", "pool_resident_bytes", 1, "Pool that holds whole titles" },
	{ "scrub_progress", "scrub_progress_ratio", 1, "How far a scrub has come" },
	{ "restripe_progress", "restripe_progress_ratio", 1,
	  "How far growing, shrinking or converting has come" },
	{},
};

static const struct metric of_disk[] = {
	{ "bytes", "disk_size_bytes", 1, "Space for titles" },
	{ "free_bytes", "disk_free_bytes", 1, "Space that is free" },
	{ "scheduled", "disk_scheduled", 1, "1 if the disk's I/O scheduler is exedra" },
	{ "capacity_us", "disk_round_capacity_seconds", MICRO, "Time for reads in a round" },
	{ "reserved_now_us", "disk_round_reserved_seconds", MICRO, "Time reserved in this round" },
	{ "leased_us", "disk_round_leased_seconds", MICRO,
	  "Time kept in every round for recordings and their viewers" },
	{ "reserved_us", "disk_reserved_seconds_total", MICRO, "Time reserved for sweeps" },
	{ "busy_us", "disk_busy_seconds_total", MICRO, "Time that sweeps took" },
	{ "pace_percent", "disk_pace_ratio", 0.01, "Measured over reserved time, lately" },
	{ "sweeps", "disk_sweeps_total", 1, "Sweeps" },
	{ "overruns", "disk_overruns_total", 1, "Sweeps that ended after their round" },
	{ "bytes_read", "disk_read_bytes_total", 1, "Bytes read" },
	{ "errors", "disk_errors_total", 1, "Reads that failed" },
	{ "rebuild_progress", "disk_rebuild_progress_ratio", 1, "How far a rebuild has come" },
	{ "rebuild_seconds_left", "disk_rebuild_left_seconds", 1, "Until a rebuild should end" },
	{},
};

static const struct metric of_interface[] = {
	{ "mbit_per_s", "interface_speed_bytes_per_second", BYTES_PER_MBIT, "Zero is no limit" },
	{ "reserved_now_bytes", "interface_round_reserved_bytes", 1, "Reserved in this round" },
	{},
};

static const struct metric of_recording[] = {
	{ "running", "recording_running", 1, "1 while a recorder is at work on it" },
	{ "promised", "recording_promised", 1, "1 while time on the disks is reserved for it" },
	{ "peak_bytes_per_s", "recording_peak_bytes_per_second", 1, "What it is admitted for" },
	{ "bytes", "recording_size_bytes", 1, "The footage that is kept" },
	{ "oldest", "recording_oldest_timestamp_seconds", 1, "When that begins" },
	{ "newest", "recording_newest_timestamp_seconds", 1, "When it ends" },
	{ "gaps", "recording_gaps_total", 1, "Times that footage has been lost" },
	{ "lost_seconds", "recording_lost_seconds_total", 1, "How long those gaps are, in all" },
	{ "over_peak_bytes", "recording_over_peak_bytes_total", 1, "Input that was over its peak" },
	{ "held_up_max_seconds", "recording_held_up_max_seconds", 1,
	  "The longest that its source has been kept waiting" },
	{ "at_risk_max_seconds", "recording_at_risk_max_seconds", 1,
	  "The most that a power cut could have cost" },
	{},
};

static void print_heading(FILE *out, const char *name, const char *help)
{
	fprintf(out, "# HELP exedra_%s %s.\n# TYPE exedra_%s %s\n", name, help, name,
		strstr(name, "_total") ? "counter" : "gauge");
}

/* Disks have an index, and the others a name, which JSON quotes just as Prometheus does. */
static void print_label(FILE *out, const char *label, const json_t *part)
{
	const json_t *index = json_object_get(part, "index");

	if (index) {
		fprintf(out, "%s=\"%lld\"", label, json_integer_value(index));
	} else {
		fprintf(out, "%s=", label);
		json_dumpf(json_object_get(part, "name"), out, JSON_ENCODE_ANY);
	}
}

/* @label may be NULL. */
static void print_sample(FILE *out, const struct metric *metric, const json_t *part,
			 const char *label)
{
	const json_t *value = json_object_get(part, metric->key);

	if (json_is_null(value))
		return;
	fprintf(out, "exedra_%s", metric->name);
	if (label) {
		fputc('{', out);
		print_label(out, label, part);
		fputc('}', out);
	}
	fprintf(out, " %.15g\n",
		json_is_true(value) ? 1 : json_number_value(value) * metric->scale);
}

static void print_parts(FILE *out, const struct metric *metric, const json_t *parts,
			const char *label)
{
	for (; metric->key; metric++) {
		print_heading(out, metric->name, metric->help);
		for (size_t i = 0; i < json_array_size(parts); i++)
			print_sample(out, metric, json_array_get(parts, i), label);
	}
}

static void print_states(FILE *out, const json_t *disks)
{
	static const char *const states[] = { "ok", "failed", "rebuilding" };

	print_heading(out, "disk_state", "1 for the state that the disk is in");
	for (size_t i = 0; i < json_array_size(disks); i++) {
		const json_t *disk = json_array_get(disks, i);
		const char *state = json_string_value(json_object_get(disk, "state"));

		for (size_t j = 0; j < ARRAY_SIZE(states); j++) {
			fputs("exedra_disk_state{", out);
			print_label(out, "disk", disk);
			fprintf(out, ",state=\"%s\"} %d\n", states[j], !strcmp(state, states[j]));
		}
	}
}

static void print_fullness(FILE *out, json_t *fullness)
{
	const char *resource;
	json_t *part;

	print_heading(out, "fullness_ratio", "The part that is taken of what newcomers may have");
	json_object_foreach(fullness, resource, part)
		fprintf(out, "exedra_fullness_ratio{resource=\"%s\"} %.15g\n", resource,
			json_number_value(part));
}

char *metrics_text(struct engine *engine, const struct http *http)
{
	json_t *status = status_report(engine, http, 0);
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (out) {
		for (const struct metric *metric = of_node; metric->key; metric++) {
			print_heading(out, metric->name, metric->help);
			print_sample(out, metric, status, NULL);
		}
		print_fullness(out, json_object_get(status, "fullness"));
		print_states(out, json_object_get(status, "disks"));
		print_parts(out, of_disk, json_object_get(status, "disks"), "disk");
		print_parts(out, of_interface, json_object_get(status, "interfaces"), "interface");
		print_parts(out, of_recording, json_object_get(status, "recordings"), "recording");
		fclose(out);
	}
	json_decref(status);
	return text;
}
