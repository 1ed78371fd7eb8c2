#!/bin/sh
# Builds bifurcation-lammps in the directory $1, which holds libbifurcation.a. Make and CMake both use this one recipe.
# With no argument, it only says by its status whether LAMMPS and MPI are found.
#
#   LAMMPS_FLAGS  to compile and link with LAMMPS (default: what pkg-config gives for liblammps)
#   MPICXX        the C++ compiler of the MPI that LAMMPS was built with (default mpicxx)
#   CC, CFLAGS, CXXFLAGS, WARNINGS
set -eu
unset CDPATH
MPICXX=${MPICXX:-mpicxx}
LAMMPS_FLAGS=${LAMMPS_FLAGS:-$(pkg-config --cflags --libs liblammps 2>/dev/null)}

# A library for another machine cannot be linked with this one's LAMMPS.
machine() { "$@" -dumpmachine 2>/dev/null | sed 's/-.*//'; }
# shellcheck disable=SC2086
if [ $# = 0 ]; then
    [ -n "$(machine $MPICXX)" ] && [ "$(machine $MPICXX)" = "$(machine ${CC:-cc})" ]
    exit
fi

build=$(cd "$1" && pwd)
cd "$(dirname "$0")/../.."
mkdir -p "$build/lammps-objects"
set --
# shellcheck disable=SC2086
for source in programs/common/*.c; do
    object=$build/lammps-objects/$(basename "$source" .c).o
    ${CC:-cc} -std=c11 ${WARNINGS:-} -Iinclude ${CFLAGS:--O2} -c "$source" -o "$object"
    set -- "$@" "$object"
done
# shellcheck disable=SC2086
$MPICXX -std=c++17 ${WARNINGS:-} -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX -Iinclude ${CXXFLAGS:--O2} \
    programs/lammps/main.cpp "$@" "$build/libbifurcation.a" $LAMMPS_FLAGS -ldl -o "$build/bifurcation-lammps"
