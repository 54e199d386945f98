"""`receive` on wide captures, several antennas and audio."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from scipy import signal
from scipy.io import wavfile
from support.captures import SMALL, mixed, noise, room, sound_card

DATA = bytes(range(256)) * 3


@pytest.fixture(autouse=True)
def sent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)
    oddm.send_file("in", "tx.cf32", format=SMALL)
    return np.fromfile("tx.cf32", np.complex64)


def receive(name, **options):
    reports = []
    result = oddm.receive_file(name, "out", on_burst=reports.append, **options)
    assert result.ok, result
    assert Path("out").read_bytes() == DATA
    assert result.bursts_found == result.bursts_decoded
    return result, reports


@pytest.mark.parametrize(
    ("up", "offset", "late"),
    [(1, 8e5, 0), (1, -6e5, 45_000), (2, 1e6, 30_000), (4, -5.3e6, 99_000)],
)
def test_the_signal_is_found_and_no_burst_is_lost(sent, up, offset, late):
    wide = mixed(signal.resample_poly(np.pad(sent, (late, 0)), up, 1), offset / (3.96e6 * up))
    (wide + noise(len(wide), 0.05) + 2).astype(np.complex64).tofile("rx.cf32")
    result, reports = receive("rx.cf32", format=SMALL, sample_rate=3.96e6 * up)
    assert result.offset_hz + reports[0]["cfo_hz"] == pytest.approx(offset, abs=500)
    assert reports[0]["start"] == pytest.approx(late * up, abs=3 * up)
    assert any("kHz from the centre" in note for note in result.notes)


def test_the_signal_is_found_beside_stronger_ones(sent):
    wide = mixed(signal.resample_poly(np.pad(sent, 9000), 4, 1), 3 / 15.84)
    other = signal.lfilter(
        signal.firwin(401, 1 / 8, window=("kaiser", 9)), 1, noise(len(wide), 200)
    )
    wide += mixed(other, -0.1 / 15.84) + mixed(np.full(len(wide), 30), -0.3)
    (wide + noise(len(wide), 0.03, 1)).tofile("rx.cf32")
    result, _ = receive("rx.cf32", format=SMALL, sample_rate=15.84e6)
    assert result.offset_hz == pytest.approx(3e6, abs=1e3)


def test_an_offset_that_is_given_is_kept():
    oddm.send_file("in", "rx.sigmf", format=SMALL, sample_rate=10e6, offset_hz=-3e6)
    assert not oddm.receive_file("rx.sigmf", "out", offset_hz=3e6).bursts_found
    assert receive("rx.sigmf", offset_hz=-3e6)[0].notes == []


def test_noise_gives_no_offset():
    noise(200_000, 0.1).tofile("rx.cf32")
    result = oddm.receive_file("rx.cf32", "out", format=SMALL, sample_rate=8e6)
    assert (result.bursts_found, result.offset_hz) == (0, 0)


def test_every_channel_of_a_sigmf_file_is_an_antenna(sent):
    shifted = mixed(sent, 0.2)
    rows = [noise(len(sent), 0.3, seed) + gain * shifted for seed, gain in enumerate([0, 2, 2j])]
    np.transpose(rows).astype(np.complex64).copy().tofile("rx.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:num_channels": 3, "core:version": "1.2.0"}
    Path("rx.sigmf-meta").write_text(json.dumps({"global": fields}))
    _, reports = receive("rx.sigmf-meta", format=SMALL)
    assert {1, 2} <= set(reports[0]["antennas"])


@pytest.mark.parametrize("gains", [[1], [1, 1], [0, 1]], ids=["mono", "same", "silent"])
def test_a_cable(gains):
    oddm.send_file("in", "tx.wav", audio="cable")
    rate, samples = wavfile.read("tx.wav")
    assert (rate, samples.ndim) == (48_000, 1)
    heard = signal.resample_poly(sound_card(samples / 65536, -950, 0.005), 147, 160)
    wavfile.write("rx.wav", 44_100, (np.outer(heard, gains) * 32767).astype(np.int16))
    _, reports = receive("rx.wav", audio="cable")
    assert reports[0]["clock_ppm"] == pytest.approx(-950, abs=5)


def test_a_room_with_50_ms_of_echo():
    oddm.send_file("in", "tx.wav", audio="room")
    wavfile.write("rx.wav", 48_000, sound_card(room(wavfile.read("tx.wav")[1] / 32768), 730, 0.05))
    receive("rx.wav", audio="room")


def test_audio_mistakes_are_named():
    oddm.send_file("in", "tx.sigmf-meta", format=SMALL, audio_carrier_hz=6000)
    with pytest.raises(ValueError, match="--audio-carrier"):
        oddm.receive_file("tx.sigmf-meta", "out")
    with pytest.raises(ValueError, match="for audio, use"):
        oddm.send_file("in", "audio.cf32", audio="cable")
    receive("tx.sigmf-meta", audio_carrier_hz=6000)


@pytest.mark.parametrize("name", ["tx.raw", "tx.wav"])
def test_a_datatype_does_not_make_mono_audio_stereo(name):
    options = {"format": SMALL, "audio": "cable", "datatype": "cs16"}
    oddm.send_file("in", name, **options)
    receive(name, **options)
