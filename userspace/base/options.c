// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <stdio.h>

#include "base/error.h"
#include "base/options.h"

#define MAX_OPTIONS 48
#define FIRST_OPTION_CODE 256
#define HELP_COLUMN 26

static void help(const struct usage *usage, const struct option_spec *options)
{
	printf("Usage: %s [OPTION...]%s%s\n%s\n\n", usage->command, usage->most ? " " : "",
	       usage->most ? usage->operands : "", usage->summary);
	for (; options->name; options++) {
		int width = options->letter ?
				    printf("  -%c, --%s", options->letter, options->name) :
				    printf("  --%s %s", options->name, options->value ?: "");

		printf("%*s %s\n", MAX(HELP_COLUMN - width, 1), "", options->help);
	}
	exit(EXIT_SUCCESS);
}

static void mistake(const struct usage *usage, const char *what, const char *word)
{
	notice("%s %s; see '%s --help'", what, word, usage->command);
	exit(EXIT_USAGE);
}

static void take(const struct usage *usage, const struct option_spec *option)
{
	u32 given = 0;

	while (given < option->most && option->result[given])
		given++;
	if (option->most && given == option->most)
		mistake(usage, "too many of the option", option->name);
	option->result[given] = optarg ?: "";
}

char **options_parse(char **argv, const struct usage *usage, const struct option_spec *options)
{
	struct option table[MAX_OPTIONS + 2] = { { "help", no_argument, NULL, 'h' } };
	char letters[MAX_OPTIONS + sizeof(":h")] = ":h";
	int argc = 0, code;

	while (argv[argc])
		argc++;
	for (int i = 0; i < MAX_OPTIONS && options[i].name; i++) {
		table[i + 1] = (struct option){ options[i].name, !!options[i].value, NULL,
						FIRST_OPTION_CODE + i };
		letters[strlen(letters)] = options[i].letter;
	}
	while ((code = getopt_long(argc, argv, letters, table, NULL)) != -1) {
		for (int i = 0; i < MAX_OPTIONS && options[i].name; i++)
			if (code == options[i].letter)
				code = FIRST_OPTION_CODE + i;
		if (code == 'h')
			help(usage, options);
		else if (code == ':')
			mistake(usage, "no value after", argv[optind - 1]);
		else if (code < FIRST_OPTION_CODE)
			mistake(usage, "unknown option", argv[optind - 1]);
		else
			take(usage, &options[code - FIRST_OPTION_CODE]);
	}
	if (argc - optind < usage->least)
		mistake(usage, "missing", usage->operands);
	if (argc - optind > usage->most)
		mistake(usage, "unexpected argument", argv[optind + usage->most]);
	return argv + optind;
}
