"""Tells one piece of the user's code from another, so that a results file passes for no other.

The digest covers the code itself, the user's other code that it refers to, and the values that
it reads: defaults, closures, globals and attributes. It leaves out installed libraries, and values
that the code itself changes, such as a counter or a cache. It is of bytecode, so it ignores
comments and layout but differs between versions of Python.
"""

import contextlib
import dis
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_PACKAGE = __name__.rsplit(".", 2)[0]
_MAX_DEPTH = 40  # far beyond any chain of helpers, and well within Python's stack
_MUTATORS = {"append", "extend", "add", "update", "setdefault", "pop", "clear", "put"}
_ITEM_WRITES = {"STORE_SUBSCR", "COPY", "DUP_TOP_TWO"}  # x[k] = ..., and x[k] += ...
_NOT_BEHAVIOUR = {"__module__", "__doc__", "__dict__", "__firstlineno__", "__slotnames__"}


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    standard = (paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib"))
    return (*standard, *site.getsitepackages(), site.getusersitepackages())


def _code_within(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_within(constant)


def _changed_by(function: types.FunctionType) -> set[str]:
    """The names outside it, and the attributes, that a function assigns to or fills."""
    if function.__name__ in ("__init__", "__post_init__"):
        return set()
    names = set()
    for code in _code_within(function.__code__):
        steps = list(dis.get_instructions(code))
        for step, second, third in zip(steps, steps[1:], [*steps[2:], steps[-1]], strict=False):
            shared = step.opname.endswith(("_GLOBAL", "_DEREF", "_ATTR"))
            filled = third.opname in _ITEM_WRITES or (
                second.opname in ("LOAD_METHOD", "LOAD_ATTR") and second.argval in _MUTATORS
            )
            if shared and (step.opname.startswith("STORE") or filled):
                names.add(step.argval)
    return names


class Fingerprint:
    """`digest` of some code and values. `modules` are the user's own that they come from."""

    def __init__(self, code: Any, values: Mapping[str, Any] | None = None) -> None:
        while isinstance(code, functools.partial):
            code, values = code.func, {"": (code.args, code.keywords, values)}
        self._package = str(getattr(code, "__module__", "")).partition(".")[0]
        if self._package == _PACKAGE.partition(".")[0]:
            self._package = ""
        self.modules: set[str] = set()
        self._changed: set[str] = set()
        # The first walk only learns which names are state rather than settings.
        for _ in range(2):
            self._hash = hashlib.sha256()
            self._seen: dict[int, Any] = {}
            self._add(code, 0)
            self._add_named(values or {}, 0)
        self.digest = self._hash.hexdigest()[:12]

    def _is_users(self, module: str | None) -> bool:
        """The package of the code that was given counts as the user's, even if it is installed."""
        if f"{module}.".startswith(f"{_PACKAGE}."):
            return False
        loaded = sys.modules.get(module or "")
        if loaded is None or module == "__main__":
            return True
        file = getattr(loaded, "__file__", None)
        if file and not file.startswith(_library_folders()):
            self.modules.add(loaded.__name__)
            return True
        return bool(file) and loaded.__name__.partition(".")[0] == self._package

    def _note(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="replace"))

    def _add_named(self, values: Mapping[str, Any], depth: int) -> None:
        for name in sorted(values.keys() - self._changed - _NOT_BEHAVIOUR, key=str):
            self._note(name)
            self._add(values[name], depth + 1)

    def _add(self, value: Any, depth: int) -> None:
        if isinstance(value, int | float | complex | str | bytes | range | np.generic | None):
            return self._note(value)
        if isinstance(value, set | frozenset):
            return self._note(sorted(repr(x) for x in value if isinstance(x, int | float | str)))
        if depth > _MAX_DEPTH or (id(value) in self._seen and not isinstance(value, tuple)):
            return None
        self._seen[id(value)] = value
        self._note(getattr(value, "__name__", None) if callable(value) else type(value).__name__)
        if isinstance(value, types.FunctionType):
            self._add_function(value, depth)
        elif isinstance(value, type):
            for kind in value.__mro__:
                if self._is_users(kind.__module__):
                    self._add_named(vars(kind), depth)
        else:
            for part in self._parts(value, depth):
                self._add(part, depth + 1)
        return None

    def _parts(self, value: Any, depth: int) -> Iterator[Any]:
        if isinstance(value, tuple | list):
            yield from value
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_names, value.co_consts)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif not isinstance(value, types.ModuleType):
            for wrapped in ("__func__", "__self__", "__wrapped__", "fget"):
                yield getattr(value, wrapped, None)
            if self._is_users(type(value).__module__) or isinstance(value, types.SimpleNamespace):
                self._add(type(value), depth + 1)
                self._add_named(getattr(value, "__dict__", {}), depth)

    def _add_function(self, function: types.FunctionType, depth: int) -> None:
        self._add(getattr(function, "__wrapped__", None), depth + 1)
        if not self._is_users(function.__module__):
            return
        self._changed |= _changed_by(function)
        code = function.__code__
        self._add((code, function.__defaults__, function.__kwdefaults__), depth + 1)
        names = {name for inner in _code_within(code) for name in inner.co_names}
        used = {name: value for name, value in function.__globals__.items() if name in names}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # a variable that is not yet assigned
                used[name] = cell.cell_contents
        self._add_named(used, depth)
        for module in (one for one in used.values() if isinstance(one, types.ModuleType)):
            if self._is_users(module.__name__):
                self._add_named({k: v for k, v in vars(module).items() if k in names}, depth)
