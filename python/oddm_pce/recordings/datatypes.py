"""How samples are stored as bytes, and which file extension means which datatype."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import choice

Samples = NDArray[np.complex64]

_WIDE = ("cf32", "cf64", "ci32", "ci16", "cu32", "cu16")
DATATYPES = (*(f"{name}_{order}" for name in _WIDE for order in ("le", "be")), "ci8", "cu8")

# Other programs' names for a datatype, which are also the extensions of their raw files.
# Universal Radio Hacker's, complex16s and so on, count the bits of I and Q together.
RAW_NAMES = {
    **dict.fromkeys(("cf32", "fc32", "cfile", "complex"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64"), "cf64_le"),
    **dict.fromkeys(("ci32", "cs32", "sc32"), "ci32_le"),
    **dict.fromkeys(("ci16", "cs16", "sc16", "complex32s"), "ci16_le"),
    **dict.fromkeys(("ci8", "cs8", "sc8", "complex16s"), "ci8"),
    **dict.fromkeys(("cu8", "complex16u"), "cu8"),
    **dict.fromkeys(("cu16", "complex32u"), "cu16_le"),
    "cu32": "cu32_le",
}


@dataclass(frozen=True)
class Datatype:
    """Interleaved I and Q, or `real` values, each `width` bytes. Integer full scale is 1."""

    kind: str  # "f", "i" or "u"
    width: int
    big_endian: bool = False
    real: bool = False

    @classmethod
    def named(cls, name: object) -> "Datatype":
        """From a SigMF name such as "ci16_le", or a name in RAW_NAMES such as "sc16"."""
        if isinstance(name, str) and name[:1] == "r" and f"c{name[1:]}" in (*DATATYPES, *RAW_NAMES):
            return replace(cls.named(f"c{name[1:]}"), real=True)
        aliases = {**RAW_NAMES, "ci8_le": "ci8", "ci8_be": "ci8", "cu8_le": "cu8", "cu8_be": "cu8"}
        known = choice("datatype", name, DATATYPES, aliases)
        bits, _, order = known[2:].partition("_")
        return cls(known[1], int(bits) // 8, order == "be")

    @property
    def name(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"{'r' if self.real else 'c'}{self.kind}{8 * self.width}{order}"

    @property
    def sample_bytes(self) -> int:
        return self.width if self.real else 2 * self.width

    @property
    def step(self) -> float:
        """The distance between neighbouring integer values, or 0 for floating point."""
        return 0.0 if self.kind == "f" else 2.0 ** (1 - 8 * self.width)

    @property
    def component(self) -> "np.dtype[Any]":
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.width}")

    def decode(self, data: bytes) -> Samples:
        """A new array of the samples in `data`, which holds a whole number of them."""
        if self.width == 3:  # only in WAV files, so signed and little-endian
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return replace(self, width=4).decode(padded.tobytes())
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self.component).astype(np.float32)
        if self.step:
            values *= np.float32(self.step)
        if self.kind == "u":
            values -= np.float32(1)
        return values.astype(np.complex64) if self.real else values.view(np.complex64)

    def encode(self, samples: Samples) -> tuple[bytes, int]:
        """The samples' bytes, and how many I and Q values were clipped to fit."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.real:
            values = values[::2]
        if self.kind == "f":
            return values.astype(self.component, copy=False).tobytes(), 0
        levels, clipped = quantise(values, 8 * self.width)
        if self.kind == "u":
            levels += 1 / self.step
        return levels.astype(self.component).tobytes(), clipped


def extension_datatype(path: Path) -> Datatype | None:
    """The datatype that a raw file's extension stands for."""
    name = RAW_NAMES.get(path.suffix.lower().lstrip("."))
    return Datatype.named(name) if name else None


def quantise(values: NDArray[np.float32], bits: int) -> tuple[NDArray[Any], int]:
    """The signed levels of a converter whose full scale is 1, and how many values it clipped."""
    half = 2.0 ** (bits - 1)
    clipped = int(np.count_nonzero(np.abs(values) > 1))
    exact = np.float32 if bits <= 16 else np.float64
    levels: NDArray[Any] = np.clip(values, -1, 1).astype(exact, copy=False)
    return np.minimum(np.rint(levels * half), half - 1), clipped
