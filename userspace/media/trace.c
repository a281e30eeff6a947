// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>

#include "base/error.h"
#include "base/table.h"
#include "base/units.h"
#include "media/trace.h"

#define MIN_FPS 0.01
#define MAX_FPS 100000

enum unit { UNIT_BYTES, UNIT_BITS, UNIT_UNKNOWN };

static const char *const unit_names[] = { "bytes", "bits", NULL };
static const char *const size_words[] = { "size", "length", "byte", "bit", NULL };
static const char *const multiple_words[] = { "kb", "kib", "kilo", "mb", "mib", "mega", NULL };

/* Whether a word of @name starts with one of @words. */
static bool mentions(const char *name, const char *const *words)
{
	for (; *words; words++)
		for (const char *at = name; (at = strcasestr(at, *words)); at++)
			if (at == name || !isalpha((u8)at[-1]) || isupper((u8)*at))
				return true;
	return false;
}

static int find_column(const struct table *table, const char *wanted, u32 *column)
{
	const struct table_row *header = &table->header;
	u32 columns = table->typical.count, found = 0;

	*column = 1;
	if (wanted && isdigit((u8)*wanted))
		return parse_count("--column", wanted, 1, columns, column);
	if (!wanted && columns == 1)
		return 0;
	for (u32 i = 0; i < MIN(header->count, columns); i++) {
		if (wanted && !strcasecmp(header->cells[i], wanted)) {
			*column = i + 1;
			return 0;
		}
		if (mentions(header->cells[i],
			     wanted ? (const char *[]){ wanted, NULL } : size_words)) {
			*column = i + 1;
			found++;
		}
	}
	if (found == 1)
		return 0;
	return fail("it has %u columns, and %s is named '%s'; give --column N", columns,
		    found ? "more than one" : "none", wanted ?: "size");
}

static int find_unit(const struct table *table, const char *name, const char *wanted, u32 *unit)
{
	u32 named = UNIT_UNKNOWN;

	if (mentions(name, multiple_words))
		return fail("the column '%s' is in neither bytes nor bits; convert it", name);
	if (mentions(name, (const char *[]){ "bit", "bps", NULL }))
		named = UNIT_BITS;
	else if (mentions(name, (const char *[]){ "byte", NULL }))
		named = UNIT_BYTES;
	*unit = named == UNIT_UNKNOWN && table->typical.count == 1 ? UNIT_BYTES : named;
	if (parse_choice("--unit", wanted, unit_names, unit))
		return -1;
	if (named != UNIT_UNKNOWN && named != *unit)
		notice("warning: %s: reading the column '%s' as %s", table->path, name, wanted);
	if (*unit == UNIT_UNKNOWN)
		return fail("it does not say whether its sizes are bits or bytes; give --unit");
	return 0;
}

static bool names_frames(const char *name)
{
	return strcasestr(name, "frame");
}

static int find_fps(const struct table *table, const char *name, const char *wanted, double *fps)
{
	char *text, *slash;
	double divisor = 1;
	int err;

	*fps = 1;
	if (!wanted && (table->typical.count > 1 || names_frames(name)))
		return fail(
			"a line may be a frame or a second; give --fps, which is 1 for seconds");
	if (!wanted)
		return 0;
	text = format_string("%s", wanted);
	slash = strchr(text, '/');
	if (slash)
		*slash++ = '\0';
	err = parse_real("--fps", text, MIN_FPS, MAX_FPS, fps) ?:
		      parse_real("--fps", slash, 1, MAX_FPS, &divisor);
	*fps /= divisor;
	free(text);
	return err;
}

static int add_up(const struct table *table, u32 column, double unit_bytes, double lines_per_round,
		  const char *advice, struct sequence *sequence)
{
	double sum = 0;
	u64 frame = 0;

	for (u32 i = 0; i < table->nr_lines; i++) {
		double size = 0, round = floor((double)frame / lines_per_round);
		int found = table_number(table, i, column, &size);

		if (found < 0)
			return -1;
		if (!found)
			continue;
		if (round >= MAX_TITLE_ROUNDS)
			return fail("%s lasts over %u rounds%s", table->path, MAX_TITLE_ROUNDS,
				    advice);
		for (; sequence->rounds <= round; sequence->rounds++) {
			sequence->round_bytes =
				grow(sequence->round_bytes, sequence->rounds, sizeof(u32));
			sequence->round_bytes[sequence->rounds] = 0;
			sum = 0;
		}
		sum += size * unit_bytes;
		if (size < 0 || sum > UINT32_MAX)
			return fail("%s:%u: the size %g is negative, or makes over 4G in a round",
				    table->path, table->lines[i].number, size);
		sequence->round_bytes[sequence->rounds - 1] = llround(sum);
		frame++;
	}
	return sequence_bytes(sequence) ? 0 : fail("%s: every size is zero", table->path);
}

static int interpret(const struct table *table, const struct trace_format *format, u32 round_ms,
		     struct sequence *sequence)
{
	const char *name;
	double fps, unit_bytes;
	u32 column, unit;

	if (find_column(table, format->column, &column))
		return fail("%s: %s", table->path, error_message());
	name = --column < table->header.count ? table->header.cells[column] : "";
	if (find_unit(table, name, format->unit, &unit) || find_fps(table, name, format->fps, &fps))
		return fail("%s: %s", table->path, error_message());
	unit_bytes = unit == UNIT_BITS ? 1.0 / CHAR_BIT : 1;
	/* A frame is due whole, but a second's bytes may be parted between rounds. */
	if (fps != 1)
		return add_up(table, column, unit_bytes, fps * round_ms / MS_PER_S, "", sequence);
	if (add_up(table, column, unit_bytes, 1,
		   format->fps ? "" : "; if a line is a frame, give --fps", sequence))
		return -1;
	return sequence_seconds_to_rounds(sequence, round_ms) ?
		       fail("%s: %s", table->path, error_message()) :
		       0;
}

static int interpret_seconds(const struct table *table, u32 round_ms, struct sequence *sequence)
{
	if (table->typical.count > 1)
		return fail("%s has %u columns", table->path, table->typical.count);
	if (table->header.count && names_frames(table->header.cells[0]))
		return fail("%s has a line for each frame", table->path);
	return interpret(table, &(struct trace_format){ .fps = "1" }, round_ms, sequence);
}

static int finish(struct table *table, struct sequence *sequence, int err)
{
	table_free(table);
	if (err) {
		free(sequence->round_bytes);
		*sequence = (struct sequence){};
	}
	return err;
}

int trace_read(const char *path, const struct trace_format *format, u32 round_ms,
	       struct sequence *sequence)
{
	struct table table;

	*sequence = (struct sequence){};
	return finish(&table, sequence,
		      table_read(&table, path) ?: interpret(&table, format, round_ms, sequence));
}

int trace_read_seconds(const char *path, u32 round_ms, struct sequence *sequence)
{
	struct table table;

	*sequence = (struct sequence){};
	return finish(&table, sequence,
		      table_read(&table, path) ?: interpret_seconds(&table, round_ms, sequence));
}
