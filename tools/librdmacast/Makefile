# SPDX-License-Identifier: GPL-2.0
#
# Requires libibverbs-dev.

include ../common.mk

$(LIBRDMACAST): $(SOURCES) $(SHARED)/address.c $(SHARED)/service.c librdmacast.map
	$(COMPILE) -shared -fPIC -pthread -libverbs \
		-Wl,-z,defs,-soname,$(@F),--version-script,librdmacast.map
