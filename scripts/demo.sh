#!/usr/bin/env bash
# Installs what is missing, builds, and compares five schemes. Options go on to `cachebed run`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

"$root/scripts/packages.sh" build
echo "Building..." >&2
make -C "$root" -j"$(nproc)" >/dev/null
exec "$root/build/bin/cachebed" run "$root/conf/demo.ini" "$@"
