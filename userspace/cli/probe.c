// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "media/probe.h"

/* The text is itself a trace: comments, then one number a line. */
static void print_probe(const json_t *probe)
{
	const json_t *rounds = json_object_get(probe, "round_bytes");

	printf("# %" PRIu64 " bytes in %zu rounds of %" PRIu64 " ms, at most %" PRIu64 " in one\n",
	       number_at(probe, "bytes"), json_array_size(rounds), number_at(probe, "round_ms"),
	       number_at(probe, "peak_round_bytes"));
	for (size_t i = 0; i < json_array_size(rounds); i++)
		printf("%" JSON_INTEGER_FORMAT "\n", json_integer_value(json_array_get(rounds, i)));
}

int command_probe(char **argv)
{
	static const struct usage usage = {
		"exedra probe", "FILE", 1, 1,
		"Show the bytes that playing a file needs in each round. Needs no array."
	};
	const char *rate_text = NULL;
	const struct option_spec options[] = { OPTION_RATE(&rate_text), OPTION_JSON, {} };
	const char *path = *options_parse(argv, &usage, options);
	struct sequence sequence;
	u64 bytes, rate = 0;
	json_t *probe;

	if (parse_size("--rate", rate_text, 1, GIB, &rate))
		return -1;
	if (media_probe_path(path, rate, DEFAULT_ROUND_MS, &sequence))
		return fail("cannot probe %s: %s", path, error_message());
	bytes = sequence_bytes(&sequence);
	probe = json_object();
	report_number(probe, "round_ms", DEFAULT_ROUND_MS);
	report_number(probe, "bytes", bytes);
	report_number(probe, "peak_round_bytes", sequence_peak(&sequence));
	json_object_set_new(probe, "round_bytes", report_sequence(&sequence));
	free(sequence.round_bytes);
	return print_result(probe, print_probe);
}
