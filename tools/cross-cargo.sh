#!/bin/sh
# Stands in for cargo in a cross build: cross-cargo.sh COMMAND ... --target TARGET ...
#
# It uses the usual cargo if that has the target, or if `rustup target add` can fetch it. Otherwise it
# installs Debian's toolchain, which builds `core` from source.
#
#   CROSS_ROUTE  rustup or debian, to take only that route; or installed, to take either but install nothing
#   USUAL_CARGO  the usual cargo, if not cargo
set -eu

cargo=${USUAL_CARGO:-cargo}
target=$(printf '%s\n' "$@" | sed -n '/^--target$/{n;p;}')
[ -n "$target" ] || exec "$cargo" "$@"
route=${CROSS_ROUTE:-}

# CMake may have found cargo outside PATH.
has_target() {
    [ -d "$(PATH=$PATH:$(dirname "$cargo") "${RUSTC:-rustc}" --print target-libdir --target "$target")" ]
}

has_debians_toolchain() {
    [ -x /usr/bin/cargo ] && [ -x /usr/bin/rustc ] &&
        [ -d "$(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library/core" ]
}

exec_debians_cargo() {
    command=$1
    shift
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 exec /usr/bin/cargo "$command" -Zbuild-std=core "$@"
}

# A failed download can be slow, so it is remembered until `make clean`.
add_target() {
    failed="${CARGO_TARGET_DIR:-target}/rustup-cannot-add-$target"
    [ ! -e "$failed" ] && command -v rustup >/dev/null || return 1
    rustup target add "$target" && has_target && return
    mkdir -p "$(dirname "$failed")"
    touch "$failed"
    return 1
}

if [ "$route" = installed ]; then
    has_target && exec "$cargo" "$@"
    has_debians_toolchain && exec_debians_cargo "$@"
    route=rustup
elif [ "$route" != debian ] && { has_target || add_target; }; then
    exec "$cargo" "$@"
fi
if [ "$route" = rustup ] || ! command -v apt-get >/dev/null; then
    echo "cross-cargo.sh: Rust has no $target here; run: rustup target add $target" >&2
    exit 1
fi

# Debian's cargo goes in /usr/bin. It must not take the place of the one that builds everything else.
usual=$(command -v "$cargo" || echo /usr/bin/cargo)
search=":$PATH:"
case "${search%%:"$(dirname "$usual")":*}:" in
*:/usr/bin:* | *:/bin:*)
    if [ ! -e /usr/bin/cargo ] && [ -e "$usual" ]; then
        echo "cross-cargo.sh: Debian's cargo would hide $usual; put its directory first in PATH" >&2
        exit 1
    fi
    ;;
esac
"$(dirname "$0")/require-packages.sh" rustc-web cargo-web rust-web-src
exec_debians_cargo "$@"
