"""The fixed measures that speeds are quoted against, compiled for this very CPU."""

import functools
import os
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE.parents[1] / "build" / "benchmarks"


@functools.cache
def compiled(name: str, *flags: str) -> Path:
    """Build the program `name`.cpp of this folder."""
    BUILD.mkdir(parents=True, exist_ok=True)
    compiler = [os.environ.get("CXX", "g++"), "-O3", "-march=native", "-std=c++17"]
    subprocess.run([*compiler, HERE / f"{name}.cpp", "-o", BUILD / name, *flags], check=True)
    return BUILD / name


def yardstick_seconds() -> float:
    """One plainly vectorised pass of the paper's filter alone on a 4QAM frame, measured now."""
    return 1e-3 * float(subprocess.check_output([compiled("yardstick", "-ffast-math")]))
