# SPDX-License-Identifier: GPL-2.0
#
# The kernel's build system reads Kbuild; this file is for people.

KDIR ?= /lib/modules/$(shell uname -r)/build
KERNEL ?= 6.12
IPROUTE2 ?= 6.1
export IPROUTE2

# "make test" repeats these kselftests on Linux 6.1 and 7.3.
COMPAT_SUITES := netlink_ynl:round routes:round_trip stock:frr mt_transfer:draft_topology \
		 churn:devices

MAKEFLAGS += --no-print-directory

.PHONY: test-compat test-debug test-kernels soak fuzz fuzz-short generate
.PHONY: all module ip tools mpi demo shell test kunit selftests bench lint docs clean help

all: ## seg6ext.ko for the running kernel, or for KDIR=DIRECTORY
	@test -d $(KDIR) || { echo "No kernel headers in $(KDIR): install them," \
		"set KDIR, or try 'make demo', which needs none." >&2; exit 1; }
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

module: ## build/module/KERNEL/seg6ext.ko, for KERNEL=6.12, 6.1, 7.3, uml or debug
	@scripts/build/module.sh $(KERNEL) $(if $(W),W=$(W)) $(if $(C),C=$(C))

generate: ## kernel/uapi, from the netlink specification
	@scripts/build/packages.sh lint
	@source=$$(scripts/build/kernel.sh source) && scripts/build/generate.py "$$source" kernel/uapi

ip: ## the patched ip and tc in build/bin, from Debian's iproute2 or IPROUTE2_SOURCE=DIRECTORY
	@scripts/build/iproute2.sh

tools: ## our own programs, with those that the tests use, in build/bin
	@scripts/build/packages.sh tools
	@set -e; for dir in tools/librdmacast tools/rdmacast tools/rdmacast-perftest \
		tools/seg6extd tools/seg6ping tools/seg6plan selftests; do $(MAKE) -s -C $$dir; done

mpi: tools ## build/lib/librdmacast-mpi.so, which lets MPI_Bcast use multicast
	@scripts/build/packages.sh mpi
	@$(MAKE) -s -C tools/mpi

# Under sudo, build as the user, whose checkout and cache these are.
BUILD = $(shell [ "$$(id -u):$$SUDO_USER" = "0:$$(stat -c %U .)" ] && \
	echo runuser -u "$$SUDO_USER" --) $(MAKE)

.PHONY: install install-module install-dkms install-tools install-rdmacast install-mpi
.PHONY: uninstall deb test-install test-debian13

install: install-module install-tools ## the module for KDIR, and the tools; takes PREFIX, DESTDIR

install-module:
	@$(BUILD) -s all
	@scripts/build/install.sh module

install-tools: ## only the tools, their manual pages and the systemd units
	@$(BUILD) -s ip tools
	@scripts/build/install.sh tools rdmacast library headers

install-rdmacast: ## only rdmacast and its library, for a host that is no router
	@$(BUILD) -s tools
	@scripts/build/install.sh rdmacast library headers

install-mpi: install-rdmacast ## those, and the library for MPI_Bcast
	@$(BUILD) -s mpi
	@scripts/build/install.sh mpi

install-dkms: install-tools ## as install, but DKMS builds the module, for later kernels too
	@KDIR=$(KDIR) scripts/build/install.sh dkms

uninstall: ## undo any of these; /etc/seg6ext stays
	@scripts/build/install.sh uninstall

deb: ## the Debian packages, in build/deb
	@scripts/build/deb.sh

test-install: ## install in a new Debian, boot it and copy a file; PART=deb, upgrade, clone or dkms
	@scripts/vm/test-install $(PART)

test-debian13: ## make demo, test and test-install in a chroot of Debian 13, or make TARGETS
	@scripts/vm/in-debian trixie $(or $(TARGETS),demo test test-install PART=deb)

demo: ip tools ## one RDMA sender reaches five receivers, in a VM
	@scripts/build/packages.sh demo
	@scripts/vm/run --kernel $(KERNEL) -- python3 scripts/demo/mt.py

demo-%: scripts/demo/%.py ip tools ## another demo: demo-rgb is BIER multicast between sockets
	@scripts/build/packages.sh demo
	@scripts/vm/run --kernel $(KERNEL) -- python3 $<

shell: ip tools ## a shell in the VM, with the topology of "make demo" up
	@scripts/build/packages.sh demo
	@scripts/vm/run --kernel $(KERNEL) --interactive -- python3 scripts/demo/mt.py --shell

test: ## the KUnit suites and the kselftests, or only SUITE=NAME
	@COMPAT_SUITES='$(COMPAT_SUITES)' KERNEL=$(KERNEL) scripts/build/test.sh all $(SUITE)

kunit: ## the KUnit suites in User Mode Linux; takes SUITE, and SCHEDULES for the tree test
	@scripts/build/test.sh kunit $(SUITE)

selftests: ## the kselftests in a VM; takes SUITE, KERNEL and IPROUTE2
	@KERNEL=$(KERNEL) scripts/build/test.sh selftests $(SUITE)

test-compat: ## only the part of "make test" that runs on Linux 6.1 and 7.3
	@COMPAT_SUITES='$(COMPAT_SUITES)' scripts/build/test.sh compat

test-kernels: ## a clean build and the kselftests on Linux 6.1, 6.12 and 7.3; takes SUITE
	@scripts/build/test.sh kernels $(SUITE)

test-debug: KERNEL = debug
test-debug: ## the kselftests under KASAN, lockdep and kmemleak; KERNEL=uml-debug is quicker
	@KERNEL=$(KERNEL) scripts/build/test.sh debug $(SUITE)

soak: KERNEL = debug
soak: ## all kinds of traffic under random faults, on the debug kernel; takes TIME and SEED
	@SEG6EXT_SOAK_SECONDS=$(or $(TIME),1800) SEG6EXT_SEED=$(SEED) KERNEL=$(KERNEL) \
		scripts/build/test.sh debug soak

fuzz: KERNEL = uml-debug
fuzz: ## fuzz each parser for TIME seconds, and the module with COUNT mutations; takes SEED, PART
	@KERNEL=$(KERNEL) scripts/build/fuzz.sh $(PART)

fuzz-short: ## a short run of the same, with the same inputs every time
	@$(MAKE) fuzz RUNS=50000 COUNT=15000

bench: ip mpi ## costs beside the stock kernel's, and rdmacast's gain, or only PART=NAME
	@scripts/build/bench.sh $(PART)

lint: ## layers, checkpatch, W=1, sparse, shellcheck, flake8 and mypy, or only CHECK=NAME
	@scripts/build/lint.sh $(CHECK)

docs: ## the manual, in build/docs
	@scripts/build/packages.sh docs
	/usr/bin/python3 -m sphinx -q -W --keep-going Documentation build/docs

clean: ## remove what was built; the cache of kernels stays
	rm -rf build Module.symvers modules.order
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' \) -exec rm {} +

help: ## this list
	@awk -F ':.*## ' '/^[a-z%-]+:.*## / { sub("%", "NAME", $$1); \
		printf "make %-10s %s\n", $$1, $$2 }' Makefile
