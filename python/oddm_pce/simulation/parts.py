"""A run of several experiments, as a results file of format 2 holds it.

`config["parts"]` and `state` have an entry for each experiment, laid out as in format 1.
"""

from collections.abc import Sequence
from typing import Any

from .sampler import Sampler, Series

Document = dict[str, Any]

_OWN_KEYS = ("parts", "sweep", "labels")


class SamplerOfParts:
    """Several samplers as one, each with its swept value or None."""

    def __init__(self, parts: Sequence[tuple[float | None, Sampler]]) -> None:
        self._parts = parts
        self.series: list[Series] = [one for _, sampler in parts for one in sampler.series]

    def points(self) -> list[dict[str, Any]]:
        return [
            swept(value) | point for value, sampler in self._parts for point in sampler.points()
        ]

    def state(self) -> list[Any]:
        return [sampler.state() for _, sampler in self._parts]

    def restore(self, state: Any) -> None:
        if len(state) != len(self._parts):
            raise ValueError(f"state holds {len(state)} parts, not {len(self._parts)}")
        for (_, sampler), stored in zip(self._parts, state, strict=True):
            sampler.restore(stored)


def swept(value: float | None) -> dict[str, float]:
    return {} if value is None else {"sweep_value": value}


def part_configs(config: Document) -> list[Document]:
    """The config that each part would have as a run by itself."""
    if "parts" not in config:
        return [config]
    shared = {key: value for key, value in config.items() if key not in _OWN_KEYS}
    return [part | shared for part in config["parts"]]


def some_parts(document: Document, chosen: Sequence[int]) -> Document:
    """The results of some parts that have one swept value, as a run that is no sweep."""
    config = document["config"]
    parts = [config["parts"][index] for index in chosen]
    labels = [one["label"] for part in parts for one in part["receivers"]]
    value = parts[0].get("sweep_value")
    points = [
        point
        for point in document["points"]
        if point.get("sweep_value") == value and point["receiver"] in labels
    ]
    config = {key: x for key, x in config.items() if key != "sweep"} | {"parts": parts}
    state = document.get("state")
    state = [state[index] for index in chosen] if state else [None]
    if len(parts) > 1:
        return document | {"config": config, "points": points, "state": state}
    alone = {"format": 1, "config": part_configs(config)[0], "points": points, "state": state[0]}
    return document | alone
