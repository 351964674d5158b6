# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Process 1 of the guest.  The job file that "run" writes sets the variables
# and then sources this.

# share TAG DIRECTORY ro|rw: show a directory of the host at the same path,
# even if a tmpfs now covers it.
share()
{
	local cache=loose

	[[ $3 == rw ]] && cache=mmap
	[[ -d $2 ]] || mkdir -p "$2"
	if [[ $kernel_name == uml* ]]; then
		mount -t hostfs -o "$3,$2" "$1" "$2"
	else
		mount -t 9p -o "$3,version=9p2000.L,cache=$cache,msize=512000,access=any" "$1" "$2"
	fi
}

provide_modules()
{
	if [[ $kernel_name != uml* ]]; then
		share modules /lib/modules ro
		echo /sbin/modprobe >/proc/sys/kernel/modprobe
		return
	fi

	# The root is read-only, and may have no /lib/modules to mount on.
	ln -s "$kernel" /run/kernel
	export MODPROBE_OPTIONS='-d /run/kernel'
	printf '#!/bin/sh\nexec /sbin/modprobe %s "$@"\n' "$MODPROBE_OPTIONS" >/run/modprobe
	chmod +x /run/modprobe
	echo /run/modprobe >/proc/sys/kernel/modprobe
}

mount_all()
{
	local dir

	mount -t proc proc /proc
	mount -t sysfs sysfs /sys
	mount -t devtmpfs devtmpfs /dev
	mkdir /dev/shm /dev/pts
	ln -s /proc/self/fd /dev/fd
	ln -s fd/0 /dev/stdin
	ln -s fd/1 /dev/stdout
	ln -s fd/2 /dev/stderr
	for dir in /tmp /run /var/tmp /dev/shm; do
		mount -t tmpfs tmpfs "$dir"
	done
	[[ ! -d /sys/kernel/tracing ]] || mount -t tracefs tracefs /sys/kernel/tracing
	share checkout "$TOP" ro
	share out "$TOP/build/out" rw

	[[ $kernel_name == uml* ]] || mount -t devpts devpts /dev/pts
	[[ ! -d /sys/kernel/debug ]] || mount -t debugfs debugfs /sys/kernel/debug
	provide_modules

	# Tests run these thousands of times, and tmpfs opens far faster than 9p.
	cp -rL "$TOP/build/bin" /run/bin
	[[ -z $iproute2 ]] || cp "$iproute2"/* /run/bin
	mount --bind -o ro /run/bin "$TOP/build/bin"
}

run_command()
{
	if [[ $module ]]; then
		modinfo -F depends "$SEG6EXT_KO" | tr , ' ' | xargs -r modprobe -a &&
			insmod "$SEG6EXT_KO" || return
	fi
	"${command[@]}"
}

run_on_terminal()
{
	exec 3<>/dev/hvc0
	stty rows "${terminal_size% *}" cols "${terminal_size#* }" <&3
	command=(setsid --ctty --wait "${command[@]}")
	run_command <&3 >&3 2>&3 3>&-
}

run_batch()
{
	local ports=(/dev/vport*) output=$job/output copier status

	[[ $kernel_name == uml* ]] || output=${ports[0]}
	# A virtio port opens only once, which would break "echo >/dev/stderr".
	mkfifo /run/output
	(trap '' TERM; exec cat /run/output >>"$output") &
	copier=$!
	run_command </dev/null >/run/output 2>&1
	status=$?

	# Whatever the command left running keeps the pipe open.
	kill -TERM -1
	timeout 3 tail -s 0.02 --pid "$copier" -f /dev/null
	return "$status"
}

power_off()
{
	echo o >/proc/sysrq-trigger
	sleep 60
}

export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/tmp LANG=C.UTF-8
case $kernel_name in
debug)		export SEG6EXT_SLOWDOWN=${SEG6EXT_SLOWDOWN:-8} ;;
uml-debug)	export SEG6EXT_SLOWDOWN=${SEG6EXT_SLOWDOWN:-2} ;;
esac
set -e
mount_all
cd "$TOP"
ip link set lo up
echo vm >/proc/sys/kernel/hostname
echo 7 >/proc/sys/kernel/printk
echo "vm: start" >/dev/kmsg
set +e

PATH=$TOP/build/bin:$PATH
if [[ $interactive ]]; then
	run_on_terminal
else
	run_batch
fi
echo $? >"$job/status"
sync "$job/status"
power_off
