"""HDF5, which is what MATLAB writes with -v7.3."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import MAX_VARIABLES, Array, side_by_side, stored_samples
from ..container import Container, Stored
from ..source import Source, printable

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_CACHE_BYTES = 1 << 25  # holds a compressed chunk, so that it is unpacked only once
_DAMAGE = (OSError, KeyError, RuntimeError, TypeError, OverflowError, ValueError)


def _begins(head: bytes) -> bool:
    return _MAGIC in (head[:8], head[_MATLAB_HEADER_BYTES:][:8])


def _array(dataset: Any, source: Source) -> Array | None:
    """None unless the dataset holds numbers, and holds them in this file."""
    marks = dataset.attrs
    if marks.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_empty" in marks:
        return None
    if dataset.external or dataset.is_virtual or dataset.shape is None:
        return None
    dtype = dataset.dtype
    fields = ("real", "imag") if set(dtype.names or ()) == {"real", "imag"} else ()
    part = dtype["real"] if fields else np.empty(0, dtype).real.dtype
    if part.kind not in "iuf":
        return None

    def values(first: int, count: int) -> NDArray[Any]:
        # A stretch is whole rows or lies within one, so it is the box between its ends.
        low, high = (np.unravel_index(n, dataset.shape) for n in (first, first + count - 1))
        try:
            block = np.ravel(dataset[tuple(map(slice, low, np.add(high, 1)))])
        except _DAMAGE as error:
            source.note(f"Reading stopped at a part that cannot be read: {printable(error)}.")
            block = np.empty(0, dtype)
        if dtype.kind == "c":
            return side_by_side((block.real, block.imag))
        return side_by_side([block[field] for field in fields] or [block])

    return Array(dataset.shape, part, bool(fields) or dtype.kind == "c", values)


def _arrays(file: Any, source: Source) -> Iterator[tuple[str, Array]]:
    names: list[str] = []
    file.visit(names.append)  # it follows no link to another file
    for name in names:
        # MATLAB keeps the insides of cells and objects under #refs# and #subsystem#.
        if name.startswith("#") or not hasattr(file[name], "is_virtual"):
            continue
        if array := _array(file[name], source):
            yield name.replace("/", "."), array


def _read(source: Source) -> Stored:
    import h5py

    try:
        file = source.stack.enter_context(
            h5py.File(source.seekable(), "r", rdcc_nbytes=_CACHE_BYTES)
        )
        found = list(itertools.islice(_arrays(file, source), MAX_VARIABLES + 1))
    except _DAMAGE as error:
        raise ValueError(f"{source.name} cannot be read as HDF5: {printable(error)}") from None
    return stored_samples(source, found)


HDF5 = Container("an HDF5 file", (".h5", ".hdf5"), _begins, _read, has_variables=True)
