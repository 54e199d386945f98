import importlib.metadata
import os
import re
import shlex
from pathlib import Path

import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli import doctor
from gnuradio.oddm_pce.cli.main import main

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def examine(monkeypatch, capsys, tmp_path):
    """Runs the doctor where GRC searches only GRC_BLOCKS_PATH."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("GR_CONF_GRC_GLOBAL_BLOCKS_PATH", str(tmp_path))
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
    return lambda: (main(["doctor"]), capsys.readouterr().out)


def replace_gnu_radio(monkeypatch, folder, source):
    (folder / "gnuradio").mkdir()
    (folder / "gnuradio" / "__init__.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_a_sound_installation_passes(examine):
    status, report = examine()
    assert status == 0
    assert re.search(rf"ok +SIMD target +{oddm.simd_target()}", report)
    assert f"GRC sees {len(list(ROOT.glob('grc/*.block.yml')))} in" in report
    assert re.search("ok +one frame +0 of 32400 bits wrong", report)


def test_the_fix_for_hidden_blocks_works(examine, monkeypatch):
    monkeypatch.delenv("GRC_BLOCKS_PATH")
    status, report = examine()
    assert status == 1
    (folder,) = shlex.split(re.search("fix: export GRC_BLOCKS_PATH=(.*)", report)[1])
    monkeypatch.setenv("GRC_BLOCKS_PATH", folder)
    assert examine()[0] == 0


def test_no_gnu_radio_is_only_a_note(examine, monkeypatch, tmp_path):
    replace_gnu_radio(monkeypatch, tmp_path, "")
    status, report = examine()
    assert status == 0
    assert re.search("note +GNU Radio +not in this Python", report)


def test_a_gnu_radio_that_dies_on_import_is_a_fault(examine, monkeypatch, tmp_path):
    replace_gnu_radio(monkeypatch, tmp_path, "import os; os._exit(9)")
    status, report = examine()
    assert status == 1
    assert "does not import: exit status 9" in report


def test_a_grc_that_takes_its_prefix_is_no_fault(examine, monkeypatch, tmp_path):
    source = f"""
import sys, types
blocks = None
gr = types.SimpleNamespace(version=lambda: "3.10.12", prefs=dict, prefix=lambda: {str(ROOT)!r})
def Config(version, install_prefix, prefs):
    return types.SimpleNamespace(block_paths=[install_prefix + "/grc"])
sys.modules["gnuradio.grc.core.Config"] = types.SimpleNamespace(Config=Config)
"""
    replace_gnu_radio(monkeypatch, tmp_path, source)
    assert re.search("ok +GRC blocks", examine()[1])


def test_grc_in_another_python_is_noticed(examine, monkeypatch, tmp_path):
    launcher = tmp_path / "gnuradio-companion"
    launcher.write_text("#!/bin/false\n")
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert f"{launcher} starts a Python that lacks this module" in examine()[1]


def test_a_missing_library_and_a_broken_receiver_are_faults(examine, monkeypatch):
    monkeypatch.setitem(doctor.LIBRARIES, "not-installed", (doctor.FAULT, "this test"))
    monkeypatch.setattr(oddm.Receiver, "receive", lambda *_: 1 / 0)
    status, report = examine()
    assert status == 1
    assert f"pip install not-installed numpy=={importlib.metadata.version('numpy')}" in report
    assert re.search("FAULT +one frame +ZeroDivisionError", report)


def test_the_doctor_knows_every_dependency():
    listed = re.search(
        r"^dependencies = \[(.*?)\]$", (ROOT / "pyproject.toml").read_text(), re.M | re.S
    )
    assert set(re.findall(r'"([\w-]+)', listed[1])) | {"distributed"} == set(doctor.LIBRARIES)
