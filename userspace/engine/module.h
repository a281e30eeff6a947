/* SPDX-License-Identifier: GPL-2.0 */
/* Calls of libexedra that take the model's terms, and leave a message if they fail. */
#ifndef ENGINE_MODULE_H
#define ENGINE_MODULE_H

#include "base/error.h"
#include "disk/device.h"
#include "kernel/libexedra.h"
#include "model/profile.h"

/* After a call of libexedra has failed. */
#define fail_module(what) fail("the module cannot " what ": %m")

/* @if_short is the advice for a machine that lacks the memory. */
int module_open(struct exedra_client *client, u32 round_ms, u32 blocks, const char *if_short);
int module_add_disk(struct exedra_client *client, const struct device *device,
		    const struct profile *profile, u32 *index);

#endif
