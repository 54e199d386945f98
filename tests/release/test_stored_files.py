"""What users stored with a release still opens, whole."""

import json
import shutil

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main
from support import release

PINNED = sorted(path.parent for path in release.RELEASES.glob("*/names.json"))
RUNS = {"plain": release.PLAIN_RUN, "importance": release.IMPORTANCE_RUN}


@pytest.fixture(params=PINNED, ids=lambda path: path.name)
def folder(request, tmp_path, monkeypatch):
    """A copy of a release's files, as the working folder."""
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("pair.sigmf-meta", []),
        ("impaired.sigmf-meta", []),
        ("archive.sigmf", []),
        ("sound.wav", release.SMALL_BURST),
        ("raw.cs16", release.SMALL_BURST),
        ("default.cs8", []),
    ],
)
def test_a_recording_gives_its_file(folder, name, flags, capsys):
    assert main(["receive", f"recordings/{name}", "got", "--quiet", *flags]) == 0
    assert (folder / "got").read_bytes() == release.FILE
    assert capsys.readouterr().err == ""


def test_the_same_command_sends_the_same_samples(folder):
    (folder / "sent").write_bytes(release.FILE)
    assert main(["send", "sent", "new.cs8"]) == 0
    old, new = (np.fromfile(name, np.int8) for name in ("recordings/default.cs8", "new.cs8"))
    np.testing.assert_allclose(new, old, atol=1)


def paths_in(value, path=""):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from paths_in(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from paths_in(item, f"{path}/*")


def test_the_receive_report_keeps_its_fields(folder):
    assert main(["receive", "recordings/impaired.sigmf-meta", "got", "--json", "new.json"]) == 0
    old, new = (json.loads((folder / name).read_text()) for name in ("report.json", "new.json"))
    assert new["format"] == old["format"]
    assert set(paths_in(old)) <= set(paths_in(new))
    assert oddm.BurstFormat.from_settings(old["burst_format"]).frame.delay_bins == 48


@pytest.mark.parametrize("name", RUNS)
def test_a_finished_run_is_accepted_and_left_alone(folder, name, capsys):
    path = folder / "results" / f"{name}.json"
    before = path.read_bytes()
    assert main(["ber", *RUNS[name], "--out", path]) == 0
    assert path.read_bytes() == before
    assert "version" not in capsys.readouterr().err
    run = oddm.load_run(path)
    stored = [one["ber"][-1] for one in run.points if one["receiver"] == run.labels[0]]
    assert run.curve().ber.tolist() == stored
    for command, out in (("plot", "x.png"), ("export", "x.csv"), ("replay", "x.npz")):
        assert main([command, path, "--out", out]) == 0
        assert (folder / out).stat().st_size


@pytest.mark.parametrize("name", RUNS)
def test_an_unfinished_run_goes_on_to_the_same_result(folder, name):
    path = folder / "results" / f"{name}-unfinished.json"
    assert not oddm.load_run(path).complete
    assert main(["ber", *RUNS[name], "--out", path]) == 0
    resumed, whole = oddm.load_run(path), oddm.load_run(f"results/{name}.json")
    assert resumed.complete
    for label in whole.labels:
        assert resumed.curve(label).frames.tolist() == whole.curve(label).frames.tolist()
        # Rounding decides a marginal frame, and with importance sampling the later draws too.
        close = 0.05 if name == "plain" else 0.5
        np.testing.assert_allclose(resumed.curve(label).ber, whole.curve(label).ber, rtol=close)
