"""The table of containers. Each is a `Container`, in a file of its own."""

from .file_meta import FILE_META
from .hdf5 import HDF5
from .matlab import MATLAB
from .npy import NPY, NPZ
from .raw import RAW
from .sigmf_archive import ARCHIVE
from .sigmf_pair import COLLECTION, PAIR
from .wav import WAV

# The first that knows a file's first bytes reads it. A file that none knows is RAW.
CONTAINERS = (
    WAV,
    NPY,
    NPZ,  # before ARCHIVE, which takes every other zip file
    HDF5,
    MATLAB,
    FILE_META,
    ARCHIVE,
    PAIR,
    COLLECTION,
)

__all__ = ["CONTAINERS", "RAW"]
