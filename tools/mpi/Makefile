# SPDX-License-Identifier: GPL-2.0
#
# Requires librdmacast and libopenmpi-dev.

include ../common.mk

$(LIBS)/librdmacast-mpi.so: $(SOURCES) $(SHARED)/address.c $(LIBRDMACAST)
	$(COMPILE) -shared -fPIC -fvisibility=hidden -Wl,-z,defs $(USE_LIBRDMACAST) -libverbs \
		$(shell pkg-config --cflags --libs mpi-c)
