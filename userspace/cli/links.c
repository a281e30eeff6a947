// SPDX-License-Identifier: GPL-2.0
/* What "sign" and "export" share: where players reach the daemon, and its secret. */
#include <time.h>

#include "cli/cli.h"
#include "daemon/config.h"

#define MAX_HOURS (100 * 366 * 24)
#define S_PER_HOUR 3600

int links_init(struct links *links, double default_hours)
{
	double hours = default_hours;
	struct config config;

	links->base = links->base ?: DEFAULT_URL;
	if (!strstr(links->base, "://"))
		return fail("give a --url such as http://node:8080");
	if (parse_real("--hours", links->hours, 0, MAX_HOURS, &hours))
		return -1;
	links->expires = time(NULL) + (s64)(hours * S_PER_HOUR);
	if (config_load_all(&config, &(struct config_options){ links->config }))
		return -1;
	links->secret = config.http.secret;
	return 0;
}
