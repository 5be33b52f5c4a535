#!/bin/sh
# Runs `make install` in a fresh clone of the last commit, and tries what it installed.
set -eu
. tests/install/common.sh

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
stage=$scratch/stage
prefix=$stage/opt/tapgate
unset MAKEFLAGS MAKELEVEL BUILD

# With DESTDIR the loader's cache is left alone. The packages' check covers the optimised build.
in_clone() {
    make -C "$scratch/clone" "$@" DESTDIR="$stage" PREFIX=/opt/tapgate CFLAGS=-O0
}

git clone --quiet -c advice.detachedHead=false . "$scratch/clone"
cd "$scratch"
check "make install works in a fresh clone" in_clone install
check "it leaves the clone clean" silent git -C clone status --porcelain
check "the unit runs the installed program" \
    grep -q '^ExecStart=/opt/tapgate/bin/tapgate ' "$prefix/lib/systemd/system/tapgate.service"

mv clone away
export PATH="$prefix/bin:$PATH" LD_LIBRARY_PATH="$prefix/lib"
export PKG_CONFIG_LIBDIR="$prefix/lib/pkgconfig" PKG_CONFIG_SYSROOT_DIR="$stage"
check_program
check_library "$prefix/share/doc/tapgate/examples/till.c"
mv away clone

check "make uninstall works" in_clone uninstall
check "it leaves no file" silent find "$stage" ! -type d
