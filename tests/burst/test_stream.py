"""The receiver as a stream: cuts, ends, losses, threads and memory."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.history import History
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bursts import burst_format, received, sequences, stream

from benchmarks.studies import air

FORMAT = burst_format()
LENGTH = FORMAT.samples


def on_air(gaps, snr_db=13):
    samples = air.offset(FORMAT, stream(FORMAT, gaps), 52e3, -30)
    return air.with_noise(FORMAT, samples, snr_db, np.random.default_rng(2))


@pytest.fixture(scope="module")
def three():
    samples = on_air([5001, 0, 333])
    bursts = received(FORMAT, samples)
    assert sequences(FORMAT, bursts) == [0, 1, 2]
    return samples, [burst.report for burst in bursts]


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 3 * LENGTH + 5000), max_size=30))
def test_the_result_does_not_depend_on_the_cuts(three, cuts):
    samples, reports = three
    receiver = oddm.BurstReceiver(FORMAT)
    bursts = [burst for piece in np.split(samples, sorted(cuts)) for burst in receiver.push(piece)]
    assert [burst.report for burst in bursts] == reports
    assert receiver.flush() == []


def test_fed_a_sample_at_a_time_a_burst_comes_out_before_its_tail_is_in(three):
    samples, reports = three
    receiver = oddm.BurstReceiver(FORMAT)
    end = 5001 + LENGTH
    assert receiver.push(samples[: end - 2000]) == []
    out = {t: b for t in range(end - 2000, end) for b in receiver.push(samples[t : t + 1])}
    ((when, burst),) = out.items()
    assert burst.report == reports[0]
    assert when < end - 200


def test_flush_reads_a_burst_that_lacks_its_postamble_and_the_stream_can_go_on():
    receiver = oddm.BurstReceiver(FORMAT)
    assert receiver.push(on_air([0])[:-520]) == []
    assert sequences(FORMAT, receiver.flush()) == [0]
    assert receiver.flush() == []
    assert sequences(FORMAT, receiver.push(on_air([0, 0]))) == [0, 1]


def test_bursts_that_the_ends_cut_in_half_are_reported_as_failed():
    bursts = received(FORMAT, on_air([0, 0, 0])[LENGTH // 3 : -LENGTH // 3], passes=1)
    assert [burst.sequence for burst in bursts] == [None, 1, None]
    assert bursts[0].start == pytest.approx(-LENGTH // 3, abs=6)
    assert (bursts[0].payload, bursts[0].report["failure"]) == (None, "the CRC does not match")


@pytest.mark.parametrize("size", [0, 1, FORMAT.capacity - 1, FORMAT.capacity])
def test_payloads_of_any_size_without_noise(size):
    sent = oddm.BurstTransmitter(FORMAT).transmit(bytes(size), 2**32 - 1)
    bursts = oddm.BurstReceiver(FORMAT).push(np.tile(sent, 2))
    assert [(b.ok, b.payload, b.sequence, b.start) for b in bursts] == [
        (True, bytes(size), 2**32 - 1, start) for start in (0, LENGTH)
    ]
    assert bursts[0].report["snr_db"] > 30


@pytest.mark.parametrize(
    ("first", "count"),
    [(1.5, 7), (1.5, 264), (1.2, 0.5 * LENGTH), (1.02, 0.95 * LENGTH), (0.6, 0.8 * LENGTH)],
)
@pytest.mark.parametrize("filling", [None, 0, np.nan])
def test_lost_samples_cost_only_the_bursts_that_they_touch(first, count, filling):
    samples = on_air([0, 0, 0])
    lost = slice(int(first * LENGTH), int(first * LENGTH + count))
    if filling is None:
        samples = np.delete(samples, lost)
    else:
        samples[lost] = filling
    bursts = received(FORMAT, samples, passes=1)
    touched = set(range(lost.start // LENGTH, lost.stop // LENGTH + 1))
    assert set(sequences(FORMAT, bursts)) >= {0, 1, 2} - touched
    assert len(bursts) <= 3


def test_a_weak_burst_between_two_far_stronger_ones():
    samples = stream(FORMAT, [0, 0, 0])
    samples[:LENGTH] *= 1000
    samples[-LENGTH:] *= 1000
    samples = air.with_noise(FORMAT, samples, 12, np.random.default_rng(1))
    assert sequences(FORMAT, received(FORMAT, samples)) == [0, 1, 2]


@pytest.mark.parametrize("lead", [0, np.nan, np.inf, 3e38])
def test_a_lead_in_of_rubbish_poisons_nothing(lead):
    samples = np.concatenate([np.full(30001, lead), on_air([200]) + 0.2])
    assert sequences(FORMAT, received(FORMAT, samples)) == [0]


def test_what_is_no_burst_gives_nothing():
    rng, time = np.random.default_rng(3), np.arange(300_000)
    noise = air.noise(rng, len(time), 1.0)
    no_pilot = oddm.Transmitter(oddm.Frame()).transmit(rng.integers(2, size=3 * 32400))
    receiver = oddm.BurstReceiver(FORMAT)
    for samples in (
        air.noise(rng, 3_000_000, 1.0),
        np.full(len(time), 0.3 - 0.1j),
        np.exp(0.1j * time),
        np.exp(0.1j * time) * (1 + np.exp(2j * np.pi * time / 264)) + 0.1 * noise,
        (time % 264 == 0) + 0.01 * noise,
        noise * (time % 264 < 20),
        rng.integers(2**32, size=2 * len(time), dtype=np.uint32).view(np.complex64),
        FORMAT.pulse.shape(no_pilot),
    ):
        assert receiver.push(samples) == []
    assert receiver.flush() == []


def test_threads_change_nothing(three):
    samples, reports = three
    receiver = oddm.BurstReceiver(FORMAT, threads=2)
    bursts = [b for piece in np.array_split(samples, 9) for b in receiver.push(piece, wait=False)]
    assert [burst.report for burst in bursts + receiver.push([])] == reports


def test_two_threads_may_share_a_transmitter_and_a_receiver():
    transmitter, receiver = oddm.BurstTransmitter(FORMAT), oddm.BurstReceiver(FORMAT)
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda n: receiver.push(transmitter.transmit(b"x", n)), range(6))
        assert [[burst.sequence for burst in bursts] for bursts in results] == [
            [n] for n in range(6)
        ]


def test_memory_is_flat():
    receiver = oddm.BurstReceiver(FORMAT)
    noise, bursts = air.noise(np.random.default_rng(0), 600_000, 0.01), on_air([0, 0])
    tracemalloc.start()
    try:
        # On noise, the diagnosis may come to hold a second excerpt of 4 MB.
        for samples, allowed in ((noise, 5e6), (bursts, 3e5)):
            receiver.push(samples)
            before = tracemalloc.get_traced_memory()[0]
            for _ in range(5):
                receiver.push(samples)
            assert tracemalloc.get_traced_memory()[0] - before < allowed
    finally:
        tracemalloc.stop()


@given(st.lists(st.integers(0, 10), max_size=30), st.integers(-10, 3), st.integers(0, 15))
def test_the_history_holds_the_latest_samples(sizes, back, count):
    history = History(10, antennas=1)
    for size in sizes:
        history.append(
            np.atleast_2d(np.arange(history.end, history.end + size).astype(np.complex64))
        )
    wanted = history.end + back + np.arange(count)
    expected = np.where((wanted >= 0) & (wanted < history.end), wanted, np.nan)
    first = history.end + back
    np.testing.assert_array_equal(history.cut(first, first + count)[0].real, expected)


def test_any_array_of_samples_will_do():
    samples = on_air([0])
    frozen = np.repeat(samples, 2).astype(np.complex128)[::2]
    frozen.flags.writeable = False
    for given_as in (samples.tolist(), frozen):
        assert sequences(FORMAT, received(FORMAT, given_as)) == [0]
    receiver = oddm.BurstReceiver(FORMAT)
    assert receiver.push([]) == receiver.push(np.arange(9)) == []
    with pytest.raises(ValueError, match="one axis"):
        receiver.push(np.zeros((2, 9)))
    with pytest.raises(TypeError, match="samples"):
        receiver.push(b"bytes")
    with pytest.raises(TypeError, match="BurstFormat"):
        oddm.BurstReceiver(oddm.Frame())
    with pytest.raises(ValueError, match="detector"):
        oddm.BurstReceiver(detector="zf")


def test_trace_keeps_the_symbols():
    (burst,) = received(FORMAT, on_air([0]), trace=True)
    assert burst.reception.symbols.shape == (100, 162)
