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

maintainer="${DEBFULLNAME:-The cachebed maintainers} <${DEBEMAIL:-maintainers@cachebed.invalid}>"
doc=$root/usr/share/doc/cachebed
install -m 644 "$(dirname "$0")/copyright" "$doc"
gzip -9n >"$doc/changelog.gz" <<CHANGELOG
cachebed ($2) unstable; urgency=medium

  * Version $2. docs/upgrading.md has the changed defaults and figures.

 -- $maintainer  $(date -R -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
CHANGELOG

contained=(libc6-dev "libgcc-$(gcc -dumpversion)-dev" libevent-dev libssl-dev libjansson-dev
    libinih-dev zlib1g-dev libzstd-dev liblua5.4-dev libhttp-parser-dev)
for library in "${contained[@]}"; do
    install -D -m 644 "/usr/share/doc/$library/copyright" "$doc/libraries/${library%-dev}.txt"
done
# shellcheck disable=SC2016 # dpkg-query expands these
sources=$(dpkg-query -W -f '${source:Package} (= ${source:Version}), ' "${contained[@]}")
install -D -m 644 /dev/stdin "$root/usr/share/lintian/overrides/cachebed" <<OVERRIDES
# It is copied to other hosts, which need not have the libraries.
cachebed: statically-linked-binary [usr/bin/cachebed-static]
cachebed: embedded-library * [usr/bin/cachebed-static]
OVERRIDES

cat >"$root/DEBIAN/control" <<CONTROL
Package: cachebed
Version: $2
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: $libraries
Built-Using: ${sources%, }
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
