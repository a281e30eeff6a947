// SPDX-License-Identifier: GPL-2.0
/* GET /: the page of page.html, page.css and the scripts, in one piece. */
#include "http/embed.h"
#include "http/routes.h"

EMBED(page_html, "page.html");
EMBED(page_css, "page.css");
EMBED(common_js, "page_common.js");
EMBED(player_js, "page_player.js");
EMBED(library_js, "page_library.js");
EMBED(status_js, "page_status.js");

/* Titles' names are anyone's text. The page sets them only as text, and may reach nowhere else. */
#define POLICY \
	"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; " \
	"connect-src 'self'; media-src 'self'; img-src data:; frame-ancestors 'none'"

void page_serve(const struct secret *secret, struct evhttp_request *request, s64 expires)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
	char *status = token_url(secret, ".", "/status.json", expires);
	char *playlist = token_url(secret, ".", "/playlist.m3u", expires);
	char *page = format_string(
		"%s<style>\n%s</style>\n<script data-status=\"%s\" data-playlist=\"%s\">\n%s%s%s%s</script>",
		page_html, page_css, status, playlist, common_js, player_js, library_js, status_js);

	evhttp_add_header(headers, "Content-Security-Policy", POLICY);
	evhttp_add_header(headers, "Cache-Control", "no-store");
	reply_send(request, HTTP_OK, "text/html; charset=utf-8", page);
	free(page);
	free(playlist);
	free(status);
}
