import contextlib
import copy
import csv
import json
import shutil
import warnings

import matplotlib
import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main
from gnuradio.oddm_pce.simulation import Run, export_run, load_run, plot_runs, replay, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat
from support.small_link import small_link

SETTINGS = {"snr_db": [2, 4], "frame_errors": 5, "jobs": 1}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "run.json"
    simulate(*small_link(), **SETTINGS, out=path)
    return path


@pytest.fixture
def stored(original, tmp_path):
    return tmp_path / shutil.copy(original, tmp_path)


def test_holds_the_fixed_keys_the_seed_and_the_version(stored):
    document = json.loads(stored.read_text())
    assert (document["format"], document["version"]) == (1, oddm.__version__)
    assert (document["config"]["seed"], document["complete"]) == (1, True)
    assert [point["snr_db"] for point in document["points"]] == [2, 4]
    for point in document["points"]:
        assert len(point["ber"]) == len(point["fer"]) == 3
        assert point["fer"][-1] == 5 / point["frames"]


def test_a_finished_run_is_returned_untouched(stored):
    before = stored.stat().st_ino
    assert simulate(*small_link(), **SETTINGS, out=stored).points == load_run(stored).points
    assert stored.stat().st_ino == before


@pytest.mark.parametrize(
    ("link", "changes", "message"),
    [
        ({"seed": 2}, {}, "seed 1, not 2"),
        ({"detector": "mrc"}, {"extend": True}, "detector 'full-mmse', not 'mrc'"),
        ({"antennas": 2}, {}, "antennas 1, not 2"),
        ({}, {"snr_db": [2, 5]}, r"snr_db \[2.0, 4.0\], not \[2.0, 5.0\]"),
        ({}, {"importance": True}, "importance False, not True"),
        ({}, {"frame_errors": 9}, "--extend"),
        ({}, {"frame_errors": 3, "extend": True}, "frame_errors 5, more than 3"),
    ],
)
def test_other_settings_are_refused_and_the_file_kept(stored, link, changes, message):
    before = stored.read_bytes()
    with pytest.raises(ValueError, match=message):
        simulate(*small_link(**link), **SETTINGS | changes, out=stored)
    assert stored.read_bytes() == before


def test_extending_gives_the_file_of_a_fresh_run(stored, tmp_path):
    further = SETTINGS | {"frame_errors": 9}
    simulate(*small_link(), **further, out=stored, extend=True)
    simulate(*small_link(), **further, out=tmp_path / "fresh.json")
    assert stored.read_bytes() == (tmp_path / "fresh.json").read_bytes()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:300], "cut short"),
        (lambda text: "[" * 100_000, "not a JSON results file"),
        (lambda text: '{"thesis": 1}', "not a results file"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer"),
        (lambda text: text.replace('"sums"', '"sum"'), "'sums' is missing"),
    ],
)
def test_a_foreign_or_damaged_file_is_never_overwritten(stored, edit, message):
    text = edit(stored.read_text())
    stored.write_text(text)
    with pytest.raises(ValueError, match=message):
        simulate(*small_link(), **SETTINGS, out=stored)
    assert stored.read_text() == text


def edited(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def test_a_finished_run_of_another_version_keeps_that_version(stored):
    edited(stored, lambda document: document.update(version="0.0.1"))
    run = simulate(*small_link(), **SETTINGS, out=stored)
    assert (run.document["version"], run.warnings) == ("0.0.1", [])


def test_going_on_from_another_version_warns_once_and_records_both(stored):
    edited(stored, lambda document: document.update(version="0.0.1"))
    with pytest.warns(UserWarning, match=f"versions 0.0.1 and {oddm.__version__}") as said:
        simulate(*small_link(), **SETTINGS | {"frame_errors": 9}, out=stored, extend=True)
    run = load_run(stored)
    assert len(said) == len(run.warnings) == 1
    assert (run.document["earlier_versions"], run.document["version"]) == (
        ["0.0.1"],
        oddm.__version__,
    )


@pytest.mark.parametrize(
    ("part", "key", "other"),
    [
        ("receiver", "refine", {"refine": False}),
        ("receiver", "iterations", {"iterations": 7}),
        ("frame", "cyclic_prefix", None),
        ("frame", "pilot", None),
        ("channel", "antennas", {"antennas": 2}),
    ],
)
def test_a_setting_that_a_file_lacks_takes_its_default(stored, part, key, other):
    def drop(document):
        config = document["config"]
        del (config if part == "channel" else config["receivers"][0])[part][key]

    edited(stored, drop)
    assert simulate(*small_link(), **SETTINGS, out=stored).points == load_run(stored).points
    if other:
        with pytest.raises(ValueError, match=f"made with {key}"):
            simulate(*small_link(**other), **SETTINGS, out=stored)


def test_replay_writes_the_format_that_the_name_says(stored, tmp_path):
    for name in ("frame.npz", "frame.MAT"):
        assert main(["replay", stored, "--out", tmp_path / name]) == 0
    matlab = loadmat(tmp_path / "frame.MAT", squeeze_me=True, appendmat=False)
    for name, array in np.load(tmp_path / "frame.npz").items():
        assert np.array_equal(matlab[name], array), name
    assert main(["replay", stored, "--out", tmp_path / "frame.csv"]) == 2
    assert not (tmp_path / "frame.csv").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reads_a_file_saved_by_an_editor(stored, original, encoding):
    text = json.dumps(json.loads(stored.read_text()), indent="\t", sort_keys=True)
    stored.write_text(text, encoding, newline="\r\n")
    assert simulate(*small_link(), **SETTINGS, out=stored).points == load_run(original).points


def _places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value[:1])
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from _places(item, (*path, key))


@settings(max_examples=150)
@given(data=st.data(), junk=st.sampled_from([None, -1, 1e300, 10**30, "x", [], {}, [[1]], True]))
def test_any_damaged_value_is_read_or_refused_plainly(original, data, junk):
    document = json.loads(original.read_text())
    *parents, key = data.draw(st.sampled_from(list(_places(document))))
    holder = document
    for parent in parents:
        holder = holder[parent]
    holder[key] = junk
    damaged = original.with_name("damaged.json")
    damaged.write_text(json.dumps(document))
    for use in (
        lambda: export_run(damaged, damaged.with_suffix(".csv"), force=True),
        lambda: replay(damaged, 0, 2),
        lambda: simulate(*small_link(), **SETTINGS, out=damaged),
    ):
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter("ignore")
            use()
    assert json.loads(damaged.read_text()) in (document, json.loads(original.read_text()))


def relabelled(path, label):
    document = copy.deepcopy(load_run(path).document)
    for point in document["points"]:
        point["receiver"] = label
    return Run(document)


def test_exports_hold_the_points_and_keep_labels_as_text(stored, tmp_path):
    run = relabelled(stored, '=HYPERLINK("x"), y')
    ber = [point["ber"][after_pass] for after_pass in range(3) for point in run.points]
    export_run(run, tmp_path / "run.CSV")
    with open(tmp_path / "run.CSV", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["ber"]) for row in rows] == pytest.approx(ber)
    assert [(row["pass"], row["snr_db"]) for row in rows[1:3]] == [("1", "4"), ("2", "2")]
    assert rows[0]["receiver"] == '\'=HYPERLINK("x"), y'
    export_run(run, tmp_path / "run.mat")
    variables = loadmat(tmp_path / "run.mat", squeeze_me=True)
    assert variables["ber"].tolist() == ber
    assert json.loads(variables["config"]) == run.config
    with pytest.raises(FileExistsError):
        export_run(run, tmp_path / "run.mat")


def test_a_plot_shows_the_points_and_what_tells_runs_apart(stored):
    other = simulate(*small_link(antennas=2), [-2, 40], frame_errors=5, max_frames=20, jobs=1)
    (axes,) = plot_runs([stored, other], metric="fer").axes
    lines = {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    assert list(lines) == [f"{a}, pass {p}" for a in ("1 antenna", "2 antennas") for p in (1, 3)]
    curve = load_run(stored).curve(0, 1)
    assert np.array_equal(lines["1 antenna, pass 1"].get_ydata(), curve.fer)
    bars = np.array(axes.containers[0].lines[2][0].get_segments())[:, :, 1]
    assert bars == pytest.approx(np.transpose([curve.fer_low, curve.fer_high]))
    assert list(lines["2 antennas, pass 3"].get_xdata()) == [-2]


def test_a_label_is_drawn_as_text(stored, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_runs(relabelled(stored, r"_costs $\nonsense$"), tmp_path / "run.svg", passes=[2])
    assert r"_costs $\nonsense$, pass 2</text>" in (tmp_path / "run.svg").read_text()
