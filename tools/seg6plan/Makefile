# SPDX-License-Identifier: GPL-2.0
#
# Requires libigraph-dev and pkg-config.

include ../common.mk

$(BIN)/seg6plan: $(SOURCES)
	$(COMPILE) $(shell pkg-config --cflags --libs igraph)
