// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"

const char *option_json;
const char *option_state_dir = DEFAULT_STATE_DIR;

static const struct command {
	const char *name;
	int (*run)(char **argv);
	const char *summary;
} commands[] = {
	{ "format", command_format, "make an array of disks" },
	{ "add", command_add, "store files" },
	{ "record", command_record, "record a camera or a tuner" },
	{ "ls", command_ls, "list the titles" },
	{ "info", command_info, "describe a title" },
	{ "cat", command_cat, "write a title to standard output" },
	{ "get", command_get, "copy titles out into a directory" },
	{ "mv", command_mv, "rename a title or a folder" },
	{ "rm", command_rm, "remove titles" },
	{ "mount", command_mount, "show the library as a directory" },
	{ "export", command_export, "write a .strm file for each film or song" },
	{ "sign", command_sign, "make a signed URL" },
	{ "status", command_status, "show the disks and the viewers" },
	{ "identify", command_identify, "say which array a disk belongs to" },
	{ "scrub", command_scrub, "check all data, and repair what is wrong" },
	{ "replace", command_replace, "rebuild a disk onto another" },
	{ "recover", command_recover, "rebuild a lost catalogue from the disks" },
	{ "grow", command_grow, "add a disk, or a spare" },
	{ "shrink", command_shrink, "empty a disk, so that it can leave" },
	{ "convert", command_convert, "change between mirror and parity" },
	{ "upgrade", command_upgrade, "convert an array of the first release" },
	{ "calibrate", command_calibrate, "measure a disk" },
	{ "verify", command_verify, "check that a disk is as fast as admission counts on" },
	{ "probe", command_probe, "show the bytes that a file needs in each round" },
	{ "simulate", command_simulate, "find how many viewers an array would carry" },
	{ "plan", command_plan, "find the best settings for an array" },
};

static void usage(FILE *out)
{
	fputs("Usage: exedra COMMAND [ARGUMENT...]\n\n", out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].summary);
	fputs("\n'exedra help COMMAND' gives a command's options.\n", out);
}

static int run(const struct command *command, char **argv)
{
	int err = command->run(argv);

	if (!err && (fflush(stdout) || ferror(stdout)))
		err = fail("cannot write the output: %m");
	if (err) {
		fflush(stdout);
		notice("%s", error_message());
	}
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int run_named(char **argv)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(*argv, commands[i].name))
			return run(&commands[i], argv);
	notice("there is no command '%s'; see 'exedra --help'", *argv);
	return EXIT_USAGE;
}

static bool is_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help");
}

int main(int argc, char **argv)
{
	if (argc < 2) {
		usage(stderr);
		return EXIT_USAGE;
	}
	if (is_help(argv[1]) && argc > 2 && !is_help(argv[2]))
		return run_named((char *[]){ argv[2], "--help", NULL });
	if (is_help(argv[1])) {
		usage(stdout);
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--version")) {
		puts("exedra " EXEDRA_VERSION);
		return EXIT_SUCCESS;
	}
	return run_named(argv + 1);
}
