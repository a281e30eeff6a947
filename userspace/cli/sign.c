// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "media/tree.h"
#include "protocol/url.h"
#include "store/packages.h"

#define DEFAULT_HOURS 24

static void print_link(const json_t *link)
{
	puts(text_at(link, "url"));
}

/*
 * What a token in the path must cover: a folder, or the package that has the file. It is NULL for a
 * file that is in none. With no catalogue here, a manifest is taken to name its package.
 */
static char *scope_of(const char *name)
{
	struct id_list list = {};
	struct file_entry file;
	struct store store;
	char *scope = NULL;
	int found;

	if (!*name || name[strlen(name) - 1] == '/')
		return format_string("%s", name);
	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return tree_has_manifests_suffix(name) ? format_string("%s", name) : NULL;
	found = packages_find_file(store.db, name, &file);
	if (found > 0 && file.title.track)
		scope = format_string("%.*s",
				      (int)bundle_package_length(file.title.track, file.title.name),
				      file.title.name);
	else if (found <= 0 && !packages_select_holders(store.db, name, &list))
		scope = format_string("%s/", name);
	else if (found <= 0 && tree_has_manifests_suffix(name))
		scope = format_string("%s", name);
	free(list.ids);
	store_close(&store);
	return scope;
}

/* A folder's URL ends with a slash, and the names in the folder go after that. */
static char *url_of(const struct links *links, const char *what)
{
	const char *name = *what == '/' ? url_media_name(what) : what;
	char *scope = name ? scope_of(name) : NULL, *url;
	bool is_folder = scope && (!*scope || scope[strlen(scope) - 1] == '/');

	url = name ? token_title_url(&links->secret, links->base, is_folder ? scope : name, scope,
				     links->expires) :
		     token_url(&links->secret, links->base, what, links->expires);
	free(scope);
	return url;
}

static int check_name(const char *what)
{
	char *name = name_join(what, "");
	int err = *what == '/' ? 0 : name_check(name);

	free(name);
	return err;
}

int command_sign(char **argv)
{
	static const struct usage usage = {
		"exedra sign", "NAME|FOLDER/|/PATH", 1, 1,
		"Print a signed URL of a title, or of /, /playlist.m3u, /status.json or /metrics.\nThat of a manifest covers its package, and that of a folder covers all that is under it."
	};
	struct links links = {};
	const struct option_spec options[] = {
		OPTIONS_LINKS(&links, "24"), OPTION_STATE_DIR, OPTION_JSON, {}
	};
	const char *what = *options_parse(argv, &usage, options);
	json_t *link;
	char *url;

	if (links_init(&links, DEFAULT_HOURS) || check_name(what))
		return -1;
	if (!links.secret.length)
		return fail(
			"exedrad's settings have no secret_file, so it takes URLs unsigned; set one in exedrad.conf, or name other settings with --config");
	url = url_of(&links, what);
	link = json_object();
	report_text(link, "url", url);
	report_number(link, "expires", links.expires);
	free(url);
	return print_result(link, print_link);
}
