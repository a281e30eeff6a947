// SPDX-License-Identifier: GPL-2.0
#include "model/round.h"
#include "model/recording.h"
#include "base/error.h"
#include "base/units.h"
#include "model/strides.h"
#include "sim/scenario.h"
#include "disk/profile_file.h"

#define PAPER_LOAD 0.8
#define MIN_LOAD 0.001
#define MAX_LOOKAHEAD_FACTOR 1000
#define PAPER_BUFFER_BYTES (64 * MIB)
#define MAX_BUFFER_BYTES (64 * GIB)
/* The papers' warm-up is for clips of CLIP_SECONDS, and a third of the run. */
#define PAPER_WARMUP_SECONDS 3000
#define WARMUPS_PER_RUN 3
#define MAX_ROUNDS 10000000
#define MAX_RUNS 1000
#define MAX_PLAYER_BUFFER_S 3600
#define MAX_ZIPF 10
#define MIN_FILL 0.001

const struct option_spec scenario_options[SETTINGS] = {
	[SETTING_DISKS] = { "disks", "N:MODEL[,...]", NULL, MODEL_HELP " (" DEFAULT_DISKS ")" },
	[SETTING_BUFFER] = { "buffer", "SIZE", NULL,
			     "memory for each disk (exedrad's; 64M for paper)" },
	[SETTING_NETWORK] = { "network", "MBIT", NULL, "the link's speed in Mbit/s (no limit)" },
	[SETTING_FILL] = { "fill", "FRACTION", NULL,
			   "how full the disks are, from the outside (1)" },
	[SETTING_ROUND] = OPTION_ROUND(NULL),
	[SETTING_STRIDE] = { "stride", "SIZE", NULL, "the unit of space (by the disks' speed)" },
	[SETTING_STRIPING] = { "striping", "POLICY", NULL,
			       STRIPING_HELP " (auto; variable for paper)" },
	[SETTING_ACCOUNTING] = { "accounting", "KIND", NULL,
				 "statistical or exact, as in exedrad, or paper (statistical)" },
	[SETTING_SHARING] = { "sharing", "on|off", NULL,
			      "whether viewers share reads (on with --load, --titles or --zipf; off for paper)" },
	[SETTING_REDUNDANCY] = OPTION_REDUNDANCY(NULL),
	[SETTING_STRIPE_PIECES] = OPTION_STRIPE_PIECES(NULL),
	[SETTING_PLACEMENT] = OPTION_PLACEMENT(NULL),
	[SETTING_RESERVATION] = OPTION_RESERVATION(NULL),
	[SETTING_REPLICA_GROUP] = OPTION_REPLICA_GROUP(NULL),
	[SETTING_DECLUSTER] = OPTION_DECLUSTER(NULL),
	[SETTING_PARTITION] = OPTION_PARTITION(NULL),
	[SETTING_WORKLOAD] = { "workload", "NAME", NULL,
			       "with no FILE: one of the papers' clips (mixed)" },
	[SETTING_COLUMN] = { "column", "N|NAME", NULL, "where a trace has its sizes" },
	[SETTING_UNIT] = { "unit", "UNIT", NULL, "of those sizes: bytes or bits" },
	[SETTING_FPS] = { "fps", "RATE", NULL, "a trace's lines in a second" },
	[SETTING_TITLES] = { "titles", "N", NULL, "repeat the workload to make a library of N" },
	[SETTING_ZIPF] = { "zipf", "S", NULL, "ask for title i in proportion to i^-S (in turn)" },
	[SETTING_SHIFT] = { "shift", "N", NULL,
			    "run a day, with the top N titles reversed at midday" },
	[SETTING_QUEUE] = { "queue", NULL, NULL, "those who do not fit wait, rather than leave" },
	[SETTING_TIME_SWEEPS] = { "time-sweeps", NULL, NULL,
				  "for paper: find how long the reserved reads really take" },
	[SETTING_HABIT] = { "habit", "NAME", NULL,
			    "simulate each read, for players that " HABIT_HELP },
	[SETTING_PLAYER_BUFFER] = { "player-buffer", "SECONDS", NULL,
				    "the most that such a player reads ahead; 0 is no limit (4)" },
	[SETTING_KILL] = { "kill", "N[,M]", NULL,
			   "with a habit, the first disk dies in round N, and the next in M" },
	[SETTING_RECORD] = { "record", "PEAK", NULL,
			     "count the recordings of PEAK bytes a second that fit" },
	[SETTING_CAMERAS] = { "cameras", "N", NULL, "so many of those run beside the viewers (0)" },
	[SETTING_MARGIN] = { "margin", "PERCENT", NULL,
			     "of capacity, kept for seeks (exedrad's; none for paper)" },
	[SETTING_REBUILD_SHARE] = { "rebuild-share", "PERCENT", NULL,
				    "of disk time, kept for a rebuild (exedrad's; none for paper)" },
	[SETTING_LOOKAHEAD] = { "lookahead", "N", NULL,
				"a viewer may wait N rounds (3, as in exedrad)" },
	[SETTING_LOAD] = { "load", "RHO", NULL,
			   "demand over the disks' slowest rate (enough to fill them; 0.8 for paper)" },
	[SETTING_LOOKAHEAD_FACTOR] = { "lookahead-factor", "F", NULL,
				       "a viewer may wait F mean gaps between arrivals (1 for paper)" },
	[SETTING_WARMUP] = { "warmup", "N", NULL,
			     "rounds before measuring (3000 s, or more for long titles)" },
	[SETTING_ROUNDS] = { "rounds", "N", NULL,
			     "in a run, with the warm-up (three times the warm-up)" },
	[SETTING_RUNS] = { "runs", "N", NULL, "(until the 95% interval is within 5%)" },
	[SETTING_SEED] = { "seed", "N", NULL, "for the clips and the arrivals (1)" },
};

static int add_disks(struct scenario *scenario, char *group)
{
	u32 *nr_disks = &scenario->geometry.nr_disks, count = 0;
	char *model = strchr(group, ':');
	struct profile profile;

	if (!model)
		return fail("--disks takes N:MODEL, such as " DEFAULT_DISKS ", not '%s'", group);
	*model++ = '\0';
	if (parse_count("--disks", group, 1, MAX_DISKS, &count) || profile_load(&profile, model, 0))
		return -1;
	if (*nr_disks + count > MAX_DISKS)
		return fail("an array has at most %d disks", MAX_DISKS);
	while (count--)
		scenario->profiles[(*nr_disks)++] = profile;
	return 0;
}

static int parse_disks(struct scenario *scenario, const char *text)
{
	char *copy = format_string("%s", text), *rest = copy;
	int err = 0;

	while (rest && !err)
		err = add_disks(scenario, strsep(&rest, ","));
	free(copy);
	return err;
}

void scenario_set_pool(struct scenario *scenario, u64 bytes)
{
	scenario->costing.pool_bytes = bytes;
	scenario->capacity.buffer_blocks =
		capacity_pool_bytes(&scenario->costing, scenario->geometry.round_ms) / BLOCK_BYTES;
}

void scenario_init_seats(const struct scenario *scenario, struct seats *seats)
{
	seats_init(seats, &scenario->capacity,
		   scenario->costing.accounting == ACCOUNTING_PAPER ? 0 : scenario->margin_percent);
	seats->rebuild_percent = scenario->rebuild_percent;
}

static int parse_array(struct scenario *scenario, const char *const *settings)
{
	const struct redundancy_settings redundancy = {
		settings[SETTING_REDUNDANCY],	settings[SETTING_PLACEMENT],
		settings[SETTING_RESERVATION],	settings[SETTING_REPLICA_GROUP],
		settings[SETTING_DECLUSTER],	settings[SETTING_PARTITION],
		settings[SETTING_STRIPE_PIECES]
	};
	struct geometry *geometry = &scenario->geometry;
	struct capacity *capacity = &scenario->capacity;
	u32 accounting = ACCOUNTING_STATISTICAL, mbit_per_s = 0;
	u64 stride = 0, buffer = 0;

	if (parse_disks(scenario, settings[SETTING_DISKS] ?: DEFAULT_DISKS) ||
	    parse_choice("--accounting", settings[SETTING_ACCOUNTING], accounting_names,
			 &accounting))
		return -1;
	if (accounting == ACCOUNTING_PAPER) {
		scenario->striping.kind = STRIPING_VARIABLE;
		buffer = PAPER_BUFFER_BYTES;
	}
	scenario->fill = 1;
	scenario->sharing = accounting != ACCOUNTING_PAPER;
	if (parse_switch("--sharing", settings[SETTING_SHARING], &scenario->sharing) ||
	    parse_real("--fill", settings[SETTING_FILL], MIN_FILL, 1, &scenario->fill) ||
	    parse_size("--buffer", settings[SETTING_BUFFER], BLOCK_BYTES, MAX_BUFFER_BYTES,
		       &buffer) ||
	    parse_count("--network", settings[SETTING_NETWORK], 1, MAX_MBIT_PER_S, &mbit_per_s) ||
	    redundancy_parse(&scenario->costing.redundancy, &redundancy, geometry->nr_disks) ||
	    round_parse(settings[SETTING_ROUND], settings[SETTING_HABIT], &geometry->round_ms) ||
	    strides_parse(settings[SETTING_STRIDE], &stride) ||
	    striping_parse(settings[SETTING_STRIPING], &scenario->striping))
		return -1;

	scenario->costing.profiles = scenario->profiles;
	scenario->costing.accounting = accounting;
	scenario->costing.nr_disks = geometry->nr_disks;
	stride = stride ?:
			  strides_default_bytes(scenario->profiles, geometry->nr_disks,
						geometry->round_ms);
	geometry->stride_blocks = stride / BLOCK_BYTES;
	capacity_set_disks(capacity, &scenario->costing, geometry->round_ms);
	buffer = buffer * geometry->nr_disks ?:
			 capacity_ample_buffer_bytes(scenario->profiles, geometry->nr_disks,
						     geometry->round_ms);
	scenario_set_pool(scenario, buffer);
	capacity->nr_interfaces = 1;
	capacity->network_kib[0] = capacity_link_kib(mbit_per_s, geometry->round_ms);
	return 0;
}

static int load_workload(struct scenario *scenario, const char *const *settings, char *const *paths)
{
	const struct trace_format format = { settings[SETTING_COLUMN], settings[SETTING_UNIT],
					     settings[SETTING_FPS] };

	scenario->workload.round_ms = scenario->geometry.round_ms;
	if (*paths && settings[SETTING_WORKLOAD])
		return fail("give either --workload or files, not both");
	if (!*paths && (format.column || format.unit || format.fps))
		return fail("--column, --unit and --fps describe a trace; give one");
	if (!*paths)
		return workload_add_clips(&scenario->workload,
					  settings[SETTING_WORKLOAD] ?: "mixed", CLIP_SECONDS,
					  scenario->seed);
	for (; *paths; paths++)
		if (workload_add_file(&scenario->workload, *paths, &format))
			return -1;
	return 0;
}

/* A flag has a value only in a sweep. */
static int parse_flag(const char *const *settings, enum setting setting, bool *flag)
{
	static const char *const answers[] = { "no", "yes", NULL };
	const char *text = settings[setting];
	u32 answer = 0;

	if (parse_choice(scenario_options[setting].name, text && !*text ? "yes" : text, answers,
			 &answer))
		return -1;
	*flag = answer;
	return 0;
}

static int parse_viewers(struct scenario *scenario, const char *const *settings)
{
	u32 titles = scenario->workload.count, shifting = 0;
	double exponent = 0;

	if (parse_count("--titles", settings[SETTING_TITLES], 1, MAX_TITLES, &titles) ||
	    parse_real("--zipf", settings[SETTING_ZIPF], 0, MAX_ZIPF, &exponent) ||
	    parse_count("--shift", settings[SETTING_SHIFT], 0, titles, &shifting) ||
	    parse_count("--lookahead", settings[SETTING_LOOKAHEAD], 1, MAX_LOOKAHEAD_ROUNDS,
			&scenario->lookahead_rounds) ||
	    parse_flag(settings, SETTING_QUEUE, &scenario->queue))
		return -1;
	if (!settings[SETTING_LOOKAHEAD] && !settings[SETTING_LOOKAHEAD_FACTOR] &&
	    scenario->costing.accounting != ACCOUNTING_PAPER)
		scenario->lookahead_rounds = DEFAULT_LOOKAHEAD_ROUNDS;
	if (shifting && !exponent)
		return fail("--shift needs --zipf, since titles are otherwise equally popular");
	popularity_init(&scenario->popularity, titles, exponent, shifting);
	return 0;
}

static int parse_kills(struct scenario *scenario, const char *text)
{
	char *copy = text ? format_string("%s", text) : NULL, *rest = copy;
	u32 most = MIN(MOST_KILLS, scenario->geometry.nr_disks);
	int err = 0;

	for (u32 i = 0; rest && !err; i++)
		err = i < most ? parse_count("--kill", strsep(&rest, ","), 1, MAX_ROUNDS,
					     &scenario->kill_rounds[i]) :
				 fail("--kill takes at most %u rounds", most);
	free(copy);
	return err;
}

static int parse_habit(struct scenario *scenario, const char *const *settings)
{
	bool served = scenario->costing.accounting != ACCOUNTING_PAPER;
	u32 habit = HABIT_OPEN;

	scenario->has_habit = settings[SETTING_HABIT];
	scenario->viewing.buffer_s = DEFAULT_PLAYER_BUFFER_S;
	scenario->margin_percent = DEFAULT_MARGIN_PERCENT;
	scenario->rebuild_percent = served ? DEFAULT_REBUILD_PERCENT : 0;
	if (parse_choice("--habit", settings[SETTING_HABIT], habit_names, &habit) ||
	    parse_count("--player-buffer", settings[SETTING_PLAYER_BUFFER], 0, MAX_PLAYER_BUFFER_S,
			&scenario->viewing.buffer_s) ||
	    parse_kills(scenario, settings[SETTING_KILL]) ||
	    parse_flag(settings, SETTING_TIME_SWEEPS, &scenario->times_sweeps) ||
	    parse_count("--rebuild-share", settings[SETTING_REBUILD_SHARE], 1, MAX_REBUILD_PERCENT,
			&scenario->rebuild_percent) ||
	    parse_count("--margin", settings[SETTING_MARGIN], 0, MAX_MARGIN_PERCENT,
			&scenario->margin_percent))
		return -1;
	scenario->viewing.habit = habit;
	if (!served && (scenario->has_habit || settings[SETTING_MARGIN] || scenario->sharing))
		return fail(
			"--habit, --margin and --sharing are exedrad's, and do not go with --accounting paper");
	if (served && scenario->times_sweeps)
		return fail(
			"--time-sweeps needs --accounting paper; to time exedrad's reads, give a --habit");
	if (scenario->has_habit && scenario->queue)
		return fail("players with a --habit do not --queue; give one of the two");
	if (!scenario->has_habit && (settings[SETTING_PLAYER_BUFFER] || settings[SETTING_KILL]))
		return fail("--player-buffer and --kill need a --habit");
	scenario->runs = scenario->has_habit;
	return 0;
}

static int parse_cameras(struct scenario *scenario, const char *const *settings)
{
	if (settings[SETTING_CAMERAS] && !settings[SETTING_RECORD])
		return fail("--cameras needs their peak; give --record");
	return parse_size("--record", settings[SETTING_RECORD], LEAST_PEAK, MOST_PEAK, &scenario->camera_peak) ?:
		       parse_count("--cameras", settings[SETTING_CAMERAS], 0, MAX_CAMERAS,
				   &scenario->cameras);
}

static int parse_method(struct scenario *scenario, const char *const *settings)
{
	u32 round_ms = scenario->geometry.round_ms;
	u32 least_warmup = PAPER_WARMUP_SECONDS * MS_PER_S / round_ms;
	u64 longest = 0;

	for (u32 i = 0; i < scenario->workload.count; i++)
		longest = MAX(longest, scenario->workload.titles[i].sequence.rounds);
	scenario->load = scenario->costing.accounting == ACCOUNTING_PAPER ? PAPER_LOAD : 0;
	scenario->lookahead_factor = 1;
	scenario->warmup_rounds = MAX(longest * PAPER_WARMUP_SECONDS / CLIP_SECONDS, least_warmup);
	if (parse_real("--load", settings[SETTING_LOAD], MIN_LOAD, MAX_LOAD, &scenario->load) ||
	    parse_real("--lookahead-factor", settings[SETTING_LOOKAHEAD_FACTOR], 0,
		       MAX_LOOKAHEAD_FACTOR, &scenario->lookahead_factor) ||
	    parse_count("--runs", settings[SETTING_RUNS], 1, MAX_RUNS, &scenario->runs) ||
	    parse_count("--warmup", settings[SETTING_WARMUP], 0, MAX_ROUNDS,
			&scenario->warmup_rounds))
		return -1;
	scenario->rounds = MAX(scenario->warmup_rounds, least_warmup) * WARMUPS_PER_RUN;
	if (settings[SETTING_SHIFT])
		scenario->rounds = scenario->warmup_rounds + DAY_SECONDS * MS_PER_S / round_ms;
	if (parse_count("--rounds", settings[SETTING_ROUNDS], 1, MAX_ROUNDS, &scenario->rounds))
		return -1;
	if (scenario->rounds <= scenario->warmup_rounds)
		return fail("--rounds includes the warm-up of %u; give more, or a shorter --warmup",
			    scenario->warmup_rounds);
	return 0;
}

static struct scenario *make(const char *const *settings, char *const *paths,
			     const struct workload *borrowed)
{
	struct scenario *scenario = allocate(1, sizeof(*scenario));

	scenario->seed = 1;
	scenario->owns_workload = !borrowed;
	if (borrowed)
		scenario->workload = *borrowed;
	if (parse_count("--seed", settings[SETTING_SEED], 0, UINT32_MAX, &scenario->seed) ||
	    parse_array(scenario, settings) ||
	    (!borrowed && load_workload(scenario, settings, paths)) ||
	    parse_viewers(scenario, settings) || parse_habit(scenario, settings) ||
	    parse_cameras(scenario, settings) || parse_method(scenario, settings)) {
		scenario_free(scenario);
		return NULL;
	}
	return scenario;
}

struct scenario *scenario_new(const char *const settings[SETTINGS], char *const *paths)
{
	return make(settings, paths, NULL);
}

struct scenario *scenario_vary(const struct scenario *other, const char *const settings[SETTINGS])
{
	return make(settings, (char *[]){ NULL }, &other->workload);
}

void scenario_free(struct scenario *scenario)
{
	if (scenario->owns_workload)
		workload_free(&scenario->workload);
	popularity_free(&scenario->popularity);
	free(scenario);
}
