// SPDX-License-Identifier: GPL-2.0
/*
 * Write caches, and a power cut that strikes all disks at one instant.
 *
 * After the cut, commands still succeed, so that programs and file systems can
 * be shut down in peace. Restoring the power takes back all that they wrote.
 */
#include <linux/jhash.h>
#include <linux/module.h>

#include "simdisk.h"

#define WAS_ZEROES xa_mk_value(0)

static uint cut_seed;
module_param(cut_seed, uint, 0644);
MODULE_PARM_DESC(cut_seed, "which cached pages reach the platter in a cut; with 0, none");

static ulong cut_after;
module_param(cut_after, ulong, 0644);
MODULE_PARM_DESC(cut_after, "the power fails at this many writes and flushes from now");

static bool power = true;

static void make_durable(struct simdisk *sim, unsigned long index)
{
	void *old = xa_erase(&sim->durable, index);

	if (!xa_is_value(old))
		free_page((unsigned long)old);
}

/* Before a page is written. A @forced write goes straight to the platter. */
int simdisk_power_remember(struct simdisk *sim, unsigned long index, bool forced)
{
	void *page = xa_load(&sim->pages, index), *old = WAS_ZEROES;

	if (power && (forced || !READ_ONCE(sim->volatile_cache))) {
		make_durable(sim, index);
		return 0;
	}
	if (xa_load(&sim->durable, index))
		return 0;
	if (page) {
		old = (void *)__get_free_page(GFP_NOIO);
		if (!old)
			return -ENOSPC;
		copy_page(old, page);
	}
	return xa_err(xa_store(&sim->durable, index, old, GFP_NOIO));
}

void simdisk_power_flush(struct simdisk *sim)
{
	unsigned long index;
	void *old;

	if (power)
		xa_for_each(&sim->durable, index, old)
			make_durable(sim, index);
}

static int switch_disk(struct simdisk *sim, bool on)
{
	unsigned long index;
	void *old;

	xa_for_each(&sim->durable, index, old) {
		if (on) {
			old = xa_store(&sim->pages, index, xa_is_value(old) ? NULL : old, GFP_NOIO);
			if (xa_is_err(old))
				return xa_err(old);
			free_page((unsigned long)old);
			xa_erase(&sim->durable, index);
		} else if (cut_seed && jhash_1word(index, cut_seed) & 1) {
			make_durable(sim, index);
		}
	}
	return 0;
}

static int switch_power(bool on)
{
	int i, err = 0;

	lockdep_assert_held(&simdisk_media_lock);
	for (i = 0; i < SIMDISK_MAX_DISKS && on != power && !err; i++)
		if (simdisk_disks[i])
			err = switch_disk(simdisk_disks[i], on);
	power = on;
	cut_after = 0;
	return err;
}

/* Before each command that changes a disk. */
void simdisk_power_count(void)
{
	if (cut_after && !--cut_after)
		switch_power(false);
}

static int set_power(const char *text, const struct kernel_param *param)
{
	bool on;
	int err = kstrtobool(text, &on);

	mutex_lock(&simdisk_media_lock);
	err = err ?: switch_power(on);
	mutex_unlock(&simdisk_media_lock);
	return err;
}

static const struct kernel_param_ops power_ops = { .set = set_power, .get = param_get_bool };
module_param_cb(power, &power_ops, &power, 0644);
MODULE_PARM_DESC(power, "N cuts the power now, and Y restores it");
