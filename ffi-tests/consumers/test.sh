#!/bin/sh
# Builds hosts outside the tree by every route of docs/install.md, and runs the main job from each.
# $1 is the build directory, with the library already built.
set -eu

. "$(dirname "$0")/support.sh"

build_with_cmake() {
    route=$1
    shift
    quietly cmake -S . -B "$route" -DFROM="$route" "$@"
    # Cargo has just built the same files. Their age tells it that a fetched copy needs no second build.
    find "$route" -path '*/bifurcation-src/*' -exec touch -t 200001010000 {} +
    quietly cmake --build "$route"
    for language in c cpp fortran; do finds_the_exact_value "$route/from_$language"; done
}

echo "make install, staged and then moved into place"
quietly make -C "$root" install BUILD="$1" PREFIX="$outside/prefix" DESTDIR="$outside/stage"
[ ! -e prefix ]
mv "stage$outside/prefix" prefix

echo "pkg-config"
export PKG_CONFIG_PATH="$outside/prefix/lib/pkgconfig"
# shellcheck disable=SC2046
{
    ${CC:-cc} main.c $(pkg-config --cflags --libs bifurcation) -o c_shared
    ${CXX:-c++} -std=c++17 main.cpp $(pkg-config --cflags bifurcation) \
        -Wl,-Bstatic $(pkg-config --libs bifurcation) -Wl,-Bdynamic -o cpp_static
    ${FC:-gfortran} "$(pkg-config --variable=fortran_source bifurcation)" main.f90 \
        $(pkg-config --libs bifurcation) -o fortran_shared
}
rm bifurcation.mod
is_linked c_shared shared
is_linked cpp_static static
for program in c_shared cpp_static fortran_shared; do
    finds_the_exact_value env LD_LIBRARY_PATH=prefix/lib "./$program"
done

echo "First passage, by the header that is in a folder of its own"
# shellcheck disable=SC2046
${CXX:-c++} -std=c++17 passage.cpp $(pkg-config --cflags --libs bifurcation) -o passage
(exact=5.645762e-06 && finds_the_exact_value env LD_LIBRARY_PATH=prefix/lib ./passage)

echo "add_subdirectory"
build_with_cmake subdirectory -DSOURCE="$root" -DBUILD_SHARED_LIBS=ON
is_linked subdirectory/from_c shared

echo "cmake --install gives the same files as make install"
quietly cmake -S "$root" -B alone -DCMAKE_INSTALL_LIBDIR=lib
quietly cmake --build alone
quietly cmake --install alone --prefix "$outside/by_cmake"
diff --recursive --no-dereference --exclude=bifurcation.pc prefix by_cmake

echo "cmake --install into the root, as system images do"
quietly env DESTDIR="$outside/image" cmake --install alone --prefix /
diff --recursive --no-dereference --exclude=bifurcation.pc prefix image
grep -qx 'prefix=' image/lib/pkgconfig/bifurcation.pc
quietly cmake -S "$root" -B alone -DCMAKE_INSTALL_PREFIX=/ -DCMAKE_INSTALL_LIBDIR=usr/lib
quietly env DESTDIR="$outside/configured" cmake --install alone
diff --recursive --no-dereference --exclude=pkgconfig --exclude=cmake prefix configured/usr
[ "$(PKG_CONFIG_PATH=configured/usr/lib/pkgconfig pkg-config --variable=includedir bifurcation)" = /usr/include ]

echo "A library that links every target and is exported, and then a user of that library"
for route in subdirectory package; do
    quietly cmake -S exporter -B "exporter-$route" -DFROM=$route -DSOURCE="$root" \
        -DCMAKE_PREFIX_PATH="$outside/prefix" -DCMAKE_INSTALL_PREFIX="$outside/exported" -DBIFURCATION_INSTALL=ON
done
quietly cmake --build exporter-subdirectory
quietly cmake --install exporter-subdirectory
quietly cmake -S exporter/user -B user -DCMAKE_PREFIX_PATH="$outside/exported"
quietly cmake --build user
finds_the_exact_value user/from_fortran

echo "Make and CMake in an environment that uses the recipe's names for other things"
unrelated="CARGO_BUILD_TARGET=wasm32-unknown-unknown PROFILE=release TARGET=x-y-z CROSS=1 CARGO_FLAGS=--x WERROR=1"
# shellcheck disable=SC2086
{
    quietly env $unrelated make -C "$root" BUILD="$outside/made" "$outside/made/first"
    cmp made/libbifurcation.a "$build/libbifurcation.a"
    # A make that calls ours hands on its own command line.
    quietly make -C "$root" --always-make BUILD="$outside/made" TARGET=solver PROFILE=1 CROSS=1 \
        "$outside/made/libbifurcation.a"
    cmp made/libbifurcation.a "$build/libbifurcation.a"
    quietly env $unrelated cmake --build alone --clean-first --target bifurcation_build
    cmp alone/libbifurcation.a "$build/libbifurcation.a"
}

echo "find_package, of an installed tree that was moved"
mv prefix "moved prefix"
build_with_cmake package -DCMAKE_PREFIX_PATH="$outside/moved prefix"
is_linked package/from_c static
is_linked package/from_cpp shared

echo "FetchContent, beneath a host's Cargo workspace that has a target of its own"
mkdir .cargo
printf '[workspace]\n' >Cargo.toml
printf '[build]\ntarget = "wasm32-unknown-unknown"\n' >.cargo/config.toml
url="file://$build/hosts/repository.git"
mkdir -p "$build/hosts"
commit_working_tree "${url#file://}"
build_with_cmake git -DSOURCE="$url"
rm -r Cargo.toml .cargo

echo "A crate that depends on the git URL"
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
sed "s|@URL@|$url|" rust/Cargo.toml.in >rust/Cargo.toml
cp "$root/Cargo.lock" rust
quietly "${CARGO:-cargo}" build --manifest-path rust/Cargo.toml
exact=9.865876e-10 # erfc(6 / sqrt 2) / 2
finds_the_exact_value "$CARGO_TARGET_DIR/debug/consumer"

echo "cargo package"
git clone --quiet "$url" clone
quietly "${CARGO:-cargo}" package --locked --manifest-path clone/Cargo.toml

echo "make install from the packaged crate"
version=$(pkg-config --modversion by_cmake/lib/pkgconfig/bifurcation.pc)
tar -xzf "$CARGO_TARGET_DIR/package/bifurcation-$version.crate"
use_quick_cargo
quietly make -C "bifurcation-$version" install PREFIX="$outside/from_crate"
diff --recursive --no-dereference --exclude=bifurcation.pc by_cmake from_crate
