#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# firewalld.sh DEVICE...: let firewalld pass multicast between these devices.
# Name those of the SR domain, of the receivers, and each "deliver" device.
set -e

printf -- '--change-interface=%s\n' "$@" | xargs -d '\n' firewall-cmd --permanent --zone=trusted
# No route leads back to a channel's source through a "deliver" device.
sed -i 's/^IPv6_rpfilter=.*/IPv6_rpfilter=no/' /etc/firewalld/firewalld.conf
firewall-cmd --reload
