// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>

#include "cli/cli.h"

static void print_for_udev(const json_t *identity)
{
	printf("EXEDRA_ARRAY=%s\nEXEDRA_DISK=%s\n", text_at(identity, "array"),
	       text_at(identity, "uuid"));
	if (json_is_null(json_object_get(identity, "index")))
		puts("EXEDRA_INDEX=spare");
	else
		printf("EXEDRA_INDEX=%" PRIu64 "\n", number_at(identity, "index"));
}

static json_t *report_label(const struct label *label)
{
	json_t *identity = json_object();
	char text[UUID_STR_LEN];

	uuid_unparse(label->array.uuid, text);
	report_text(identity, "array", text);
	uuid_unparse(label->uuid, text);
	report_text(identity, "uuid", text);
	json_object_set_new(identity, "index",
			    label->index == SPARE_INDEX ? json_null() : json_integer(label->index));
	return identity;
}

int command_identify(char **argv)
{
	static const struct usage usage = {
		"exedra identify", "DISK", 1, 1,
		"Print what a disk's label says, as udev takes it. Exits with 1 if it has none."
	};
	const struct option_spec options[] = { OPTION_JSON, {} };
	const char *path = *options_parse(argv, &usage, options);
	enum label_found found;
	struct device device;
	struct roster roster;
	struct label label;

	if (device_open(&device, path, O_RDONLY))
		return -1;
	found = label_read(&device, &label, &roster);
	device_close(&device);
	if (found == LABEL_ABSENT)
		return fail("%s has no Exedra label", path);
	if (found == LABEL_UNUSABLE)
		return fail("%s: %s", path, error_message());
	return print_result(report_label(&label), print_for_udev);
}
