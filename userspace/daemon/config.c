// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "admission/admission.h"
#include "base/error.h"
#include "base/settings.h"
#include "base/units.h"
#include "daemon/config.h"
#include "protocol/address.h"
#include "store/store.h"

#define MAX_CLIENT_LEAD_ROUNDS 86400
#define DEFAULT_DRAIN_S 60
#define DEFAULT_REZONE_S 3600
/* Long enough for a bus to be reset. */
#define DEFAULT_SPARE_DELAY_S 20
#define DEFAULT_CONNECTIONS 60000
#define DEFAULT_CLIENT_STREAMS 32
#define DEFAULT_CLIENT_REQUESTS 50
#define DEFAULT_PROXIES "127.0.0.1 ::1"
#define MAX_COUNT 1000000

/* It clears the rest, so that equal settings have equal bytes. */
static int set_text(char setting[MAX_SETTING_BYTES], const char *name, const char *value)
{
	if (!*value)
		return fail("%s needs a value", name);
	if (strlen(value) >= MAX_SETTING_BYTES)
		return fail("%s is too long a path or name; use a shorter one", name);
	memset(setting, 0, MAX_SETTING_BYTES);
	memcpy(setting, value, strlen(value) + 1);
	return 0;
}

static int set_endpoint(char setting[MAX_SETTING_BYTES], const char *name, const char *value)
{
	struct sockaddr_in6 socket;
	int length;

	return address_parse_endpoint(value, &socket, &length) ?: set_text(setting, name, value);
}

static int set_header(char setting[MAX_SETTING_BYTES], const char *name, const char *value)
{
	for (const char *at = value; *at; at++)
		if (*at < ' ' || *at > '~')
			return fail("%s goes into a header, so it takes only printable ASCII",
				    name);
	return set_text(setting, name, value);
}

static int set_log_format(struct config *config, const char *name, const char *value)
{
	static const char *const formats[] = { "combined", "json", NULL };
	u32 format = 0;
	int err = parse_choice(name, value, formats, &format);

	config->http.access_log_is_json = format;
	return err;
}

static int set_link(struct config *config, const char *name, const char *value)
{
	struct link_speed *link;

	if (config->engine.nr_links == MAX_INTERFACES || strlen(name) >= IF_NAMESIZE)
		return fail("[network] takes at most %d interfaces, by their names",
			    MAX_INTERFACES);
	link = &config->engine.links[config->engine.nr_links++];
	snprintf(link->name, sizeof(link->name), "%s", name);
	return parse_count("a speed in Mbit/s", value, 1, MAX_MBIT_PER_S, &link->mbit_per_s);
}

static int set_proxies(struct config *config, const char *list)
{
	size_t length;

	config->http.nr_proxies = 0;
	for (; *(list += strspn(list, ", \t")); list += length) {
		length = strcspn(list, ", \t");
		if (config->http.nr_proxies == MAX_PROXIES)
			return fail("proxies takes at most %d addresses", MAX_PROXIES);
		if (!address_parse(list, length, &config->http.proxies[config->http.nr_proxies++]))
			return fail("proxies takes IP addresses, not '%.*s'", (int)length, list);
	}
	return 0;
}

static int set_lead(struct config *config, const char *name, const char *value)
{
	u32 *rounds = &config->engine.serving.lead_rounds;

	*rounds = NO_LEAD_CAP;
	if (!strcasecmp(value, "none"))
		return 0;
	return parse_count(name, value, 0, MAX_CLIENT_LEAD_ROUNDS, rounds);
}

static int set_accounting(struct config *config, const char *name, const char *value)
{
	enum accounting accounting = ACCOUNTING_STATISTICAL;
	int err = cost_parse_served(name, value, &accounting);

	config->exact = accounting == ACCOUNTING_EXACT;
	return err;
}

static int set(void *context, const char *section, const char *name, const char *value)
{
	struct config *config = context;

	if (!strcasecmp(section, "network"))
		return set_link(config, name, value);
	if (*section && strcasecmp(section, "server"))
		return fail("there is no section [%s]: choose [server] or [network]", section);
	if (!strcasecmp(name, "listen"))
		return set_endpoint(config->http.listen, name, value);
	if (!strcasecmp(name, "agent"))
		return set_endpoint(config->agent, name, value);
	if (!strcasecmp(name, "state_dir"))
		return set_text(config->state_dir, name, value);
	if (!strcasecmp(name, "pool"))
		return parse_size(name, value, MIN_POOL_BYTES, MAX_POOL_BYTES, &config->pool_bytes);
	if (!strcasecmp(name, "lookahead"))
		return parse_count(name, value, 1, MAX_LOOKAHEAD_ROUNDS,
				   &config->engine.serving.lookahead_rounds);
	if (!strcasecmp(name, "lead"))
		return set_lead(config, name, value);
	if (!strcasecmp(name, "hold"))
		return parse_count(name, value, 0, MAX_COUNT, &config->engine.serving.hold_s);
	if (!strcasecmp(name, "margin"))
		return parse_count(name, value, 0, MAX_MARGIN_PERCENT, &config->margin_percent);
	if (!strcasecmp(name, "accounting"))
		return set_accounting(config, name, value);
	if (!strcasecmp(name, "sharing"))
		return parse_switch(name, value, &config->sharing);
	if (!strcasecmp(name, "drain"))
		return parse_count(name, value, 0, MAX_COUNT, &config->drain_s);
	if (!strcasecmp(name, "threads"))
		return parse_count(name, value, 1, MAX_CREW_THREADS, &config->threads);
	if (!strcasecmp(name, "rezone"))
		return parse_count(name, value, 0, MAX_COUNT, &config->engine.rezone_s);
	if (!strcasecmp(name, "rebuild_share"))
		return parse_count(name, value, 1, MAX_REBUILD_PERCENT,
				   &config->engine.serving.rebuild_percent);
	if (!strcasecmp(name, "spare_delay"))
		return parse_count(name, value, 0, MAX_COUNT, &config->engine.spare_delay_s);
	if (!strcasecmp(name, "on_health"))
		return set_text(config->on_health, name, value);
	if (!strcasecmp(name, "cors"))
		return set_text(config->http.cors, name, value);
	if (!strcasecmp(name, "cache_control"))
		return set_header(config->http.cache_control, name, value);
	if (!strcasecmp(name, "access_log"))
		return set_text(config->http.access_log, name, value);
	if (!strcasecmp(name, "access_log_format"))
		return set_log_format(config, name, value);
	if (!strcasecmp(name, "user"))
		return set_text(config->user, name, value);
	if (!strcasecmp(name, "secret_file"))
		return set_text(config->secret_file, name, value);
	if (!strcasecmp(name, "connections"))
		return parse_count(name, value, 1, MAX_COUNT, &config->http.connections);
	if (!strcasecmp(name, "client_streams"))
		return parse_count(name, value, 0, MAX_COUNT, &config->http.client_streams);
	if (!strcasecmp(name, "client_requests"))
		return parse_count(name, value, 0, MAX_COUNT, &config->http.client_requests);
	if (!strcasecmp(name, "proxies"))
		return set_proxies(config, value);
	return fail(
		"there is no setting '%s': choose listen, agent, state_dir, pool, lookahead, margin, accounting, sharing, hold, lead, drain, threads, rezone, rebuild_share, spare_delay, on_health, cors, cache_control, access_log, access_log_format, user, secret_file, connections, client_streams, client_requests or proxies",
		name);
}

int config_load(struct config *config, const char *path)
{
	*config = (struct config){ .engine.serving = admission_defaults(),
				   .engine.rezone_s = DEFAULT_REZONE_S,
				   .engine.spare_delay_s = DEFAULT_SPARE_DELAY_S,
				   .http = { .listen = DEFAULT_LISTEN,
					     .connections = DEFAULT_CONNECTIONS,
					     .client_streams = DEFAULT_CLIENT_STREAMS,
					     .client_requests = DEFAULT_CLIENT_REQUESTS },
				   .state_dir = DEFAULT_STATE_DIR,
				   .sharing = true,
				   .margin_percent = DEFAULT_MARGIN_PERCENT,
				   .drain_s = DEFAULT_DRAIN_S };
	set_proxies(config, DEFAULT_PROXIES);
	if (!path && access(DEFAULT_CONFIG_FILE, F_OK) && errno == ENOENT)
		return 0;
	return settings_read(path ?: DEFAULT_CONFIG_FILE, set, config);
}

int config_load_all(struct config *config, const struct config_options *options)
{
	if (config_load(config, options->path) ||
	    (options->listen && set_endpoint(config->http.listen, "--listen", options->listen)) ||
	    (options->state_dir &&
	     set_text(config->state_dir, "--state-dir", options->state_dir)) ||
	    (options->accounting && set_accounting(config, "--accounting", options->accounting)) ||
	    parse_switch("--sharing", options->sharing, &config->sharing) ||
	    (options->lead && set_lead(config, "--lead", options->lead)))
		return -1;
	return *config->secret_file ? token_load_secret(&config->http.secret, config->secret_file) :
				      0;
}
