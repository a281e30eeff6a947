/* SPDX-License-Identifier: GPL-2.0 */
/* Gathering a title's pieces into stripes with parity, and giving each stripe its disks. */
#ifndef MODEL_DECLUSTERING_H
#define MODEL_DECLUSTERING_H

#include "model/filling.h"

/*
 * The pieces of @desc are of one size, but for the last. Each disk gets about its @parts of the
 * title, as filling_parts() has them. It indexes @desc again.
 */
int declustering_place(const struct filling *filling, const double *parts, struct descriptor *desc,
		       u64 seed);

#endif
