# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Shared by the build and VM scripts, which source it under "set -e".

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=${SEG6EXT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/seg6ext}
export TOP CACHE
# Such as "bookworm" for Debian 12, or "trixie" for Debian 13.
CODENAME=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)

# Debian's programs come before any that a version manager put in PATH.
PATH=/usr/bin:/usr/sbin:/bin:/sbin:$PATH

say()
{
	echo "$*" >&2
}

die()
{
	say "${0##*/}: $*"
	exit 1
}

# need_packages PKG...: install those that are missing.  Without dpkg, that is left to the user.
need_packages()
{
	local pkg missing=() apt=(env DEBIAN_FRONTEND=noninteractive
				  apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)

	command -v dpkg-query >/dev/null || return 0
	for pkg; do
		dpkg-query -W -f '${db:Status-Status}\n' "$pkg" 2>/dev/null |
			grep -x installed >/dev/null || missing+=("$pkg")
	done
	((${#missing[@]})) || return 0

	say "Installing Debian packages: ${missing[*]}"
	if ((EUID)); then
		command -v sudo >/dev/null ||
			die "no sudo; as root, run: apt-get install ${missing[*]}"
		apt=(sudo "${apt[@]}")
	fi
	# An unreachable third-party source must not stop the installation.
	"${apt[@]}" update >&2 || true
	"${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
		die "could not install: ${missing[*]}"
}

# cache_entry NAME COMMAND...: unless $CACHE/NAME exists, run COMMAND in an
# empty directory, and give that directory the name if COMMAND succeeds.
# Call it as a plain statement: in a condition, bash ignores "set -e".
cache_entry()
{
	local entry=$CACHE/$1

	shift
	[[ -d $entry ]] && return
	mkdir -p "$CACHE"
	(
		set -e
		flock -n 9 || { say "Waiting for another build of $entry"; flock 9; }
		[[ -d $entry ]] && exit
		rm -rf "$entry.partial"
		mkdir "$entry.partial"
		cd "$entry.partial"
		"$@"
		mv "$entry.partial" "$entry"
	) 9>"$entry.lock"
}

# Print "URI SUITE" for each of the host's Debian sources.
host_apt_sources()
{
	# shellcheck disable=SC2016 # apt expands these
	local list=(apt-get indextargets --format '$(REPO_URI) $(RELEASE)'
		    'Created-By: Packages' 'Component: main')

	# The origin is known only once the host has run "apt-get update".
	{
		"${list[@]}" 'Origin: Debian' | grep . ||
			"${list[@]}" --no-release-info | grep " $CODENAME"
	} | awk '!seen[$0]++'
}

# private_apt SUITE [--] ARG...: run apt-get on binary and source lists of our
# own, which needs no root and leaves the host's lists alone.  SUITE is a suite
# on the host's Debian mirror, or "host" for all that the host uses.
private_apt()
{
	local suite=$1 dir=$CACHE/apt-$1 sources
	local apt=(apt-get -qq -o "Dir::State::Lists=$dir/lists" -o "Dir::Cache=$dir/cache"
		   -o "Dir::Etc::SourceList=$dir/sources.list" -o Dir::Etc::SourceParts=/dev/null
		   -o Debug::NoLocking=1 -o Acquire::Languages=none -o Acquire::Retries=3
		   -o "APT::Sandbox::User=$(id -un)")

	shift
	[[ $1 == -- ]] && shift
	sources=$(host_apt_sources) || die "apt has no Debian source; this needs Debian 12 or 13"
	if [[ $suite != host ]]; then
		sources=$(awk -v suite="$suite" '$2 !~ /-/ { print $1, suite; exit }' <<<"$sources")
	fi

	mkdir -p "$dir/lists/partial" "$dir/cache/archives/partial"
	(
		flock 9
		# Mirrors drop superseded versions, so old lists name missing files.
		if [[ -z $(find "$dir" -maxdepth 1 -name updated -mmin -720) ]]; then
			awk '{ print "deb", $0, "main"; print "deb-src", $0, "main" }' \
				<<<"$sources" >"$dir/sources.list"
			"${apt[@]}" --error-on=any update >&2 || exit
			touch "$dir/updated"
		fi
		"${apt[@]}" "$@"
	) 9>"$dir.lock"
}

# build_quietly KERNEL KBUILD-ARG...: from scratch, and any output is a failure.
build_quietly()
{
	local dir=$TOP/build/lint/$1 output status=0

	"$TOP"/scripts/build/kernel.sh "$1" >/dev/null || return
	rm -rf "$dir"
	output=$(MODULE_DIR=$dir "$TOP"/scripts/build/module.sh "$@" 2>&1 >/dev/null) || status=$?
	[[ $output ]] || return "$status"
	echo "${output//$dir\//}"
	return 1
}
