// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <pwd.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"
#include "daemon/process.h"

/* Above the programs that share the node, and below the module's workers. */
#define NICENESS (-10)

void process_raise_priority(void)
{
	setpriority(PRIO_PROCESS, 0, NICENESS);
}

/* Each of these only helps, so none is an error. */
void process_tune(void)
{
	allow_many_files();
	process_raise_priority();
	/* Under a limit, locking future memory would make allocations fail. */
	if (mlockall(MCL_CURRENT))
		notice("warning: cannot lock the daemon in memory: %m");
	signal(SIGPIPE, SIG_IGN);
}

int process_become(const char *name)
{
	const struct passwd *user = *name	       ? getpwnam(name) :
				    getpwnam("exedra") ?:
							 getpwnam("nobody");

	if (!*name && geteuid())
		return 0;
	if (!user)
		return fail("there is no user '%s'; make one, or set 'user' to another",
			    *name ? name : "exedra");
	if (user->pw_uid != geteuid() &&
	    (setgroups(0, NULL) || setgid(user->pw_gid) || setuid(user->pw_uid)))
		return fail("cannot become the user '%s': %m", user->pw_name);
	return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ? fail("cannot give up privileges: %m") : 0;
}
