# Sourced by the other scripts. `install [EXTRAS]` makes a virtual environment at $VENV, by default
# .venv, and installs this checkout in it, unless that is already done for these dependencies.
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${JLCTREE_VENV:-$ROOT/.venv}

install() {
    local extras=${1:-}
    local stamp="$VENV/installed-$extras"
    cmp -s "$ROOT/setup.cfg" "$stamp" && return
    if [ ! -x "$VENV/bin/python" ]; then
        "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "jlctree needs Python 3.11 or later. Name one, as in PYTHON=python3.12 $0" >&2
            exit 2
        }
        "${PYTHON:-python3}" -m venv "$VENV"
    fi
    echo "Installing jlctree and its dependencies in $VENV ..." >&2
    "$VENV/bin/python" -m pip install --quiet --editable "$ROOT${extras:+[$extras]}" >&2
    cp "$ROOT/setup.cfg" "$stamp"
}
