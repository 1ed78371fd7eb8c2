#!/bin/sh
# Formatters and linters. C, C++ and Fortran are checked by `make test`, which builds them with -Werror.
set -eu
cd "$(dirname "$0")/.."

cargo fmt --check
cargo clippy --locked --all-targets -- -D warnings
cargo clippy --locked --lib --no-default-features -- -D warnings
cargo clippy --locked --lib --features c-library --profile c-library -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps

tools/require-packages.sh python3-venv
venv=build/lint-venv
if [ ! -x $venv/bin/mypy ]; then
    python3 -m venv $venv
    $venv/bin/pip install --quiet --disable-pip-version-check ruff==RUFFV mypy==MYPYV matplotlib==MPLV numpy==NPV
fi
$venv/bin/ruff check .
$venv/bin/ruff format --check .
$venv/bin/mypy
