/* SPDX-License-Identifier: GPL-2.0 */
/* Making a catalogue from the disks alone. It writes to none of them. */
#ifndef REPAIR_RECOVER_H
#define REPAIR_RECOVER_H

#include "base/base.h"

struct recovery {
	char **paths; /* the disks to look at, ending with NULL; if there are none, all */
	bool force; /* replace a catalogue that is there */

	u32 lost_titles;
};

int recover_array(const char *state_dir, struct recovery *recovery);

#endif
