#!/usr/bin/env bash
# A wheel from the source distribution, with and without GNU Radio, and pip from git.
source "$(dirname "${BASH_SOURCE[0]}")/installed.sh"
numpy=$("$system_python" -c 'import numpy; print(numpy.__version__)')
pip_install() { "$1/bin/python" -m pip install --quiet --no-compile "${@:2}"; }

echo "--- a wheel from the source distribution"
"$system_python" -m venv builder
pip_install builder build
builder/bin/python -m build --outdir dist -C build-dir=build/dev "$source" >build.log 2>&1 ||
    fail "$(cat build.log)"
"$system_python" -m venv --system-site-packages wheel
pip_install wheel dist/*.whl "numpy==$numpy"
check_installed "$scratch/wheel/bin/python" "$scratch/wheel"

echo "--- pip install git+file://"
"$system_python" -m venv --system-site-packages git
pip_install git "git+file://$source" "numpy==$numpy" --config-settings build-dir=build/dev
check_installed "$scratch/git/bin/python" "$scratch/git"

for major in 1 2; do
    # NumPy 1 has no builds for Python 3.13 and later.
    [[ $major == 2 || $numpy == 1.* ]] || continue
    echo "--- without GNU Radio, on NumPy $major"
    "$system_python" -m venv "numpy$major"
    pip_install "numpy$major" dist/*.whl "numpy==$major.*" pytest-xdist pytest-timeout hypothesis
    check_command_line "numpy$major/bin/oddm-pce"
    if "numpy$major/bin/python" -c 'from gnuradio.oddm_pce import sdf_receiver' 2>error; then
        fail "a block was imported without GNU Radio"
    fi
    tail -n 1 error | grep "GNU Radio" || fail "$(cat error)"
    (cd "$source" && "$scratch/numpy$major/bin/pytest" -q tests/waveform tests/channel tests/receiver)
done
