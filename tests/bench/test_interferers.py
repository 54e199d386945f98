"""What `impair` adds is measured in its output."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.bench import interferers
from gnuradio.oddm_pce.cli.main import main
from support.recordings import random_file, read_all

RATE = oddm.BurstFormat().sample_rate


@pytest.fixture
def sent(here):
    random_file("f", 100)
    oddm.send_file("f", "tx.sigmf-meta")
    return read_all("tx.sigmf-meta")


def status(*flags):
    try:
        return main(["impair", "tx.sigmf-meta", "rx.cf32", "--channel=awgn", "--force", *flags])
    except SystemExit as stop:
        return stop.code


def added(sent, *specs):
    """In units of the burst's rms amplitude."""
    assert status(*(f"--interferer={spec}" for spec in specs)) == 0
    return (read_all("rx.cf32") - sent) / np.std(sent[: oddm.BurstFormat().samples])


def level_db(samples, hertz):
    turned = samples * np.exp(-2j * np.pi * hertz / RATE * np.arange(len(samples)))
    return 20 * np.log10(abs(turned.mean()))


def test_each_interferer_has_its_own_level_and_frequency(sent):
    both = added(sent, "carrier,level=20,frequency=-400k", "carrier, level=3dB, frequency=1MHz")
    assert level_db(both, -400e3) == pytest.approx(20, abs=0.1)
    assert level_db(both, 1e6) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("held", [1 << 23, 100])
def test_a_recording_is_resampled_shifted_and_looped(sent, monkeypatch, held):
    monkeypatch.setattr(interferers, "_HELD_SAMPLES", held)
    time = np.arange(5000) / 1e6
    (0.01 * np.exp(2j * np.pi * 100e3 * time) * (time < 1e-3)).astype("c8").tofile("a,b.cf32")
    other = added(sent, "a,b.cf32,level=10,frequency=500k,sample-rate=1M")
    on = abs(other) > 1
    assert on.mean() == pytest.approx(0.2, abs=0.03)
    assert 20 * np.log10(np.median(abs(other[on]))) == pytest.approx(10, abs=0.2)
    turn = np.angle(np.vdot(other[:-1], other[1:]))
    assert turn * RATE / (2 * np.pi) == pytest.approx(600e3, abs=100)


def test_what_is_shifted_out_of_the_band_does_not_fold_back(sent):
    time = np.arange(40_000) / 2e6
    np.exp(2j * np.pi * np.outer([-800e3, 800e3], time)).sum(0).astype("c8").tofile("two.cf32")
    other = added(sent, "two.cf32,frequency=1.8M,sample-rate=2M")
    folded = abs(np.fft.fft(other))[np.fft.fftfreq(len(other)) < 0]
    assert np.sum(folded**2) < 1e-3 * len(other) ** 2


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("hoper", "did you mean 'hopper'"),
        ("fm,levl=3", "did you mean 'level'"),
        ("fm,level=3,level=4", "twice"),
        ("fm,duty=200%", "duty is 2"),
        ("fm,frequency=5M", "samples hold only"),
        ("tx.sigmf-meta,frequency=5M", "wholly outside"),
        ("tx.sigmf-meta,width=5k", "a setting of tx.sigmf-meta"),
        ("zeros.cf32,sample-rate=1M", "empty or silent"),
        ("rx.cf32", "named twice"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_overwritten(sent, capsys, spec, message):
    np.zeros(99, "c8").tofile("zeros.cf32")
    np.ones(9, "c8").tofile("rx.cf32")
    assert status("--interferer", spec) == 2
    assert message in capsys.readouterr().err
    assert len(read_all("rx.cf32")) == 9
