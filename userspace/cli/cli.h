/* SPDX-License-Identifier: GPL-2.0 */
/* The subcommands, and what they share. Each returns 0, or -1 with a message. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "base/error.h"
#include "base/options.h"
#include "base/units.h"
#include "repair/mend.h"
#include "store/report.h"
#include "protocol/control.h"
#include "protocol/token.h"

int command_format(char **argv);
int command_add(char **argv);
int command_record(char **argv);
int command_ls(char **argv);
int command_info(char **argv);
int command_cat(char **argv);
int command_get(char **argv);
int command_mv(char **argv);
int command_rm(char **argv);
int command_mount(char **argv);
int command_export(char **argv);
int command_sign(char **argv);
int command_status(char **argv);
int command_identify(char **argv);
int command_scrub(char **argv);
int command_replace(char **argv);
int command_recover(char **argv);
int command_grow(char **argv);
int command_shrink(char **argv);
int command_convert(char **argv);
int command_upgrade(char **argv);
int command_calibrate(char **argv);
int command_verify(char **argv);
int command_plan(char **argv);
int command_probe(char **argv);
int command_simulate(char **argv);

extern const char *option_json, *option_state_dir;

/* clang-format off */
#define OPTION_JSON { "json", NULL, &option_json, "print the result as JSON" }
#define OPTION_STATE_DIR \
	{ "state-dir", "DIR", &option_state_dir, "where the catalogue is (" DEFAULT_STATE_DIR ")" }
#define OPTION_RATE(text) \
	{ "rate", "SIZE", text, "bytes a second, in place of the file's own timing" }
#define OPTION_MODEL(text) { "model", "NAME", text, MODEL_HELP " (measure)" }
#define OPTIONS_LINKS(links, default_hours) \
	{ "url", "URL", &(links)->base, "where players reach exedrad (" DEFAULT_URL ")" }, \
	{ "hours", "N", &(links)->hours, "for which a signed URL is good (" default_hours ")" }, \
	{ "config", "FILE", &(links)->config, "exedrad's settings, which name its secret" }
/* clang-format on */

#define DEFAULT_URL "http://127.0.0.1:8080"

struct links {
	const char *base, *hours, *config; /* as the options give them */
	struct secret secret;
	s64 expires;
};

int links_init(struct links *links, double default_hours);

#define REAL_DIGITS 6

/* The array as its disks show it, without asking a daemon, and with what @add adds unless that is NULL. */
json_t *report_stored_array(void (*add)(const struct store *store, const struct census *census,
					json_t *report));
/* Shows what the daemon reports, every second, until a signal or an error. */
int watch_daemon(void);
int run_task(struct store *store, struct mend *mend, const char *name);
/* The disks that a running daemon does not read. */
void ask_daemon(bool shunned[MAX_DISKS]);
/* Fails if a daemon is running that could not follow a change of the array's shape. */
int check_daemon_can_follow(bool to_parity);
/* Which disk, if any, it takes the device at @path for. */
void ask_daemon_about(const char *path, bool served[MAX_DISKS]);
/* Fills a disk that has just been seated, and waits until a running daemon reads it. */
int rebuild_disk(struct store *store, struct mend *mend, const char *path);

/* Prints @result as JSON or through @as_text, and frees it. NULL is a failure. */
int print_result(json_t *result, void (*as_text)(const json_t *result));
/* The same for one of a list that may be long. @count is of those before it, and this adds one. */
int print_item(json_t *item, size_t *count, void (*as_text)(const json_t *item));
void print_list_end(size_t count);
void print_array(const json_t *report);
void print_choices(const json_t *report);
void print_advice(const json_t *report);
void print_fullness(const char *heading, const json_t *report);
void print_recordings(const json_t *recordings);
void print_redundancy(const char *heading, const json_t *report);
/* An object, or an array of like ones. */
void print_csv(const json_t *rows);
int plot_sweep(const char *path, const json_t *sweep, const char *figure);
void print_progress(const char *name, u64 done_bytes, u64 total_bytes);
void print_progress_end(void);

#define LEAST_DEVICE_WIDTH 14

/* Of the widest text at @key, or @least. */
u32 column_width(const json_t *rows, const char *key, u32 least);
/* With the space that parts it from the next. */
void print_padded(const char *text, u32 width);

u64 number_at(const json_t *object, const char *key);
double real_at(const json_t *object, const char *key);
const char *text_at(const json_t *object, const char *key);
struct size_text duration_text(const json_t *title);

struct rebuild_text {
	char text[48];
};

struct rebuild_text rebuild_text(const json_t *disk);

#endif
