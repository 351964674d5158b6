# SPDX-License-Identifier: GPL-2.0
#
# One libFuzzer program for each file in parsers/, from the sources that ship.

TOP := ../..
OUT ?= $(TOP)/build/fuzz
CC := clang
CFLAGS := -std=gnu2x -O1 -g -fno-omit-frame-pointer -fno-strict-aliasing -MMD -Wall -Werror \
	  -I. $(EXTRA_CFLAGS)
SANITIZE := -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

PARSERS := $(basename $(notdir $(wildcard parsers/*.c)))
all: $(PARSERS:%=$(OUT)/bin/%)

objects = $(1:%=$(OUT)/obj/%.o)
HERE := selftests/fuzz
OF_TOOLS := hostlist joins manifest membership probe rdmacast seg6extd seg6plan service
TREE := iproute2-patches/ip/seg6ext_tree
MRH := kernel/mrh/header kernel/mrh/encode $(HERE)/mrh_walk

$(OUT)/bin/aggregator: $(call objects,kernel/mt/aggregator)
$(OUT)/bin/hostlist: $(call objects,tools/rdmacast/hostlist)
$(OUT)/bin/joins: $(call objects,tools/lib/address tools/seg6extd/join_message)
$(OUT)/bin/manifest: $(call objects,tools/rdmacast/push/manifest)
$(OUT)/bin/membership: $(call objects,tools/lib/address tools/seg6extd/membership)
$(OUT)/bin/message: $(call objects,$(addprefix kernel/mt/,message roce roce4 roster tlv))
$(OUT)/bin/mrh: $(call objects,$(MRH))
$(OUT)/bin/pfc: $(call objects,kernel/pfc/frame kernel/pfc/gate)
$(OUT)/bin/probe: $(call objects,tools/seg6ping/judge \
				$(addprefix tools/lib/,address mrh_tree program))
$(OUT)/bin/rdmacast: $(call objects,tools/rdmacast/message)
$(OUT)/bin/rgb: $(call objects,kernel/rgb/option kernel/rgb/table)
$(OUT)/bin/roce: $(call objects,kernel/mt/roce kernel/mt/roce4)
$(OUT)/bin/seg6plan: $(call objects,$(addprefix tools/seg6plan/input/,table text) tools/lib/program)
$(OUT)/bin/seg6plan: LDLIBS := -lcsv -lutf8proc
$(OUT)/bin/seg6extd: $(call objects,tools/lib/address tools/lib/service \
	$(addprefix tools/seg6extd/,config config_multicast parser policy))
$(OUT)/bin/seg6extd: LDLIBS := -levent_core
$(OUT)/bin/service: $(call objects,tools/lib/service tools/lib/address \
				  tools/librdmacast/error tools/librdmacast/record)
$(OUT)/bin/srh: $(call objects,kernel/datapath/srh kernel/mt/tlv)
$(OUT)/bin/tree: $(call objects,$(TREE) $(MRH))
$(OUT)/bin/tree: LDLIBS := -lmnl

ENVIRONMENT := -include shim/kernel.h -I$(TOP)/kernel -idirafter $(OUT)/include
$(call objects,tools/% $(HERE)/fuzz $(addprefix $(HERE)/parsers/,$(OF_TOOLS))): \
	ENVIRONMENT := -D_GNU_SOURCE -I$(TOP)/tools -I$(TOP)/tools/lib -I$(TOP)/kernel/uapi \
		       -I$(TOP)/tools/rdmacast
$(call objects,$(TREE) $(HERE)/parsers/tree): \
	ENVIRONMENT := -Ishim -I$(TOP)/iproute2-patches/ip -I$(TOP)/tools/lib \
		       -idirafter $(OUT)/include

# fuzz.h has a function of that name too.
$(call objects,tools/seg6extd/%): CFLAGS += -Dtake_number=take_config_number

# Coverage of these would only distract the fuzzer.
$(call objects,$(HERE)/fuzz $(HERE)/shim/kernel): SANITIZE := -fsanitize=address

$(OUT)/bin/%: $(call objects,$(HERE)/parsers/% $(HERE)/fuzz $(HERE)/shim/kernel)
	@mkdir -p $(@D)
	$(CC) $(EXTRA_CFLAGS) $(SANITIZE) -o $@ $^ $(LDLIBS)

$(OUT)/obj/%.o: $(TOP)/%.c Makefile | $(OUT)/include
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(ENVIRONMENT) -c -o $@ $<

# shim/kernel.h has their contents, so the headers that user space lacks can be empty.
$(OUT)/include: $(wildcard $(TOP)/kernel/*.[ch] $(TOP)/kernel/*/*.[ch])
	sed -n 's/^#include <\(.*\)>/\1/p' $^ | sort -u | xargs -I{} sh -c \
		'test -e $@/{} || install -D -m 644 /dev/null $@/{}'
	ln -sf $(abspath $(TOP))/kernel/uapi/seg6ext.h $@/linux/
	touch $@

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)

.PHONY: all
.SECONDARY:
