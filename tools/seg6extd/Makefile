# SPDX-License-Identifier: GPL-2.0
#
# Requires libevent-dev and libmnl-dev.

include ../common.mk

$(BIN)/seg6extd: $(SOURCES) $(wildcard $(SHARED)/*.c)
	$(COMPILE) -levent_core -levent_extra -lmnl
