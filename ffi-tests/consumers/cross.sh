#!/bin/sh
# Cross builds for AArch64 that name nothing but the C compiler.
set -eu

. "$(dirname "$0")/support.sh"

emulate() {
    qemu-aarch64 -L /usr/aarch64-linux-gnu "$@"
}

cross_build() {
    echo "CMake with $1"
    quietly cmake -S c_only -B "$1" -DSOURCE="$root" -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_C_COMPILER="$1" -DCMAKE_C_COMPILER_TARGET=aarch64-linux-gnu
    quietly cmake --build "$1"
    emulate "$1/static"
    emulate "$1/shared"
}

cross_build aarch64-linux-gnu-gcc
cross_build clang

echo "make with aarch64-linux-gnu-gcc"
quietly make -C "$root" install CC=aarch64-linux-gnu-gcc BUILD="$outside/made" PREFIX="$outside/prefix"
aarch64-linux-gnu-gcc c_only/main.c -Iprefix/include prefix/lib/libbifurcation.a -o by_make
emulate by_make

echo "A compiler that does not tell the Rust target is refused, with the remedy"
if make -C "$root" CC=arm-none-eabi-gcc BUILD="$outside/refused" 2>refusal >/dev/null; then exit 1; fi
grep -q 'builds for arm-none-eabi. Name its Rust target' refusal
