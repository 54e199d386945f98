"""`lmmse`, `mp` and `channel_matrix` against dense NumPy, and a published uncoded curve."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop

GRID = {"code": None, "delay_bins": 12, "doppler_bins": 6}
FRAMES = {
    "zp": {"data_rows": 8},
    "pilot": {"data_rows": 8, "pilot": True},
    "cp": {"guard": "cp", "cyclic_prefix": 4},
}


def draw(frame, seed, snr_db, antennas=1, delays=(0, 1, 3), dopplers=(0.4, -1.3, 1)):
    """Paths, the symbols sent and the samples received."""
    rng = np.random.default_rng(seed)
    gains = rng.normal(size=(antennas, len(delays), 2)) @ [1, 1j] / np.sqrt(2 * len(delays))
    paths = oddm.Paths(gains, delays, np.divide(dopplers, frame.delay_bins * frame.doppler_bins))
    bits = rng.integers(0, 2, frame.info_bits)
    received = paths.apply(oddm.Transmitter(frame).transmit(bits))
    noise = rng.normal(size=(*received.shape, 2)) @ [1, 1j] * np.sqrt(10 ** (-snr_db / 10) / 2)
    return paths, bits, received + noise


def system(frame, paths, received):
    """The data's columns of the channel, and the received grid less any pilot."""
    matrix = oddm.channel_matrix(frame, paths).toarray().astype(complex)
    data = frame.data_rows * frame.doppler_bins
    pilot = oddm.add_guard_rows(frame, np.zeros(data))
    return matrix[:, :data], oddm.demodulate(frame, received).ravel() - matrix @ pilot


@pytest.mark.parametrize("kind", [*FRAMES.values(), {"data_rows": 8, "waveform": "ofdm"}])
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_channel_matrix_is_the_link_and_has_its_adjoint(kind, antennas):
    frame = oddm.Frame(**GRID | kind)
    paths, _, _ = draw(frame, 0, 0, antennas, delays=(0, 1.4, 3))
    matrix, rng = oddm.channel_matrix(frame, paths), np.random.default_rng(1)
    heard, grid = (rng.normal(size=(size, 2)) @ [1, 1j] for size in matrix.shape)
    expected = oddm.demodulate(frame, paths.apply(oddm.modulate(frame, grid))).ravel()
    np.testing.assert_allclose(matrix @ grid, expected, atol=2e-5)
    np.testing.assert_allclose(matrix.toarray() @ grid, expected, atol=2e-5)
    np.testing.assert_allclose(matrix.H @ heard, matrix.toarray().conj().T @ heard, atol=2e-5)


def test_a_large_matrix_is_only_an_operator():
    matrix = oddm.channel_matrix(oddm.Frame(), oddm.Paths([2], [0], [0]).taps())
    np.testing.assert_allclose(matrix @ np.ones(matrix.shape[1]), 2, atol=1e-4)
    with pytest.raises(ValueError, match="42,768 x 42,768"):
        matrix.toarray()


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("antennas", [1, 2])
def test_lmmse_is_the_dense_filter_without_its_bias(kind, antennas):
    frame = oddm.Frame("16qam", **GRID | FRAMES[kind])
    paths, _, received = draw(frame, 2, 13, antennas)
    matrix, grid = system(frame, paths, received)
    gram = matrix.conj().T @ matrix
    inverse = np.linalg.inv(gram + 0.05 * np.eye(len(gram)))
    gains = np.repeat(np.diag(inverse @ gram).real.reshape(-1, 6).mean(1), 6)
    out = oddm.Receiver(frame, "lmmse").receive(received, paths, 0.05, trace=True)
    expected = inverse @ matrix.conj().T @ grid / gains
    np.testing.assert_allclose(out.symbols.ravel(), expected, atol=2e-3)
    np.testing.assert_allclose(np.repeat(out.variances, 6), 1 / gains - 1, rtol=2e-3)
    assert len(out.open_after_pass) == 1


def message_passing(matrix, grid, noise, points, damping):
    """Raviteja et al.'s algorithm, with a whole distribution on every edge. Returns posteriors."""
    messages = np.full((*matrix.shape, points.size), 1 / points.size)
    best = -1
    for _ in range(200):
        means = messages @ points * matrix
        spreads = messages @ abs(points) ** 2 * abs(matrix) ** 2 - abs(means) ** 2
        heard = grid[:, None] - means.sum(1, keepdims=True) + means
        doubt = spreads.sum(1, keepdims=True) - spreads + noise
        logs = -(abs(heard[..., None] - matrix[..., None] * points) ** 2) / doubt[..., None]
        posterior, extrinsic = (
            (odds := np.exp(x - x.max(-1, keepdims=True))) / odds.sum(-1, keepdims=True)
            for x in (logs.sum(0), logs.sum(0) - logs)
        )
        messages = damping * extrinsic + (1 - damping) * messages
        sure = np.mean(posterior.max(1) > 0.99)
        if sure >= best:
            best, result = sure, posterior
            variances = 1 / (abs(matrix) ** 2 / doubt).sum(0)
        if sure == 1 or (best > 0.95 and sure < best - 0.2):
            break
    return result, variances


@pytest.mark.parametrize(
    ("kind", "modulation", "snr_db", "antennas", "damping"),
    [
        ("zp", "4qam", 7, 1, None),
        ("pilot", "bpsk", 3, 1, 0.3),
        ("cp", "4qam", 7, 1, 0.7),
        ("zp", "16qam", 12, 2, None),
    ],
)
def test_mp_is_the_published_algorithm(kind, modulation, snr_db, antennas, damping):
    frame = oddm.Frame(modulation, **GRID | FRAMES[kind])
    paths, _, received = draw(frame, 3, snr_db, antennas)
    noise, points = 10 ** (-snr_db / 10), oddm.Constellation(modulation).points.astype(complex)
    posterior, variances = message_passing(
        *system(frame, paths, received), noise, points, damping or 0.6
    )
    out = oddm.Receiver(frame, "mp", damping=damping).receive(received, paths, noise, trace=True)
    odds = np.exp(-(abs(out.symbols.reshape(-1, 1) - points) ** 2) / variances[:, None])
    np.testing.assert_allclose(odds / odds.sum(1, keepdims=True), posterior, atol=0.02)
    np.testing.assert_allclose(out.variances, variances.reshape(-1, 6).mean(1), rtol=0.02)


def test_mp_starts_each_pass_afresh():
    frame = oddm.Frame(**GRID | FRAMES["cp"])
    paths, _, received = draw(frame, 3, 7)
    loop, passes = SdfLoop(frame, "mp"), []
    loop.start(received)
    loop.set_channel(paths.taps(), 0.2)
    for _ in range(2):
        loop.run_pass()
        passes.append(loop.reception(trace=True).symbols)
    np.testing.assert_allclose(*passes, atol=1e-3)


@pytest.mark.parametrize("detector", ["lmmse", "mp"])
@pytest.mark.parametrize("rows", [1, 4])
def test_the_baselines_decode_coded_frames(detector, rows):
    frame = oddm.Frame(code="nr-128-1/2", delay_bins=12, data_rows=8, rows_per_codeword=rows)
    paths, bits, received = draw(frame, 4, 14)
    out = oddm.Receiver(frame, detector).receive(received, paths, 0.04)
    assert out.ok.all() and np.array_equal(out.bits, bits)


def test_an_uncoded_frame_stops_once_its_decisions_settle():
    frame = oddm.Frame("16qam", **GRID | FRAMES["zp"])
    lengths = set()
    for seed in range(12):
        paths, _, received = draw(frame, seed, 14)
        passes = oddm.Receiver(frame, "mrc", passes=40).receive(received, paths, 0.04)
        changed = np.diff(passes.bits_after_pass, axis=0).any(axis=1)
        assert changed[:-1].all() and not changed[-1]
        lengths.add(changed.size)
    assert len(lengths) > 2


def test_the_published_curve_of_uncoded_zero_padded_otfs():
    """The figures are read off the plot that comes with T. Thaj and E. Viterbo's MATLAB package for
    "Low complexity iterative rake decision feedback equalizer for zero-padded OTFS systems", IEEE
    Trans. Veh. Technol., 2020: 4QAM, EVA at 500 km/h and 4 GHz, 15 kHz between subcarriers."""
    published = {10: 2.9e-2, 12.5: 7.5e-3, 15: 1.3e-3, 17.5: 1.5e-4}
    frame = oddm.Frame(code=None, delay_bins=64, data_rows=60, doppler_bins=64)
    channel = oddm.Channel("eva", frame, sample_rate=64 * 15e3, speed_kmh=500, round_delay=True)
    receiver = oddm.Receiver(frame, "mrc-hard", passes=15)
    limits = {"frame_errors": None, "max_frames": 300, "jobs": 1, "progress": False}
    ber = oddm.simulate(receiver, channel, list(published), **limits).curve().ber
    # A factor of 1.25 is about 0.35 dB at the top of the curve, and 1.6 is 0.5 dB at its foot.
    assert (abs(np.log(ber / list(published.values()))) < np.log([1.25, 1.25, 1.4, 1.6])).all()
