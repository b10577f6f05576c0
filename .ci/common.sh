# shellcheck shell=bash
# What the scripts that build mcx in a copy of the checkout share. Sourcing this moves to the root of the checkout.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${VENV:-$PWD/.venv}/bin/python
version=$("$python" -c "import sysconfig; print(sysconfig.get_python_version())")

# needs ADVICE COMMAND...: stop at once if a program is missing.
needs() {
    for program in "${@:2}"; do
        command -v "$program" >/dev/null || { echo "$program was not found: $1" >&2; exit 1; }
    done
}

# copy_to FOLDER PATH...: the files keep their dates, so that a second build compiles only what has changed.
copy_to() {
    mkdir -p "$1"
    tar --create --exclude '*.so' --exclude __pycache__ "${@:2}" | tar --extract --directory "$1"
}

copy_sources() { copy_to "$1" csrc docs examples mcx tests setup.py pyproject.toml MANIFEST.in ./*.md LICENSE; }

# quietly LOG COMMAND...: show the end of the output only if the command fails.
quietly() { "${@:2}" >"$1" 2>&1 || { tail -n 50 "$1"; exit 1; }; }

# wheels_for PLATFORM FOLDER REQUIREMENT...: unpack another platform's wheels.
wheels_for() {
    "$python" -m pip install --quiet --no-compile --upgrade --only-binary :all: --platform "$1" --target "${@:2}"
}

# python_for PLATFORM FOLDER: unpack conda-forge's build of this version of Python for another platform.
python_for() {
    needs "see https://mamba.readthedocs.io" micromamba
    micromamba create --quiet --yes --prefix "$2" --platform "$1" --channel conda-forge --override-channels "python=$version"
}
