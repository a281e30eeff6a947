// SPDX-License-Identifier: GPL-2.0
/* A sweep as an SVG chart, with a line for each series. */
#include <math.h>
#include <stdio.h>

#include "cli/cli.h"

#define WIDTH 760
#define HEIGHT 420
#define LEFT 70
#define RIGHT (WIDTH - 170)
#define TOP 36
#define BOTTOM (HEIGHT - 52)
#define LINE_HEIGHT 18
#define GRID_LINES 5
#define MOST_LABELS 6

static const char *const colours[] = { "#1565c0", "#e65100", "#2e7d32",
				       "#8e24aa", "#c62828", "#455a64" };

struct chart {
	FILE *out;
	const json_t *results;
	const char *figure;
	size_t points; /* in a line */
	double *x;
	double top; /* the figure at the top of the chart */
};

static void label(FILE *out, double x, double y, const char *anchor, const char *colour,
		  const char *text)
{
	fprintf(out, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\" fill=\"%s\">", x, y, anchor,
		colour);
	for (; *text; text++)
		fprintf(out, strchr("<>&", *text) ? "&#%d;" : "%c", *text);
	fputs("</text>\n", out);
}

static const char *value_at(const struct chart *chart, size_t point)
{
	return text_at(json_array_get(chart->results, point), "value");
}

/* Values that hold rising numbers are drawn to scale, and others evenly. */
static void place_points(struct chart *chart)
{
	double *x = allocate(chart->points, sizeof(*x)), first, range;
	bool rising = true;

	for (size_t i = 0; i < chart->points; i++) {
		const char *digits =
			value_at(chart, i) + strcspn(value_at(chart, i), ".0123456789");
		u64 size = 0;

		x[i] = parse_size("", digits, 0, UINT64_MAX, &size) ? strtod(digits, NULL) :
								      (double)size;
		rising = rising && *digits && (!i || x[i] > x[i - 1]);
	}
	for (size_t i = 0; i < chart->points && !rising; i++)
		x[i] = (double)i;
	first = x[0];
	range = x[chart->points - 1] - first;
	for (size_t i = 0; i < chart->points; i++)
		x[i] = LEFT + (RIGHT - LEFT) * (range ? (x[i] - first) / range : 0.5);
	chart->x = x;
}

/* The grid's step is 1, 2 or 5 times a power of ten. */
static double grid_step(double most)
{
	double wanted = (most ?: 1) / GRID_LINES, power = pow(10, floor(log10(wanted)));

	return power * (wanted <= power	    ? 1 :
			wanted <= 2 * power ? 2 :
			wanted <= 5 * power ? 5 :
					      10);
}

static double y_of(const struct chart *chart, double figure)
{
	return BOTTOM - (BOTTOM - TOP) * figure / chart->top;
}

static void draw_axes(struct chart *chart, const char *setting)
{
	double most = 0, step, labelled = -WIDTH;

	for (size_t i = 0; i < json_array_size(chart->results); i++)
		most = MAX(most, real_at(json_array_get(chart->results, i), chart->figure));
	step = grid_step(most);
	chart->top = step * (floor(most / step) + 1);
	for (int i = 0; i <= lround(chart->top / step); i++) {
		char *text = format_string("%g", i * step);
		double y = y_of(chart, i * step);

		fprintf(chart->out, "<path d=\"M%d %.0fH%d\" stroke=\"#ddd\"/>\n", LEFT, y, RIGHT);
		label(chart->out, LEFT - LINE_HEIGHT / 2.0, y + LINE_HEIGHT / 4.0, "end", "black",
		      text);
		free(text);
	}
	for (size_t i = 0; i < chart->points; i++) {
		if ((chart->x[i] - labelled) * MOST_LABELS < RIGHT - LEFT)
			continue;
		labelled = chart->x[i];
		label(chart->out, labelled, BOTTOM + LINE_HEIGHT, "middle", "black",
		      value_at(chart, i));
	}
	label(chart->out, (LEFT + RIGHT) / 2.0, BOTTOM + 2 * LINE_HEIGHT, "middle", "black",
	      setting);
	label(chart->out, LEFT, TOP - LINE_HEIGHT, "start", "black", chart->figure);
}

static void draw_line(const struct chart *chart, size_t line)
{
	const char *colour = colours[line % ARRAY_SIZE(colours)];
	char *interval_key = format_string("%s_interval", chart->figure);
	const json_t *result = NULL;
	double last_y = 0;

	fprintf(chart->out, "<g stroke=\"%s\" fill=\"%s\" stroke-width=\"1.5\">\n", colour, colour);
	for (size_t i = 0; i < chart->points; i++) {
		double x = chart->x[i], y, bar;

		result = json_array_get(chart->results, line * chart->points + i);
		y = y_of(chart, real_at(result, chart->figure));
		bar = BOTTOM - y_of(chart, real_at(result, interval_key));
		fprintf(chart->out,
			"<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2\"/><path d=\"M%.1f %.1fL%.1f %.1fm0 %.1fv%.1f\" fill=\"none\"/>\n",
			x, y, chart->x[i ? i - 1 : 0], i ? last_y : y, x, y, -bar, 2 * bar);
		last_y = y;
	}
	fputs("</g>\n", chart->out);
	if (json_object_get(result, "series"))
		label(chart->out, RIGHT + LINE_HEIGHT, TOP + (double)line * LINE_HEIGHT, "start",
		      colour, text_at(result, "series"));
	free(interval_key);
}

int plot_sweep(const char *path, const json_t *sweep, const char *figure)
{
	struct chart chart = { .results = json_object_get(sweep, "results"),
			       .figure = figure,
			       .points = 1 };
	const json_t *first = json_array_get(chart.results, 0);
	size_t count = json_array_size(chart.results);

	if (!json_is_number(json_object_get(first, figure)))
		return fail("there is no figure '%s'; --csv shows their names", figure);
	chart.out = fopen(path, "we");
	if (!chart.out)
		return fail("cannot write %s: %m", path);
	while (chart.points < count &&
	       !strcmp(text_at(first, "series"),
		       text_at(json_array_get(chart.results, chart.points), "series")))
		chart.points++;

	fprintf(chart.out,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" font-family=\"sans-serif\" font-size=\"13\">\n"
		"<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
		WIDTH, HEIGHT);
	place_points(&chart);
	draw_axes(&chart, text_at(sweep, "sweep"));
	for (size_t line = 0; line < count / chart.points; line++)
		draw_line(&chart, line);
	fputs("</svg>\n", chart.out);
	free(chart.x);
	return ferror(chart.out) | fclose(chart.out) ? fail("cannot write %s: %m", path) : 0;
}
