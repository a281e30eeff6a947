// SPDX-License-Identifier: GPL-2.0
/*
 * What a front end wants of the catalogue. Each inquiry goes to the clerk, so that a change which a
 * command has just made is seen. If the clerk is slow to answer, memory answers where it can: a
 * viewer's title is open, so no seek waits for the catalogue's disk.
 *
 * An inquiry has one event, which is both its timer and how an answer wakes it. So each is finished
 * in a callback of its own, however many one answer was for.
 */
#include <stdio.h>

#include "base/error.h"
#include "base/unicode.h"
#include "engine/state.h"
#include "store/packages.h"

/* After this, what is in memory will do. */
#define PATIENCE_NS (250 * NS_PER_MS)
/* After this long with no answer, a request for a title that is not open is refused. */
#define REFUSAL_NS (2 * NS_PER_S)
/* A title can be restriped at any instant, which makes it a new one with the same bytes. */
#define OPEN_TRIES 2

/* Letting someone into a package takes its heaviest renditions as well. */
enum { HOLD_TITLE, HOLD_MAIN, HOLD_AUDIO, HOLDS };

struct hold {
	struct title_waiter waiter;
	struct open_title *title; /* which it waits for or has; or NULL */
};

struct inquiry {
	struct engine *engine;
	struct question question;
	struct purpose purpose;
	char *key; /* the name that is looked for, composed; or NULL */
	found_fn *found;
	void *context;
	u64 asked_ns;
	u32 tries;
	struct query *query; /* or NULL */
	struct event *wake;
	struct hold holds[HOLDS];
	bool answered;
	struct finding finding;
	struct title_info *titles;
	struct clip *clip; /* or NULL */
	char *message;
	LIST_ENTRY(inquiry) link;
};

static void let_go_of_titles(struct inquiry *inquiry)
{
	for (struct hold *hold = inquiry->holds; hold < inquiry->holds + HOLDS; hold++) {
		if (!hold->title)
			continue;
		LIST_REMOVE(&hold->waiter, link);
		titles_put(hold->title);
		hold->title = NULL;
	}
}

static void hold_title(struct inquiry *inquiry, int which, struct open_title *title)
{
	struct hold *hold = &inquiry->holds[which];

	if (which == HOLD_TITLE)
		let_go_of_titles(inquiry);
	*hold = (struct hold){ { inquiry->wake }, title };
	LIST_INSERT_HEAD(&title->waiters, &hold->waiter, link);
}

static bool is_loading(const struct inquiry *inquiry)
{
	for (int i = 0; i < HOLDS; i++)
		if (inquiry->holds[i].title && inquiry->holds[i].title->loading)
			return true;
	return false;
}

void engine_abandon(struct inquiry *inquiry)
{
	if (inquiry->query)
		clerk_withdraw(&inquiry->engine->clerk, inquiry->query);
	let_go_of_titles(inquiry);
	event_free(inquiry->wake);
	LIST_REMOVE(inquiry, link);
	free(inquiry->key);
	free(inquiry->titles);
	free(inquiry->clip);
	free(inquiry->message);
	free(inquiry);
}

static void describe(const struct inquiry *inquiry, const struct file_entry *file,
		     struct title_info *info)
{
	u32 round_ms = inquiry->engine->array.store.array.geometry.round_ms;
	const struct title_entry *entry = &file->title;

	*info = (struct title_info){
		.id = entry->id,
		.bytes = file->bytes,
		.digest = entry->digest,
		.seconds = (u64)entry->rounds * round_ms / MS_PER_S,
		.round_bytes = entry->rounds ? entry->bytes / entry->rounds : 0,
		.media = entry->media && !entry->track,
		.modified_s = file->modified_ns / (s64)NS_PER_S,
		.first_byte = file->first_byte,
		.ends_title = file->first_byte + file->bytes == entry->bytes,
		.track = entry->track,
		.package_length = entry->track ? bundle_package_length(entry->track, entry->name) :
						 0,
		.entrance = file->entrance,
	};
	memcpy(info->name, entry->name, sizeof(info->name));
	memcpy(info->type, file->type, sizeof(info->type));
}

static void set_list(struct inquiry *inquiry, const struct title_entry *entries, u32 count)
{
	inquiry->titles = resize(inquiry->titles, count, sizeof(*inquiry->titles));
	for (u32 i = 0; i < count; i++) {
		struct file_entry file;

		packages_describe_file(&file, &entries[i], NULL);
		describe(inquiry, &file, &inquiry->titles[i]);
	}
	inquiry->finding = (struct finding){ VERDICT_SERVED, inquiry->titles, count };
}

/* @key is the composed name of its title. */
static void set_file(struct inquiry *inquiry, const struct file_entry *file, const char *key)
{
	inquiry->titles = resize(inquiry->titles, 1, sizeof(*inquiry->titles));
	describe(inquiry, file, inquiry->titles);
	inquiry->titles->party = titles_party(inquiry->purpose.viewer, key, &file->title);
	inquiry->finding = (struct finding){ VERDICT_SERVED, inquiry->titles, 1 };
}

static void set_failure(struct inquiry *inquiry, enum verdict verdict, const char *message)
{
	inquiry->finding = (struct finding){ verdict };
	free(inquiry->message);
	inquiry->message = format_string("%s", message);
}

/* @title may be NULL, and otherwise has a user for this. */
static bool use_open_title(struct inquiry *inquiry, struct open_title *title)
{
	struct file_entry file;

	if (!title)
		return false;
	hold_title(inquiry, HOLD_TITLE, title);
	packages_describe_file(&file, &title->title.entry, NULL);
	set_file(inquiry, &file, inquiry->key);
	return true;
}

/* @name may be NULL. */
static bool use_open_bundle(struct inquiry *inquiry, const struct title_name *name)
{
	const struct title *title = name ? &name->title->title : NULL;
	struct file_entry file;

	if (!name)
		return false;
	name->title->users++;
	hold_title(inquiry, HOLD_TITLE, name->title);
	packages_describe_file(&file, &title->entry,
			       bundle_find(&title->desc.bundle, name->key, inquiry->key));
	snprintf(file.title.name, sizeof(file.title.name), "%s", name->key);
	set_file(inquiry, &file, name->key);
	return true;
}

/* Whether the viewer goes on with a rendition that has since been moved, replaced or removed. */
static bool resume_rendition(struct inquiry *inquiry)
{
	struct engine *engine = inquiry->engine;

	return inquiry->purpose.to_read &&
	       use_open_bundle(inquiry, titles_find_played_bundle(&engine->titles, inquiry->key,
								  engine->array.admission,
								  inquiry->purpose.viewer));
}

/* Whether the viewer goes on with a title that is open, whatever the name now leads to. */
static bool resume_title(struct inquiry *inquiry)
{
	struct admission *admission = inquiry->engine->array.admission;
	const struct purpose *purpose = &inquiry->purpose;
	struct titles *titles = &inquiry->engine->titles;
	struct open_title *title = NULL;

	if (purpose->to_read)
		title = titles_get_played(titles, inquiry->key, admission, purpose->viewer);
	if (!title && purpose->resumes)
		title = titles_get_watched(titles, inquiry->key, admission, purpose->viewer);
	return use_open_title(inquiry, title);
}

static void open_title(struct inquiry *inquiry, int which, const struct title_entry *entry)
{
	struct engine *engine = inquiry->engine;
	char *key = inquiry->key ? unicode_composed(entry->track ? entry->name : inquiry->key) :
				   NULL;

	/* It has been laid out for a disk that is new to us. The census comes before its descriptor. */
	if (entry->nr_disks > engine->array.store.nr_disks)
		engine_ask_census(engine);
	hold_title(inquiry, which, titles_get(&engine->titles, key, entry));
	free(key);
}

/* Most requests are a viewer's for their next segment, and need no other title. */
static void open_in_package(struct inquiry *inquiry, const struct found_file *found)
{
	struct admission *admission = inquiry->engine->array.admission;
	const struct playable *playable = &inquiry->holds[HOLD_TITLE].title->playable;
	const struct file_entry *file = &found->file;
	const struct heaviest *heaviest = &found->heaviest;
	bool is_rendition = track_is_rendition(file->title.track);
	u64 party = inquiry->titles->party;
	bool goes_on =
		is_rendition && (file->first_byte || inquiry->purpose.resumes) &&
		admission_party_watches(admission, party) &&
		(admission_party_plays(admission, party, playable) || resume_rendition(inquiry));
	bool enters = file->entrance || (is_rendition && !goes_on);

	inquiry->titles->may_switch = heaviest->nr_main > 1;
	if (enters && heaviest->main.id)
		open_title(inquiry, HOLD_MAIN, &heaviest->main);
	if (enters && heaviest->audio.id)
		open_title(inquiry, HOLD_AUDIO, &heaviest->audio);
}

static void take_file(struct inquiry *inquiry, const struct found_file *found)
{
	const struct title_entry *entry = found ? &found->file.title : NULL;
	char *key;

	titles_note_name(&inquiry->engine->titles, inquiry->key, entry);
	if (resume_title(inquiry) || (!found && resume_rendition(inquiry)))
		return;
	if (!found) {
		set_failure(inquiry, VERDICT_ABSENT, "there is no such title");
		return;
	}
	key = unicode_composed(entry->track ? entry->name : inquiry->key);
	set_file(inquiry, &found->file, key);
	free(key);
	if (!inquiry->purpose.to_read || !found->file.bytes)
		return;
	open_title(inquiry, HOLD_TITLE, entry);
	if (entry->track)
		open_in_package(inquiry, found);
}

static void take_whole_title(struct inquiry *inquiry, const struct title_entry *entry)
{
	if (!entry) {
		set_failure(inquiry, VERDICT_ABSENT, error_message());
		return;
	}
	set_list(inquiry, entry, 1);
	inquiry->titles->party = inquiry->purpose.viewer;
	if (entry->bytes)
		open_title(inquiry, HOLD_TITLE, entry);
}

/* A viewer has one party for all of a recording's titles. */
static void take_clip(struct inquiry *inquiry, const struct answer *answer)
{
	const struct title_entry *entry = answer->data;

	if (!answer->found) {
		set_failure(inquiry, VERDICT_ABSENT, error_message());
		return;
	}
	free(inquiry->clip);
	inquiry->clip = duplicate(entry + 1, answer->bytes - sizeof(*entry), 1);
	set_list(inquiry, entry, entry->id > 0);
	inquiry->finding.clip = inquiry->clip;
	if (!entry->id || !inquiry->purpose.to_read)
		return;
	inquiry->titles->party = inquiry->purpose.viewer ^
				 footage_hash_name(inquiry->question.name);
	open_title(inquiry, HOLD_TITLE, entry);
}

static void on_answer(void *context, const struct answer *answer)
{
	struct inquiry *inquiry = context;

	inquiry->query = NULL;
	inquiry->answered = true;
	inquiry->asked_ns = monotonic_ns();
	if (inquiry->question.kind == QUESTION_CENSUS)
		engine_take_census(inquiry->engine, answer);
	else if (answer->found < 0)
		set_failure(inquiry, VERDICT_FAULT, error_message());
	else if (inquiry->question.kind == QUESTION_LIST)
		set_list(inquiry, answer->data, answer->found);
	else if (inquiry->question.kind == QUESTION_CLIP)
		take_clip(inquiry, answer);
	else if (inquiry->question.kind == QUESTION_GET)
		take_whole_title(inquiry, answer->found ? answer->data : NULL);
	else
		take_file(inquiry, answer->found ? answer->data : NULL);
	if (!is_loading(inquiry))
		event_active(inquiry->wake, 0, 0);
}

static void wait_for(struct inquiry *inquiry, u64 ns)
{
	evtimer_add(inquiry->wake, (&(struct timeval){ (time_t)(ns / NS_PER_S),
						       (suseconds_t)(ns % NS_PER_S / NS_PER_US) }));
}

static void ask(struct inquiry *inquiry)
{
	struct clerk *clerk = &inquiry->engine->clerk;

	inquiry->tries++;
	inquiry->answered = false;
	wait_for(inquiry, clerk_delay_ns(clerk) >= PATIENCE_NS ? 0 : PATIENCE_NS);
	inquiry->query = clerk_ask(clerk, &inquiry->question, on_answer, inquiry);
}

static bool recall_title(struct inquiry *inquiry)
{
	struct titles *titles = &inquiry->engine->titles;
	const struct open_title *found = inquiry->holds[HOLD_TITLE].title;

	/* No older bundle will do in the place of the one that the catalogue has named. */
	if (found && found->title.entry.track)
		return found->found > 0;
	return inquiry->key && (resume_title(inquiry) || resume_rendition(inquiry) ||
				use_open_title(inquiry, titles_get_by_name(titles, inquiry->key)) ||
				use_open_bundle(inquiry, titles_find_bundle(titles, inquiry->key)));
}

static s64 opened_id(const struct hold *hold)
{
	return hold->title && hold->title->found > 0 ? hold->title->title.entry.id : 0;
}

/* Returns whether that is the end of it. */
static bool use_answer(struct inquiry *inquiry)
{
	const struct open_title *title = inquiry->holds[HOLD_TITLE].title;

	if (!title)
		return true;
	if (title->found > 0) {
		inquiry->titles->heaviest_main = opened_id(&inquiry->holds[HOLD_MAIN]);
		inquiry->titles->heaviest_audio = opened_id(&inquiry->holds[HOLD_AUDIO]);
		return true;
	}
	set_failure(inquiry, title->found ? VERDICT_FAULT : VERDICT_ABSENT, title->problem);
	let_go_of_titles(inquiry);
	if (inquiry->finding.verdict == VERDICT_FAULT || inquiry->tries == OPEN_TRIES)
		return true;
	ask(inquiry);
	return false;
}

/* Likewise. A listing waits for as long as the clerk is there. */
static bool use_memory(struct inquiry *inquiry)
{
	struct engine *engine = inquiry->engine;
	u64 waited_ns = monotonic_ns() - inquiry->asked_ns;
	bool listing = inquiry->question.kind == QUESTION_LIST;

	if (inquiry->question.kind == QUESTION_CENSUS || recall_title(inquiry))
		return true;
	if (!engine->clerk.gone && (listing || waited_ns < REFUSAL_NS)) {
		wait_for(inquiry, PATIENCE_NS);
		return false;
	}
	engine->unreadable += inquiry->purpose.to_read;
	set_failure(inquiry, VERDICT_UNAVAILABLE, "the catalogue does not answer");
	return true;
}

static void on_wake(evutil_socket_t unused, short what, void *context)
{
	struct inquiry *inquiry = context;
	bool answered = inquiry->answered && !is_loading(inquiry);

	loop_mark(&inquiry->engine->loop, monotonic_ns());
	/* One of its titles has come, and another has not. */
	if (!answered && !(what & EV_TIMEOUT)) {
		wait_for(inquiry, PATIENCE_NS);
		return;
	}
	if (!(answered ? use_answer(inquiry) : use_memory(inquiry)))
		return;
	/* A fault in the catalogue ends no viewing. */
	if (inquiry->finding.verdict == VERDICT_FAULT)
		recall_title(inquiry);
	if (inquiry->message)
		error_set("%s", inquiry->message);
	inquiry->found(inquiry->context, &inquiry->finding);
	engine_abandon(inquiry);
}

static struct inquiry *new_inquiry(struct engine *engine, const struct question *question,
				   found_fn *found, void *context)
{
	struct inquiry *inquiry = allocate(1, sizeof(*inquiry));

	*inquiry = (struct inquiry){ engine,
				     *question,
				     .found = found,
				     .context = context,
				     .asked_ns = monotonic_ns(),
				     .wake = evtimer_new(event_get_base(engine->timer), on_wake,
							 inquiry) };
	loop_mark(&engine->loop, inquiry->asked_ns);
	LIST_INSERT_HEAD(&engine->inquiries, inquiry, link);
	return inquiry;
}

static struct inquiry *inquire(struct engine *engine, const struct question *question,
			       found_fn *found, void *context)
{
	struct inquiry *inquiry = new_inquiry(engine, question, found, context);

	ask(inquiry);
	return inquiry;
}

/* No title has a name that is too long in every form, or the empty one. */
struct inquiry *engine_find(struct engine *engine, const char *name, struct purpose purpose,
			    found_fn *found, void *context)
{
	struct question question = { QUESTION_FIND };
	char *key = unicode_composed(name);
	const char *asked = strlen(name) <= MAX_NAME_BYTES ? name : key;
	struct inquiry *inquiry;

	if (strlen(asked) <= MAX_NAME_BYTES)
		snprintf(question.name, sizeof(question.name), "%s", asked);
	inquiry = inquire(engine, &question, found, context);
	inquiry->purpose = purpose;
	inquiry->key = key;
	return inquiry;
}

/* An id always stands for the same bytes, so a title that is open needs no question. */
struct inquiry *engine_find_id(struct engine *engine, s64 id, u64 party, found_fn *found,
			       void *context)
{
	struct inquiry *inquiry =
		new_inquiry(engine, &(struct question){ QUESTION_GET, .id = id }, found, context);
	struct open_title *title = titles_get_by_id(&engine->titles, id);

	inquiry->purpose.viewer = party;
	if (title && title->found > 0) {
		inquiry->answered = true;
		take_whole_title(inquiry, &title->title.entry);
		event_active(inquiry->wake, 0, 0);
	} else {
		ask(inquiry);
	}
	if (title)
		titles_put(title);
	return inquiry;
}

struct inquiry *engine_find_clip(struct engine *engine, const char *name,
				 const struct clip_query *query, struct purpose purpose,
				 found_fn *found, void *context)
{
	struct question question = { QUESTION_CLIP, .clip = *query };
	char *key = unicode_composed(name);
	struct inquiry *inquiry;

	if (strlen(key) <= MAX_NAME_BYTES)
		snprintf(question.name, sizeof(question.name), "%s", key);
	free(key);
	inquiry = inquire(engine, &question, found, context);
	inquiry->purpose = purpose;
	return inquiry;
}

struct inquiry *engine_list(struct engine *engine, const char *after, u32 most, found_fn *found,
			    void *context)
{
	struct question question = { QUESTION_LIST, most };

	snprintf(question.name, sizeof(question.name), "%s", after);
	return inquire(engine, &question, found, context);
}

struct inquiry *engine_refresh(struct engine *engine, found_fn *found, void *context)
{
	recordings_refresh(&engine->recordings, &engine->clerk);
	return inquire(engine, &(struct question){ QUESTION_CENSUS, .id = engine->typical.id },
		       found, context);
}
