"""Programs and flowgraphs written against a release still work."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from support import release
from support.flowgraphs import listen, messages, run
from support.grc import imported

PINNED = sorted(path.parent for path in release.RELEASES.glob("*/names.json"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module", params=PINNED, ids=lambda path: path.name)
def pinned(request):
    return request.param


def stored(pinned, name):
    return json.loads((pinned / f"{name}.json").read_text())


def broken_calls(old, new):
    """The ways in which a call that suited the `old` arguments could fail or change."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind == "VAR_KEYWORD":
            continue  # it passed keywords on to another pinned name
        if name not in now:
            yield f"{name} is gone"
        elif kind in BY_POSITION and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"the default of {name} was {default}"
    before = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in before and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new and has no default"


def breaks(old, new):
    yield from broken_calls(old.get("arguments", []), new.get("arguments", []))
    yield from (f"{one} is gone" for one in old.get("choices", []) if one not in new["choices"])
    for name, arguments in old.get("members", {}).items():
        if name not in new["members"]:
            yield f"{name} is gone"
        elif arguments is not None:
            yield from (f"{name}: {x}" for x in broken_calls(arguments, new["members"][name] or []))


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, new=0, *, c=2: 0, []),
        (lambda a, new=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, b=1, *, c=3: 0, ["the default of c was 2"]),
        (lambda a, b=1, *, d: 0, ["c is gone", "d is new and has no default"]),
    ],
)
def test_the_comparison_sees_a_break(changed, expected):
    old = release.describe(lambda a, b=1, *, c=2: 0)
    assert list(breaks(old, release.describe(changed))) == expected


def test_every_name_takes_its_old_arguments(pinned):
    names, found = stored(pinned, "names"), []
    for key, old in names.items():
        path, name = key.split(":")
        new = release.describe(getattr(release.module(path), name))
        found += [f"{key}: {x}" for x in breaks(names[old] if isinstance(old, str) else old, new)]
    assert found == []


def test_every_flag_remains(pinned):
    for command, flags in stored(pinned, "flags").items():
        assert flags.items() <= release.flags(command).items(), command


def test_every_block_keeps_its_parameters_and_ports(pinned):
    blocks = release.grc_blocks()
    for key, old in stored(pinned, "blocks").items():
        for name, parameter in old["parameters"].items():
            now = blocks[key]["parameters"][name]
            assert now["default"] == parameter["default"], (key, name)
            assert set(parameter["options"]) <= set(now["options"]), (key, name)
        for side in ("inputs", "outputs"):
            assert blocks[key][side][: len(old[side])] == old[side], key


PINNED_TARGET = "AVX2" if "AVX2" in oddm.simd_targets() else oddm.simd_targets()[0]


@pytest.mark.parametrize("simd_target", [PINNED_TARGET], indirect=True)
def test_the_same_seeds_give_the_same_errors(pinned, simd_target):
    """Rounding differs between compilers and SIMD targets, and decides a failed word's bits.

    So a link is held to the nearer of the release's own builds with GCC 12 and 14, both on AVX2.
    The channel estimator may improve, so its links may make fewer errors, down to half.
    """
    equal, gcc14 = [], stored(pinned, "counts_gcc14")  # only the links that differ
    for link, counts in stored(pinned, "counts").items():
        new = np.array(release.error_counts(json.loads(link)))
        builds = np.array([counts, gcc14.get(link, counts)])
        old = builds[abs(builds - new).sum(axis=1).argmin()]
        improves = '"estimated"' in link
        spoiled, cured = (old == 0) & (new > 0), (old > 0) & (new == 0)
        assert np.count_nonzero(spoiled if improves else spoiled | cured) <= 1, link
        least = (0.5 if improves else 0.97) * old.sum() - 10
        assert least <= new.sum() <= 1.03 * old.sum() + 10, link
        if not improves:
            equal.append(np.array_equal(old, new))
    assert np.mean(equal) >= 0.75


@pytest.fixture(scope="module")
def compiled(pinned, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grcc")
    environment = os.environ | {"GRC_BLOCKS_PATH": str(release.ROOT / "grc")}
    flowgraphs = sorted((pinned / "examples").glob("*.grc"))
    done = subprocess.run(
        ["grcc", "-o", folder, *flowgraphs], env=environment, capture_output=True, text=True
    )
    assert len(list(folder.glob("*.py"))) == len(flowgraphs), done.stdout + done.stderr
    return lambda name, **given: getattr(imported(folder / f"{name}.py"), name)(**given)


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("pce_sdf_loopback_flowgraph", "frames"),
        ("pulse_shaped_loopback", "frames"),
        ("ldpc_only", "words"),
    ],
)
def test_the_loopback_flowgraphs_run(compiled, name, length):
    flowgraph = compiled(name, snr_db=25, **{length: 2})
    run(flowgraph)
    assert (flowgraph.counter.frames, flowgraph.counter.bit_errors) == (2, 0)


def test_the_burst_flowgraphs_run(compiled, tmp_path):
    sender = compiled("burst_to_file", path=str(tmp_path / "air"), packets=2)
    run(sender)
    reader = compiled("burst_from_file", path=str(tmp_path / "air"))
    packets = listen(reader, reader.receiver, "pdus")
    run(reader)
    assert [list(payload) for _, payload in messages(packets)] == [sender.text] * 2


def test_the_loopback_script_runs(pinned, tmp_path):
    script = pinned / "examples" / "pce_sdf_loopback.py"
    flags = ["--frames", "2", "--snr", "25", "--samples", "run", "--plot", "run.png"]
    done = subprocess.run(
        [sys.executable, script, *flags], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert f"(0 of {2 * oddm.Frame().info_bits} bits)" in done.stdout
    assert len(list(tmp_path.iterdir())) == 3
