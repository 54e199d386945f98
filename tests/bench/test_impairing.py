"""Each impairment is measured in the output, against its definition."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.recordings import reader
from support.recordings import random_file, read_all, write_pair

FORMAT = oddm.BurstFormat()
RATE, LENGTH = FORMAT.sample_rate, FORMAT.samples


@pytest.fixture
def sent(here):
    random_file("f", 2 * FORMAT.capacity)
    oddm.send_file("f", "tx.sigmf-meta")
    return read_all("tx.sigmf-meta")


@pytest.fixture
def tone(here):
    samples = (0.5 * np.exp(2j * np.pi * 0.125 * np.arange(200_000))).astype(np.complex64)
    samples.tofile("tone.cf32")
    return samples


def impaired(source, channel="awgn", **options):
    oddm.impair_recording(source, "rx.sigmf-meta", channel=channel, force=True, **options)
    return read_all("rx.sigmf-meta")


def annotations():
    with open("rx.sigmf-meta") as file:
        found = json.load(file)["annotations"]
    return [(a["core:sample_start"], a["core:sample_count"]) for a in found]


def es_over_n0_db(clean, noisy):
    """After the matched filter. Symbols with data are the three quarters that are not empty."""
    signal, noise = (FORMAT.pulse.match(x[:LENGTH]) for x in (clean, noisy - clean))
    rows = signal[1000 : 1000 + 132 * 300].reshape(300, 132)
    energy = np.median(np.sort(np.mean(np.abs(rows) ** 2, axis=0))[31:-1])
    return 10 * np.log10(energy / np.mean(np.abs(noise) ** 2))


def test_snr_is_es_over_n0(sent):
    assert es_over_n0_db(sent, impaired("tx.sigmf-meta", snr_db=7)) == pytest.approx(7, abs=0.1)


def test_snr_is_measured_where_the_recording_does_not_state_its_level(sent):
    np.concatenate([np.zeros(100_000, np.complex64), sent / 50]).tofile("weak.cf32")
    noisy = impaired("weak.cf32", snr_db=7)[100_000:]
    assert es_over_n0_db(sent / 50, noisy) == pytest.approx(7, abs=0.1)


def test_snr_survives_another_rate_and_a_gain(sent):
    options = {"channel": "awgn", "out_sample_rate": 10e6}
    oddm.impair_recording("tx.sigmf-meta", "fast.sigmf", gain_db=-40, **options)
    oddm.impair_recording("fast.sigmf", "noisy.sigmf", snr_db=7, **options)
    noisy = impaired("noisy.sigmf", out_sample_rate=RATE, gain_db=40)[: len(sent)]
    assert es_over_n0_db(sent, noisy) == pytest.approx(7, abs=0.1)


def test_the_channel_is_that_of_the_array_api(sent):
    paths = oddm.Paths([0.8, 0.6j], [0, 3.3], [1e-4, -2e-4])
    expected = oddm.Paths(paths.gains, 2 * paths.delays, paths.dopplers / 2).apply(sent)
    assert np.abs(impaired("tx.sigmf-meta", paths) - expected).max() < 1e-4


def test_carrier_offset_and_clock_error(tone):
    result = impaired("tone.cf32", cfo_hz=-40e3, clock_ppm=35)
    assert len(result) == 200_007
    cycles = 0.125 / (1 + 35e-6) - 40e3 / RATE
    expected = 0.5 * np.exp(2j * np.pi * cycles * np.arange(len(result)))
    assert np.abs(result - expected)[500:-500].max() < 1e-3


def test_phase_noise_has_the_lorentzian_linewidth(tone):
    carrier = impaired("tone.cf32", linewidth_hz=20e3) / tone
    assert np.allclose(np.abs(carrier), 1, atol=1e-5)
    coherence = np.mean(carrier[40:] * carrier[:-40].conj()).real
    assert coherence == pytest.approx(np.exp(-np.pi * 20e3 * 40 / RATE), abs=0.03)


def test_iq_imbalance_has_the_textbook_image(tone):
    spectrum = np.abs(np.fft.fft(impaired("tone.cf32", iq_gain_db=1, iq_phase_deg=5))) ** 2
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert spectrum[-25_000] / spectrum[25_000] == pytest.approx(image, rel=1e-3)


def test_dc_is_relative_to_the_data_and_gain_scales_both(sent):
    offset = impaired("tx.sigmf-meta", dc_db=-6, gain_db=20) / 10 - sent
    assert np.allclose(np.abs(offset) ** 2, 10 ** ((-6 - FORMAT.back_off_db) / 10), rtol=1e-3)


def test_the_converter_rounds_and_clips(tone):
    with pytest.warns(UserWarning, match="75.0% of the values were clipped"):
        result = impaired("tone.cf32", bits=3, gain_db=12)
    assert set(result.real) == {-1, 0, 0.75}


def test_annotations_follow_the_delay_the_gaps_and_the_drops(sent):
    result = impaired("tx.sigmf-meta", delay_s=1e-3, gap_s=5e-3, drops=[(100, 60)])
    starts = [start for start, _ in annotations()]
    assert starts[0] == 3960 - 60
    gaps = np.diff(starts) - LENGTH
    assert gaps[0] != gaps[1]
    assert 0 < gaps.min() <= gaps.max() <= 5e-3 * RATE
    assert np.allclose(np.concatenate([result[s : s + n] for s, n in annotations()]), sent)


def test_gaps_fall_between_the_bursts_of_a_raw_file_too(sent):
    sent.tofile("tx.cf32")
    assert np.array_equal(impaired("tx.cf32", gap_s=1e-3), impaired("tx.sigmf-meta", gap_s=1e-3))


def test_the_seed_alone_decides(sent, monkeypatch):
    options = {"snr_db": 9, "cfo_hz": 1e3, "linewidth_hz": 50, "gap_s": 1e-3, "clock_ppm": 9}
    first = impaired("tx.sigmf-meta", "eva", **options)
    monkeypatch.setattr(reader, "BLOCK_BYTES", 30_001)
    assert np.allclose(impaired("tx.sigmf-meta", "eva", **options), first, atol=1e-5)
    assert not np.allclose(impaired("tx.sigmf-meta", "eva", seed=1, **options)[:999], first[:999])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cfo_hz": 3e6}, "cfo_hz"),
        ({"snr_db": float("nan")}, "snr_db"),
        ({"delay_s": 1e9}, "delay_s"),
        ({"drops": [(0, 10), (5, 10)]}, "overlap"),
        ({"out_sample_rate": 48e3}, "out_sample_rate"),
        ({"channel_options": {"antennas": 2}}, "holds one"),
    ],
)
def test_impossible_settings_are_refused(tone, here, options, message):
    with pytest.raises(ValueError, match=message):
        impaired("tone.cf32", **options)
    assert [path.name for path in here.iterdir()] == ["tone.cf32"]


def test_the_frequency_time_author_and_licence_are_kept(here, tone):
    captures = [
        {
            "core:sample_start": 0,
            "core:frequency": 433.92e6,
            "core:datetime": "2024-05-01T10:00:00Z",
        },
        {"core:sample_start": 50_000, "core:frequency": 868e6},
    ]
    credit = {"author": "Zoë", "license": "https://creativecommons.org/licenses/by/4.0/"}
    meta = write_pair("theirs", tone.tobytes(), "cf32_le", captures, **credit)
    impaired(meta, out_sample_rate=2 * RATE, delay_s=1000 / RATE, drops=[(10, 500)])
    with open("rx.sigmf-meta") as file:
        written = json.load(file)
    assert {name: written["global"][f"core:{name}"] for name in credit} == credit
    assert written["captures"] == [captures[0], captures[1] | {"core:sample_start": 101_500}]


def short_packets(gain, pause):
    transmitter = oddm.BurstTransmitter(oddm.BurstFormat(version=2))
    bursts = [np.pad(transmitter.transmit(bytes(100), n), (0, pause)) for n in range(30)]
    (gain * np.concatenate(bursts)).astype(np.complex64).tofile("short.cf32")
    return gain * np.concatenate(bursts)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("pause", [0, 9000])
def test_the_snr_of_raw_short_packets_does_not_depend_on_their_spacing(here, version, pause):
    clean = short_packets(0.3, pause)
    noisy = impaired("short.cf32", snr_db=10, format=oddm.BurstFormat(version=version))
    variance = np.mean(np.abs(noisy - clean) ** 2)
    assert variance == pytest.approx(0.3**2 * FORMAT.symbol_energy / 10, rel=0.02)


def test_an_interferer_is_as_strong_beside_either_version(here):
    clean, powers = short_packets(1, 0), []
    for version in (1, 2):
        options = {"interferers": [oddm.Interferer("carrier", 0)]}
        mixed = impaired("short.cf32", format=oddm.BurstFormat(version=version), **options)
        powers.append(np.mean(np.abs(mixed - clean) ** 2))
    assert powers[1] == pytest.approx(powers[0], rel=0.04)


def test_gaps_are_not_cut_into_bursts_of_unknown_length(here):
    short_packets(1, 0)
    with pytest.raises(ValueError, match="gaps would cut into the bursts"):
        impaired("short.cf32", gap_s=1e-3)
    assert not list(here.glob("rx*"))


@pytest.mark.parametrize(("name", "offset_hz"), [("tx.sigmf-meta", 3.1e6), ("tx.cs8", -2.4e6)])
def test_a_signal_off_the_centre_is_impaired_where_it_lies(here, name, offset_hz):
    Path("file").write_bytes(bytes(3000))
    oddm.send_file("file", name, format={"version": 2}, sample_rate=10e6, offset_hz=offset_hz)
    settings = {"channel": "awgn", "snr_db": 10, "cfo_hz": 20e3, "sample_rate": 10e6}
    oddm.impair_recording(name, "rx.sigmf-meta", **settings)
    reports = []
    assert oddm.receive_file(
        "rx.sigmf-meta", "copy", offset_hz=offset_hz, on_burst=reports.append
    ).ok
    assert reports[0]["snr_db"] == pytest.approx(10, abs=0.5)
    assert reports[0]["cfo_hz"] == pytest.approx(20e3, abs=100)
    with pytest.raises(ValueError, match="out_sample_rate must be at least"):
        oddm.impair_recording(name, "slow.sigmf-meta", out_sample_rate=4e6, **settings)
    assert not list(Path().glob("slow*"))
    with pytest.warns(UserWarning, match="is left out"):
        oddm.impair_recording("rx.sigmf-meta", "twice.sigmf-meta")
