"""`oddm-pce doctor`: what is installed, whether it works, and how to mend what does not."""

import argparse
import importlib.metadata
import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._kernels import simd_target, simd_targets
from .._version import __version__
from .terminal import printable

OK, NOTE, FAULT = "ok", "note", "FAULT"

# Each library, how bad its absence is, and what needs it.
LIBRARIES = {
    "numpy": (FAULT, "everything"),
    "scipy": (FAULT, "codes, channels and statistics"),
    "tqdm": (FAULT, "the commands' progress bars"),
    "loky": (NOTE, "simulating in several processes"),
    "matplotlib": (NOTE, "plots"),
    "sigmf": (NOTE, "SigMF recordings"),
    "jsonschema": (NOTE, "SigMF recordings"),
    "soxr": (NOTE, "resampling recordings"),
    "h5py": (NOTE, "MATLAB 7.3 files"),
    "cloudpickle": (NOTE, "sending your own receivers to workers"),
    "distributed": (NOTE, "ber --scheduler"),
}

_PACKAGE = Path(__file__).resolve().parents[1]
_BLOCK_FILES = "oddm_pce_*.block.yml"
_PYTHON = shlex.quote(sys.executable)
_ASK_GNU_RADIO = """
import inspect, json
from gnuradio import gr, blocks
try:
    from gnuradio.grc.core.Config import Config
    given = dict(version=gr.version(), prefs=gr.prefs())
    if "install_prefix" in inspect.signature(Config).parameters:  # as in conda-forge's build
        given["install_prefix"] = gr.prefix()
    folders = Config(**given).block_paths
except ImportError:
    folders = None
print(json.dumps([gr.version(), folders]))
"""


@dataclass(frozen=True)
class Finding:
    level: str
    subject: str
    text: str
    fix: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no flags."""


def run(args: argparse.Namespace) -> int:
    faults = 0
    for check in (_versions, _libraries, _gnu_radio, _one_frame):
        for finding in check():
            print(f"{finding.level:6}{finding.subject:13}{printable(finding.text)}")
            if finding.fix:
                print(f"{'':19}fix: {printable(finding.fix)}")
            faults += finding.level == FAULT
    return 1 if faults else 0


def _versions() -> Iterator[Finding]:
    yield Finding(OK, "oddm-pce", f"{__version__} in {_PACKAGE}")
    yield Finding(OK, "Python", f"{platform.python_version()} at {sys.executable}")
    offered = ", ".join(simd_targets())
    yield Finding(OK, "SIMD target", f"{simd_target()} (this {platform.machine()} runs {offered})")


def _libraries() -> Iterator[Finding]:
    for name, (level, purpose) in LIBRARIES.items():
        try:
            yield Finding(OK, name, importlib.metadata.version(name))
        except importlib.metadata.PackageNotFoundError:
            yield Finding(level, name, f"missing; needed for {purpose}", _how_to_install(name))


def _how_to_install(name: str) -> str:
    # Left alone, pip may replace the NumPy that GNU Radio was built against.
    pip = f"{_PYTHON} -m pip install {name} numpy=={np.__version__}"
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if managed and sys.prefix == sys.base_prefix:
        return f"install python3-{name} if packaged, or {pip} --user --break-system-packages"
    return pip


def _try(python: list[str], code: str) -> tuple[bool, str]:
    """Whether `code` ran, and its last line. A mismatched GNU Radio can crash its importer."""
    try:
        done = subprocess.run(
            [*python, "-c", code],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            cwd=os.sep,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else f"exit status {done.returncode}"


def _gnu_radio() -> Iterator[Finding]:
    imported, answer = _try([sys.executable], _ASK_GNU_RADIO)
    if imported:
        version, folders = json.loads(answer)
        if version.lstrip("v").startswith("3.10."):
            yield Finding(OK, "GNU Radio", version)
        else:
            yield Finding(NOTE, "GNU Radio", f"{version}; the blocks are written for 3.10")
        if folders is None:
            yield Finding(NOTE, "GRC", "not part of this GNU Radio")
        else:
            yield _grc_blocks(folders)
            yield _grc_python()
    elif "No module named 'gnuradio'" in answer or "cannot import name 'gr'" in answer:
        yield Finding(
            NOTE,
            "GNU Radio",
            "not in this Python; the array API and the commands work, the blocks do not",
            "install GNU Radio 3.10, then this module in a venv made from its Python with "
            "--system-site-packages",
        )
    else:
        yield Finding(
            FAULT,
            "GNU Radio",
            f"does not import: {answer}",
            "if pip has replaced the NumPy that GNU Radio was built against, "
            f"{_PYTHON} -m pip uninstall numpy; otherwise install GNU Radio again",
        )


def _grc_blocks(searched: list[str]) -> Finding:
    seen = [folder for folder in searched if any(Path(folder).glob(_BLOCK_FILES))]
    if len(seen) == 1:
        count = len(list(Path(seen[0]).glob(_BLOCK_FILES)))
        return Finding(OK, "GRC blocks", f"GRC sees {count} in {seen[0]}")
    if seen:
        text = f"GRC sees copies in {' and '.join(seen)}"
        return Finding(NOTE, "GRC blocks", text, "uninstall all but one")
    places = [_PACKAGE.parents[1] / "grc"]
    places += [prefix / "share/gnuradio/grc/blocks" for prefix in _PACKAGE.parents]
    ours = next((folder for folder in places if any(folder.glob(_BLOCK_FILES))), None)
    fix = (
        f"export GRC_BLOCKS_PATH={shlex.quote(str(ours))}" if ours else "install this module again"
    )
    return Finding(FAULT, "GRC blocks", "GRC does not see them", fix)


def _grc_python() -> Finding:
    """GRC evaluates the frame variable, and runs flowgraphs, in the Python that started it."""
    launcher = shutil.which("gnuradio-companion")
    if launcher is None:
        return Finding(NOTE, "GRC", "gnuradio-companion is not on PATH")
    if Path(launcher).parent != Path(sys.executable).parent:
        with open(launcher, errors="replace") as script:
            python = script.readline(1000).removeprefix("#!").split()
        if not _try(python, "import gnuradio.oddm_pce")[0]:
            return Finding(
                NOTE,
                "GRC",
                f"{launcher} starts a Python that lacks this module",
                f"start it with {_PYTHON} {shlex.quote(launcher)}",
            )
    return Finding(OK, "GRC", f"{launcher} can import this module")


def _one_frame() -> Iterator[Finding]:
    again = "install the libraries named above, or build this module again"
    try:
        errors, bits = _count_errors()
    except Exception as error:  # whatever it is, reporting it is this command's job
        yield Finding(FAULT, "one frame", f"{type(error).__name__}: {error}", again)
        return
    text = f"{errors} of {bits} bits wrong over two paths with Doppler"
    yield Finding(FAULT, "one frame", text, again) if errors else Finding(OK, "one frame", text)


def _count_errors() -> tuple[int, int]:
    from ..channel import Paths
    from ..receiver import Receiver
    from ..waveform import Frame, Transmitter

    frame = Frame()
    bits = np.random.default_rng(0).integers(0, 2, frame.info_bits, np.uint8)
    paths = Paths([0.8, 0.6j], [0, 5], [5e-5, -8e-5])
    received = paths.apply(Transmitter(frame).transmit(bits))
    reception = Receiver(frame).receive(received, paths, 0.01)
    return int(np.count_nonzero(reception.bits != bits)), frame.info_bits
