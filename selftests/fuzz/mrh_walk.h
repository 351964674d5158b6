/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FUZZ_MRH_WALK_H
#define FUZZ_MRH_WALK_H

#include "fuzz.h"

/*
 * Encodes a tree as the ingress does, forwards each header as the routers do,
 * and checks that every leaf gets one copy, by the path that the tree names.
 * Returns false if the encoder calls the tree malformed.
 */
bool mrh_walk_tree(const uint8_t *tree, size_t len, unsigned int max_header, bool narrow);

#endif
