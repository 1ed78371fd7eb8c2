#!/bin/sh
# build-library.sh DIRECTORY [FLAG...] builds libbifurcation.a, and where there are any the shared library, into
# DIRECTORY. Make and CMake both use this one recipe. Each FLAG is for the C compiler, such as its sysroot.
#
#   CARGO, CC         the tools, if not cargo and cc. The library is for the machine that CC compiles for.
#   CARGO_TARGET_DIR  where cargo works (default DIRECTORY/cargo)
#   TARGET            the Rust target, where CC does not tell it
#   CROSS             with TARGET, the prefix of its binutils, such as arm-none-eabi-. Then CC is not used, and
#                     only the archive is built.
#   PROFILE           c-library-small, for flash
#   CARGO_FLAGS       anything more for cargo
#
# As cargo leaves it, a no_std archive is a bad guest: it clashes with a second Rust archive, and its weak sqrt
# and floor silently replace the host's libm. So it is linked into one object in which only bmc_ is global.
set -eu
unset CDPATH

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
cargo=${CARGO:-cargo}
cross=${TARGET:+${CROSS:-}}
[ "${PROFILE:-}" = c-library-small ] && profile=$PROFILE || profile=c-library
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$out/cargo}"

# CC is one path, which may have spaces, or else a command with arguments.
# shellcheck disable=SC2086
if [ -f "${CC:-}" ]; then set -- "$CC" "$@"; else set -- ${CC:-cc} "$@"; fi

native=$("$cargo" -vV | sed -n 's/^host: //p')
[ -n "$native" ] || { echo "build-library.sh: cannot run $cargo; install Rust, or set CARGO" >&2 && exit 1; }
target=${TARGET:-$("$root/tools/rust-target.sh" "$("$@" -dumpmachine 2>/dev/null || true)" "$native")}

# Cargo refuses a package that lies beneath a workspace which does not list it. A [workspace] in Cargo.toml itself
# would cure that, but would break a workspace that does list it. So cargo gets a view of the crate that has one.
view=$out/crate
rm -rf "$view"
mkdir "$view"
printf '\n[workspace]\n' | cat "$root/Cargo.toml" - >"$view/Cargo.toml"
ln -s "$root/Cargo.lock" "$root/src" "$root/benches" "$view"

run_cargo() {
    # The source archive brings its crates, and cargo looks for their settings only above the working directory.
    if [ -d "$root/vendor" ] && [ -f "$root/.cargo/config.toml" ]; then
        set -- "$@" --config "$root/.cargo/config.toml"
    fi
    # shellcheck disable=SC2086
    if [ "$target" = "$native" ] || [ "${cargo##*/}" = cross-cargo.sh ]; then
        "$cargo" "$@" ${CARGO_FLAGS:-}
    else
        CROSS_ROUTE=installed USUAL_CARGO=$cargo "$root/tools/cross-cargo.sh" "$@" ${CARGO_FLAGS:-}
    fi
}

# The target is always named, so that none in the host's environment or cargo settings takes its place.
run_cargo rustc --manifest-path "$view/Cargo.toml" --locked --lib --crate-type staticlib --features c-library \
    --profile "$profile" --target "$target"
archive=$CARGO_TARGET_DIR/$target/$profile/libbifurcation.a

case $target in *-apple-*)
    echo "build-library.sh: not an ELF system, so only cargo's own archive is built" >&2
    cp "$archive" "$out/libbifurcation.a"
    exit
    ;;
esac

# binutil NAME COMPILER...: the path of that tool for the target.
binutil() {
    name=$1
    shift
    if [ -n "$cross" ] || [ "$target" = "$native" ]; then echo "$cross$name"; else "$@" "-print-prog-name=$name"; fi
}

header="$root/include/bifurcation.h"
object="$out/bifurcation.o"
sed -n 's/^[a-z][a-z0-9_ ]*[ *]\(bmc_[a-z0-9_]*\)(.*/\1/p' "$header" >"$out/exports.txt"
# shellcheck disable=SC2046
"$(binutil ld "$@")" -r --gc-sections $(sed 's/^/-u /' "$out/exports.txt") "$archive" -o "$object"
"$(binutil objcopy "$@")" --keep-global-symbols="$out/exports.txt" --strip-debug -R .llvmbc -R .llvmcmd "$object"
rm -f "$out/libbifurcation.a"
"$(binutil ar "$@")" rcsD "$out/libbifurcation.a" "$object"

case $cross:$target in :*-none | :*-none-*) ;; :*)
    version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml" | head -n 1)
    soname="libbifurcation.so.${version%%.*}"
    "$@" -shared -Wl,-soname,"$soname",--no-undefined,-z,noexecstack "$object" -o "$out/libbifurcation.so.$version"
    ln -sf "libbifurcation.so.$version" "$out/$soname"
    ln -sf "$soname" "$out/libbifurcation.so"
    ;;
esac
