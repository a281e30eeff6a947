/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's own process: its priority, its limits and its user. */
#ifndef DAEMON_PROCESS_H
#define DAEMON_PROCESS_H

void process_raise_priority(void);
/* That, and its limits and its memory. */
void process_tune(void);
/* An empty name is the default user. */
int process_become(const char *name);

#endif
