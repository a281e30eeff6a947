// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdio.h>

#include "base/error.h"
#include "base/options.h"
#include "base/units.h"
#include "daemon/admin.h"
#include "daemon/agent.h"
#include "daemon/log.h"
#include "daemon/process.h"
#include "daemon/service.h"
#include "daemon/status.h"
#include "helpers/helper.h"
#include "store/store.h"

static int dispatch(struct event_base *base, struct engine *engine, const struct config *config)
{
	struct engine_summary summary = engine_summary(engine);
	bool failed;

	notice("serving %u disks on http://%s/ with a pool of %s", summary.nr_disks,
	       config->http.listen, size_text(summary.pool_bytes).text);
	service_ready();
	log_start();
	failed = event_base_dispatch(base) < 0 || engine_summary(engine).failed;
	log_stop();
	if (failed)
		return fail("stopping: %s", error_message());
	return engine_summary(engine).clerk_gone ?
		       fail("stopping, since exedrad-clerk, which reads the catalogue, has gone") :
		       0;
}

static int serve(struct event_base *base, struct reload *parts)
{
	const struct config *config = parts->config;
	const struct http_setup setup = { base,		 parts->engine,
					  &config->http, &config->engine.serving,
					  status_text,	 metrics_text };
	struct admin admin = { parts->engine };
	struct agent agent = {};
	int err;

	process_tune();
	err = admin_start(&admin, base, config->state_dir) ||
	      agent_start(&agent, base, parts->engine, config->agent);
	parts->http = err ? NULL : http_start(&setup);
	admin.http = parts->http;
	err = !parts->http || process_become(config->user) || dispatch(base, parts->engine, config);
	if (parts->http)
		http_stop(parts->http);
	agent_stop(&agent);
	admin_stop(&admin);
	return err;
}

/* Every request waits for the clerk, and brings it a name from the network. */
static int settle_clerk(const void *context)
{
	const struct config *config = context;

	process_raise_priority();
	return process_become(config->user);
}

static int run(struct config *config, const struct config_options *options)
{
	struct engine_setup setup = { .state_dir = config->state_dir,
				      .threads = config->threads,
				      .pool_bytes = config->pool_bytes,
				      .margin_percent = config->margin_percent,
				      .exact = config->exact,
				      .sharing = config->sharing };
	struct reload reload = { .config = config };
	struct service service;
	int hook, err = -1;

	setup.mender = helper_start("exedrad-mender", mender_run, config->state_dir);
	setup.opener = helper_start("exedrad-opener", opener_run, config->state_dir);
	setup.clerk =
		helper_start("exedrad-clerk", clerk_run,
			     &(struct clerk_setup){ config->state_dir, settle_clerk, config });
	reload.helper = helper_start("exedrad-reload", reload_run, options);
	hook = helper_start("exedrad-hook", hook_run, options);
	if (setup.mender < 0 || setup.opener < 0 || setup.clerk < 0 || reload.helper < 0 ||
	    hook < 0)
		return -1;
	setup.base = engine_new_loop();
	if (!setup.base)
		return fail("cannot start the event loop");
	service_init(&service, setup.base, &reload);
	service.hook.helper = hook;
	setup.on_round = service.on_round;
	reload.engine = engine_new(&setup, &config->engine);
	if (reload.engine) {
		service_catch_signals(&service);
		err = serve(setup.base, &reload);
		engine_free(reload.engine);
	}
	reload_stop(&reload);
	service_stop(&service);
	event_base_free(setup.base);
	return err;
}

int main(int argc, char **argv)
{
	static const struct usage usage = {
		"exedrad", NULL, 0, 0, "Serve the array's titles over HTTP, in the foreground."
	};
	const char *version = NULL, *check = NULL;
	struct config_options given = {};
	const struct option_spec options[] = {
		{ "config", "FILE", &given.path,
		  "the settings (" DEFAULT_CONFIG_FILE ", if it exists)" },
		{ "listen", "ADDR:PORT", &given.listen, "where to serve (" DEFAULT_LISTEN ")" },
		{ "state-dir", "DIR", &given.state_dir,
		  "where the catalogue is (" DEFAULT_STATE_DIR ")" },
		{ "lead", "ROUNDS", &given.lead, "the most that a viewer may read ahead (none)" },
		{ "accounting", "KIND", &given.accounting, SERVED_ACCOUNTING_HELP },
		{ "sharing", "on|off", &given.sharing,
		  "whether viewers of a title share its reads (on)" },
		{ "check", NULL, &check, "only check the settings" },
		{ "version", NULL, &version, "print the version" },
		{},
	};
	static struct config config;
	int err;

	options_parse(argv, &usage, options);
	if (version)
		return puts("exedrad " EXEDRA_VERSION) < 0;
	/* Finding the disks takes a while, and a reload meanwhile must not end the daemon. */
	signal(SIGHUP, SIG_IGN);
	err = config_load_all(&config, &given) || (!check && run(&config, &given));
	if (err)
		notice("%s", error_message());
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
