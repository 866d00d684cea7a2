#!/usr/bin/env bash
# Installs what is missing, then runs the linters and all tests.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh test
make -j"$(nproc)" lint
make -j"$(nproc)" check
