# SPDX-License-Identifier: GPL-2.0
#
# The programs that the kselftests need.  Requires libibverbs-dev.

BIN := ../build/bin
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes

all: $(BIN)/rcgroup $(BIN)/blast $(BIN)/relay bytecode

$(BIN)/rcgroup: $(wildcard rcgroup/*.[ch])
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^) -libverbs

PUSH := ../tools/rdmacast
$(BIN)/workers: bench/workers.c $(PUSH)/message.c $(PUSH)/util.c ../tools/lib/program.c \
		$(filter-out %/push.c %/serve.c %/shell.c,$(wildcard $(PUSH)/push/*.[ch]))
	$(CC) $(WARNINGS) -D_GNU_SOURCE -I$(PUSH) -I../tools/lib $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) \
		-o $@ $(filter %.c,$^) -larchive -lsodium

$(BIN)/%: bench/%.c
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $<

# A VM cannot write to the checkout, and would compile the library for every suite.
bytecode:
	@/usr/bin/python3 -m compileall -q lib

clean:
	rm -rf $(BIN)/rcgroup $(BIN)/blast $(BIN)/relay lib/__pycache__

.PHONY: all bytecode clean
