// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>

#include "cli/cli.h"
#include "disk/calibrate.h"
#include "engine/trial.h"

#define DEFAULT_SECONDS 60
#define MOST_SECONDS 86400
#define MOST_SLOW_PERCENT 5
#define SLOW_BY_CHANCE 3

static atomic_bool interrupted;

static void interrupt(int number)
{
	interrupted = true;
}

/*
 * Where a drive's rate varies much, the mean says little: most extents are far quicker than the
 * slowest, for which time is reserved. So the slow ones are counted too.
 */
static bool is_within_profile(const struct trial_tally *size, u64 allowed_ns)
{
	return size->measured_ns <= size->reserved_ns + allowed_ns &&
	       size->slow_extents <= MAX(size->extents * MOST_SLOW_PERCENT / 100, SLOW_BY_CHANCE);
}

static bool passes(const struct trial *trial)
{
	for (u32 i = 0; i < trial->nr_sizes; i++)
		if (!is_within_profile(&trial->sizes[i], trial->allowed_ns))
			return false;
	return !trial->late_rounds;
}

static json_t *describe_tally(const struct trial_tally *tally)
{
	json_t *report = json_object();

	if (tally->extent_bytes)
		report_number(report, "extent_bytes", tally->extent_bytes);
	report_number(report, "rounds", tally->rounds);
	report_number(report, "extents", tally->extents);
	report_number(report, "slow_extents", tally->slow_extents);
	report_number(report, "reserved_us", tally->reserved_ns / NS_PER_US);
	report_number(report, "measured_us", tally->measured_ns / NS_PER_US);
	report_real(report, "ratio", trial_ratio(tally));
	return report;
}

static json_t *describe(const struct trial *trial, const char *model)
{
	json_t *report = describe_tally(&trial->all), *sizes = json_array();

	for (u32 i = 0; i < trial->nr_sizes; i++)
		json_array_append_new(sizes, describe_tally(&trial->sizes[i]));
	report_text(report, "model", model);
	report_number(report, "round_ms", trial->round_ms);
	report_number(report, "late_rounds", trial->late_rounds);
	json_object_set_new(report, "sizes", sizes);
	json_object_set_new(report, "worst_sweep", describe_tally(&trial->worst));
	report_text(report, "verdict", passes(trial) ? "pass" : "fail");
	return report;
}

static void print_row(const char *name, const json_t *tally)
{
	printf("%-8s %6" PRIu64 " %9.1f s %9.1f s %18.1f%%   %" PRIu64 " of %" PRIu64 "\n", name,
	       number_at(tally, "rounds"), real_at(tally, "reserved_us") / US_PER_S,
	       real_at(tally, "measured_us") / US_PER_S, 100 * real_at(tally, "ratio"),
	       number_at(tally, "slow_extents"), number_at(tally, "extents"));
}

static void print_trial(const json_t *report)
{
	const json_t *worst = json_object_get(report, "worst_sweep"), *size;
	size_t i;

	puts("extents  rounds    reserved    measured   measured/reserved   slow extents");
	json_array_foreach(json_object_get(report, "sizes"), i, size)
		print_row(size_text(number_at(size, "extent_bytes")).text, size);
	print_row("all", report);
	printf("worst sweep: %.0f ms, %.1f%% of what was reserved, with extents of %s\n",
	       real_at(worst, "measured_us") / US_PER_MS, 100 * real_at(worst, "ratio"),
	       size_text(number_at(worst, "extent_bytes")).text);
	printf("sweeps too long for the round of %" PRIu64 " ms: %" PRIu64 "\n",
	       number_at(report, "round_ms"), number_at(report, "late_rounds"));
	printf("verdict: %s\n", text_at(report, "verdict"));
}

/* The one that is named, or else the one that serving would use, or else a new one. */
static int find_profile(const struct device *device, const char *model, struct profile *profile,
			u32 *round_ms)
{
	struct roster roster;
	struct label label;
	enum label_found found = label_read(device, &label, &roster);

	*round_ms = found == LABEL_VALID ? label.array.geometry.round_ms : DEFAULT_ROUND_MS;
	if (model || found == LABEL_ABSENT)
		return calibrate_or_load(device, model, *round_ms, profile);
	if (found == LABEL_UNUSABLE)
		return fail("%s: %s", device->path, error_message());
	*profile = label.profile;
	return 0;
}

static int verify(const struct device *device, const char *model, enum accounting accounting,
		  u32 seconds)
{
	struct profile profile;
	struct trial trial;
	u32 round_ms;

	if (find_profile(device, model, &profile, &round_ms))
		return -1;
	notice("reading full rounds from %s for %u s, by its '%s' profile", device->path, seconds,
	       profile.name);
	signal(SIGINT, interrupt);
	signal(SIGTERM, interrupt);
	signal(SIGHUP, interrupt);
	if (trial_run(&trial, device, &profile, accounting, round_ms, seconds, &interrupted))
		return -1;
	print_result(describe(&trial, profile.name), print_trial);
	if (!passes(&trial))
		return fail(
			"%s is slower than its profile, so viewers could stall. Check the drive's health, and measure it again with 'exedra calibrate'",
			device->path);
	return 0;
}

int command_verify(char **argv)
{
	static const struct usage usage = {
		"exedra verify", "DISK", 1, 1,
		"Read full rounds from an unused disk through the module, and compare their time with what\nadmission reserves. Writes nothing. Exits with 1 if the disk is too slow."
	};
	const char *model = NULL, *duration = NULL, *kind = NULL;
	const struct option_spec options[] = {
		{ "model", "NAME", &model, MODEL_HELP " (its label's, or measure)" },
		{ "seconds", "N", &duration, "for how long (60)" },
		{ "accounting", "KIND", &kind, SERVED_ACCOUNTING_HELP },
		OPTION_JSON,
		{},
	};
	const char *path = *options_parse(argv, &usage, options);
	enum accounting accounting = ACCOUNTING_STATISTICAL;
	u32 seconds = DEFAULT_SECONDS;
	struct device device;
	int err;

	if (parse_count("--seconds", duration, 1, MOST_SECONDS, &seconds) ||
	    cost_parse_served("--accounting", kind, &accounting))
		return -1;
	/* Exclusively, since any other I/O would be measured too. */
	if (device_open(&device, path, O_RDONLY | O_EXCL))
		return -1;
	err = verify(&device, model, accounting, seconds);
	device_close(&device);
	return err;
}
