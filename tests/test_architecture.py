"""Imports run one way, and the package's top level offers what its areas do."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import oddm_pce as oddm

SOURCE = Path(__file__).parents[1] / "python" / "oddm_pce"
# An area may import those before it.
ORDER = ["fec", "waveform", "channel", "receiver", "recordings", "burst", "bench"]
ORDER += ["simulation", "analysis", "blocks", "cli"]
# Old paths, which only forward to later areas and which nothing in the package imports.
FORWARDERS = {SOURCE / "burst" / "recordings.py", SOURCE / "burst" / "transfer.py"}


def imports(path):
    """Every module that a file imports, anywhere in it; our own relative to the package."""
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = [*base, *filter(None, [node.module])]
            yield from (".".join([*module, alias.name]) for alias in node.names)


def printed(code):
    """The words that `code` prints in a new interpreter."""
    code = f"import sys; from gnuradio import oddm_pce as oddm; {code}"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_area_has_its_place():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} == set(ORDER)


@pytest.mark.parametrize("area", ORDER)
def test_imports_run_one_way(area):
    forbidden = set(ORDER[ORDER.index(area) + 1 :])
    if area != "blocks":
        forbidden |= {"gnuradio", "pmt"}
    for path in set((SOURCE / area).rglob("*.py")) - FORWARDERS:
        assert not {name.split(".")[0] for name in imports(path)} & forbidden, path


@pytest.mark.parametrize("area", ORDER[:-1])
def test_the_top_level_offers_each_areas_names(area):
    module = getattr(oddm, area)
    assert module.__all__
    for name in module.__all__:
        assert getattr(oddm, name) is getattr(module, name), name


def test_importing_the_package_loads_nothing_heavy():
    loaded = printed("dir(oddm); print(*sys.modules)")
    assert not {"gnuradio.gr", "scipy", "matplotlib", "sigmf", "h5py", "distributed"} & loaded


def test_dir_offers_every_public_name():
    public = {name for area in ORDER[:-1] for name in (area, *getattr(oddm, area).__all__)}
    assert public <= printed("print(*dir(oddm))")


def test_help_works_without_gnu_radio():
    code = (
        "sys.modules['gnuradio.gr'] = None; import inspect; print(*dict(inspect.getmembers(oddm)))"
    )
    assert {"simulate", "send_file"} <= printed(code)


def test_bursts_load_without_the_bench_and_still_forward_to_it():
    loaded = printed("oddm.BurstFormat; print(*sys.modules)")
    assert not {"gnuradio.oddm_pce.bench", "gnuradio.oddm_pce.recordings"} & loaded
    assert oddm.burst.transfer.send_file is oddm.burst.send_file is oddm.bench.send_file
