"""The receiver's options, each declared once.

The signatures of the receivers and their blocks, the flags and the stored settings all come from
`OPTIONS`, and a test holds the GRC files to it. Every number here also reaches a C++ detector, in
`ReceiverConfig::options`. A default never changes: stored runs that lack an option take it.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._keywords import checks_keywords
from ..fec import DECODERS
from ..fec.decoder import MAX_ITERATIONS
from .detectors import ALL_DETECTORS
from .estimators import ESTIMATORS
from .own_code import OwnCode

Constructor = Callable[..., None]


@dataclass(frozen=True)
class Option:
    """A name among `choices`, a switch, or a number within `limits`."""

    name: str
    kind: type
    default: Any
    help: str
    choices: Collection[str] = ()
    limits: tuple[float, float] = (0, 0)
    takes_code: bool = False  # the user's own function may stand for a name

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.takes_code and (isinstance(value, OwnCode) or not isinstance(value, str)):
            return OwnCode.of(self.name, value, self.choices)
        if self.kind is str:
            return _checks.choice(self.name, value, self.choices)
        if self.kind is bool:
            return _checks.flag(self.name, value)
        check = _checks.integer if self.kind is int else _checks.number
        return check(self.name, value, *self.limits)


_ALL = (
    Option("detector", str, "full-mmse", "the detector", ALL_DETECTORS, takes_code=True),
    Option("decoder", str, "fast", "the LDPC decoder", DECODERS),
    Option("iterations", int, 50, "most decoder iterations a word", limits=(1, MAX_ITERATIONS)),
    Option("refine", bool, True, "full-mmse's refinements; the other detectors have none"),
    Option(
        "damping",
        float,
        None,
        "the weight of mrc-hard's hard decisions (by default 1 up to 4QAM, and 0.25 above), or of "
        "mp's new messages (0.6)",
        limits=(0.01, 1),
    ),
    Option("passes", int, 3, "most sweeps over the rows that are still open", limits=(1, 100)),
    Option("csi", str, "known", "where the channel comes from", ESTIMATORS, takes_code=True),
    Option("threads", int, 1, "frames received at once; it changes no result", limits=(1, 256)),
)
OPTIONS = {option.name: option for option in _ALL}
# These are about whole frames. The others are the loop's.
FRAME_LEVEL = ("passes", "csi", "threads")


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option's value, in the table's order."""
    return {name: one.checked(given.get(name, one.default)) for name, one in OPTIONS.items()}


def with_options(
    *by_position: str, omit: Collection[str] = (), others: Collection[str] = ()
) -> Callable[[Constructor], Constructor]:
    """Turns a constructor's `**options` into the receiver's options, in its signature too.

    Those `by_position` follow its own positional arguments. It is passed only those given.
    `others` are further keywords that `**options` takes.
    """

    def decorate(function: Constructor) -> Constructor:
        def parameter(name: str, kind: Any) -> inspect.Parameter:
            return inspect.Parameter(name, kind, default=OPTIONS[name].default)

        kinds = inspect.Parameter
        own = list(inspect.signature(function).parameters.values())
        listed = [one for one in own if one.kind == kinds.POSITIONAL_OR_KEYWORD]
        listed += [parameter(name, kinds.POSITIONAL_OR_KEYWORD) for name in by_position]
        listed += [one for one in own if one.kind == kinds.KEYWORD_ONLY]
        rest = (name for name in OPTIONS if name not in (*by_position, *omit))
        listed += [parameter(name, kinds.KEYWORD_ONLY) for name in rest]
        signature = inspect.Signature(listed + ([own[-1]] if others else []))

        @functools.wraps(function)
        def wrapper(*arguments: Any, **keywords: Any) -> None:
            given = signature.bind(*arguments, **keywords).arguments
            function(**given.pop(own[-1].name, {}), **given)

        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        return checks_keywords(others)(wrapper)

    return decorate
