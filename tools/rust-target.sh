#!/bin/sh
# rust-target.sh MACHINE NATIVE prints the Rust target for a C compiler whose -dumpmachine gives MACHINE. NATIVE is
# Rust's name for this computer, and is taken for a compiler that gives nothing.
set -eu

machine=${1:-$2}
native=$2
case ${machine%%-*} in
arm64) processor=aarch64 ;;
amd64) processor=x86_64 ;;
i?86) processor=i686 ;;
ppc64le) processor=powerpc64le ;;
riscv64) processor=riscv64gc ;;
*) processor=${machine%%-*} ;;
esac

system() {
    echo "$1" | grep -oE 'android|linux|darwin|[a-z]+bsd' | tail -n 1
}

if [ "$machine" = "$native" ] || [ "$processor $(system "$machine")" = "${native%%-*} $(system "$native")" ]; then
    echo "$native"
    exit
fi
case $processor:$(system "$machine") in
aarch64:linux | x86_64:linux | i686:linux | powerpc64le:linux | riscv64gc:linux | s390x:linux | loongarch64:linux)
    case $machine in *-musl) library=musl ;; *) library=gnu ;; esac
    echo "$processor-unknown-linux-$library"
    ;;
*)
    echo "The C compiler builds for $machine. Name its Rust target: TARGET for make, BIFURCATION_RUST_TARGET for CMake" >&2
    exit 1
    ;;
esac
