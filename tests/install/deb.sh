#!/bin/sh
# usage: tests/install/deb.sh FOLDER
# Installs the packages in FOLDER, tries them and purges them. That happens in a private mount
# namespace, on overlays and with no way to reach systemd, so the machine stays as it was.
set -eu
. tests/install/common.sh

folder=$(realpath "$1")

# Every top folder that dpkg or a maintainer script writes to gets an overlay, kept in memory.
cover_machine() {
    mount -t tmpfs tmpfs "$scratch" || return
    for top in /etc /usr /var /lib; do
        [ ! -L $top ] || continue
        layers=$scratch/layers$top
        mkdir -p "$layers/upper" "$layers/work"
        mount -n -t overlay overlay \
            -o "lowerdir=$top,upperdir=$layers/upper,workdir=$layers/work" $top || return
    done
    mount -n -t tmpfs tmpfs /run
}

try_installed() {
    # Slim images leave out /usr/share/doc, which has the example.
    check "the packages install" dpkg --path-include='/usr/share/doc/*' -i "$folder"/tapgate_*.deb \
        "$folder"/tapgate-fleet_*.deb "$folder"/libtapgate0_*.deb "$folder"/libtapgate-dev_*.deb
    check "the service has its user, with the serial ports" says dialout id -nG tapgate
    check "there is a folder for the configuration" test -d /etc/tapgate
    check "the unit is sound" systemd-analyze verify tapgate.service
    check "the fleet's units are sound" systemd-analyze verify tapgate-push.service \
        tapgate-pull.service tapgate-pull.timer tapgate-feed.service tapgate-feed.path
    check "tapgate-fleet runs" says "push" /usr/bin/tapgate-fleet --help
    check "no service is enabled" silent find /etc/systemd -name 'tapgate*'
    check "it could not start without a configuration" \
        grep -qx ConditionPathExists=/etc/tapgate/terminal.ini /lib/systemd/system/tapgate.service
    PATH=/usr/sbin:/usr/bin:/sbin:/bin
    check_program
    check_library /usr/share/doc/libtapgate-dev/examples/till.c

    mkdir -p /var/lib/tapgate
    cp site/journal.db /var/lib/tapgate
    cp site/terminal.ini /etc/tapgate
    check "the packages purge" dpkg --purge tapgate tapgate-fleet libtapgate-dev libtapgate0
    check "the program is gone" test ! -e /usr/bin/tapgate
    check "the journal stays" cmp site/journal.db /var/lib/tapgate/journal.db
    check "the configuration stays" cmp site/terminal.ini /etc/tapgate/terminal.ini
}

try_unpacked() {
    dpkg -x "$folder"/tapgate_*.deb root
    PATH=$scratch/root/usr/bin:$PATH
    check_program
}

# The script calls itself in a new namespace: to see whether that works, and then to use it.
if [ $# = 3 ]; then
    scratch=$3
    [ "$(readlink /proc/self/ns/mnt)" != "$(readlink /proc/$PPID/ns/mnt)" ]
    cover_machine
    cd "$scratch"
    [ "$2" = probe ] || try_installed
    exit
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM

check "lintian finds no error" lintian --fail-on error "$folder"/tapgate_*.changes
echo "$output" | grep '^W: ' || true

if why=$(unshare --mount --propagation private "$0" "$folder" probe "$scratch" 2>&1); then
    unshare --mount --propagation private "$0" "$folder" install "$scratch"
else
    echo "skipped: dpkg -i needs root, a mount namespace and overlays ($why); unpacking instead"
    check "this is not CI, where that skip is a failure" test "${CI:-}" != true
    cd "$scratch"
    try_unpacked
fi
