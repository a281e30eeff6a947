// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "daemon/hook.h"

/* Each run ends before the next begins, so that they come in order. One that takes longer is killed. */
#define PATIENCE_NS (60 * NS_PER_S)
#define WAIT_US 50000
#define EXIT_NOT_RUN 127

static const char *const names[] = { [ARRAY_HEALTHY] = "healthy",
				     [ARRAY_DAMAGED] = "damaged",
				     [ARRAY_REBUILDING] = "rebuilding",
				     [ARRAY_DEGRADED] = "degraded",
				     [ARRAY_BROKEN] = "broken" };

static void set_number(const char *name, u32 number)
{
	char *text = format_string("%u", number);

	setenv(name, text, true);
	free(text);
}

static void set_disks(const char *name, const struct engine_health *health,
		      enum disk_condition which)
{
	char text[ARRAY_SIZE(health->disks) * sizeof(" 255")] = " ";
	size_t length = 0;

	for (u32 i = 0; i < ARRAY_SIZE(health->disks); i++)
		if (health->disks[i] == which)
			length += snprintf(text + length, sizeof(text) - length, " %u", i);
	setenv(name, text + 1, true);
}

static void become_command(const struct config *config, const struct engine_health *health)
{
	setpgid(0, 0);
	signal(SIGHUP, SIG_DFL);
	signal(SIGTERM, SIG_DFL);
	unsetenv("NOTIFY_SOCKET");
	setenv("EXEDRA_HEALTH", names[health->array], true);
	setenv("EXEDRA_STATE_DIR", config->state_dir, true);
	set_disks("EXEDRA_DISKS_FAILED", health, DISK_FAILED);
	set_disks("EXEDRA_DISKS_REBUILDING", health, DISK_REBUILDING);
	set_number("EXEDRA_SPARES", health->spares);
	set_number("EXEDRA_TITLES_DAMAGED", health->damaged_titles);
	if (freopen("/dev/null", "r", stdin))
		execl("/bin/sh", "sh", "-c", config->on_health, NULL);
	_exit(EXIT_NOT_RUN);
}

static void run_command(const struct config *config, const struct engine_health *health)
{
	u64 end_ns = monotonic_ns() + PATIENCE_NS;
	pid_t child = fork();
	int status = 0;

	if (child < 0) {
		notice("cannot run on_health: %m");
		return;
	}
	if (!child)
		become_command(config, health);
	while (!waitpid(child, &status, WNOHANG)) {
		if (monotonic_ns() > end_ns) {
			notice("on_health has taken over a minute, and is being killed");
			kill(-child, SIGKILL);
			return;
		}
		usleep(WAIT_US);
	}
	if (status)
		notice("on_health has failed, with status %d",
		       WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
}

/* A mistake that has since been made in the file must not cost the operator an alarm. */
void hook_run(int socket, const void *options)
{
	static struct config config, fresh;
	struct engine_health health;

	signal(SIGCHLD, SIG_DFL);
	config_load_all(&config, options);
	while (recv(socket, &health, sizeof(health), 0) == sizeof(health)) {
		while (waitpid(-1, NULL, WNOHANG) > 0)
			continue;
		if (!config_load_all(&fresh, options))
			config = fresh;
		if (*config.on_health && health.array < ARRAY_SIZE(names))
			run_command(&config, &health);
	}
}

/* A healthy start is no news. If the helper is behind, it is told in a later round. */
void hook_follow(struct hook *hook, const struct engine *engine, const struct config *config)
{
	struct engine_health health;
	bool is_news;

	engine_health(engine, &health);
	is_news = hook->has_looked ? memcmp(&health, &hook->told, sizeof(health)) != 0 :
				     health.array != ARRAY_HEALTHY;
	if (is_news && *config->on_health &&
	    send(hook->helper, &health, sizeof(health), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		return;
	hook->told = health;
	hook->has_looked = true;
}
