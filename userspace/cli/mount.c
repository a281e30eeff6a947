// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"
#include "mount/mount.h"

#define DEFAULT_MODE "644"
#define OCTAL 8
#define MOST_MODE_DIGITS 4

static int parse_group(const char *text, gid_t *id)
{
	const struct group *group = getgrnam(text);

	if (group)
		*id = group->gr_gid;
	return group || !parse_count("", text, 0, UINT32_MAX - 1, id) ?
		       0 :
		       fail("there is no group '%s'", text);
}

static int parse_user(const char *text, struct mount_settings *settings)
{
	const struct passwd *user = getpwnam(text);

	if (!user && parse_count("", text, 0, UINT32_MAX - 1, &settings->owner))
		return fail("there is no user '%s'", text);
	user = user ?: getpwuid(settings->owner);
	settings->owner = user ? user->pw_uid : settings->owner;
	settings->group = user ? user->pw_gid : settings->owner;
	return 0;
}

static int parse_owner(const char *text, struct mount_settings *settings)
{
	size_t length = strcspn(text, ":");
	char *user = format_string("%.*s", (int)length, text);
	int err = length || !*text ? parse_user(user, settings) : 0;

	free(user);
	return err || !text[length] ? err : parse_group(text + length + 1, &settings->group);
}

static int parse_mode(const char *text, mode_t *mode)
{
	size_t digits = strspn(text, "01234567");

	*mode = strtoul(text, NULL, OCTAL);
	if (digits && digits <= MOST_MODE_DIGITS && !text[digits] && *mode <= ACCESSPERMS)
		return 0;
	return fail("--mode takes an octal number up to 777, such as 664, and not '%s'", text);
}

int command_mount(char **argv)
{
	static const struct usage usage = {
		"exedra mount", "DIR", 1, 1,
		"Show the library as a directory, until that is unmounted. It stays in the foreground.\nWhile exedrad runs, a program that plays a file there has a viewer's promise."
	};
	const char *owner = NULL, *mode = DEFAULT_MODE, *allow_other = NULL, *read_only = NULL;
	const struct option_spec options[] = {
		{ "owner", "USER[:GROUP]", &owner, "whose all files are (the caller's)" },
		{ "mode", "OCTAL", &mode,
		  "of all files; whoever may read may search folders (" DEFAULT_MODE ")" },
		{ "allow-other", NULL, &allow_other,
		  "let other users in, as far as the mode does" },
		{ "read-only", NULL, &read_only, "refuse every change" },
		OPTION_STATE_DIR,
		{},
	};
	const char *directory = *options_parse(argv, &usage, options);
	struct mount_settings settings = {
		option_state_dir,      directory, geteuid(), getegid(), .allow_other = allow_other,
		.read_only = read_only
	};

	if ((owner && parse_owner(owner, &settings)) || parse_mode(mode, &settings.mode))
		return -1;
	return mount_run(&settings);
}
