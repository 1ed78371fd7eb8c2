# What the scripts here share. They start in a temporary copy of this folder, outside the tree.
# $1 is the build directory, with the library already built.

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

use_quick_cargo() {
    export REAL_CARGO="${CARGO:-cargo}" BUILT_DIR="$CARGO_TARGET_DIR"
    export CARGO="$outside/quick-cargo.sh" CARGO_TARGET_DIR="$outside/cargo"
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
