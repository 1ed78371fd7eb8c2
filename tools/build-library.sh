#!/bin/sh
# Builds libbifurcation.a, and for the host also the shared library, into the directory $1. Make and CMake both
# use this one recipe.
#
#   CARGO, CC         the tools, if not cargo and cc
#   CARGO_TARGET_DIR  where cargo works (default $1/cargo)
#   TARGET            a Rust target to cross-build for
#   CROSS             the prefix of that target's binutils, such as arm-none-eabi-
#   PROFILE           c-library (default), or c-library-small for flash
#   CARGO_FLAGS       anything more for cargo
#
# As cargo leaves it, a no_std archive is a bad guest: it clashes with a second Rust archive, and its weak sqrt
# and floor silently replace the host's libm. So it is linked into one object in which only bmc_ is global.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
profile=${PROFILE:-c-library}
target=${TARGET:-}
cross=${CROSS:-}
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$out/cargo}"

# shellcheck disable=SC2086
"${CARGO:-cargo}" rustc --manifest-path "$root/Cargo.toml" --locked --lib --crate-type staticlib \
    --features c-library --profile "$profile" ${target:+--target "$target"} ${CARGO_FLAGS:-}
archive="$CARGO_TARGET_DIR/${target:+$target/}$profile/libbifurcation.a"

if [ -z "$target" ] && [ "$(uname)" = Darwin ]; then
    echo "build-library.sh: not an ELF system, so only cargo's own archive is built" >&2
    cp "$archive" "$out/libbifurcation.a"
    exit
fi

header="$root/include/bifurcation.h"
object="$out/bifurcation.o"
sed -n 's/^[a-z][a-z0-9_ ]*[ *]\(bmc_[a-z_]*\)(.*/\1/p' "$header" >"$out/exports.txt"
# shellcheck disable=SC2046
"${cross}ld" -r --gc-sections $(sed 's/^/-u /' "$out/exports.txt") "$archive" -o "$object"
"${cross}objcopy" --keep-global-symbols="$out/exports.txt" --strip-debug -R .llvmbc -R .llvmcmd "$object"
rm -f "$out/libbifurcation.a"
"${cross}ar" rcsD "$out/libbifurcation.a" "$object"

if [ -z "$target" ]; then
    version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    soname="libbifurcation.so.${version%%.*}"
    ${CC:-cc} -shared -Wl,-soname,"$soname",--no-undefined,-z,noexecstack "$object" -o "$out/libbifurcation.so.$version"
    ln -sf "libbifurcation.so.$version" "$out/$soname"
    ln -sf "$soname" "$out/libbifurcation.so"
fi
