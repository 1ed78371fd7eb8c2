#!/bin/sh
# The first release's consumers in all four languages, with today's library, against exact values.
set -eu

. "$(dirname "$0")/support.sh"

${CC:-cc} main.c -I"$root/include" "$build/libbifurcation.a" -o from_c
${CXX:-c++} -std=c++17 main.cpp -I"$root/include" "$build/libbifurcation.a" -o from_cpp
${FC:-gfortran} "$root/include/bifurcation.f90" main.f90 "$build/libbifurcation.a" -o from_fortran
for language in c cpp fortran; do finds_the_exact_value "./from_$language"; done

sed "s|git = \"@URL@\"|path = \"$root\"|" rust/Cargo.toml.in >rust/Cargo.toml
cp "$root/Cargo.lock" rust
export CARGO_TARGET_DIR="$build/hosts/cargo" CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
quietly "${CARGO:-cargo}" build --manifest-path rust/Cargo.toml
exact=9.865876e-10 # erfc(6 / sqrt 2) / 2
finds_the_exact_value "$CARGO_TARGET_DIR/debug/consumer"
