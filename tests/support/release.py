"""What a release promises, as plain data. `pin_release.py` stores it, and tests compare it."""

import ast
import dataclasses
import importlib
import inspect
import itertools
import textwrap
from pathlib import Path

import numpy as np
import yaml
from gnuradio import oddm_pce as oddm

ROOT = Path(__file__).resolve().parents[2]
RELEASES = ROOT / "tests" / "release"
PACKAGE = "gnuradio.oddm_pce"

# Public although no package exports them: the manual names them, or the loopback script uses them.
NAMED = {
    "_files": ["check_writable", "writing"],
    "blocks.base": ["Block", "FrameBlock", "Stage"],
    "blocks.link": ["run_link"],
    "cli.main": ["exit_status", "main"],
    "cli.options": [
        *(f"add_{part}_options" for part in ("frame", "channel", "receiver")),
        *(f"{part}_settings" for part in ("frame", "channel", "receiver")),
        *(f"{part}_from" for part in ("frame", "channel", "receiver")),
    ],
    "cli.parser": ["Parser"],
    "cli.values": ["count", "decibels", "duration", "quantity", "snr_list", "speed"],
    "receiver.loop": ["SdfLoop"],
    "receiver.pictures": ["draw_constellation", "draw_delay_doppler"],
    "simulation.figures": ["figure_format", "save_figure"],
}
# What the manual tells a block's subclass to override or call.
HOOKS = {"_take", "_busy", "_reset", "_finish", "_emit", "_process"}

FILE = bytes(range(256)) + b"pinned"
SMALL_BURST = ["--code", "nr-128-1/2", "--delay-bins", "48", "--data-rows", "40"]
SMALL_RUN = ["--code", "nr-128-1/2", "--delay-bins", "8", "--data-rows", "5", "--channel", "epa"]
SMALL_RUN += ["--max-doppler-bins", "1.5", "--round-delay", "--jobs", "1", "--quiet"]
PLAIN_RUN = [*SMALL_RUN, "--snr", "4,8", "--frame-errors", "0", "--max-frames", "300"]
PLAIN_RUN += ["--compare", "detector=mrc-hard"]
IMPORTANCE_RUN = [*SMALL_RUN, "--snr", "8,12", "--importance"]
IMPORTANCE_RUN += ["--frame-errors", "0", "--max-frames", "150"]


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}".rstrip("."))


def public_names():
    """The public names of each module, by its path within the package."""
    source = Path(oddm.__file__).parent
    paths = (path.parent.relative_to(source) for path in source.rglob("__init__.py"))
    packages = {".".join(path.parts): module(".".join(path.parts)) for path in paths}
    names = {name: list(getattr(one, "__all__", ())) for name, one in packages.items()}
    for area in ("burst", "simulation", "analysis", "blocks"):
        names[""] += names[area]
    return {name: sorted(set(found)) for name, found in sorted((names | NAMED).items()) if found}


def arguments(function):
    """[name, kind, default] for each argument. Only a plain default is shown as it is."""

    def shown(default):
        if default is inspect.Parameter.empty:
            return "required"
        plain = isinstance(default, str | int | float | tuple | None)
        return repr(default) if plain else "optional"

    listed = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, shown(one.default)] for one in listed]


def members(kind):
    """The arguments of each public method of a class, and None for each attribute."""
    found = {}
    for base in reversed([one for one in kind.__mro__ if one.__module__.startswith(PACKAGE)]):
        if dataclasses.is_dataclass(base):
            found |= dict.fromkeys(field.name for field in dataclasses.fields(base))
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if stored and getattr(node.value, "id", None) == "self":
                found[node.attr] = None
        for name in vars(base):
            value = inspect.getattr_static(kind, name)
            called = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
            found[name] = arguments(getattr(kind, name)) if called else None
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in HOOKS}


def describe(value):
    if inspect.isclass(value):
        return {"arguments": arguments(value), "members": members(value)}
    if inspect.isfunction(value):
        return {"arguments": arguments(value)}
    if isinstance(value, dict | tuple | list):
        return {"choices": list(value)}
    return {}


def flags(command):
    """How many words each flag of a command takes, as argparse's nargs."""
    parser = module("cli.main").command_parser(command)
    return {flag: action.nargs for flag, action in parser.flags().items()}


def grc_blocks():
    """Each block's parameters with their default and options, and its ports."""
    described = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        described[block["id"]] = {
            "parameters": {
                one["id"]: {"default": one.get("default"), "options": one.get("options", [])}
                for one in block.get("parameters", [])
            },
            **{
                side: [port.get("id", port.get("dtype")) for port in block.get(side, [])]
                for side in ("inputs", "outputs")
            },
        }
    return described


def links():
    """The settings of a small link for every detector, scheme, guard and source of the channel."""
    receivers = [{"detector": name} for name in ("full-mmse", "window-mmse", "mrc", "mrc-hard")]
    receivers.append({"refine": False, "decoder": "sum-product"})
    schemes = [{"code": "nr-128-1/2"}, {"code": "nr-2048-1/2", "scheme": "sce"}]
    schemes.append({"code": None, "doppler_bins": 32})
    guards = [{"delay_bins": 24, "data_rows": 16}, {"delay_bins": 16, "guard": "cp"}]
    guards.append({"delay_bins": 32, "data_rows": 16, "pilot": True})
    for receiver, scheme, guard in itertools.product(receivers, schemes, guards):
        csi = "estimated" if guard.get("pilot") else "known"
        yield {
            "frame": {"modulation": "16qam"} | scheme | guard,
            "receiver": receiver | {"csi": csi},
        }


def error_counts(link, frames=16, snr_db=12):
    """Each frame's bit errors after the last pass."""
    frame = oddm.Frame(**link["frame"])
    receiver, transmitter = oddm.Receiver(frame, **link["receiver"]), oddm.Transmitter(frame)
    channel = oddm.Channel("eva", frame, doppler_bins=2, seed=5)
    counts = []
    for index in range(frames):
        bits = oddm.frame_bits(5, index, frame.info_bits)
        received = channel.apply(transmitter.transmit(bits), index, snr_db)
        known = link["receiver"]["csi"] == "known"
        told = (channel.paths(index), oddm.noise_variance(snr_db)) if known else ()
        counts.append(int(np.count_nonzero(receiver.receive(received, *told).bits != bits)))
    return counts
