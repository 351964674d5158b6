/* SPDX-License-Identifier: GPL-2.0 */
/* Figures of the module's protocols on which several programs must agree. */
#ifndef SEG6EXT_PROTOCOLS_H
#define SEG6EXT_PROTOCOLS_H

#define MAX_BFR_ID	65535
/* The octets that End.MT adds to a request whose receivers are announced. */
#define MT_OVERHEAD	128

#endif
