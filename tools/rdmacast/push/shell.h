/* SPDX-License-Identifier: GPL-2.0 */
/* The remote shells of a push, and the signs of life that pass through them. */
#ifndef RDMACAST_SHELL_H
#define RDMACAST_SHELL_H

#include "sender.h"

#define ALIVE_SECONDS	5
#define SILENCE_SECONDS	60

/* Starts "rdmacast serve" on the peer's host, and opens the peer's channel to that. */
void shell_start(struct peer *peer);
/* Adds what the shell has said to an error of the peer's channel. */
const char *shell_explain(struct peer *peer, const char *error);
/* Hangs up, and gives the shells a moment to end by themselves. */
void shells_end(struct sender *s);

#endif
