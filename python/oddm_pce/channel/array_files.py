"""The named arrays in a NumPy, MATLAB or HDF5 file."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
MAX_VALUES = 2**29  # in one array of an HDF5 file, which may claim any size

Named = Iterator[tuple[str, Any]]


def holds_arrays(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(SUFFIXES)


def read_arrays(path: str) -> dict[str, Any]:
    """Numbers only. A struct's fields go by their own names, and axes are in MATLAB's order."""
    with open(path, "rb") as file:
        head = file.read(520)
    try:
        if head.startswith((b"\x93NUMPY", b"PK")):
            found = _numpy(path)
        elif b"\x89HDF" in (head[:4], head[512:516]):
            found = _hdf5(path, head.startswith(b"MATLAB") or path.lower().endswith(".mat"))
        else:
            found = _matlab(path)
        return {name: array for name, array in found if array.dtype.kind in "iufc"}
    except Exception as error:  # each library has its own many ways to report damage
        raise ValueError(
            f"{path} cannot be read as a NumPy, MATLAB or HDF5 file: {error}"
        ) from None


def _numpy(path: str) -> Named:
    loaded = np.load(path, allow_pickle=False)
    if isinstance(loaded, Mapping):
        with loaded:  # type: ignore[attr-defined]
            yield from loaded.items()
    else:
        yield "h", loaded


def _matlab(path: str) -> Named:
    from scipy.io import loadmat

    def flattened(name: str, array: Any) -> Named:
        if isinstance(array, np.ndarray) and not array.dtype.names:
            yield name, array
        elif isinstance(array, np.ndarray) and array.size == 1:
            for inner in array.dtype.names:
                yield from flattened(inner, array[inner].flat[0])

    for name, array in loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            yield from flattened(name, array)


def _hdf5(path: str, from_matlab: bool) -> Named:
    import h5py

    arrays: dict[str, Any] = {}
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)  # it follows no link to another file
        for name in names:
            item = file[name]
            if name.startswith("#") or not isinstance(item, h5py.Dataset):
                continue
            if item.external or item.is_virtual or item.attrs.get("MATLAB_class") == b"char":
                continue
            if "MATLAB_empty" in item.attrs or not item.size:
                continue
            if item.size > MAX_VALUES:
                raise ValueError(f"{name} has {item.size} values, and the limit is {MAX_VALUES}")
            array = np.asarray(item)
            if set(array.dtype.names or ()) == {"real", "imag"}:
                array = array["real"] + 1j * array["imag"]
            arrays[name] = array.T if from_matlab else array
    for name, array in arrays.items():
        group, _, last = name.rpartition("/")
        if last == "real" and f"{group}/imag" in arrays:
            yield group.rpartition("/")[2], array + 1j * arrays[f"{group}/imag"]
        elif last != "imag":
            yield last, array
