"""Argument checks. Each returns the cleaned value, or raises an error that says what is allowed."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")

_UNPACK = (
    ". Unpack packed bytes first: with an Unpack K Bits block (K = 8) in a flowgraph, or with "
    "numpy.unpackbits"
)


def _within(name: str, value: float, low: float, high: float) -> None:
    if low <= value <= high:
        return
    if high == math.inf:
        allowed = f"at least {low:.10g}"
    elif low == -math.inf:
        allowed = f"at most {high:.10g}"
    else:
        allowed = f"from {low:.10g} to {high:.10g}"
    raise ValueError(f"{name} is {reprlib.repr(value)}; it must be {allowed}")


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number in [low, high]. A float such as 1e6 counts, a bool does not."""
    if type(value) is int and low <= value <= high:  # asking `numbers` is slow
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {reprlib.repr(value)}; it must be a whole number")
    if isinstance(value, numbers.Integral):
        whole = int(value)
    elif float(value).is_integer():
        whole = int(float(value))
    else:
        raise ValueError(f"{name} is {value}; it must be a whole number")
    _within(name, whole, low, high)
    return whole


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in [low, high]."""
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {reprlib.repr(value)}; it must be a real number")
    try:
        real = float(value)
    except OverflowError:
        real = math.inf
    if not math.isfinite(real):
        raise ValueError(f"{name} is {real}; it must be finite")
    _within(name, real, low, high)
    return real


def flag(name: str, value: object) -> bool:
    """True or False, or 1 or 0."""
    if type(value) is bool:
        return value
    if isinstance(value, np.bool_ | numbers.Integral) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} is {reprlib.repr(value)}; it must be True or False")


def instance(name: str, value: object, kind: type[T]) -> T:
    """An object of one of the package's types."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} is {reprlib.repr(value)}; it must be of type {kind.__name__}")
    return value


def _spelling(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.lower())


def choice(
    name: str, value: object, choices: Iterable[str], aliases: Mapping[str, str] | None = None
) -> str:
    """One of `choices`, whatever its letter case, hyphens, underscores and spaces."""
    choices = list(choices)
    allowed = ", ".join(choices)
    if not isinstance(value, str):
        raise TypeError(f"{name} is {reprlib.repr(value)}; it must be one of {allowed}")
    known = {_spelling(alias): meant for alias, meant in (aliases or {}).items()}
    known |= {_spelling(option): option for option in choices}
    if _spelling(value) in known:
        return known[_spelling(value)]
    near = difflib.get_close_matches(_spelling(value)[:100], known, n=1)
    hint = f" (did you mean {known[near[0]]!r}?)" if near else ""
    raise ValueError(f"{name} is {reprlib.repr(value)}{hint}; it must be one of {allowed}")


def _array(name: str, values: ArrayLike, kinds: str, meaning: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length; it must be rectangular") from None
    if array.dtype.kind not in kinds:
        raise TypeError(f"{name} is {reprlib.repr(values)}; it must be an array of {meaning}")
    if array.ndim == 0:
        raise ValueError(f"{name} is the scalar {array}; it must be an array of {meaning}")
    return array


def _cast(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    if array.dtype == dtype or np.can_cast(
        array.dtype, dtype
    ):  # errstate costs more than a small copy
        return np.ascontiguousarray(array, dtype)
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, dtype)


def bit_array(name: str, values: ArrayLike) -> NDArray[np.uint8]:
    """A contiguous uint8 array of zeros and ones."""
    if isinstance(values, bytes):
        raise TypeError(f"{name} is {reprlib.repr(values)}; it must be an array of bits{_UNPACK}")
    array = _array(name, values, "buif", "bits")
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        wrong = array[(array != 0) & (array != 1)]
        if wrong.size:
            # A matrix's entries, soft values and symbols of +-1 are not packed bytes.
            packed = name == "bits" and array.dtype.kind in "ui" and 1 < wrong.max() < 256
            raise ValueError(
                f"{name} holds {wrong[0]}; it must hold one bit, 0 or 1, an element"
                + (_UNPACK if packed else "")
            )
    return np.ascontiguousarray(array, np.uint8)


def real_array(name: str, values: ArrayLike, dtype: type = np.float32) -> NDArray[Any]:
    """A contiguous real array. Values too large for `dtype` become infinite."""
    return _cast(_array(name, values, "uif", "real numbers"), dtype)


def complex_array(name: str, values: ArrayLike, dtype: type = np.complex64) -> NDArray[Any]:
    """A contiguous complex array. Values too large for `dtype` become infinite."""
    if type(values) is np.ndarray and values.dtype == dtype and values.ndim:
        return np.ascontiguousarray(values)
    return _cast(_array(name, values, "uifc", "complex numbers"), dtype)
