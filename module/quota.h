/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_QUOTA_H
#define EXEDRA_QUOTA_H

#include <linux/types.h>

/*
 * What an array keeps in memory, as counted against RLIMIT_MEMLOCK. It stays
 * with the user and the limit of EXEDRA_SETUP, whoever holds the file later.
 * The array's lock guards it.
 */
struct exedra_quota {
	const struct cred *cred; /* NULL with CAP_IPC_LOCK */
	unsigned long limit_pages;
	unsigned long pages;
	unsigned long record_pages; /* of those, the most that streams and reads have needed */
};

void exedra_quota_init(struct exedra_quota *quota);
int exedra_quota_take(struct exedra_quota *quota, unsigned long pages);
int exedra_quota_cover(struct exedra_quota *quota, size_t record_bytes);
void exedra_quota_destroy(struct exedra_quota *quota);

#endif
