#!/bin/sh
# The source archive builds by make and by CMake, with no network and none of the crates that cargo has fetched.
set -eu

. "$(dirname "$0")/support.sh"

commit_working_tree "$outside/repository.git"
git clone --quiet repository.git clone
quietly make -C clone dist
mkdir unpacked
tar -xzf clone/build/bifurcation-*.tar.gz -C unpacked --strip-components=1

use_quick_cargo
export CARGO_HOME="$outside/no-crates" CARGO_NET_OFFLINE=true

# Without MPI, bifurcation-lammps is not compiled yet again.
echo "The source archive, by make"
quietly make -C unpacked install MPICXX=false PREFIX="$outside/prefix"
${CC:-cc} c_only/main.c -Iprefix/include prefix/lib/libbifurcation.a -o by_make
./by_make

echo "The source archive, by CMake from a build folder outside it"
quietly cmake -S c_only -B by_cmake -DSOURCE="$outside/unpacked" -DBIFURCATION_CARGO="$CARGO"
quietly cmake --build by_cmake
by_cmake/static
by_cmake/shared
