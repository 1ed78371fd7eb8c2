#!/bin/sh
# Builds hosts outside the tree by every route of docs/install.md, and runs the main job from each.
# $1 is the build directory, with the library already built.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(cd "$1" && pwd)
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
cp -R "$root/ffi-tests/consumers/." "$outside"
cd "$outside"

# One cargo directory serves every route. The makes below are not part of the make that called this.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$build/cargo}"
unset MAKEFLAGS MAKELEVEL DESTDIR LIBDIR

quietly() {
    "$@" >"$outside/log" 2>&1 || { cat "$outside/log" >&2 && exit 1; }
}

# That of the discretised chain, by quadrature.
exact=5.924248e-22

finds_the_exact_value() {
    found=$("$@")
    echo "$*: $found"
    echo "$found" | awk -v exact=$exact \
        '{ exit !($3 == 1 && $2 <= 0.1 && log($1 / exact) ^ 2 < (4 * $2) ^ 2) }'
}

# The program $1 needs the shared library by its soname, or does not need it.
is_linked() {
    readelf --dynamic "$1" | grep -q 'NEEDED.*\[libbifurcation\.so\.[0-9]*\]' && how=shared || how=static
    [ "$how" = "$2" ] || { echo "$1 is linked $how" >&2 && exit 1; }
}

build_with_cmake() {
    route=$1
    shift
    quietly cmake -S . -B "$route" -DFROM="$route" "$@"
    # Cargo has just built the same files. Their age tells it that a fetched copy needs no second build.
    find "$route" -path '*/bifurcation-src/*' -exec touch -t 200001010000 {} +
    quietly cmake --build "$route"
    for language in c cpp fortran; do finds_the_exact_value "$route/from_$language"; done
}

# The working tree as a repository. The same files give the same commit, which cargo then need not rebuild.
commit_working_tree() (
    export GIT_DIR="$1" GIT_CONFIG_GLOBAL=/dev/null
    export GIT_AUTHOR_DATE=2000-01-01T00:00Z GIT_COMMITTER_DATE=2000-01-01T00:00Z
    unset GIT_INDEX_FILE GIT_WORK_TREE
    rm -rf "$1"
    git init --quiet --bare --initial-branch=main
    echo "/${build#"$root"/}" >>"$1/info/exclude"
    git -C "$root" --work-tree=. add --all
    git -C "$root" --work-tree=. -c user.name=test -c user.email= commit --quiet --message "Working tree"
)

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

echo "add_subdirectory"
build_with_cmake subdirectory -DSOURCE="$root" -DBUILD_SHARED_LIBS=ON
is_linked subdirectory/from_c shared

echo "cmake --install gives the same files as make install"
quietly cmake -S "$root" -B alone -DCMAKE_INSTALL_LIBDIR=lib
quietly cmake --build alone
quietly cmake --install alone --prefix "$outside/by_cmake"
diff --recursive --no-dereference --exclude=bifurcation.pc prefix by_cmake

echo "find_package, of an installed tree that was moved"
mv prefix "moved prefix"
build_with_cmake package -DCMAKE_PREFIX_PATH="$outside/moved prefix"
is_linked package/from_c static
is_linked package/from_cpp shared

echo "FetchContent"
url="file://$build/hosts/repository.git"
mkdir -p "$build/hosts"
commit_working_tree "${url#file://}"
build_with_cmake git -DSOURCE="$url"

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
