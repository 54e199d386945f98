"""The user's own detector and estimator in a receiver."""

import functools
import json
import pickle

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from support import own_parts
from support.own_parts import RowLmmse, flat, lmmse

FRAME = oddm.Frame("16qam", "nr-128-1/2", delay_bins=6, data_rows=4, rows_per_codeword=2)
PATHS = oddm.Paths([0.6, 0.6j, -0.5], [0, 1, 2], [4e-3, -7e-3, 1e-3])


def job(frame=FRAME, snr_db=10, index=0, paths=PATHS):
    bits, noise = oddm.frame_bits(0, index, frame.info_bits), oddm.noise_variance(snr_db)
    sent = oddm.Transmitter(frame).transmit(bits)
    return bits, (oddm.add_noise(paths.apply(sent), noise, 0, index), paths, noise)


def errors(receiver, frames=40):
    """Bit errors after the first and the last pass."""
    counts = np.zeros(2, int)
    for index in range(frames):
        bits, arguments = job(index=index, snr_db=9)
        counts += (receiver.receive(*arguments).bits_after_pass[[0, -1]] != bits).sum(axis=1)
    return counts


def test_turbo_passes_help_a_function_and_feedback_helps_a_class():
    (first, last), by_rows = (
        errors(oddm.Receiver(FRAME, lmmse)),
        errors(oddm.Receiver(FRAME, RowLmmse)),
    )
    assert last < 0.7 * first and by_rows[0] < 0.8 * first
    assert by_rows[1] < 1.5 * errors(oddm.Receiver(FRAME))[1]


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_each_symbol_is_demapped_and_fed_back_with_its_own_variance(modulation, simd_target):
    frame = oddm.Frame(modulation, None, delay_bins=3, data_rows=2, doppler_bins=21)
    rng, seen = np.random.default_rng(0), []
    symbols, variances = rng.normal(size=(2, 21, 2)) @ [1, 1j], rng.uniform(0.05, 2, (2, 21))

    def fixed(problem):
        seen.append(problem)
        return symbols, variances

    oddm.Receiver(frame, fixed, passes=2).receive(np.zeros(63), oddm.Paths([1], [0], [0]), 1)
    points = oddm.Constellation(modulation).points
    weights = np.exp(-(abs(symbols[..., None] - points) ** 2) / variances[..., None])
    weights /= weights.sum(axis=2, keepdims=True)
    assert not seen[0].means.any() and (seen[0].variances == 1).all()
    assert seen[1].means == pytest.approx(weights @ points, abs=1e-3)
    spread = weights @ abs(points) ** 2 - abs(weights @ points) ** 2
    assert seen[1].variances == pytest.approx(spread, abs=1e-3)


def test_a_decoded_word_comes_back_exactly_and_may_then_be_anything():
    bits, (_, *channel) = job()
    sent, seen = oddm.Transmitter(FRAME).encode(bits).reshape(4, -1), []

    def half(problem):
        seen.append(problem)
        symbols = np.where(problem.variances == 0, np.nan, sent)
        return symbols, [[0.01], [0.01], [np.inf], [np.inf]]

    out = oddm.Receiver(FRAME, half).receive(np.zeros(FRAME.samples), *channel)
    assert out.ok.tolist() == [True, False] and len(seen) == 3
    assert (
        seen[1].means[:2] == pytest.approx(sent[:2], abs=1e-6) and not seen[1].variances[:2].any()
    )


@pytest.mark.parametrize("detector", [RowLmmse, RowLmmse(), functools.partial(lmmse)])
def test_threads_copies_and_settings_keep_the_code(detector):
    receiver = oddm.Receiver(FRAME, detector, threads=2)
    links = [job(index=index, snr_db=18) for index in range(8)]
    assert "own_parts." in json.loads(json.dumps(receiver.settings()))["detector"]
    for same in (pickle.loads(pickle.dumps(receiver)), oddm.Receiver(FRAME, **receiver.settings())):
        outs = same.receive_each([arguments for _, arguments in links])
        assert np.array_equal([out.bits for out in outs], [bits for bits, _ in links])


def test_our_estimator_improves_from_the_feedback_of_an_own_detector():
    frame = oddm.Frame("16qam", "nr-128-1/2", delay_bins=16, data_rows=8, pilot=True)
    paths, seen = oddm.Paths([0.8, 0.6j], [0, 1], [1e-3, -1e-3]), []
    _, (received, *_) = job(frame, 8, paths=paths)

    def watching(problem):
        scale = np.linalg.norm(received) / np.linalg.norm(problem.received)
        probe = np.random.default_rng(0).normal(size=frame.samples)
        seen.append(np.mean(abs(scale * problem.taps.apply(probe) - paths.apply(probe)) ** 2))
        return lmmse(problem)

    oddm.Receiver(frame, watching, csi="estimated").receive(received)
    assert seen[-1] < 0.8 * seen[0]


@pytest.mark.parametrize("form", [lambda paths: paths, oddm.Paths.taps])
@pytest.mark.parametrize("detector", ["full-mmse", lmmse])
def test_an_estimator_needs_no_pilot(form, detector):
    bits, (received, paths, noise) = job(snr_db=18)

    def genie(frame, samples):
        assert frame == FRAME and np.array_equal(samples, [received])
        return form(paths), noise

    out = oddm.Receiver(FRAME, detector, csi=genie).receive(received)
    assert np.array_equal(out.bits, bits) and out.noise_variance == noise


@pytest.mark.parametrize("antennas", [(), (2,)])
def test_taps_serve_as_paths_do(antennas):
    paths = oddm.Paths(np.full((*antennas, 2), 0.7), [0.4, 1.7], [3e-3, -1e-3])
    bits = oddm.frame_bits(0, 0, 3 * FRAME.info_bits)
    sent = oddm.Transmitter(FRAME).transmit(bits)
    for received in (paths.apply(sent), paths.taps().apply(sent)):
        out = oddm.Receiver(FRAME).receive(received, paths.taps(), 0.01)
        assert np.array_equal(out.bits, bits)


def test_taps_make_a_channel():
    paths = oddm.Paths([0.7, 0.7j], [0.4, 1.7], [3e-3, -1e-3])
    channel = oddm.Channel(paths.taps(), FRAME)
    sent = oddm.Transmitter(FRAME).transmit(job()[0])
    for received in (channel.apply(sent), oddm.Channel("awgn").apply(sent, paths=paths.taps())):
        assert received == pytest.approx(paths.apply(sent), abs=1e-5)
    assert oddm.Channel(frame=FRAME, **json.loads(json.dumps(channel.settings()))) == channel
    assert oddm.simulate(oddm.Receiver(FRAME), channel, 25, max_frames=3, jobs=1).curve().ber == 0


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda x, v: x, r"must return \(symbols, variances\)"),
        (lambda x, v: None, "returned None"),
        (lambda x, v: (x.T, v), r"shape \(16, 4\), not \(4, 16\)"),
        (lambda x, v: (x, np.ones(4)), r"use shape \(data_rows, 1\)"),
        (lambda x, v: (x * np.nan, v), "NaN"),
        (lambda x, v: (x, np.nan), "NaN"),
        (lambda x, v: (x, -v), "negative"),
        (lambda x, v: (x, 1j), "complex variances"),
        (lambda x, v: ("x", v), "not numbers"),
        (lambda x, v: {}[3], r"raised KeyError at test_own_code.py, line \d+"),
    ],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_fault_names_the_function_and_the_frame(spoil, says, threads):
    def mine(problem):
        return spoil(*flat(problem)) if problem.noise_variance == 0.25 else flat(problem)

    receiver, wire = oddm.Receiver(FRAME, mine, threads=threads), oddm.Paths([1], [0], [0])
    bits, (received, *_) = job(snr_db=30, paths=wire)
    with pytest.raises(ValueError, match=rf"on frame 2, the detector \S*mine .*{says}"):
        receiver.receive(np.tile(received, 3), wire, [0.1, 0.1, 0.25])
    assert np.array_equal(receiver.receive(received, wire, 0.1).bits, bits)


@pytest.mark.parametrize(
    ("result", "says"),
    [(PATHS, "must return"), ((PATHS, np.nan), "finite"), ((np.ones(3), 1), "Paths or")],
)
def test_an_estimators_fault_is_named(result, says):
    def guess(frame, received):
        return result

    with pytest.raises(ValueError, match=rf"frame 0, the estimator \S*guess .*{says}"):
        oddm.Receiver(FRAME, csi=guess).receive(np.ones(FRAME.samples))


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"detector": 3}, "function of your own"),
        ({"csi": own_parts}, "function of your own"),
        ({"detector": dict}, "lacks begin_pass"),
        ({"pases": 2}, "did you mean 'passes'"),
    ],
)
def test_what_cannot_run_is_refused_at_once(options, says):
    with pytest.raises(TypeError, match=says):
        oddm.Receiver(FRAME, **options)
