"""The user's own detector or estimator: its name, and the faults that it is blamed for."""

import contextlib
import functools
import os
import reprlib
import traceback
from collections.abc import Collection, Iterator
from typing import Any

ROW_METHODS = ("begin_pass", "detect", "feed_back")


class OwnCodeError(ValueError):
    """The user's code raised an exception, or returned what cannot be used. args: fault, frame."""

    def __str__(self) -> str:
        fault, *frame = self.args
        return f"on frame {frame[0]}, {fault}" if frame else str(fault)


@contextlib.contextmanager
def on_frame(index: int) -> Iterator[None]:
    """Numbers the frame of an `OwnCodeError`. The outermost caller knows the number best."""
    try:
        yield
    except OwnCodeError as error:
        error.args = (error.args[0], index)
        raise


def code_name(code: Any) -> str:
    """module.name of a function or a class, or of what a partial or an instance is made from."""
    code = _unbound(code)
    named = code if hasattr(code, "__qualname__") else type(code)
    name = named.__qualname__.rpartition("<locals>.")[2]
    module = getattr(named, "__module__", None)
    return name if module in (None, "__main__") else f"{module}.{name}"


def _unbound(code: Any) -> Any:
    return _unbound(code.func) if isinstance(code, functools.partial) else code


class OwnCode(str):
    """A name that carries its code, so that settings both print and make the same receiver."""

    code: Any
    role: str

    @classmethod
    def of(cls, option: str, code: Any, names: Collection[str]) -> "OwnCode":
        code = code.code if isinstance(code, OwnCode) else code
        own = cls(code_name(code))
        own.code, own.role = code, "estimator" if option == "csi" else option
        by_rows = own.role == "detector" and (own.is_class or own.by_rows)
        missing = [name for name in ROW_METHODS if not hasattr(_unbound(code), name)]
        if by_rows and missing:
            raise TypeError(
                f"the detector {own} lacks {' and '.join(missing)}; a class needs the methods "
                f"{', '.join(ROW_METHODS)}"
            )
        if not (by_rows or callable(code)):
            raise TypeError(
                f"{option} is {reprlib.repr(code)}; it must be one of {', '.join(names)}, or a "
                "function of your own"
            )
        return own

    @property
    def is_class(self) -> bool:
        return isinstance(_unbound(self.code), type)

    @property
    def by_rows(self) -> bool:
        """Whether it detects a row at a time."""
        return self.is_class or (hasattr(self.code, "detect") and hasattr(self.code, "feed_back"))

    def fault(self, what: str) -> OwnCodeError:
        return OwnCodeError(f"the {self.role} {self} {what}")

    def call(self, function: Any, *arguments: Any) -> Any:
        """Runs its code. An exception is reported with its own line, and stays as the cause."""
        try:
            return function(*arguments)
        except Exception as error:
            stack = traceback.extract_tb(error.__traceback__)[1:]
            lines = [line for line in stack if line.filename == stack[0].filename]
            where = [f" at {os.path.basename(at.filename)}, line {at.lineno}" for at in lines[-1:]]
            raise self.fault(f"raised {type(error).__name__}{''.join(where)}: {error}") from error

    def pair(self, result: Any, meaning: str) -> tuple[Any, Any]:
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise self.fault(f"returned {reprlib.repr(result)}; it must return {meaning}")
        return result[0], result[1]
