#!/bin/sh
# Stands in for `cargo rustc` where only the finding of crates is under test. REAL_CARGO fetches them with the same
# manifest and settings, and the archive is then copied from BUILT_DIR instead of compiled again.
set -eu

[ "$1" = rustc ] || exec "$REAL_CARGO" "$@"
arguments=$(printf '%s\n' "$@")

value_of() {
    echo "$arguments" | sed -n "/^$1\$/{n;p;}"
}

settings=$(value_of --config)
target=$(value_of --target)
"$REAL_CARGO" fetch --locked --manifest-path "$(value_of --manifest-path)" --target "$target" \
    ${settings:+--config "$settings"}
mkdir -p "$CARGO_TARGET_DIR/$target/c-library"
cp "$BUILT_DIR/$target/c-library/libbifurcation.a" "$CARGO_TARGET_DIR/$target/c-library"
