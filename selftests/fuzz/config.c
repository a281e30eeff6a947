// SPDX-License-Identifier: GPL-2.0
#include "daemon/config.h"
#include "fuzz.h"

static void write_seed(FILE *out)
{
	fputs("[server]\nlisten = [::]:80 # all\nstate_dir = \"/a\"\npool = 4G\nlookahead = 10\n"
	      "lead: 3\nhold = 60\nmargin = 9\nagent = 127.0.0.1:81\ndrain = 0\ncors = *\nuser = a\nsecret_file = b\nconnections = 9\nclient_streams = 0\n"
	      "client_requests = 5\nproxies = ::1, 10.0.0.1\n[network]\neth0 = 1000\n",
	      out);
}

static bool try_input(const char *data, size_t size)
{
	struct config config;
	bool accepted = !config_load(&config, path_with(data, size));

	assert(!accepted || (*config.http.listen && *config.state_dir &&
			     config.engine.serving.lookahead_rounds && config.http.connections &&
			     config.engine.nr_links <= MAX_INTERFACES));
	return accepted;
}
