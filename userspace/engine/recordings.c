// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "engine/state.h"
#include "store/report.h"

struct recorder {
	struct lease *lease;
	struct recorder_report report;
	LIST_ENTRY(recorder) link;
};

static struct recorder *admit(struct engine *engine, const struct recorder_report *report,
			      struct recorder_answer *answer)
{
	struct lease_request request = { LEASE_WRITING, footage_hash_name(report->name),
					 report->terms, .insists = report->resumes };
	struct recorder *recorder;
	struct lease *lease;

	if (request.terms.first_disk >= engine->array.store.nr_disks)
		request.terms.first_disk = NO_DISK;
	lease = recording_terms_are_sound(&request.terms) ?
			leases_take_writing(admission_leases(engine->array.admission), &request,
					    &answer->fitting_peak) :
			NULL;
	if (!lease) {
		engine->recordings.refused++;
		notice("there is no time to record '%s' at %s a second", report->name,
		       size_text(report->terms.peak).text);
		return NULL;
	}
	recorder = allocate(1, sizeof(*recorder));
	recorder->lease = lease;
	LIST_INSERT_HEAD(&engine->recordings.recorders, recorder, link);
	return recorder;
}

void engine_hear_recorder(struct engine *engine, struct recorder **recorder,
			  const struct recorder_report *report, struct recorder_answer *answer)
{
	struct engine_health health;

	*answer = (struct recorder_answer){ RECORDER_VERSION, VERDICT_UNAVAILABLE };
	*recorder = *recorder ?: admit(engine, report, answer);
	if (!*recorder)
		return;
	(*recorder)->report = *report;
	leases_set_rate(admission_leases(engine->array.admission), (*recorder)->lease,
			report->rate);
	answer->verdict = VERDICT_SERVED;
	answer->first_disk = (*recorder)->lease->terms.first_disk;
	engine_health(engine, &health);
	for (size_t i = 0; i < ARRAY_SIZE(answer->failed); i++)
		answer->failed[i] = health.disks[i] == DISK_FAILED;
}

void engine_end_recorder(struct engine *engine, struct recorder *recorder)
{
	leases_put(admission_leases(engine->array.admission), recorder->lease);
	LIST_REMOVE(recorder, link);
	free(recorder);
}

static void on_listed(void *context, const struct answer *answer)
{
	struct recordings *recordings = context;

	if (answer->found < 0)
		return;
	free(recordings->stored);
	recordings->nr_stored = answer->found;
	recordings->stored = duplicate(answer->data, answer->found, sizeof(*recordings->stored));
}

void recordings_refresh(struct recordings *recordings, struct clerk *clerk)
{
	clerk_ask(clerk, &(struct question){ QUESTION_RECORDINGS }, on_listed, recordings);
}

static void add_figures(json_t *recording, const struct recorder_report *report)
{
	json_object_set_new(recording, "running", json_true());
	json_object_set_new(recording, "promised", json_true());
	report_number(recording, "peak_bytes_per_s", report->terms.peak);
	report_number(recording, "over_peak_bytes", report->over_peak_bytes);
	report_real(recording, "held_up_max_seconds", (double)report->held_up_ms / MS_PER_S);
	report_real(recording, "at_risk_max_seconds", (double)report->at_risk_ms / MS_PER_S);
}

/* One that has stored nothing yet comes last. */
void recordings_report(const struct recordings *recordings, json_t *report)
{
	json_t *list = report_recordings(recordings->stored, recordings->nr_stored);
	json_t *by_name = json_object();
	const struct recorder *recorder;

	for (u32 i = 0; i < recordings->nr_stored; i++)
		json_object_set_nocheck(by_name, recordings->stored[i].name,
					json_array_get(list, i));
	LIST_FOREACH(recorder, &recordings->recorders, link) {
		json_t *recording = json_object_get(by_name, recorder->report.name);

		if (!recording) {
			struct recording empty = {};

			memcpy(empty.name, recorder->report.name, sizeof(empty.name));
			recording = report_recording(&empty);
			json_array_append_new(list, recording);
		}
		add_figures(recording, &recorder->report);
	}
	json_decref(by_name);
	json_object_set_new(report, "recordings", list);
	report_number(report, "recordings_refused", recordings->refused);
}

void recordings_free(struct recordings *recordings)
{
	free(recordings->stored);
}
