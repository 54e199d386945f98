"""Answering a keyword that a constructor does not have with those that it has."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

Constructor = TypeVar("Constructor", bound=Callable[..., None])


def keywords_of(function: Callable[..., Any], *without: str) -> list[str]:
    """The names by which a function or class takes arguments."""
    parameters = inspect.signature(function).parameters.values()
    names = (one.name for one in parameters if one.kind is not one.VAR_KEYWORD)
    return [name for name in names if name not in ("self", *without)]


def checks_keywords(*passed_on: Iterable[str]) -> Callable[[Constructor], Constructor]:
    """For an `__init__`, which takes its own keywords and those that it passes on."""

    def decorate(init: Constructor) -> Constructor:
        block = init.__qualname__.split(".")[-2]
        allowed = {name: None for names in (keywords_of(init), *passed_on) for name in names}

        @functools.wraps(init)
        def checked(*arguments: Any, **keywords: Any) -> None:
            for name in keywords:
                if name not in allowed:
                    near = difflib.get_close_matches(name.lower(), allowed, n=1)
                    hint = f" (did you mean {near[0]!r}?)" if near else ""
                    raise TypeError(
                        f"{block} has no keyword {name!r}{hint}; it takes {', '.join(allowed)}"
                    )
            init(*arguments, **keywords)

        return cast("Constructor", checked)

    return decorate
