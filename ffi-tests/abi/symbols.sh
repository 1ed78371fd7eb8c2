#!/bin/sh
# The static and shared libraries in $1 export the functions that the list $2 pins and nothing else. They
# import no allocator: only abort, and the memory functions that any compiler may call.
set -eu

pinned=$(sed -n 's/^function \(bmc_[a-z0-9_]*\) .*/\1/p' "$2" | sort)

check() {
    exported=$(nm --defined-only --format=just-symbols "$@" | sort)
    if [ "$exported" != "$pinned" ]; then
        echo "$2: exported or pinned, but not both:" >&2
        printf '%s\n' "$exported" "$pinned" | sort | uniq -u >&2
        exit 1
    fi
    # Weak references are the C compiler's own, in every shared library.
    imported=$(nm --undefined-only "$@" | sed -n 's/^ *U \([^@]*\).*/\1/p')
    if echo "$imported" | grep -vxE 'abort|mem(cpy|move|set|cmp)|bcmp' >&2; then
        echo "$2 imports the symbols above" >&2
        exit 1
    fi
}

check --extern-only "$1/libbifurcation.a"
check --dynamic "$1/libbifurcation.so"
