#!/usr/bin/env bash
# The lowest version of each library that pyproject.toml allows, without GNU Radio.
source "$(dirname "${BASH_SOURCE[0]}")/installed.sh"
oldest=${ODDM_PCE_OLDEST_PYTHON:-python3.10}
if ! "$oldest" -m venv lowest; then
    echo "SKIPPED: those versions need Python 3.10; name one in ODDM_PCE_OLDEST_PYTHON"
    exit 0
fi
mapfile -t pins < <(grep '^dependencies' "$source/pyproject.toml" |
    grep -o '[a-z0-9]*>=[0-9.]*' | sed 's/>=/==/')
lowest/bin/python -m pip install --quiet --no-compile "$source" "${pins[@]}" \
    pytest-xdist pytest-timeout hypothesis
check_command_line lowest/bin/oddm-pce
(cd "$source" && "$scratch/lowest/bin/pytest" -q tests/waveform tests/estimation \
    tests/bench/test_transfer.py tests/simulation/test_results_file.py)
