"""OFDM's detectors against dense NumPy, its estimator, and what must refuse it."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop

SMALL = {"code": "nr-256-1/2", "delay_bins": 40, "data_rows": 32, "waveform": "ofdm"}


def draw(frame, snr_db, spacings, antennas=1, delays=(0, 2, 5), seed=0):
    """Paths with Dopplers of up to so many subcarrier spacings, the bits, and the samples."""
    rng = np.random.default_rng(seed)
    gains = np.exp(2j * np.pi * rng.random((antennas, 3))) * np.sqrt([0.5, 0.3, 0.2])
    paths = oddm.Paths(gains, delays, np.array([1, -0.8, 0.3]) * spacings / frame.data_rows)
    bits = rng.integers(0, 2, frame.info_bits)
    received = paths.apply(oddm.Transmitter(frame).transmit(bits))
    noise = rng.normal(size=(*received.shape, 2)) @ [1, 1j] * np.sqrt(10 ** (-snr_db / 10) / 2)
    return paths, bits, received + noise


def symbol_matrix(frame, paths, symbol):
    """From one symbol's subcarriers to those of every antenna, straight from the paths."""
    size = frame.data_rows
    times, dft = np.arange(size), np.fft.fft(np.eye(size), norm="ortho")
    start = symbol * frame.delay_bins + frame.max_delay
    matrix = np.zeros((paths.antennas, size, size), complex)
    for gains, delay, doppler in zip(paths.gains.T, paths.delays, paths.dopplers, strict=True):
        turns = np.exp(2j * np.pi * doppler * (start + times - delay))
        matrix[:, times, (times - int(delay)) % size] += np.outer(gains, turns)
    return (dft @ matrix @ dft.conj().T).reshape(-1, size)


def first_row(frame, received):
    """For each symbol of the first row: its subcarrier, its OFDM symbol, and all heard in that."""
    grids = oddm.demodulate(frame, received).reshape(-1, *frame.grid_shape)
    for cell in frame.ofdm_grid.data_cells[: frame.doppler_bins]:
        carrier, symbol = divmod(cell, frame.grid_shape[1])
        yield carrier, symbol, grids[..., symbol].ravel()


def test_one_tap_divides_by_the_diagonal_and_counts_the_rest_as_noise():
    frame = oddm.Frame(**SMALL)
    paths, _, received = draw(frame, 20, 0.2)
    symbols, variances = [], []
    for carrier, symbol, heard in first_row(frame, received):
        matrix = symbol_matrix(frame, paths, symbol)
        leakage = np.sum(abs(matrix - np.diag(np.diag(matrix))) ** 2) / len(matrix)
        symbols.append(heard[carrier] / matrix[carrier, carrier])
        variances.append((0.01 + leakage) / abs(matrix[carrier, carrier]) ** 2)
    out = oddm.Receiver(frame, "one-tap").receive(received, paths, 0.01, trace=True)
    np.testing.assert_allclose(out.symbols[0], symbols, rtol=1e-3, atol=1e-4)
    assert out.variances[0] == pytest.approx(np.mean(variances), rel=1e-3)


@pytest.mark.parametrize(("carriers", "antennas"), [(9, 1), (9, 2), (5, 3)])
def test_with_few_subcarriers_the_equaliser_is_the_dense_filter(carriers, antennas):
    frame = oddm.Frame(**SMALL | {"delay_bins": carriers + 3, "data_rows": carriers})
    paths, _, received = draw(frame, 30, 0.4, antennas, delays=(0, 1, 3))
    symbols, variances = [], []
    for carrier, symbol, heard in first_row(frame, received):
        matrix = symbol_matrix(frame, paths, symbol)
        own, others = matrix[:, carrier], np.delete(matrix, carrier, 1)
        weights = np.linalg.solve(others @ others.conj().T + 1e-3 * np.eye(len(own)), own).conj()
        symbols.append(weights @ heard / (weights @ own))
        variances.append(1 / (weights @ own).real)
    out = oddm.Receiver(frame, passes=1).receive(received, paths, 1e-3, trace=True)
    np.testing.assert_allclose(out.symbols[0], symbols, atol=5e-3)
    assert out.variances[0] == pytest.approx(np.mean(variances), rel=0.01)


@pytest.mark.parametrize(
    ("snr_db", "antennas", "window", "neighbours"), [(8, 1, 1, 2), (17, 2, 2, 4), (30, 1, 4, 6)]
)
def test_the_equaliser_is_its_equations(snr_db, antennas, window, neighbours):
    frame, noise = oddm.Frame(**SMALL), 10 ** (-snr_db / 10)
    paths, bits, received = draw(frame, snr_db, 0.25, antennas)

    def around(matrix, carrier):
        """The rows of a subcarrier's window, and its own, its neighbours' and the far columns."""
        near = (carrier + np.arange(-window, window + 1)) % 32
        rows = (32 * np.arange(antennas)[:, None] + near).ravel()
        columns = np.roll(matrix[rows], neighbours - carrier, 1)
        near, far = np.split(columns, [2 * neighbours + 1], 1)
        return rows, near[:, neighbours], np.delete(near, neighbours, 1), far

    symbols, variances = [], []
    for carrier, symbol, heard in first_row(frame, received):
        matrix = symbol_matrix(frame, paths, symbol)
        far = np.hstack([around(matrix, other)[3] for other in range(32)])
        rows, own, near, _ = around(matrix, carrier)
        doubt = near @ near.conj().T + far @ far.conj().T / 32 + noise * np.eye(rows.size)
        weights = np.linalg.solve(doubt, own).conj()
        symbols.append(weights @ heard[rows] / (weights @ own))
        variances.append(1 / (weights @ own).real)
    out = oddm.Receiver(frame, passes=1).receive(received, paths, noise, trace=True)
    np.testing.assert_allclose(out.symbols[0], symbols, atol=5e-3)
    assert out.variances[0] == pytest.approx(np.mean(variances), rel=0.01)
    errors = abs(out.symbols[0] - oddm.Transmitter(frame).encode(bits)[:128]) ** 2
    assert np.mean(errors / variances) == pytest.approx(1, abs=0.25)


def test_feedback_leaves_only_the_noise():
    frame = oddm.Frame("16qam", **SMALL | {"code": None, "doppler_bins": 40})
    paths, bits, received = draw(frame, 45, 0.15, antennas=2)
    loop = SdfLoop(frame)
    loop.start(received)
    loop.set_channel(paths.taps(), 10**-4.5)
    for _ in range(3):
        loop.run_pass()
    sent, out = oddm.Transmitter(frame).encode(bits), loop.reception(trace=True)
    energies = [np.sum(abs(symbol_matrix(frame, paths, n)) ** 2, axis=0) for n in range(40)]
    bound = np.mean(10**-4.5 / np.array(energies))
    assert np.mean(abs(out.symbols.ravel() - sent) ** 2) == pytest.approx(bound, rel=0.2)
    np.testing.assert_allclose(loop.means().ravel(), oddm.add_guard_rows(frame, sent), atol=1e-3)


@pytest.mark.parametrize("rows", [1, 4, 32])
def test_the_equaliser_decodes_where_one_tap_cannot(rows):
    code = f"nr-{1024 if rows < 32 else 8192}-3/4"
    frame = oddm.Frame("16qam", **SMALL | {"code": code, "rows_per_codeword": rows})
    paths, bits, received = draw(frame, 24, 0.3)
    ours, one_tap = (
        oddm.Receiver(frame, name).receive(received, paths, 0.004)
        for name in ("full-mmse", "one-tap")
    )
    assert ours.ok.all() and np.array_equal(ours.bits, bits)
    assert one_tap.ok.mean() < 0.5


def test_the_dft_starts_early_enough_for_precursors():
    frame = oddm.Frame("16qam", code=None, doppler_bins=8, waveform="ofdm")
    paths = oddm.Paths([1], [0.5], [0], roll_off=0.5).taps()
    bits = np.random.default_rng(0).integers(0, 2, frame.info_bits)
    transmitter = oddm.Transmitter(frame)
    received = paths.apply(transmitter.transmit(bits))
    out = oddm.Receiver(frame).receive(received, paths, 0, trace=True)
    assert np.median(abs(out.symbols.ravel() - transmitter.encode(bits))) < 1e-4


@pytest.mark.parametrize("spacings", [0, 0.05, 0.14, 0.25])
@pytest.mark.parametrize(("antennas", "delays"), [(1, (0, 3, 8)), (2, (0.3, 1.6, 4.5))])
def test_scattered_pilots_give_the_channel_and_the_noise(spacings, antennas, delays):
    # Delays between samples have long tails, which need a longer prefix.
    grid = SMALL | ({"delay_bins": 88, "data_rows": 64} if antennas > 1 else {})
    frame = oddm.Frame("16qam", **grid, pilot=True)
    frame = frame.fitted_to(spacings / frame.data_rows)
    paths, bits, received = draw(frame, 20, spacings, antennas, delays)
    out = oddm.Receiver(frame, csi="estimated").receive(received)
    assert out.ok.all() and np.array_equal(out.bits, bits)
    sent = oddm.Transmitter(frame).transmit(bits)
    assert np.mean(abs(out.taps.apply(sent) - paths.apply(sent)) ** 2) < 0.02
    leakage = 1 - np.sinc(spacings) ** 2  # of the strongest path; it hides the noise at the pilots
    assert 0.006 < out.noise_variance < 0.02 + leakage / 4


def test_decoded_symbols_sharpen_the_estimate():
    frame = oddm.Frame("16qam", **SMALL, pilot=True, pilot_spacing=8)
    paths, bits, received = draw(frame, 9.5, 0.02)
    sent = oddm.Transmitter(frame).transmit(bits)
    errors = []
    for passes in (1, 3):
        taps = oddm.Receiver(frame, passes=passes, csi="estimated").receive(received).taps
        errors.append(np.mean(abs(taps.apply(sent) - paths.apply(sent)) ** 2))
    assert errors[1] < 0.6 * errors[0]


@pytest.mark.parametrize("csi", ["known", "estimated"])
@pytest.mark.parametrize("fill", [0, np.nan, 1e30])
def test_samples_without_a_signal_decode_nothing(csi, fill):
    frame = oddm.Frame(**SMALL, pilot=True)
    paths, _, received = draw(frame, 10, 0.2)
    out = oddm.Receiver(frame, csi=csi).receive(np.full_like(received, fill), paths, 0.1)
    assert not out.ok.any()


@pytest.mark.parametrize("csi", ["known", "estimated"])
def test_the_users_own_detector_serves_ofdm(csi):
    def one_tap(problem):
        frame = problem.frame
        carriers, symbols = frame.grid_shape
        middles = np.arange(symbols) * frame.delay_bins + frame.max_delay + carriers / 2
        turns = np.exp(-2j * np.pi * np.outer(range(carriers), problem.taps.delays) / carriers)
        gains = oddm.remove_guard_rows(frame, (turns @ problem.taps.at(middles)[0]).ravel())
        heard = oddm.remove_guard_rows(frame, oddm.demodulate(frame, problem.received[0]))
        shape = problem.means.shape
        return (heard / gains).reshape(shape), problem.noise_variance / abs(
            gains.reshape(shape)
        ) ** 2

    frame = oddm.Frame(**SMALL, pilot=True)
    paths, _, received = draw(frame, 4, 0.01)
    own, ours = (
        oddm.Receiver(frame, detector, refine=False, csi=csi).receive(received, paths, 0.4)
        for detector in (one_tap, "full-mmse")
    )
    assert 0.3 < own.ok.mean() < 1
    assert abs(own.ok.sum() - ours.ok.sum()) <= 2


def test_what_cannot_serve_ofdm_refuses_it():
    frame = oddm.Frame(waveform="ofdm")
    receiver, channel = oddm.Receiver(frame, refine=False), oddm.Channel("paper", frame)
    for detector in set(oddm.ALL_DETECTORS) - {"full-mmse", "one-tap"}:
        with pytest.raises(ValueError, match="use one of full-mmse, one-tap"):
            oddm.Receiver(frame, detector)
    for attempt, says in [
        (lambda: oddm.Receiver(oddm.Frame(), "one-tap"), "cannot serve waveform='oddm'"),
        (lambda: oddm.Receiver(frame, csi="estimated"), "pilot=True"),
        (lambda: oddm.BurstTransmitter(oddm.BurstFormat(frame)), "OFDM"),
        (lambda: oddm.BurstReceiver(oddm.BurstFormat(frame)), "OFDM"),
        (lambda: oddm.predict_frame(receiver, channel.paths(0), 0.1), "OFDM"),
        (lambda: oddm.measure_complexity(receiver, channel, 10), "OFDM"),
        (lambda: oddm.detector_llr(receiver, channel, 10), "OFDM"),
        (lambda: SdfLoop(frame).begin_pass(), "OFDM"),
        (lambda: receiver.receive(np.ones(frame.samples), oddm.Paths([1], [0], [0.3]), 1), "ten"),
    ]:
        with pytest.raises(ValueError, match=says):
            attempt()


def test_a_channel_takes_scattered_pilots_and_warns_when_they_are_too_sparse():
    frame = oddm.Frame(waveform="ofdm", pilot=True, pilot_spacing=8)
    assert oddm.Channel("eva", frame, speed_kmh=100).frame == frame
    with pytest.warns(UserWarning, match="pilots 8 OFDM symbols apart"):
        oddm.Channel("eva", frame, speed_kmh=500)
