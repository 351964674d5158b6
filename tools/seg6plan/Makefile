# SPDX-License-Identifier: GPL-2.0
#
# Requires pkg-config, libcsv-dev, libgraphviz-dev, libigraph-dev, libutf8proc-dev,
# libxml2-dev and libyaml-dev.

include ../common.mk

PACKAGES := igraph libcgraph libutf8proc libxml-2.0 yaml-0.1

$(BIN)/seg6plan: $(SOURCES) $(wildcard input/*.[ch]) $(SHARED)/address.c $(SHARED)/program.c
	$(COMPILE) -I. $(shell pkg-config --cflags --libs $(PACKAGES)) -lcsv -lm
