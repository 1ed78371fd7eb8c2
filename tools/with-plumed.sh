#!/bin/sh
# with-plumed.sh FOLDER COMMAND...: runs the command with PLUMED_KERNEL set. If it is not set yet, PLUMED is installed
# in the folder from conda-forge, once, since Debian has none.
#
# Where that cannot be done, this fails if CI is set. Otherwise it says so, and runs the command with PLUMED_KERNEL empty:
# the command must then leave out what needs PLUMED.
set -eu
folder=$1
shift

if [ -z "${PLUMED_KERNEL:-}" ]; then
    kernel=$folder/lib/libplumedKernel.so
    installer=$(command -v micromamba || command -v mamba || command -v conda || true)
    if [ ! -e "$folder.ready" ] && [ -n "$installer" ]; then
        mkdir -p "$(dirname "$folder")"
        # Tests run side by side. This build has no MPI of its own, and needs no newer C++ library than Debian 12 has.
        (
            flock 9
            [ -e "$folder.ready" ] || { rm -rf "$folder" && "$installer" create --yes --quiet --prefix "$folder" \
                --override-channels --channel conda-forge 'plumed=2.9.1=*nompi*' >&2 && touch "$folder.ready"; }
        ) 9>"$folder.lock"
    fi
    if [ -e "$folder.ready" ]; then
        PLUMED_KERNEL=$kernel
    else
        echo "***** PLUMED IS NOT TESTED: set PLUMED_KERNEL, or install micromamba, mamba or conda *****" >&2
        [ -z "${CI:-}" ] || exit 1
        PLUMED_KERNEL=
    fi
fi
export PLUMED_KERNEL
exec "$@"
