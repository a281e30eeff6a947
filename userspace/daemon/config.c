// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdio.h>

#include "base/error.h"
#include "base/units.h"
#include "daemon/config.h"
#include "store/store.h"

#define MAX_LOOKAHEAD_ROUNDS 600
#define MIN_POOL_BYTES MIB
#define MAX_POOL_BYTES (1024 * GIB)

struct parser {
	struct config *config;
	FILE *file;
	int line, failed_line;
};

static int set_text(char **setting, const char *name, const char *value)
{
	free(*setting);
	*setting = format_string("%s", value);
	return **setting ? 0 : fail("%s needs a value", name);
}

static int set_link(struct config *config, const char *name, const char *value)
{
	struct link_speed *link;

	if (config->nr_links == MAX_INTERFACES || strlen(name) >= IF_NAMESIZE)
		return fail("[network] takes at most %d interfaces, by their names",
			    MAX_INTERFACES);
	link = &config->links[config->nr_links++];
	snprintf(link->name, sizeof(link->name), "%s", name);
	return parse_count("a speed in Mbit/s", value, 1, MAX_MBIT_PER_S, &link->mbit_per_s);
}

static int set(struct config *config, const char *section, const char *name, const char *value)
{
	if (!strcasecmp(section, "network"))
		return set_link(config, name, value);
	if (*section && strcasecmp(section, "server"))
		return fail("there is no section [%s]: choose [server] or [network]", section);
	if (!strcasecmp(name, "listen"))
		return set_text(&config->listen, name, value);
	if (!strcasecmp(name, "state_dir"))
		return set_text(&config->state_dir, name, value);
	if (!strcasecmp(name, "pool"))
		return parse_size(name, value, MIN_POOL_BYTES, MAX_POOL_BYTES, &config->pool_bytes);
	if (!strcasecmp(name, "lookahead"))
		return parse_count(name, value, 1, MAX_LOOKAHEAD_ROUNDS, &config->lookahead_rounds);
	return fail("there is no setting '%s': choose listen, state_dir, pool or lookahead", name);
}

static int handle(void *context, const char *section, const char *name, const char *value)
{
	size_t length = strlen(value);
	bool quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
	char *bare = format_string("%.*s", (int)length - 2 * quoted, value + quoted);
	struct parser *parser = context;

	if (!parser->failed_line && set(parser->config, section, name, bare))
		parser->failed_line = parser->line;
	free(bare);
	return !parser->failed_line;
}

/*
 * inih would split a long line, join an indented one to the one before, and
 * keep a '#' comment after a value. This gives it lines with none of those.
 */
static char *next_line(char *buffer, int size, void *context)
{
	struct parser *parser = context;
	char *line = NULL, *start, *end;
	size_t capacity = 0;
	ssize_t length = parser->failed_line ? -1 : getline(&line, &capacity, parser->file);

	if (length < 0) {
		free(line);
		return NULL;
	}
	parser->line++;
	start = line + strspn(line, " \t");
	for (end = start; *end; end++)
		if (strchr("#;", *end) && (end == start || isspace((u8)end[-1])))
			break;
	if (strlen(line) != (size_t)length || end - start >= size ||
	    memchr(line, '\r', MAX(length - 2, 0))) {
		error_set(
			"the line is too long, or not plain text; save the file as UTF-8 with LF line ends");
		parser->failed_line = parser->line;
		end = start;
	}
	snprintf(buffer, size, "%.*s", (int)(end - start), start);
	free(line);
	return buffer;
}

int config_load(struct config *config, const char *path)
{
	struct parser parser = { config, fopen(path ?: DEFAULT_CONFIG_FILE, "re"), 0, 0 };
	int line, err = 0;

	*config = (struct config){ .listen = format_string(DEFAULT_LISTEN),
				   .state_dir = format_string(DEFAULT_STATE_DIR),
				   .lookahead_rounds = DEFAULT_LOOKAHEAD_ROUNDS };
	if (!parser.file && !path && errno == ENOENT)
		return 0;
	path = path ?: DEFAULT_CONFIG_FILE;
	if (!parser.file)
		return fail("cannot read %s: %m", path);
	line = ini_parse_stream(next_line, &parser, handle, &parser);
	if (ferror(parser.file))
		err = fail("cannot read %s: %m", path);
	else if (line && line != parser.failed_line)
		err = fail("%s:%d: expected 'name = value' or '[section]'", path, line);
	else if (parser.failed_line)
		err = fail("%s:%d: %s", path, parser.failed_line, error_message());
	fclose(parser.file);
	return err;
}

void config_free(struct config *config)
{
	free(config->listen);
	free(config->state_dir);
}
