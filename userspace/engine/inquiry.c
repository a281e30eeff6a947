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

/* After this, what is in memory will do. */
#define PATIENCE_NS (250 * NS_PER_MS)
/* After this long with no answer, a request for a title that is not open is refused. */
#define REFUSAL_NS (2 * NS_PER_S)
/* A title can be restriped at any instant, which makes it a new one with the same bytes. */
#define OPEN_TRIES 2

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
	struct title_waiter waiter;
	struct open_title *title; /* which it waits for or has; or NULL */
	bool answered;
	struct finding finding;
	struct title_info *titles;
	char *message;
	LIST_ENTRY(inquiry) link;
};

static void let_go_of_title(struct inquiry *inquiry)
{
	if (!inquiry->title)
		return;
	LIST_REMOVE(&inquiry->waiter, link);
	titles_put(inquiry->title);
	inquiry->title = NULL;
}

static void hold_title(struct inquiry *inquiry, struct open_title *title)
{
	let_go_of_title(inquiry);
	inquiry->title = title;
	LIST_INSERT_HEAD(&title->waiters, &inquiry->waiter, link);
}

void engine_abandon(struct inquiry *inquiry)
{
	if (inquiry->query)
		clerk_withdraw(&inquiry->engine->clerk, inquiry->query);
	let_go_of_title(inquiry);
	event_free(inquiry->waiter.wake);
	LIST_REMOVE(inquiry, link);
	free(inquiry->key);
	free(inquiry->titles);
	free(inquiry->message);
	free(inquiry);
}

static void set_titles(struct inquiry *inquiry, const struct title_entry *entries, u32 count)
{
	u32 round_ms = inquiry->engine->array.store.array.geometry.round_ms;

	inquiry->titles = resize(inquiry->titles, count, sizeof(*inquiry->titles));
	for (u32 i = 0; i < count; i++) {
		const struct title_entry *entry = &entries[i];
		struct title_info *title = &inquiry->titles[i];

		*title = (struct title_info){ .id = entry->id,
					      .bytes = entry->bytes,
					      .digest = entry->digest,
					      .seconds = (u64)entry->rounds * round_ms / MS_PER_S,
					      .round_bytes = entry->rounds ?
								     entry->bytes / entry->rounds :
								     0,
					      .media = entry->media };
		memcpy(title->name, entry->name, sizeof(title->name));
		memcpy(title->type, entry->type, sizeof(title->type));
	}
	inquiry->finding = (struct finding){ VERDICT_SERVED, inquiry->titles, count };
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
	if (title) {
		hold_title(inquiry, title);
		set_titles(inquiry, &title->title.entry, 1);
	}
	return title;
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

static void take_entry(struct inquiry *inquiry, const struct answer *answer)
{
	const struct title_entry *entry = answer->found ? answer->data : NULL;
	struct engine *engine = inquiry->engine;

	titles_note_name(&engine->titles, inquiry->key, entry);
	if (resume_title(inquiry))
		return;
	if (!entry) {
		set_failure(inquiry, VERDICT_ABSENT, "there is no such title");
		return;
	}
	set_titles(inquiry, entry, 1);
	if (!inquiry->purpose.to_read || !entry->bytes)
		return;
	/* It has been laid out for a disk that is new to us. The census comes before its descriptor. */
	if (entry->nr_disks > engine->array.store.nr_disks)
		engine_ask_census(engine);
	hold_title(inquiry, titles_get(&engine->titles, inquiry->key, entry));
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
		set_titles(inquiry, answer->data, answer->found);
	else
		take_entry(inquiry, answer);
	if (!inquiry->title || !inquiry->title->loading)
		event_active(inquiry->waiter.wake, 0, 0);
}

static void wait_for(struct inquiry *inquiry, u64 ns)
{
	evtimer_add(inquiry->waiter.wake,
		    (&(struct timeval){ (time_t)(ns / NS_PER_S),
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
	return inquiry->key && (resume_title(inquiry) ||
				use_open_title(inquiry, titles_get_by_name(&inquiry->engine->titles,
									   inquiry->key)));
}

/* Returns whether that is the end of it. */
static bool use_answer(struct inquiry *inquiry)
{
	const struct open_title *title = inquiry->title;

	if (!title || title->found > 0)
		return true;
	set_failure(inquiry, title->found ? VERDICT_FAULT : VERDICT_ABSENT, title->problem);
	let_go_of_title(inquiry);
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
	bool answered = inquiry->answered && (!inquiry->title || !inquiry->title->loading);

	loop_mark(&inquiry->engine->loop, monotonic_ns());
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

static struct inquiry *inquire(struct engine *engine, const struct question *question,
			       found_fn *found, void *context)
{
	struct inquiry *inquiry = allocate(1, sizeof(*inquiry));

	*inquiry = (struct inquiry){ engine,
				     *question,
				     .found = found,
				     .context = context,
				     .asked_ns = monotonic_ns(),
				     .waiter.wake = evtimer_new(event_get_base(engine->timer),
								on_wake, inquiry) };
	loop_mark(&engine->loop, inquiry->asked_ns);
	LIST_INSERT_HEAD(&engine->inquiries, inquiry, link);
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

struct inquiry *engine_list(struct engine *engine, const char *after, u32 most, found_fn *found,
			    void *context)
{
	struct question question = { QUESTION_LIST, most };

	snprintf(question.name, sizeof(question.name), "%s", after);
	return inquire(engine, &question, found, context);
}

struct inquiry *engine_refresh(struct engine *engine, found_fn *found, void *context)
{
	return inquire(engine, &(struct question){ QUESTION_CENSUS, .id = engine->typical.id },
		       found, context);
}
