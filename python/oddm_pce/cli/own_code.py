"""Loads the function or class that a flag names as FILE.py:NAME."""

import functools
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from .._files import read_text

MAX_SOURCE_BYTES = 10_000_000


def names_code(text: str) -> bool:
    return ":" in text or text.lower().endswith(".py")


def load_code(text: str) -> Any:
    """Runs the file, as `import` would, and returns the named thing."""
    file, _, name = (part.strip() for part in text.rpartition(":"))
    if not file or not name.isidentifier():
        raise ValueError(f"{text} does not name a function; write FILE.py:NAME")
    module = _module(Path(file).expanduser().absolute())
    if not callable(found := getattr(module, name, None)) and not hasattr(found, "detect"):
        own = vars(module).items()
        known = [key for key, x in own if getattr(x, "__module__", None) == module.__name__]
        raise ValueError(
            f"{file} has no function or class {name}; it defines {', '.join(known) or 'none'}"
        )
    return found


@functools.cache
def _module(path: Path) -> types.ModuleType:
    source = read_text(path, MAX_SOURCE_BYTES)
    name = path.stem
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # last, so that its neighbours hide no library
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        stack = traceback.extract_tb(error.__traceback__)
        lines = [f", line {at.lineno}," for at in stack if at.filename == str(path)]
        raise ValueError(
            f"{path.name}{''.join(lines[-1:])} raised {type(error).__name__} as it was loaded: "
            f"{error}"
        ) from error
    return module
