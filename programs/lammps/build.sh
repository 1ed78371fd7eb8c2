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
# shellcheck disable=SC2086
{
    ${CC:-cc} -std=c11 ${WARNINGS:-} -Iinclude ${CFLAGS:--O2} -c programs/transition/checkpoint_file.c \
        -o "$build/checkpoint_file.o"
    $MPICXX -std=c++17 ${WARNINGS:-} -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX -Iinclude ${CXXFLAGS:--O2} \
        programs/lammps/main.cpp "$build/checkpoint_file.o" "$build/libbifurcation.a" $LAMMPS_FLAGS \
        -o "$build/bifurcation-lammps"
}
