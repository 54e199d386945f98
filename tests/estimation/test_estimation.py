import hashlib

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.estimation import PilotEstimator
from hypothesis import given, settings
from hypothesis import strategies as st

FRAME = oddm.Frame("16qam", pilot=True)
EVA_500 = {"profile": "eva", "speed_kmh": 500}


def send(frame, snr_db, index=0, **channel):
    """Bits, the samples without and with noise, the paths and the noise variance.

    `snr_db` is the received SNR, so that a test does not hang on the depth of its fade.
    """
    bits = oddm.frame_bits(0, index, frame.info_bits)
    paths = oddm.Channel(frame=frame, **channel).paths(index)
    energy = np.mean(np.sum(abs(paths.taps().at(np.arange(0, frame.samples, 97))) ** 2, axis=1))
    clean = paths.apply(oddm.Transmitter(frame).transmit(bits))
    variance = energy * oddm.noise_variance(snr_db)
    return bits, clean, oddm.add_noise(clean, variance, 0, index), paths, variance


def receive(frame, received, **options):
    return oddm.Receiver(frame, csi="estimated", **options).receive(received)


def misfit(frame, bits, clean, reception):
    """The power of what the estimated taps get wrong."""
    return np.mean(abs(reception.taps.apply(oddm.Transmitter(frame).transmit(bits)) - clean) ** 2)


def test_the_pilot_is_the_documented_sequence_at_the_documented_cost():
    ((row, samples),) = FRAME.known_rows.items()
    digest = hashlib.shake_128(b"oddm-pce pilot").digest(FRAME.doppler_bins)
    assert row == 112
    np.testing.assert_allclose(samples, [5**0.5 * 1j ** (byte % 4) for byte in digest], atol=1e-6)
    assert FRAME.pilot_energy_db == pytest.approx(0.212, abs=0.001)


@given(st.integers(1, 300), st.integers(1, 40))
def test_any_frames_pilot_is_cheap_and_lies_among_its_zero_rows(data_rows, zero_rows):
    frame = oddm.Frame(delay_bins=data_rows + zero_rows, data_rows=data_rows, pilot=True)
    assert data_rows <= next(iter(frame.known_rows)) < frame.delay_bins
    assert frame.pilot_energy_db < 0.42


@pytest.mark.parametrize(
    ("channel", "share"), [({}, 0.09), ({"profile": "eva"}, 0.1), (EVA_500, 0.11)]
)
def test_the_pilot_alone_gives_the_channel_and_the_noise(channel, share):
    misfits = []
    for index in range(4):
        bits, clean, received, _, variance = send(FRAME, 9, index, **channel)
        reception = receive(FRAME, received, passes=1)
        misfits.append(misfit(FRAME, bits, clean, reception) / variance)
        assert reception.noise_variance == pytest.approx(variance, rel=0.08)
    assert np.mean(misfits) < share


def test_only_what_is_there_is_kept():
    paths = oddm.Paths([1, 0.5], [2, 11], np.array([30.3, -7.6]) / FRAME.samples)
    taps = receive(FRAME, send(FRAME, 12, profile=paths)[2]).taps
    assert taps.delays.tolist() == [2, 11]
    courses = taps.at(np.arange(0, FRAME.samples, FRAME.delay_bins))[0]
    turns = np.polyfit(np.arange(FRAME.doppler_bins), np.unwrap(np.angle(courses)).T, 1)[0]
    assert turns * FRAME.doppler_bins / (2 * np.pi) == pytest.approx([30.3, -7.6], abs=0.05)


@pytest.mark.parametrize(("delay_bins", "data_rows"), [(4, 3), (16, 12), (40, 1), (900, 20)])
def test_no_false_taps_on_short_blocks_or_long_guards(delay_bins, data_rows):
    frame = oddm.Frame("16qam", delay_bins=delay_bins, data_rows=data_rows, pilot=True)
    for index in range(6):
        bits, _, received, _, _ = send(frame, 20, index, profile=oddm.Paths([1], [1], [0]))
        reception = receive(frame, received)
        taps = reception.taps
        energies = np.mean(abs(taps.at(np.arange(0, frame.samples, delay_bins))[0]) ** 2, axis=1)
        # The noise is 0.01. With a single zero row, every tap is read under data of power 1.
        assert energies[taps.delays != 1].sum() < (0.003 if frame.max_delay > 1 else 0.1)
        assert len(taps.delays) <= 3
        np.testing.assert_array_equal(reception.bits, bits)


@pytest.mark.parametrize(("roll_off", "share"), [(0.1, 0.03), (0.35, 0.1)])
def test_a_path_between_samples_brings_its_weak_taps_whatever_the_pulse(roll_off, share):
    frame = oddm.Frame(code=None, doppler_bins=81, pilot=True)
    paths = oddm.Paths([1], [2.45], [1e-4], roll_off=roll_off)
    bits, clean, received, _, variance = send(frame, 22, profile=paths)
    assert misfit(frame, bits, clean, receive(frame, received, passes=1)) < share * variance


@pytest.mark.parametrize(("antennas", "offset_hz"), [(1, 0), (1, 5e3), (2, 0)])
def test_each_antennas_wandering_phase_is_followed(antennas, offset_hz):
    bits, clean, _, _, variance = send(FRAME, 10.5, profile="eva", antennas=antennas)
    steps = np.random.default_rng(0).normal(0, (2 * np.pi * 100 / 1.98e6) ** 0.5, clean.shape)
    clean = clean * np.exp(1j * np.cumsum(steps + 2 * np.pi * offset_hz / 1.98e6, axis=-1))
    reception = receive(FRAME, oddm.add_noise(clean, variance), passes=1)
    assert misfit(FRAME, bits, clean, reception) < 0.3 * variance  # tones alone leave about 0.4


def test_eight_antennas_each_have_their_own_delay_and_one_may_be_dead():
    frame = oddm.Frame(pilot=True, delay_bins=52, data_rows=20)
    bits, rng = oddm.frame_bits(0, 0, frame.info_bits), np.random.default_rng(0)
    sent = oddm.Transmitter(frame).transmit(bits)
    paths = [oddm.Paths([1], [1.3 * a], [rng.uniform(-1e-3, 1e-3)]) for a in range(8)]
    received = oddm.add_noise(np.array([path.apply(sent) for path in paths]), 3)
    received[0] = 0
    np.testing.assert_array_equal(receive(frame, received).bits, bits)


@pytest.mark.parametrize(
    ("snr_db", "least", "most"), [(3, 0, 0.006), (16, 0.1, 0.6), (30, 0.1, 0.7)]
)
def test_a_hurried_first_pass_leaves_out_only_the_taps_that_it_can_spare(snr_db, least, most):
    frame = oddm.Frame(pilot=True)
    _, _, received, _, variance = send(frame, snr_db, profile="eva")
    source = PilotEstimator(frame, received, trim=True)
    whole = source.found()[0]
    assert whole.delays.tolist() == PilotEstimator(frame, received).taps.delays.tolist()
    outer = whole.at(np.arange(0, frame.samples, 97))[0, ~np.isin(whole.delays, source.taps.delays)]
    assert least <= np.sum(abs(outer) ** 2, axis=0).mean() / variance < most


def test_decoded_rows_sharpen_the_estimate_and_close_the_rest():
    bits, clean, received, _, _ = send(FRAME, 9.2, **EVA_500, fading="continuous")
    first = receive(FRAME, received, passes=1, refine=False)  # so it has only the pilot
    last = receive(FRAME, received, passes=8)
    assert first.open_after_pass[0] > 30
    np.testing.assert_array_equal(last.bits, bits)
    assert misfit(FRAME, bits, clean, last) < misfit(FRAME, bits, clean, first) / 3


@pytest.mark.parametrize("channel", [{}, {"profile": "eva"}, EVA_500])
@pytest.mark.parametrize(("modulation", "start_db"), [("4qam", 1.0), ("16qam", 6.5)])
def test_it_decodes_within_a_decibel_of_the_known_channel(modulation, start_db, channel):
    plain, frame = oddm.Frame(modulation), oddm.Frame(modulation, pilot=True)
    known = oddm.Receiver(plain)
    for snr_db in start_db + np.arange(0, 4, 0.25):
        if known.receive(*send(plain, snr_db, **channel)[2:]).ok.all():
            break
    assert start_db < snr_db < start_db + 3.75
    bits, _, received, _, _ = send(frame, snr_db + 0.75 - frame.pilot_energy_db, **channel)
    np.testing.assert_array_equal(receive(frame, received).bits, bits)


@pytest.mark.parametrize(
    ("frame", "channel", "snr_db"),
    [
        ({"modulation": "bpsk"}, EVA_500, 1),
        ({"modulation": "256qam", "code": "wifi-648-5/6"}, {"profile": "awgn"}, np.inf),
        ({"modulation": "256qam", "code": "wifi-648-5/6"}, {"profile": "etu"}, np.inf),
        ({"modulation": "16qam"}, {"profile": oddm.Profile([0, 32], [0, 0], "symbols")}, 15),
        ({"modulation": "16qam", "cyclic_prefix": 40}, EVA_500, 12),
        ({"modulation": "16qam"}, {"profile": "eva", "antennas": 2}, 8),
        ({"modulation": "16qam", "scheme": "sce"}, {}, 11),
        ({"code": "nr-256-1/2", "delay_bins": 64, "data_rows": 48}, {"profile": "etu"}, 6),
        ({"code": None, "doppler_bins": 16}, EVA_500, 25),
        ({"delay_bins": 12, "data_rows": 4}, {"profile": "eva"}, 10),
    ],
)
def test_other_frames_and_channels(frame, channel, snr_db):
    frame = oddm.Frame(**frame, pilot=True)
    bits, _, received, _, _ = send(frame, snr_db, 5, **channel)
    np.testing.assert_array_equal(receive(frame, received).bits, bits)


@pytest.mark.parametrize("detector", oddm.DETECTORS)
def test_every_detector_can_use_it(detector):
    frame = oddm.Frame(pilot=True)
    bits, _, received, _, _ = send(frame, 7)
    np.testing.assert_array_equal(receive(frame, received, detector=detector).bits, bits)


@settings(max_examples=15)
@given(st.integers(-6, 6), st.floats(-5e3, 5e3), st.integers(-30, 30))
def test_timing_carrier_offset_and_gain_are_part_of_the_channel(late, offset_hz, exponent):
    bits, _, received, _, variance = send(FRAME, 11, profile="eva")
    turn = np.exp(2j * np.pi * offset_hz / 1.98e6 * np.arange(FRAME.samples))
    reception = receive(FRAME, np.roll(received, late) * turn * 10.0**exponent)
    np.testing.assert_array_equal(reception.bits, bits)
    assert reception.noise_variance / 100.0**exponent == pytest.approx(variance, rel=0.15)


def test_nothing_is_good_without_a_signal_and_the_next_frame_is_unharmed():
    receiver = oddm.Receiver(FRAME, csi="estimated")
    bits, _, received, _, _ = send(FRAME, 12)
    ones = np.ones(FRAME.samples)
    spike = np.eye(1, FRAME.samples, 112)[0] * 3e38
    for junk in (0 * ones, ones, np.nan * ones, oddm.add_noise(0 * ones, 1), spike):
        assert not receiver.receive(junk).ok.any()
    received[[112, 5000]] = np.nan, np.inf
    np.testing.assert_array_equal(receiver.receive(received).bits, bits)


def test_twelve_blocks_give_nearly_all_of_the_channel():
    frame, misfits = oddm.Frame(code=None, doppler_bins=12, pilot=True), []
    for index in range(40):
        bits, clean, received, _, variance = send(frame, 7, index, profile="eva")
        misfits.append(misfit(frame, bits, clean, receive(frame, received, passes=1)) / variance)
    assert np.mean(misfits) < 0.32


def test_rows_too_short_to_estimate_from_are_refused():
    frame = oddm.Frame(code=None, doppler_bins=4, pilot=True)
    with pytest.raises(ValueError, match="at least 8"):
        receive(frame, np.ones(frame.samples))


def test_a_rough_estimate_is_improved_within_the_first_pass():
    receiver, still_open = oddm.Receiver(FRAME, csi="estimated", passes=1), {True: 0, False: 0}
    for index in range(4):
        received = send(FRAME, 9.8, index, **EVA_500, fading="continuous")[2]
        for rough in still_open:
            source = PilotEstimator(FRAME, received)
            assert source.rough
            source.rough = rough
            reception = receiver.receive_from(source)
            assert len(reception.decodes) == 1 and reception.decodes[0] >= FRAME.codewords
            still_open[rough] += reception.open_after_pass[0]
    assert still_open[True] < 0.8 * still_open[False]


@pytest.mark.parametrize(("snr_db", "fading"), [(25, "continuous"), (9.8, "per-frame")])
def test_a_strong_signal_or_a_few_paths_need_no_stop_midway(snr_db, fading):
    assert not PilotEstimator(FRAME, send(FRAME, snr_db, **EVA_500, fading=fading)[2]).rough


def test_rows_that_are_far_from_white_do_not_make_the_estimate_diverge():
    class Beliefs:
        def means(self):
            return np.ones(FRAME.grid_shape, np.complex64)

        def variances(self):
            return np.full(FRAME.delay_bins, 0.01, np.float32)

    received = send(FRAME, 30)[2] + 1
    source = PilotEstimator(FRAME, received)
    for _ in range(6):
        source.improve(Beliefs(), FRAME.codewords)
    gains = source.found()[0].at(np.arange(0, FRAME.samples, 97))
    assert np.mean(np.sum(abs(gains) ** 2, axis=1)) < 10 * np.mean(abs(received) ** 2)
