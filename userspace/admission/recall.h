/* SPDX-License-Identifier: GPL-2.0 */
/* Taking back loans of blocks, when the calendar or slack needs them. */
#ifndef ADMISSION_RECALL_H
#define ADMISSION_RECALL_H

#include "admission/state.h"

/* Whose loans are taken back first. */
enum lien { LIEN_RESTING, LIEN_TRAIL, LIEN_UNBOOKED, LIEN_ARREARS, LIEN_ANY, LIENS };

/* It takes back as much as the shortage of @least_pressing, or of a later lien, calls for. */
void recall_loans(struct admission *admission, enum lien least_pressing);

#endif
