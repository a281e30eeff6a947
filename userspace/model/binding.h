/* SPDX-License-Identifier: GPL-2.0 */
/* Making one title of a reel's segments, with every block left where it is. */
#ifndef MODEL_BINDING_H
#define MODEL_BINDING_H

#include "model/descriptor.h"

/*
 * Whether @next follows on from @last, which must end with a whole block, and has the same kind of
 * redundancy.
 */
bool binding_fits(const struct descriptor *last, const struct descriptor *next);
/* Each of the @segments must fit the one before it. Free @reel even on failure. */
int binding_join(struct descriptor *reel, const struct descriptor *segments, u32 count,
		 u32 nr_disks);

#endif
