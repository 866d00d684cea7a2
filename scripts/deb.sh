#!/usr/bin/env bash
# Makes a Debian package of an installation: deb.sh STAGE VERSION OUT_FOLDER
set -euo pipefail
umask 022
command -v dpkg-shlibdeps >/dev/null || {
    echo "dpkg-dev is missing: scripts/packages.sh deb installs it." >&2
    exit 1
}
architecture=$(dpkg --print-architecture)
package=$3/cachebed_$2_$architecture.deb
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

root=$work/debian/cachebed
mkdir -p "$root/DEBIAN"
cp -r "$1" "$root/usr"
chmod -R u=rwX,go=rX "$root"
strip --remove-section=.comment "$root"/usr/bin/*
gzip -9n "$root"/usr/share/man/*/*
echo "Source: cachebed" >"$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root"/usr/bin/cachebed{,-proxyd,-loadgen,-origin} |
    sed 's/^shlibs:Depends=//')

cat >"$root/DEBIAN/control" <<CONTROL
Package: cachebed
Version: $2
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-$(id -un)} <${DEBEMAIL:-$(id -un)@localhost}>
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: $libraries
Recommends: gnuplot-nox | gnuplot
Suggests: openssh-client, bash-completion
Section: net
Priority: optional
Description: testbed for cooperative web caching
 It starts a cluster of proxies on one machine or across a LAN, replays a trace
 or a model over real sockets, and compares hit ratios and hops between schemes
 such as ADC, CARP, ICP and Cache Digests.
CONTROL
(cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
dpkg-deb --root-owner-group --build "$root" "$package"
