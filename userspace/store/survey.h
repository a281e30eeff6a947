/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the labels of all block devices at once, with no wait for one that hangs. */
#ifndef STORE_SURVEY_H
#define STORE_SURVEY_H

#include "store/label.h"

struct sighting {
	struct device device; /* open for reading; whoever takes it leaves it zeroed */
	struct label label;
	struct roster roster;
	bool has_first_label;
};

struct survey {
	struct sighting *sightings; /* only those with a valid label */
	u32 count;
	bool denied; /* some device could not be opened for want of permission */
	bool unanswered; /* some device was given up on */
};

/* @paths ends with NULL. If it is NULL itself, every device is looked at. */
void survey_take(struct survey *survey, char *const *paths);
void survey_free(struct survey *survey);

#endif
