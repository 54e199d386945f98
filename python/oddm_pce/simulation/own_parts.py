"""The user's own code in a simulation: how it is recorded, and how it reaches the workers."""

import pickle
import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..channel import Channel
from ..receiver import Receiver
from ..receiver.own_code import OwnCode, code_name
from ..waveform import Frame
from .fingerprint import Fingerprint

# Our own flowgraph gives the same counts as the arrays, so a results file does not record it.
_FLOWGRAPH = f"{__name__.rsplit('.', 2)[0]}.blocks.link.run_link"


class Part(NamedTuple):
    """`record` is what a results file holds: the name and a digest, as text that is never run."""

    record: str
    modules: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return self.record.rpartition(" ")[0]


def _part(code: Any, values: dict[str, Any] | None = None) -> Part:
    fingerprint = Fingerprint(code, values)
    return Part(f"{code_name(code)} #{fingerprint.digest}", frozenset(fingerprint.modules))


def _own_class(role: str, given: object, stock: object) -> dict[str, Part]:
    """A subclass, or an object that has been given attributes or methods of its own."""
    added = {name: value for name, value in vars(given).items() if name not in vars(stock)}
    overriding = any(hasattr(stock, name) for name in added)
    own = type(given) is not type(stock) or overriding
    return {role: _part(type(given), added)} if own else {}


def receiver_parts(receiver: Receiver) -> dict[str, Part]:
    """By role: "class", "detector" and "csi". Empty for a receiver that is all ours."""
    stock = Receiver(Frame(code=None, doppler_bins=1))
    parts = _own_class("class", receiver, stock)
    own = {key: one for key, one in receiver.settings().items() if isinstance(one, OwnCode)}
    return parts | {key: _part(one.code) for key, one in own.items()}


def route_parts(channel: Channel, link: Callable[..., Any] | None) -> dict[str, Part]:
    """By role: "channel" and "link"."""
    parts = _own_class("channel", channel, Channel("awgn"))
    if link is not None and (code_name(link) != _FLOWGRAPH or hasattr(link, "func")):
        parts["link"] = _part(link)
    return parts


def packed(value: object, parts: Iterable[Part]) -> bytes:
    """A pickle that carries the user's code itself, since a worker may not have its files."""
    parts = list(parts)
    if not parts:
        return pickle.dumps(value)
    import cloudpickle

    names = {name for part in parts for name in part.modules if name in sys.modules}
    modules = [sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value()]
    modules = [one for one in modules if str(one.__file__).endswith(".py")]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise ValueError(
            f"{' or '.join(part.name for part in parts)} cannot be sent to other processes "
            f"({error}); make that object inside the function, or run with jobs=1"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
