# SPDX-License-Identifier: GPL-2.0
#
# Requires librdmacast, libmnl-dev and libxxhash-dev.

include ../common.mk

$(BIN)/rdmacast: $(SOURCES) $(SHARED)/address.c $(SHARED)/seg6ext_genl.c $(LIBRDMACAST)
	$(COMPILE) $(USE_LIBRDMACAST) -libverbs -lmnl -lxxhash
