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
/* What is signed starts with one of these, so that neither kind of token can stand for the other. */
#define FOR_PATH "exedra-1"
#define FOR_SCOPE "exedra-scope-1"
#define SIGNED_PREFIX "/signed/"
/* When it expires, its signature and its scope. */
#define SIGNED_PARTS 3
#define BASE64 sodium_base64_VARIANT_URLSAFE_NO_PADDING

struct signature {
	char hex[2 * MAC_BYTES + 1];
};

struct claim {
	s64 expires;
	u8 mac[MAC_BYTES];
};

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

static void sign(const struct secret *secret, const char *kind, const char *path, s64 expires,
		 u8 mac[MAC_BYTES])
{
	char *message = format_string("%s:%" PRId64 ":%s", kind, expires, path);
	crypto_auth_hmacsha256_state state;

	crypto_auth_hmacsha256_init(&state, secret->bytes, secret->length);
	crypto_auth_hmacsha256_update(&state, (u8 *)message, strlen(message));
	crypto_auth_hmacsha256_final(&state, mac);
	free(message);
}

static struct signature signature_of(const struct secret *secret, const char *kind,
				     const char *path, s64 expires)
{
	struct signature signature;
	u8 mac[MAC_BYTES];

	sign(secret, kind, path, expires, mac);
	sodium_bin2hex(signature.hex, sizeof(signature.hex), mac, sizeof(mac));
	return signature;
}

char *token_url(const struct secret *secret, const char *base, const char *path, s64 expires)
{
	char *plain = url_join(base, path), *url;

	if (!secret->length)
		return plain;
	url = format_string("%s?expires=%" PRId64 "&token=%s", plain, expires,
			    signature_of(secret, FOR_PATH, path, expires).hex);
	free(plain);
	return url;
}

static char *scoped_url(const struct secret *secret, const char *base, const char *path,
			const char *scope, s64 expires)
{
	char *whole = format_string(MEDIA_PREFIX "%s", scope), *signed_path, *url;
	size_t size = sodium_base64_encoded_len(strlen(whole), BASE64);
	char *encoded =
		sodium_bin2base64(allocate(size, 1), size, (u8 *)whole, strlen(whole), BASE64);

	signed_path = format_string(SIGNED_PREFIX "%" PRId64 "/%s/%s%s", expires,
				    signature_of(secret, FOR_SCOPE, whole, expires).hex, encoded,
				    path);
	url = url_join(base, signed_path);
	free(signed_path);
	free(encoded);
	free(whole);
	return url;
}

char *token_title_url(const struct secret *secret, const char *base, const char *name,
		      const char *scope, s64 expires)
{
	char *path = format_string(MEDIA_PREFIX "%s", name);
	char *url = scope && secret->length ? scoped_url(secret, base, path, scope, expires) :
					      token_url(secret, base, path, expires);

	free(path);
	return url;
}

/* Each of the two texts ends at the first of @end. */
static int parse_claim(struct claim *claim, const char *time, const char *hex, const char *end)
{
	size_t digits = strspn(time, "0123456789");

	if (!digits || digits > MAX_EXPIRES_DIGITS || digits != strcspn(time, end) ||
	    strcspn(hex, end) != 2 * MAC_BYTES ||
	    sodium_hex2bin(claim->mac, MAC_BYTES, hex, 2 * MAC_BYTES, NULL, NULL, NULL))
		return fail("this needs a signed URL, as 'exedra sign' makes");
	claim->expires = strtoll(time, NULL, 10);
	return 0;
}

/* It frees @path. */
static bool is_signed(const struct secret *secret, const char *kind, char *path,
		      const struct claim *claim)
{
	u8 right[MAC_BYTES];

	sign(secret, kind, path, claim->expires, right);
	free(path);
	return !sodium_memcmp(claim->mac, right, MAC_BYTES);
}

/* A client may ask in another form of Unicode than that which was signed. */
static int check_claim(const struct secret *secret, const char *kind, const char *path,
		       const struct claim *claim, s64 now)
{
	if (!is_signed(secret, kind, format_string("%s", path), claim) &&
	    !is_signed(secret, kind, unicode_composed(path), claim) &&
	    !is_signed(secret, kind, unicode_decomposed(path), claim))
		return fail(WRONG_TOKEN);
	return claim->expires < now ? fail("the URL has expired") : 0;
}

int token_check(const struct secret *secret, const char *path, const char *query, s64 now,
		s64 *expires)
{
	struct claim claim;

	if (!secret->length)
		return 0;
	if (parse_claim(&claim, url_query_value(query, "expires="),
			url_query_value(query, "token="), "&"))
		return -1;
	*expires = claim.expires;
	return check_claim(secret, FOR_PATH, path, &claim, now);
}

const char *token_plain_path(const char *path)
{
	const char *slash =
		strncmp(path, SIGNED_PREFIX, strlen(SIGNED_PREFIX)) ? NULL : strchr(path + 1, '/');

	for (int i = 0; i < SIGNED_PARTS && slash; i++)
		slash = strchr(slash + 1, '/');
	return slash && url_media_name(slash) ? slash : path;
}

char *token_check_scope(const struct secret *secret, const char *path, s64 now)
{
	const char *time = path + strlen(SIGNED_PREFIX), *hex = strchr(time, '/') + 1;
	const char *encoded = strchr(hex, '/') + 1;
	size_t length = strcspn(encoded, "/");
	char *whole, *scope = NULL;
	struct claim claim;

	if (!secret->length)
		return format_string("%s", "");
	if (parse_claim(&claim, time, hex, "/"))
		return NULL;
	whole = allocate(length + 1, 1);
	if (sodium_base642bin((u8 *)whole, length, encoded, length, NULL, &length, NULL, BASE64) ||
	    strlen(whole) != length || !url_media_name(whole))
		error_set(WRONG_TOKEN);
	else if (!check_claim(secret, FOR_SCOPE, whole, &claim, now))
		scope = unicode_composed(url_media_name(whole));
	free(whole);
	return scope;
}

bool token_scope_covers(const char *scope, const char *name, const char *package)
{
	char *key = unicode_composed(name), *package_key = unicode_composed(package ?: name);
	size_t length = strlen(scope);
	bool covers = !length || scope[length - 1] == '/' ?
			      !strncmp(key, scope, length) :
			      !strcmp(key, scope) || !strcmp(package_key, scope);

	free(package_key);
	free(key);
	return covers;
}

void token_blot_out(char *text)
{
	for (char *at = text; *at; at++) {
		size_t digits = strspn(at, "0123456789abcdefABCDEF");
		bool is_marked = at > text &&
				 (at[-1] == '=' || (at[-1] == '/' && at > text + 1 &&
						    isdigit((u8)at[-2]) && at[digits] == '/'));

		if (digits == 2 * MAC_BYTES && is_marked)
			memset(at, 'x', digits);
		at += digits - !!digits;
	}
}
