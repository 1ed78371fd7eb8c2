#!/bin/sh
# Formatters and linters. C, C++ and Fortran are checked by `make test`, which builds them with -Werror.
set -eu
cd "$(dirname "$0")/.."

cargo fmt --check
cargo clippy --locked --all-targets -- -D warnings
cargo clippy --locked --lib --no-default-features -- -D warnings
cargo clippy --locked --lib --features c-library --profile c-library -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps
cargo fmt --check --manifest-path bindings/python/Cargo.toml
cargo clippy --locked --manifest-path bindings/python/Cargo.toml --target-dir target/python -- -D warnings

tools/require-packages.sh python3-venv
venv=build/lint-venv
if [ ! -x $venv/bin/mypy ]; then
    python3 -m venv $venv
    $venv/bin/pip install --quiet --disable-pip-version-check ruff==0.17.8 mypy==2.5.0 matplotlib==3.11.2 numpy==2.4.6
fi
$venv/bin/ruff check .
$venv/bin/ruff format --check .
$venv/bin/mypy
