"""A profile from any of the forms in which users give one."""

import dataclasses
import os
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .array_files import holds_arrays
from .measured import Measured, Rates, measured, recalled
from .path_list import read_path_list
from .paths import Paths, as_paths
from .profiles import PROFILES, Profile
from .taps import TapResponse


class Absent(NamedTuple):
    """A response that settings name but that cannot be had. Stored results open without it."""

    reason: str


def find_profile(
    profile: object, symbol_rate: float, rates: Rates
) -> tuple[Any, Profile | Paths | Measured | Absent]:
    """The profile as a channel's settings store it, and as an object."""
    if isinstance(profile, Mapping) and "digest" in profile:
        try:
            return dict(profile), recalled(profile, rates)
        except (ValueError, OSError) as error:
            return dict(profile), Absent(str(error))
    if isinstance(profile, str | os.PathLike) and holds_arrays(profile):
        response = measured(profile, rates)
        return {"file": os.fspath(profile), "digest": response.digest}, response
    named = isinstance(profile, Mapping) and not {"h", "h_hat", "a"}.isdisjoint(profile)
    if isinstance(profile, np.ndarray | Mapping) and (named or isinstance(profile, np.ndarray)):
        response = measured(profile, rates)
        return {"file": None, "digest": response.digest}, response
    if isinstance(profile, str):
        try:
            name = _checks.choice("profile", profile, PROFILES)
            return name, PROFILES[name]
        except ValueError as error:
            if not os.path.exists(profile):
                raise ValueError(f"{error}, or a path-list file that exists") from None
    if isinstance(profile, str | os.PathLike):
        profile = read_path_list(profile, symbol_rate)
    elif isinstance(profile, Mapping):
        fixed = "gains_real" in profile
        profile = Paths.from_settings(dict(profile)) if fixed else Profile(**profile)
    if isinstance(profile, Paths | TapResponse):
        profile = as_paths("profile", profile)
        return profile.settings(), profile
    if isinstance(profile, Profile):
        fields = dataclasses.asdict(profile).items()
        return {key: list(v) if isinstance(v, tuple) else v for key, v in fields}, profile
    raise TypeError(
        f"profile is {reprlib.repr(profile)}; it must be a name ({', '.join(PROFILES)}), a "
        "path-list file, a Profile, Paths or a TapResponse, or a measured response"
    )
