#!/bin/sh
# Installs what build-library.sh left in the directory $1. Make and CMake both use this one recipe.
#
#   PREFIX    default /usr/local
#   LIBDIR    for the libraries, relative to PREFIX (default lib)
#   DESTDIR   a staging directory to put before PREFIX
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
prefix=${PREFIX:-/usr/local}
libdir=${LIBDIR:-lib}
case $prefix in /*) ;; *) prefix=$PWD/$prefix ;; esac
libdir=${libdir#"$prefix"/}
case $libdir in /*) echo "install.sh: LIBDIR = $libdir must be inside PREFIX = $prefix" >&2 && exit 1 ;; esac

version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
up_to_prefix=$(echo "$libdir" | sed 's|[^/][^/]*|..|g')
# For sed, and its spaces also for pkg-config.
escaped_prefix=$(echo "$prefix" | sed 's/[&|]/\\&/g; s/ /\\\\ /g')
include=${DESTDIR:-}$prefix/include
lib=${DESTDIR:-}$prefix/$libdir

fill_in() {
    sed -e "s|@VERSION@|$version|" -e "s|@MAJOR@|${version%%.*}|" -e "s|@LIBDIR@|$libdir|" \
        -e "s|@UP_TO_PREFIX@|$up_to_prefix|" -e "s|@PREFIX@|$escaped_prefix|" \
        "$root/tools/package/$1.in" >"$2/$1"
}

umask 022
mkdir -p "$include" "$lib/pkgconfig" "$lib/cmake/bifurcation"
install -m 644 "$root"/include/bifurcation.* "$include"
install -m 644 "$1/libbifurcation.a" "$lib"
if [ -e "$1/libbifurcation.so" ]; then
    install -m 755 "$1/libbifurcation.so.$version" "$lib"
    cp -Pf "$1/libbifurcation.so.${version%%.*}" "$1/libbifurcation.so" "$lib"
fi
fill_in bifurcation.pc "$lib/pkgconfig"
fill_in bifurcation-config.cmake "$lib/cmake/bifurcation"
fill_in bifurcation-config-version.cmake "$lib/cmake/bifurcation"
install -m 644 "$root/tools/package/bifurcation-targets.cmake" "$lib/cmake/bifurcation"
echo "Installed bifurcation $version in ${DESTDIR:-}$prefix"
