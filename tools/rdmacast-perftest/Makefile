# SPDX-License-Identifier: GPL-2.0
#
# Requires librdmacast.

include ../common.mk

$(BIN)/rdmacast-perftest: $(SOURCES) $(SHARED)/address.c $(SHARED)/program.c $(LIBRDMACAST)
	$(COMPILE) $(USE_LIBRDMACAST)
