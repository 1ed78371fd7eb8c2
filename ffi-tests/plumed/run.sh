#!/bin/sh
# Runs the hosts of PLUMED that were built in the folder $1, by way of tools/with-plumed.sh.
set -eu
cd "$(dirname "$0")"

PLUMED_KERNEL=/absent.so "$1/installed/from_c" 2>&1 | grep -q "PLUMED's kernel could not be loaded"
[ -n "$PLUMED_KERNEL" ] || exit 0

"$1/cpp" "$1"
"$1/fortran"
"$1/../plumed_score" >"$1/example.txt"
awk '/^rate = / { print "C:", $0; is_right = log($3 / 2.56e-7) ^ 2 < 9 * (($5 / 100) ^ 2 + 0.03 ^ 2) }
     END { exit !is_right }' "$1/example.txt"
