// SPDX-License-Identifier: GPL-2.0
#include "daemon/status.h"
#include "store/report.h"

json_t *status_report(struct engine *engine, const struct http *http, u64 asker)
{
	struct http_figures figures = http_figures(http);
	json_t *report = engine_report(engine, asker);

	report_number(report, "requests_limited",
		      json_integer_value(json_object_get(report, "requests_limited")) +
			      figures.requests_limited);
	report_number(report, "connections_refused", figures.connections_refused);
	report_number(report, "connections_limit", figures.connections_limit);
	report_number(report, "access_lines_dropped", figures.access_lines_dropped);
	return report;
}

char *status_text(struct engine *engine, const struct http *http, u64 asker)
{
	json_t *report = status_report(engine, http, asker);
	char *text = json_dumps(report, 0);

	json_decref(report);
	return text;
}
