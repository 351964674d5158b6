#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In the chroot of a new system: add a user, and a unit that runs boot.sh.
set -euo pipefail

useradd --create-home user
cat >/etc/sudoers.d/user <<END
user ALL=(ALL) NOPASSWD: ALL
Defaults !fqdn, env_keep += DEBIAN_FRONTEND
END
echo 'APT::Get::Assume-Yes "true";' >/etc/apt/apt.conf.d/yes
echo router >/etc/hostname

cat >/etc/systemd/system/test.service <<'END'
[Unit]
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force

[Service]
Type=oneshot
PassEnvironment=PHASE
ExecStart=/opt/installed/boot.sh
StandardOutput=tty
TTYPath=/dev/ttyS1

[Install]
WantedBy=graphical.target
END

# Ordered as Debian's FRR is.  It notes the routes that FRR would find as it starts.
cat >/etc/systemd/system/frr.service <<'END'
[Unit]
Wants=network.target
After=network-pre.target systemd-sysctl.service
Before=network.target

[Service]
Type=oneshot
ExecStart=/bin/ip -6 route show table all
StandardOutput=file:/run/routes-before-frr

[Install]
WantedBy=multi-user.target
END
systemctl enable test.service frr.service

# These only cost time under emulation.
systemctl mask getty.target timers.target {serial-getty@,modprobe@,e2scrub_reap}.service \
	systemd-{udevd,udev-trigger,random-seed,sysusers,journal-flush,user-sessions}.service \
	{dev-hugepages,dev-mqueue,sys-kernel-debug,sys-kernel-tracing}.mount
