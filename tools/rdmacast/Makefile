# SPDX-License-Identifier: GPL-2.0
#
# Requires libibverbs-dev, libmnl-dev and libxxhash-dev.

BIN := ../../build/bin
UAPI := ../../kernel/uapi
LIB := ../lib
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes

all: $(BIN)/rdmacast

$(BIN)/rdmacast: $(wildcard *.[ch] $(LIB)/*.[ch]) $(UAPI)/seg6ext.h
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) -D_GNU_SOURCE -I$(UAPI) -I$(LIB) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) \
		-o $@ $(filter %.c,$^) -libverbs -lmnl -lxxhash

clean:
	rm -f $(BIN)/rdmacast

.PHONY: all clean
