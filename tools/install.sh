#!/bin/sh
# Installs what build-library.sh left in the directory $1. Make and CMake both use this one recipe.
#
#   PREFIX      default /usr/local
#   LIBDIR      for the libraries, inside PREFIX (default lib)
#   INCLUDEDIR  for the headers, inside PREFIX (default include)
#   BINDIR      for bifurcation-lammps if it was built, inside PREFIX (default bin)
#   DESTDIR     a staging directory to put before PREFIX
set -eu
unset CDPATH

# Drops repeated and final slashes, and each `.`. So the root becomes empty.
tidy() {
    printf '%s/\n' "$1" | sed -e 's|//*|/|g' -e ':again' -e 's|/\./|/|' -e 't again' -e 's|/$||'
}

# inside_prefix NAME FOLDER: the folder, relative to the prefix.
inside_prefix() {
    case $2 in /*) folder=$(tidy "$2") ;; *) folder=$(tidy "$prefix/$2") ;; esac
    case ${folder#"$prefix"}/ in */../*) ;; *)
        case $folder/ in "$prefix"/*) printf '%s\n' "${folder#"$prefix"}" | sed 's|^/||' && return ;; esac
        ;;
    esac
    echo "install.sh: $1 = $2 must be inside PREFIX = ${prefix:-/}" >&2
    exit 1
}

root=$(cd "$(dirname "$0")/.." && pwd)
prefix=${PREFIX:-/usr/local}
case $prefix in /*) ;; *) prefix=$PWD/$prefix ;; esac
prefix=$(tidy "$prefix")
libdir=$(inside_prefix LIBDIR "${LIBDIR:-lib}")
includedir=$(inside_prefix INCLUDEDIR "${INCLUDEDIR:-include}")
[ ! -e "$1/bifurcation-lammps" ] || bindir=$(inside_prefix BINDIR "${BINDIR:-bin}")

version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml" | head -n 1)
up_to_prefix=$(echo "$libdir" | sed 's|[^/][^/]*|..|g')
# For sed, and its spaces also for pkg-config.
escaped_prefix=$(echo "$prefix" | sed 's/[&|]/\\&/g; s/ /\\\\ /g')
include=${DESTDIR:-}$prefix/$includedir
lib=${DESTDIR:-}$prefix/$libdir

fill_in() {
    sed -e "s|@VERSION@|$version|" -e "s|@MAJOR@|${version%%.*}|" -e "s|@LIBDIR@|$libdir|" \
        -e "s|@INCLUDEDIR@|$includedir|" -e "s|@UP_TO_PREFIX@|$up_to_prefix|" \
        -e "s|@PREFIX@|$escaped_prefix|" "$root/tools/package/$1.in" >"$2/$1"
}

umask 022
mkdir -p "$include/bifurcation" "$lib/pkgconfig" "$lib/cmake/bifurcation"
install -m 644 "$root"/include/bifurcation.* "$include"
install -m 644 "$root"/include/bifurcation/* "$include/bifurcation"
install -m 644 "$1/libbifurcation.a" "$lib"
if [ -e "$1/libbifurcation.so" ]; then
    install -m 755 "$1/libbifurcation.so.$version" "$lib"
    cp -Pf "$1/libbifurcation.so.${version%%.*}" "$1/libbifurcation.so" "$lib"
fi
if [ -e "$1/bifurcation-lammps" ]; then
    mkdir -p "${DESTDIR:-}$prefix/$bindir"
    install -m 755 "$1/bifurcation-lammps" "${DESTDIR:-}$prefix/$bindir"
fi
fill_in bifurcation.pc "$lib/pkgconfig"
fill_in bifurcation-config.cmake "$lib/cmake/bifurcation"
fill_in bifurcation-config-version.cmake "$lib/cmake/bifurcation"
install -m 644 "$root/tools/package/bifurcation-targets.cmake" "$lib/cmake/bifurcation"
echo "Installed bifurcation $version in ${DESTDIR:-}${prefix:-/}"
