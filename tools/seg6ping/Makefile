# SPDX-License-Identifier: GPL-2.0
#
# Requires libjansson-dev.

include ../common.mk

$(BIN)/seg6ping: $(SOURCES) $(addprefix $(SHARED)/,address.c mrh_tree.c prober.c program.c)
	$(COMPILE) -ljansson
