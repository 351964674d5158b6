# SPDX-License-Identifier: GPL-2.0
#
# Requires libigraph-dev and pkg-config.

BIN := ../../build/bin
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes

$(BIN)/seg6plan: $(wildcard *.[ch])
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) -D_GNU_SOURCE $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ \
		$(filter %.c,$^) $(shell pkg-config --cflags --libs igraph)

clean:
	rm -f $(BIN)/seg6plan

.PHONY: clean
