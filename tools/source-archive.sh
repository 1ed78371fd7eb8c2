#!/bin/sh
# Writes bifurcation-VERSION.tar.gz into the directory $1: the files that git tracks, and every crate that they need,
# so that it builds with no network. CARGO is the tool, if not cargo.
set -eu
unset CDPATH

root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
out=$(cd "$1" && pwd)
name=bifurcation-$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml" | head -n 1)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

cd "$root"
git ls-files --error-unmatch Cargo.toml >/dev/null 2>&1 ||
    { echo "source-archive.sh: $root must be a git checkout" >&2 && exit 1; }
mkdir -p "$stage/$name/.cargo"
git ls-files -z | tar --null --files-from=- --create --file="$stage/tracked.tar"
tar --extract --file="$stage/tracked.tar" --directory="$stage/$name"

"${CARGO:-cargo}" vendor --quiet --locked --respect-source-config --manifest-path "$stage/$name/Cargo.toml" \
    "$stage/$name/vendor" >/dev/null
cat >"$stage/$name/.cargo/config.toml" <<'END'
[source.crates-io]
replace-with = "bifurcation-vendor"

[source.bifurcation-vendor]
directory = "vendor"
END

tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --file="$stage/archive" --directory="$stage" "$name"
mv "$stage/archive" "$out/$name.tar.gz"
echo "Wrote $out/$name.tar.gz"
