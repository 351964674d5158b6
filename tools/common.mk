# SPDX-License-Identifier: GPL-2.0
#
# What the Makefiles of all tools begin with.

BIN := ../../build/bin
LIBS := ../../build/lib
SHARED := ../lib
UAPI := ../../kernel/uapi
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes

SOURCES := $(wildcard *.[ch] $(SHARED)/*.h) $(UAPI)/seg6ext.h Makefile
COMPILE = mkdir -p $(@D) && $(CC) $(WARNINGS) -D_GNU_SOURCE -I$(UAPI) -I$(SHARED) \
	$(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^)

# A program finds the library beside it, in the checkout and under any prefix.
RUNPATH ?= -Wl,-rpath,'$$ORIGIN/../lib'
LIBRDMACAST := $(LIBS)/librdmacast.so.1
USE_LIBRDMACAST := -I../librdmacast $(LIBRDMACAST) $(RUNPATH)
