import json

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.simulation import trial
from gnuradio.oddm_pce.simulation.driver import Driver
from scipy.io import loadmat
from support.small_link import SMALL_FRAME, SMALL_PROFILE, small_link

QUICK = {"frame_errors": None, "max_frames": 8, "jobs": 1}
DOPPLERS = {"channel.doppler_bins": [6, 0]}


def rates(run):
    return [
        {k: x for k, x in p.items() if k not in ("sweep_value", "receiver")} for p in run.points
    ]


def link(frame=(), channel=(), **receiver):
    made = oddm.Frame(**SMALL_FRAME | dict(frame))
    return oddm.Receiver(made, **receiver), oddm.Channel(SMALL_PROFILE, made, **dict(channel))


@pytest.mark.parametrize(
    ("setting", "value", "alone"),
    [
        ("speed_kmh", 900, {"channel": {"speed_kmh": 900}}),
        ("antennas", 2, {"channel": {"antennas": 2}}),
        ("delay_bins", 12, {"frame": {"delay_bins": 12}}),
        ("rows_per_codeword", 1, {"frame": {"rows_per_codeword": 1}}),
        ("iterations", 2, {"iterations": 2}),
    ],
)
def test_a_swept_point_is_the_run_with_that_setting(setting, value, alone):
    swept = oddm.simulate(*link(), 2, sweep={setting: [value]}, **QUICK)
    assert rates(swept.at(value)) == rates(oddm.simulate(*link(**alone), 2, **QUICK))


def test_a_sweep_resumes_and_is_refused_with_other_values(tmp_path, monkeypatch):
    def run(name, sweep=DOPPLERS):
        return oddm.simulate(*small_link(), [1, 4], sweep=sweep, out=tmp_path / name, **QUICK)

    whole, wait = run("whole.json"), Driver.wait
    drivers = []

    def interrupted(self):
        drivers.append(self)
        if self is not drivers[0]:
            raise KeyboardInterrupt
        return wait(self)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Driver, "wait", interrupted)
        run("cut.json")
    cut = oddm.load_run(tmp_path / "cut.json")
    np.testing.assert_array_equal(cut.along(snr_db=4).frames, [8, np.nan])
    assert not cut.complete
    assert run("cut.json").document == whole.document
    assert whole.document["format"] == 2
    for other in (None, {"channel.doppler_bins": [0, 5]}):
        with pytest.raises(ValueError, match=r"made with a sweep of .* over \[0, 6\]"):
            run("cut.json", other)
    assert json.loads((tmp_path / "cut.json").read_text()) == whole.document


def test_frames_of_another_size_meet_the_same_paths():
    (short, channel), (long, _) = small_link(), link({"delay_bins": 16, "data_rows": 10})
    run = oddm.simulate([short, long], channel, 3, **QUICK)
    one, other = (x.taps for x in oddm.replay(oddm.Run(run.document), 5).receptions)
    np.testing.assert_allclose(other.dopplers, one.dopplers)
    np.testing.assert_allclose(other.weights, one.weights)
    assert run.document["format"] == 1


def test_receivers_on_other_channels_are_importance_sampled_apart():
    (receiver, one), (_, two) = small_link(), small_link(antennas=2)
    options = {"importance": True, "frame_errors": None, "max_frames": 64, "jobs": 1}
    with pytest.warns(UserWarning, match="effective sample size"):
        both, alone = (oddm.simulate(receiver, x, 3, **options) for x in ([one, two], two))
    assert both.labels == ["pce full-mmse antennas=1", "pce full-mmse antennas=2"]
    assert np.array_equal(oddm.Run(both.document).frame_counts(1), alone.frame_counts())


def test_two_channels_of_your_own_get_two_labels():
    receiver, _ = small_link()
    channels = [oddm.Channel(oddm.Paths([1], [delay], [0]), receiver.frame) for delay in (0, 1)]
    first, second = oddm.simulate(receiver, channels, 3, **QUICK).labels
    assert first != second


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize("importance", [False, True])
def test_the_nmse_of_an_estimate_that_is_a_tenth_too_large(importance, tmp_path):
    class Biased(oddm.Receiver):
        needs_channel = False

        def receive(self, received, *_):
            found = sent.pop(0).taps()
            taps = oddm.TapResponse(found.delays, found.dopplers, 1.1 * found.weights)
            return oddm.Receiver(self.frame).receive(received, taps, 0.1)

    class Watched(oddm.Channel):
        def apply(self, samples, index, snr_db, paths):
            sent.append(paths)
            return super().apply(samples, index, snr_db, paths)

    sent, frame = [], oddm.Frame(**SMALL_FRAME)
    options = QUICK | {"importance": importance, "max_frames": 64, "out": tmp_path / "run.json"}
    for _ in ("run", "read back"):
        run = oddm.simulate(Biased(frame), Watched(SMALL_PROFILE, frame), 9, **options)
        assert run.curve().nmse_db == pytest.approx(-20, abs=0.01)


def test_pilots_and_prefixes_are_charged_in_new_fields():
    receiver, channel = link({"cyclic_prefix": 256})
    curve = oddm.simulate(receiver, channel, 40, **QUICK).curve()
    # The prefix repeats half of the 8 x 64 grid, which holds 320 bits in 320 symbols.
    assert curve.ebn0_db == 40
    assert curve.charged_ebn0_db == pytest.approx(40 + 10 * np.log10(1.5))
    assert curve.goodput == pytest.approx(320 / 768)


def test_an_older_file_is_charged_when_it_is_drawn():
    run = oddm.simulate(*link({"cyclic_prefix": 256}), 0, **QUICK)
    older = [{k: x for k, x in one.items() if "charged" not in k} for one in run.points]
    (axes,) = oddm.plot_runs(oddm.Run(run.document | {"points": older}), charged=True).axes
    assert axes.lines[0].get_xdata()[0] == pytest.approx(10 * np.log10(1.5))


def test_batches_do_not_change_the_counts(monkeypatch):
    experiment = oddm.simulate(*small_link(), 1, **QUICK).experiment
    task = trial.Task(experiment, 1.0, range(3, 9))
    batched = trial.run_task(task).counts
    monkeypatch.setattr(trial, "BATCH_SAMPLES", 1)
    assert batched[..., trial.BIT_ERRORS].any()
    assert np.array_equal(trial.run_task(task).counts, batched)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"sped_kmh": [1]}, "did you mean 'speed_kmh'"),
        ({"doppler_bins": [1]}, "channel.doppler_bins or frame.doppler_bins"),
        ({"antennas": [1, 99]}, "at antennas 99"),
        ({"seed": range(10**9)}, "from 1 to 200"),
        ({"seed": [2**53 + 1]}, "a value of seed"),
        ({"seed": [1], "passes": [1]}, "one setting"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_frame(sweep, message):
    with pytest.raises(ValueError, match=message):
        oddm.simulate(*small_link(), 3, sweep=sweep, jobs=1)


def test_a_sweep_that_changes_nothing_says_so():
    with pytest.warns(UserWarning, match="carrier_hz changes nothing"):
        oddm.simulate(*small_link(), 3, sweep={"carrier_hz": [1e9, 2e9]}, **QUICK)


def drawn(runs, **options):
    (axes,) = oddm.plot_runs(runs, **options).axes
    return axes, dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))


def test_a_plot_puts_the_swept_setting_on_the_axis(tmp_path):
    (receiver, channel), (mrc, _) = small_link(), small_link(detector="mrc")
    run = oddm.simulate([receiver, mrc], channel, [-6, 1], sweep=DOPPLERS, **QUICK)
    axes, lines = drawn(run, metric="fer", snr_db=1, passes=[3], out=tmp_path / "a.eps")
    assert (axes.get_xlabel(), list(lines)) == ("Largest Doppler (bins)", ["full MMSE", "MRC"])
    assert lines["MRC"].get_xydata().tolist() == [[x, run.at(x).curve(1).fer[1]] for x in (0, 6)]
    assert (tmp_path / "a.eps").read_bytes().startswith(b"%!PS")
    axes, lines = drawn(run, at_ber=0.25, passes=[3], intervals=False)
    needed = [run.at(x).snr_at(0.25, 1).value for x in (0, 6)]
    assert list(lines["MRC"].get_ydata()) == pytest.approx(needed)
    assert not axes.collections
    assert "MRC, largest Doppler 6 bins, pass 1" in drawn(run, against="snr")[1]


def test_legends_name_only_what_differs():
    uncoded = {"code": None, "doppler_bins": 8}
    runs = [
        oddm.simulate(*link(uncoded, {"speed_kmh": speed}, detector=one, passes=1), 0, **QUICK)
        for speed, one in [(50, "full-mmse"), (500, "mrc")]
    ]
    assert list(drawn(runs)[1]) == ["full MMSE, 50 km/h", "MRC, 500 km/h"]


@pytest.mark.parametrize(("name", "load"), [("a.npz", np.load), ("a.mat", loadmat)])
def test_exported_frames_follow_the_documented_equation(tmp_path, name, load):
    frame = oddm.Frame(**SMALL_FRAME)
    run = oddm.simulate(oddm.Receiver(frame), oddm.Channel("epa", frame, antennas=2), 60, **QUICK)
    oddm.export_frames(run, tmp_path / name, 3)
    saved, time = load(tmp_path / name), np.arange(frame.samples)
    gains = saved["tap_weights"][2] @ np.exp(2j * np.pi * np.outer(saved["tap_dopplers"][2], time))
    padded = np.pad(saved["sent"][2], 32)
    delayed = np.array([padded[32 + time - delay] for delay in saved["tap_delays"][2]])
    noise = saved["received"][2] - (gains * delayed).sum(axis=1)
    assert np.mean(abs(noise) ** 2) == pytest.approx(saved["noise_variance"].item(), rel=0.15)
    again = oddm.replay(run, 2)
    assert np.array_equal(saved["received"][2], again.received[0])
    assert np.array_equal(saved["bits"][2], again.bits[0])
