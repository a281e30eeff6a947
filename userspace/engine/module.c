// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/units.h"
#include "engine/module.h"
#include "model/descriptor.h"

int module_open(struct exedra_client *client, u32 round_ms, u32 blocks, const char *if_short)
{
	if (!exedra_open(client, round_ms * NS_PER_MS, BLOCK_BYTES, blocks))
		return 0;
	if (client->fd < 0)
		return fail("cannot open " EXEDRA_DEVICE ": %m; %s",
			    errno == EACCES ? "run as root" : "load exedra.ko first");
	return fail("cannot pin a pool of %s: %m; %s", size_text(blocks * BLOCK_BYTES).text,
		    errno == EPERM ? "raise RLIMIT_MEMLOCK" : if_short);
}

int module_add_disk(struct exedra_client *client, const struct device *device,
		    const struct profile *profile, u32 *index)
{
	if (exedra_add_disk(client, device->fd, profile_typical_access_ns(profile),
			    profile_min_rate(profile), index))
		return fail("%s: the module cannot take the disk: %m", device->path);
	return 0;
}
