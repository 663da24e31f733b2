#!/usr/bin/env bash
# install_newest.sh VERSION FOLDER: make an environment of this Python with ddmix and its test tools.
set -euo pipefail
version=$1 folder=$2

if python$version -c "" 2>/dev/null; then
    python=python$version
elif conda=$(command -v micromamba || command -v mamba || command -v conda); then
    prefix=$PWD/$folder-python$version
    [ -x "$prefix/bin/python" ] || "$conda" create --quiet --yes --prefix "$prefix" \
        --override-channels --channel conda-forge "python=$version"
    python=$prefix/bin/python
else
    echo "Install Python $version, or micromamba to fetch it from conda-forge." >&2
    exit 1
fi

# A new Python has no wheels yet of h5py, pyFFTW and numcodecs, so pip compiles them. It needs the
# headers of HDF5 and FFTW for that. Without optimisation it takes a fraction of the time.
"$python" -m venv --clear "$folder"
CFLAGS="-O0 -g0" "$folder/bin/python" -m pip install --quiet --disable-pip-version-check '.[test]'
