// SPDX-License-Identifier: GPL-2.0
/* Keeping a user's arrays within RLIMIT_MEMLOCK. */
#include <linux/cred.h>
#include <linux/pfn.h>
#include <linux/sched/signal.h>
#include <linux/sched/user.h>

#include "quota.h"

void exedra_quota_init(struct exedra_quota *quota)
{
	*quota = (struct exedra_quota){ .limit_pages = PFN_DOWN(rlimit(RLIMIT_MEMLOCK)) };
	if (!capable(CAP_IPC_LOCK))
		quota->cred = get_current_cred();
}

int exedra_quota_take(struct exedra_quota *quota, unsigned long pages)
{
	if (!quota->cred)
		return 0;
	if (atomic_long_add_return(pages, &quota->cred->user->locked_vm) > quota->limit_pages) {
		atomic_long_sub(pages, &quota->cred->user->locked_vm);
		return -EPERM;
	}
	quota->pages += pages;
	return 0;
}

/* Nothing is given back before the end, so a client that has once had room keeps it. */
int exedra_quota_cover(struct exedra_quota *quota, size_t record_bytes)
{
	unsigned long pages = PFN_UP(record_bytes);
	int err;

	if (pages <= quota->record_pages)
		return 0;
	err = exedra_quota_take(quota, pages - quota->record_pages);
	if (!err)
		quota->record_pages = pages;
	return err;
}

void exedra_quota_destroy(struct exedra_quota *quota)
{
	if (!quota->cred)
		return;
	atomic_long_sub(quota->pages, &quota->cred->user->locked_vm);
	put_cred(quota->cred);
}
