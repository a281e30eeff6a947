// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <unistd.h>

#include "base/error.h"
#include "base/settings.h"
#include "base/units.h"
#include "disk/profile_file.h"

#define PROFILE_VERSION 1
#define MOST_MS 1000
#define LEAST_MB_PER_S 0.1
#define MOST_MB_PER_S 1e6
#define MS_PER_MINUTE 60000.0
#define LEAST_RPM 60
#define MOST_RPM 1e6
#define UNSET (-1)

struct draft {
	u64 bytes;
	double track_ms, full_ms, revolution_ms;
	u32 nr_zones;
	double percent[MAX_ZONES], mb_per_s[MAX_ZONES];
};

static int add_zone(struct draft *draft, const char *value)
{
	char *copy = format_string("%s", value), *rest = copy, *start = strsep(&rest, "%");
	u32 i = draft->nr_zones;
	int err;

	if (!rest)
		err = fail("a zone is its start and its MB/s, as in 'zone = 0%% 275'");
	else if (i == MAX_ZONES)
		err = fail("a profile has at most %d zones", MAX_ZONES);
	else
		err = parse_real("a zone's start", start, 0, 100, &draft->percent[i]) ?:
			      parse_real("a zone's MB/s", rest, LEAST_MB_PER_S, MOST_MB_PER_S,
					 &draft->mb_per_s[i]);
	free(copy);
	if (!err && (i ? draft->percent[i] <= draft->percent[i - 1] : draft->percent[i]))
		return fail("zones must start at 0%%, and rise");
	draft->nr_zones += !err;
	return err;
}

static int set(void *context, const char *section, const char *name, const char *value)
{
	struct draft *draft = context;
	u32 version = 0;
	double rpm = 0;

	if (!strcasecmp(name, "version")) {
		if (parse_count(name, value, 1, UINT32_MAX, &version))
			return -1;
		return version <= PROFILE_VERSION ?
			       0 :
			       fail("the profile has format version %u, and this Exedra reads up to %d: upgrade it",
				    version, PROFILE_VERSION);
	}
	if (!strcasecmp(name, "rpm")) {
		if (parse_real(name, value, LEAST_RPM, MOST_RPM, &rpm))
			return -1;
		draft->revolution_ms = MS_PER_MINUTE / rpm;
		return 0;
	}
	if (!strcasecmp(name, "size"))
		return parse_size(name, value, GIB, INT64_MAX, &draft->bytes);
	if (!strcasecmp(name, "track_seek_ms"))
		return parse_real(name, value, 0, MOST_MS, &draft->track_ms);
	if (!strcasecmp(name, "full_seek_ms"))
		return parse_real(name, value, 0, MOST_MS, &draft->full_ms);
	if (!strcasecmp(name, "revolution_ms"))
		return parse_real(name, value, 0, MOST_MS, &draft->revolution_ms);
	if (!strcasecmp(name, "zone"))
		return add_zone(draft, value);
	return fail(
		"there is no setting '%s': choose version, size, track_seek_ms, full_seek_ms, revolution_ms, rpm or zone",
		name);
}

static int read_file(struct profile *profile, const char *path, u64 drive_bytes)
{
	struct draft draft = { 0, UNSET, UNSET, UNSET };

	if (settings_read(path, set, &draft))
		return -1;
	if (draft.track_ms < 0 || draft.full_ms < 0 || draft.revolution_ms < 0 || !draft.nr_zones)
		return fail(
			"%s needs track_seek_ms, full_seek_ms, revolution_ms or rpm, and a zone",
			path);
	if (draft.full_ms < draft.track_ms)
		return fail("%s: full_seek_ms is less than track_seek_ms", path);
	if (!drive_bytes && !draft.bytes)
		return fail("%s needs a size, since there is no disk to take it from", path);
	*profile = (struct profile){
		.name = "written",
		.bytes = drive_bytes ?: draft.bytes,
		.track_seek_ns = lround(draft.track_ms * NS_PER_MS),
		.full_seek_ns = lround(draft.full_ms * NS_PER_MS),
		.revolution_ns = lround(draft.revolution_ms * NS_PER_MS),
		.nr_zones = draft.nr_zones,
	};
	for (u32 i = 0; i < draft.nr_zones; i++)
		profile->zones[i] =
			(struct zone){ (u64)((double)profile->bytes * draft.percent[i] / 100),
				       llround(draft.mb_per_s[i] * 1e6) };
	return 0;
}

int profile_load(struct profile *profile, const char *name, u64 drive_bytes)
{
	if (!profile_from_model(profile, name, drive_bytes))
		return 0;
	if (access(name, F_OK) && !strchr(name, '/'))
		return fail("%s; or give a profile's file", error_message());
	return read_file(profile, name, drive_bytes);
}

void profile_print(const struct profile *profile, FILE *out)
{
	fprintf(out, "version = %d\nsize = %llu\n", PROFILE_VERSION, MAX(profile->bytes, GIB));
	fprintf(out, "track_seek_ms = %.3f\n", (double)profile->track_seek_ns / NS_PER_MS);
	fprintf(out, "full_seek_ms = %.3f\n", (double)profile->full_seek_ns / NS_PER_MS);
	fprintf(out, "revolution_ms = %.3f\n", (double)profile->revolution_ns / NS_PER_MS);
	fputs("# Where each zone starts, and its MB/s.\n", out);
	for (u32 i = 0; i < profile->nr_zones; i++)
		fprintf(out, "zone = %.3f%% %.2f\n",
			100 * (double)profile->zones[i].first_byte / (double)profile->bytes,
			(double)profile->zones[i].bytes_per_s / 1e6);
}
