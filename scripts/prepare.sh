#!/usr/bin/env bash
# Installs system packages, makes .venv and builds the kernels, doing only what is stale.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
mkdir -p build
exec 9>build/prepare.lock
flock 9

give_up() {
    cat <<TEXT
$1 This project needs:
  GNU Radio 3.10, and its Python (3.10 or later) with venv and the C headers
  a C++17 compiler, CMake 3.18 or later, Ninja and pkg-config
  Highway 1.0.3 or later, single-precision FFTW 3 and pybind11, each with its headers
If GNU Radio's Python is not on PATH, name it in ODDM_PCE_INTERPRETER.
TEXT
    exit 1
}

# Runs a step, and shows its output only if it fails.
quietly() {
    "$@" >build/prepare.log 2>&1 9>&- || { cat build/prepare.log; return 1; }
}

find_python() {
    ODDM_PCE_INTERPRETER=${ODDM_PCE_INTERPRETER:-$(readlink .venv/interpreter)} \
        sh scripts/find-python.sh
}

install_packages() {
    local packages=(g++ cmake ninja-build pkgconf libhwy-dev libfftw3-dev pybind11-dev)
    packages+=(libsoapysdr-dev) # the tests build a radio that reads and writes files
    if [[ -z $python || $python -ef /usr/bin/python3 ]]; then
        packages+=(python3-dev python3-venv python3-scipy python3-matplotlib python3-tqdm)
    fi
    if [ -z "$python" ]; then
        # Without a terminal emulator, GNU Radio's package would pull in part of a desktop.
        command -v x-terminal-emulator >/dev/null || packages+=(xterm)
        packages+=(gnuradio)
    fi
    # GRC needs GTK, which Debian's gnuradio does not depend on.
    bash scripts/apt-install.sh "${packages[@]}" gir1.2-gtk-3.0
}

# NumPy is held at the version GNU Radio was built against.
requirements() {
    .venv/bin/python - <<'PYTHON'
import numpy
try:
    import tomllib
except ImportError:  # Python 3.10
    from pip._vendor import tomli as tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
print(f"numpy=={numpy.__version__}", *project["dependencies"], sep="\n")
for extra in project["optional-dependencies"].values():
    print(*extra, sep="\n")
PYTHON
}

# Makes .venv/bin/$1, which runs .venv's Python with the remaining arguments.
launcher() {
    local script=.venv/bin/$1
    shift
    { printf '#!/usr/bin/env bash\nexec'; printf ' %q' "$PWD/.venv/bin/python" "$@"; echo ' "$@"'; } \
        >"$script"
    chmod +x "$script"
}

make_venv() {
    echo "Setting up .venv from $python"
    quietly "$python" -m venv --system-site-packages .venv || give_up "Making .venv failed."
    ln -sfn "$python" .venv/interpreter
    requirements >build/requirements.txt
    quietly .venv/bin/python -m pip install --no-compile -r build/requirements.txt
    local site tool path
    site=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
    mkdir -p "$site/gnuradio"
    ln -sfn "$PWD/python/oddm_pce" "$site/gnuradio/oddm_pce"
    launcher oddm-pce -m gnuradio.oddm_pce
    # Tools that came with the system would otherwise run in its Python, which lacks the module.
    [ -e .venv/bin/pytest ] || launcher pytest -m pytest
    for tool in gnuradio-companion grcc; do
        if path=$(command -v "$tool"); then launcher "$tool" "$path"; fi
    done
}

build() {
    if [ ! -f build/dev/build.ninja ]; then
        quietly cmake -S . -B build/dev -G Ninja -DODDM_PCE_IN_PLACE=ON \
            -DPython_EXECUTABLE="$PWD/.venv/bin/python" || give_up "CMake could not configure."
        echo "Building the kernels"
    fi
    quietly ninja -C build/dev -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}

# Under a nested ./run, .venv must not be mistaken for the system.
PATH=${PATH//"$PWD/.venv/bin:"/}
python=$(find_python || true)
if [ "${ODDM_PCE_APT:-yes}" != no ] && command -v apt-get >/dev/null; then
    install_packages
    [ -n "$python" ] || python=$(find_python || true)
fi
[ -n "$python" ] || give_up "No Python here has GNU Radio."

# Neither a venv nor a CMake build survives a move or another Python.
origin="$PWD $(readlink -f "$python")"
if [ -f .venv/origin ] && [ "$(<.venv/origin)" != "$origin" ]; then
    echo "The checkout has moved or its Python has changed; starting afresh."
    rm -rf .venv build/dev
fi
recipe=$(cat pyproject.toml scripts/prepare.sh | cksum)
if [ ! -f .venv/recipe ] || [ "$(<.venv/recipe)" != "$recipe" ]; then
    mkdir -p .venv
    echo "$origin" >.venv/origin
    make_venv
    echo "$recipe" >.venv/recipe
fi
build
