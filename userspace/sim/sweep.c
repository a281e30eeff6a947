// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>

#include "base/error.h"
#include "base/units.h"
#include "sim/sweep.h"

#define MAX_VALUES 1000
#define MAX_NUMBER 1e15
/* Lets 0.1..1/0.1 reach its end. */
#define ROUNDING 1e-9

static int add(struct sweep *sweep, char *value)
{
	sweep->values = grow(sweep->values, sweep->count, sizeof(*sweep->values));
	sweep->values[sweep->count++] = value;
	return sweep->count > MAX_VALUES ? fail("a sweep has at most %d values", MAX_VALUES) : 0;
}

static int parse_number(const char *text, size_t length, double *number)
{
	char *copy = format_string("%.*s", (int)length, text);
	u64 size = 0;
	int err = 0;

	if (parse_size("a range", copy, 0, (u64)MAX_NUMBER, &size))
		err = parse_real("a range", copy, 0, MAX_NUMBER, number);
	else
		*number = (double)size;
	free(copy);
	return err;
}

/* What lies outside the colons around a range is kept: fixed:32K..1M/32K, 2..8:nearline. */
static int add_range(struct sweep *sweep, const char *item, const char *dots)
{
	const char *colon = memrchr(item, ':', dots - item), *start = colon ? colon + 1 : item;
	const char *slash = dots + strcspn(dots, "/:"), *end = slash + strcspn(slash, ":");
	double from, to, step = 1;

	if (parse_number(start, dots - start, &from) ||
	    parse_number(dots + 2, slash - dots - 2, &to) ||
	    (slash < end && parse_number(slash + 1, end - slash - 1, &step)))
		return -1;
	if (to < from || step <= 0)
		return fail("the range '%s' must rise, by a step above zero", item);
	for (u32 i = 0; i <= (to - from) / step + ROUNDING; i++) {
		double value = from + i * step;
		bool kib = isalpha((u8)dots[-1]) && !fmod(value, KIB);

		if (add(sweep, format_string("%.*s%.13g%s%s", (int)(start - item), item,
					     kib ? value / KIB : value, kib ? "K" : "", end)))
			return -1;
	}
	return 0;
}

static int add_item(struct sweep *sweep, const char *item, const char *const *settings)
{
	const char *model = strrchr(settings[SETTING_DISKS] ?: DEFAULT_DISKS, ':') ?: "";
	bool needs_model = sweep->setting == SETTING_DISKS && !strchr(item, ':');
	char *whole = format_string("%s%s", item, needs_model ? model : "");
	int err;

	if (!strstr(whole, ".."))
		return add(sweep, whole);
	err = add_range(sweep, whole, strstr(whole, ".."));
	free(whole);
	return err;
}

int sweep_parse(struct sweep *sweep, const char *text, const char *const settings[SETTINGS])
{
	char *copy = format_string("%s", text), *rest = copy, *name = strsep(&rest, "="), *item;
	const char *names[SETTINGS + 1] = {};
	const char *parting = rest && strchr(rest, ' ') && !strstr(rest, ", ") ? " " : ", ";
	u32 setting = 0;
	int err;

	for (int i = 0; i < SETTINGS; i++)
		names[i] = scenario_options[i].name;
	err = parse_choice("the setting to sweep", name, names, &setting);
	*sweep = (struct sweep){ .setting = setting };
	while (!err && (item = strsep(&rest, parting)))
		if (*item)
			err = add_item(sweep, item, settings);
	free(copy);
	if (!err && !sweep->count)
		return fail("a sweep needs values, as in load=0.2,0.5 or load=0.1..1/0.1");
	return err;
}

void sweep_free(struct sweep *sweep)
{
	for (u32 i = 0; i < sweep->count; i++)
		free(sweep->values[i]);
	free(sweep->values);
}
