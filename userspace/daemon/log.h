/* SPDX-License-Identifier: GPL-2.0 */
/* While the event loop runs, a thread writes the log: its reader, or its disk, may have stopped. */
#ifndef DAEMON_LOG_H
#define DAEMON_LOG_H

void log_start(void);
/* It waits until all has been written. */
void log_stop(void);

#endif
