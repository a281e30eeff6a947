// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <sodium.h>
#include <stdio.h>

#include "base/error.h"
#include "base/unicode.h"
#include "protocol/url.h"
#include "protocol/token.h"

#define MIN_SECRET_BYTES 32
#define MAC_BYTES ((size_t)crypto_auth_hmacsha256_BYTES)
#define MAX_EXPIRES_DIGITS 12

int token_load_secret(struct secret *secret, const char *path)
{
	FILE *file = fopen(path, "re");
	bool whole;

	if (!file)
		return fail("cannot read the secret %s: %m", path);
	secret->length = fread(secret->bytes, 1, sizeof(secret->bytes), file);
	whole = fgetc(file) == EOF && !ferror(file);
	fclose(file);
	while (secret->length && isspace(secret->bytes[secret->length - 1]))
		secret->length--;
	if (!whole || secret->length < MIN_SECRET_BYTES)
		return fail(
			"the secret %s must have %d to %d bytes; make one with 'head -c 32 /dev/urandom | base64'",
			path, MIN_SECRET_BYTES, MAX_SECRET_BYTES);
	return sodium_init() < 0 ? fail("cannot start libsodium") : 0;
}

static void sign(const struct secret *secret, const char *path, s64 expires, u8 mac[MAC_BYTES])
{
	char *message = format_string("exedra-1:%" PRId64 ":%s", expires, path);
	crypto_auth_hmacsha256_state state;

	crypto_auth_hmacsha256_init(&state, secret->bytes, secret->length);
	crypto_auth_hmacsha256_update(&state, (u8 *)message, strlen(message));
	crypto_auth_hmacsha256_final(&state, mac);
	free(message);
}

char *token_url(const struct secret *secret, const char *base, const char *path, s64 expires)
{
	char *plain = url_join(base, path), *url, hex[2 * MAC_BYTES + 1];
	u8 mac[MAC_BYTES];

	if (!secret->length)
		return plain;
	sign(secret, path, expires, mac);
	url = format_string("%s?expires=%" PRId64 "&token=%s", plain, expires,
			    sodium_bin2hex(hex, sizeof(hex), mac, sizeof(mac)));
	free(plain);
	return url;
}

char *token_title_url(const struct secret *secret, const char *base, const char *name, s64 expires)
{
	char *path = format_string(MEDIA_PREFIX "%s", name);
	char *url = token_url(secret, base, path, expires);

	free(path);
	return url;
}

/* It frees @path. */
static bool is_signed(const struct secret *secret, char *path, s64 expires, const u8 *given)
{
	u8 right[MAC_BYTES];

	sign(secret, path, expires, right);
	free(path);
	return !sodium_memcmp(given, right, MAC_BYTES);
}

/* A client may ask in another form of Unicode than that which was signed. */
int token_check(const struct secret *secret, const char *path, const char *query, s64 now,
		s64 *expires)
{
	const char *time = url_query_value(query, "expires="),
		   *hex = url_query_value(query, "token=");
	size_t digits = strspn(time, "0123456789");
	u8 given[MAC_BYTES];

	if (!secret->length)
		return 0;
	if (!digits || digits > MAX_EXPIRES_DIGITS || digits != strcspn(time, "&") ||
	    strcspn(hex, "&") != 2 * MAC_BYTES ||
	    sodium_hex2bin(given, sizeof(given), hex, 2 * MAC_BYTES, NULL, NULL, NULL))
		return fail("this needs a signed URL, as 'exedra sign' makes");
	*expires = strtoll(time, NULL, 10);
	if (!is_signed(secret, format_string("%s", path), *expires, given) &&
	    !is_signed(secret, unicode_composed(path), *expires, given) &&
	    !is_signed(secret, unicode_decomposed(path), *expires, given))
		return fail("the token is not for this URL");
	return *expires < now ? fail("the URL has expired") : 0;
}
