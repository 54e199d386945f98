"""Legends in words, which name only the settings in which the curves differ."""

import os
import reprlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..channel import PROFILES
from ..waveform import SCHEMES
from .labels import link_settings
from .parts import part_configs
from .results_file import blaming
from .run import Run

Settings = dict[str, Any]

# What an axis calls a setting, its unit, and how many of the setting's own units that is.
QUANTITIES = {
    "speed_kmh": ("speed", "km/h", 1.0),
    "doppler_hz": ("largest Doppler", "Hz", 1.0),
    "max_doppler_bins": ("largest Doppler", "bins", 1.0),
    "delay_spread_s": ("delay spread", "ns", 1e-9),
    "carrier_hz": ("carrier", "GHz", 1e9),
    "sample_rate": ("symbol rate", "MS/s", 1e6),
    "subcarrier_spacing_hz": ("subcarrier spacing", "kHz", 1e3),
    "doppler_shift_hz": ("Doppler shift", "Hz", 1.0),
    "doppler_rate_hz_s": ("Doppler rate", "Hz/s", 1.0),
    "roll_off": ("roll-off", "", 1.0),
    "doppler_bins": ("Doppler bins", "", 1.0),
    "iterations": ("decoder iterations", "", 1.0),
    "cyclic_prefix": ("cyclic prefix", "samples", 1.0),
    "pilot_spacing": ("pilot spacing", "symbols", 1.0),
}
_UNITS = {"hz": "Hz", "s": "s", "db": "dB", "hz_s": "Hz/s"}
_DETECTORS = {"full-mmse": "full MMSE", "window-mmse": "window MMSE", "mrc-hard": "hard MRC"}
_DETECTORS |= {name: name.upper() for name in ("mrc", "lmmse", "mp")}


def _counted(noun: str, plural: str = "") -> Callable[[Any], str]:
    return lambda count: f"{count} {noun if count == 1 else plural or noun + 's'}"


def _either(yes: str, no: str) -> Callable[[Any], str]:
    return lambda switch: yes if switch else no


def _profile(name: str) -> str:
    if name == "paper":
        return "paper's channel"
    return name.upper() if name in PROFILES else name


# In the order in which a legend gives them. Any other setting follows, in plainer words.
_WORDS: dict[str, Callable[[Any], str]] = {
    "label": str,
    "class": lambda name: str(name).rpartition(".")[2],
    "waveform": str.upper,
    "modulation": str.upper,
    "code": os.path.basename,
    "scheme": str.upper,
    "rows_per_codeword": _counted("row a codeword", "rows a codeword"),
    "detector": lambda name: _DETECTORS.get(name, name),
    "refine": _either("refined", "unrefined"),
    "decoder": lambda name: f"{name} decoder",
    "iterations": _counted("iteration"),
    "csi": lambda csi: f"{csi} channel" if csi in ("known", "estimated") else f"channel by {csi}",
    "pilot": _either("with pilot", "no pilot"),
    "guard": lambda guard: "zero padding" if guard == "zp" else "cyclic prefix",
    "subcarriers": _counted("subcarrier"),
    "delay_bins": lambda count: f"M = {count}",
    "doppler_bins": lambda count: f"N = {count}",
    "data_rows": _counted("data row"),
    "profile": _profile,
    "antennas": _counted("antenna"),
    "speed_kmh": lambda speed: f"{speed:g} km/h",
    "spectrum": lambda name: f"{'Jakes' if name == 'jakes' else name} spectrum",
    "fading": lambda name: f"{name} fading",
    "round_delay": _either("rounded delays", "exact delays"),
    "round_doppler": _either("rounded Doppler", "exact Doppler"),
    "normalise": _either("normalised", "not normalised"),
    "delay_window_s": lambda window: "delays from {:g} to {:g} s".format(*window),
    "passes": _counted("pass", "passes"),
    "importance": _either("importance-sampled", "plain simulation"),
    "file": str,
}
# These are named only where nothing else tells two curves apart.
_LAST_RESORTS = ("passes", "pilot_spacing", "seed", "importance", "file", "stored label")
# For these, having none is a difference too. For the others it means that they do not apply.
_OPTIONAL = (
    *("label", "class", "speed_kmh", "doppler_hz", "max_doppler_bins", "delay_spread_s"),
    *("doppler_shift_hz", "doppler_rate_hz_s", "delay_window_s", "normalise"),
)


def quantity(setting: str) -> tuple[str, str, float]:
    """A numeric setting's name in words, its unit, and the size of that unit."""
    setting = {"channel.doppler_bins": "max_doppler_bins"}.get(setting, setting)
    setting = setting.removeprefix("channel.").removeprefix("frame.").removeprefix("receiver.")
    for suffix in sorted(_UNITS, key=len, reverse=True):
        if setting not in QUANTITIES and setting.endswith(f"_{suffix}"):
            return setting.removesuffix(f"_{suffix}").replace("_", " "), _UNITS[suffix], 1.0
    return QUANTITIES.get(setting, (setting.replace("_", " "), "", 1.0))


def in_words(key: str, value: Any) -> str:
    if key in _WORDS:
        return _WORDS[key](value)
    name, unit, size = quantity(key)
    if isinstance(value, bool):
        return name if value else f"no {name}"
    if isinstance(value, int | float):
        return f"{name} {value / size:g} {unit}".rstrip()
    return value if key == "stored label" else f"{name} {reprlib.repr(value).strip(chr(39))}"


def legend_names(receivers: Sequence[tuple[Run, str]]) -> list[str]:
    """A name for each (run, label). A label that the user chose stands for its run's settings."""
    settings = [_settings(run, label) for run, label in receivers]
    keys = list(dict.fromkeys([*_WORDS, *(key for one in settings for key in one)]))
    keys = [key for key in keys if key not in _LAST_RESORTS and _differs(settings, key)]
    parts = []
    for (run, _), one in zip(receivers, settings, strict=True):
        shown = keys
        if one["label"] is not None:
            own = [other for (its, _), other in zip(receivers, settings, strict=True) if its is run]
            shown = ["label", *(key for key in keys if key != "label" and not _differs(own, key))]
        parts.append({key: one[key] for key in shown if one.get(key) is not None})
    for key in _LAST_RESORTS:
        for alike in [[i for i, other in enumerate(parts) if other == part] for part in parts]:
            for i in alike if _differs([settings[i] for i in alike], key) else ():
                parts[i] |= {} if settings[i].get(key) is None else {key: settings[i][key]}
    with blaming(receivers[0][0].source):
        names = [", ".join(in_words(*pair) for pair in part.items()) for part in parts]
    return [name or ("default" if len(names) > 1 else "") for name in names]


def _differs(settings: Sequence[Settings], key: str) -> bool:
    values = [one.get(key) for one in settings]
    return len({repr(x) for x in values if x is not None or key in _OPTIONAL}) > 1


def _settings(run: Run, label: str) -> Settings:
    """Those that hold along the whole curve."""
    with blaming(run.source):
        found = [
            _applying(one, config)
            for config in part_configs(run.config)
            for one in config.get("receivers", ())
            if one["label"] == label
        ] or [{"label": label}]
    steady = {key: x for key, x in found[0].items() if all(one.get(key) == x for one in found)}
    last = {"importance": run.importance, "file": Path(str(run.source)).name, "stored label": label}
    return {"label": None} | steady | last


def _applying(contender: Settings, config: Settings) -> Settings:
    """A link's settings, with None for those that do not apply or that follow from others."""
    channel = config.get("channel")
    channel = channel if isinstance(channel, dict) else {}
    found = link_settings(contender["receiver"], contender["frame"], channel)
    found["seed"] = config.get("seed")
    found["class"] = contender.get("own_code", {}).get("class", "").rpartition(" ")[0] or None
    found["label"] = None if _automatic(contender["label"], found) else contender["label"]
    ofdm, coded = found.setdefault("waveform", "oddm") == "ofdm", found.get("code") is not None
    found["subcarriers"] = found.get("data_rows") if ofdm else None
    if found.get("scheme") == "pce":
        found.setdefault("rows_per_codeword", 1)
    idle = ["doppler_bins"] if coded else ["scheme", "rows_per_codeword", "decoder", "iterations"]
    idle += ["delay_bins", "data_rows", "guard", "cyclic_prefix"] if ofdm else []
    idle += ["refine"] if found.get("detector") != "full-mmse" else []
    idle += ["pilot"] if found.get("csi") != "known" else []
    idle += ["data_rows"] if found.get("guard") == "cp" else []
    idle += ["cyclic_prefix"] if not found.get("cyclic_prefix") else []
    idle += ["code"] if found.get("code") == SCHEMES["sce"] and found["scheme"] == "sce" else []
    return found | {"code": found.get("code") or "uncoded"} | dict.fromkeys(idle)


def _automatic(label: str, settings: Settings) -> bool:
    """Whether `simulate` made the label: it names the detector, and nothing but settings."""
    known = {"uncoded", "swept"}
    for value in settings.values():
        known |= (
            {*str(value).split(), os.path.basename(str(value))} if isinstance(value, str) else set()
        )
    words = label.split()
    made = all(word in known or word[0] == "#" or "=" in word for word in words)
    return made and str(settings.get("detector")) in label and bool({*SCHEMES, "swept"} & {*words})
