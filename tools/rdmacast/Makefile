# SPDX-License-Identifier: GPL-2.0
#
# Requires librdmacast, and the development packages of these.

PACKAGES := jansson libarchive libevent_core libibverbs libmnl libsodium libxxhash

include ../common.mk

$(BIN)/rdmacast: $(SOURCES) $(wildcard push/*.[ch]) $(SHARED)/address.c \
		 $(SHARED)/group_nl.c $(SHARED)/program.c $(SHARED)/seg6ext_genl.c $(LIBRDMACAST)
	$(COMPILE) -I. $(USE_LIBRDMACAST) $(shell pkg-config --cflags --libs $(PACKAGES)) -lm
