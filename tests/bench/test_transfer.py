"""Whole files through recordings, and never wrong data."""

import hashlib
import json
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.bench.formats import chosen_format
from gnuradio.oddm_pce.recordings.datatypes import Datatype
from gnuradio.oddm_pce.recordings.inspection import likelier_datatype
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recordings import JSON_VALUES, random_file, read_all, stored, write_pair

FORMAT = oddm.BurstFormat()
LENGTH = FORMAT.samples
STEP = FORMAT.capacity - 24  # a burst's share of the file


def transmission(size, seed=0):
    """A random file's bytes, and its bursts, one to a row."""
    data = random_file("sent", size, seed)
    oddm.send_file("sent", "tx.cf32", force=True)
    return data, read_all("tx.cf32").reshape(-1, LENGTH)


def receive(*parts, **options):
    np.concatenate([np.ravel(part) for part in parts]).astype(np.complex64).tofile("rx.cf32")
    return oddm.receive_file("rx.cf32", "copy.jpg", **options)


def outputs():
    return {path.name: path.read_bytes() for path in Path().glob("*copy*")}


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex)


@pytest.mark.parametrize(
    "size", [0, 1, STEP - 1, STEP, STEP + 1, FORMAT.capacity - 1, FORMAT.capacity + 1]
)
def test_sizes_around_one_burst(here, size):
    data, bursts = transmission(size)
    assert len(bursts) == (1 if size <= STEP else 2)
    assert receive(bursts).ok
    assert outputs() == {"copy.jpg": data}


def test_settings_travel_in_sigmf_so_that_receive_needs_none(here):
    data = random_file("sent", 9000)
    format = {"modulation": "16qam", "code": "nr-512-2/3", "samples_per_symbol": 3}
    oddm.send_file("sent", "tx.sigmf", format=format | {"symbol_rate": 250e3}, datatype="ci8")
    oddm.impair_recording("tx.sigmf", "rx.sigmf-data", channel="awgn", snr_db=20, cfo_hz=5e3)
    assert oddm.receive_file("rx.sigmf-meta", "copy.jpg").sample_rate == 750e3
    assert outputs() == {"copy.jpg": data}


@pytest.mark.parametrize(
    ("datatype", "up", "down"), [("ci16_be", 500, 198), ("cu8", 20, 33), ("cf64_be", 100, 99)]
)
def test_someone_elses_sigmf_at_another_rate(here, datatype, up, down):
    data, bursts = transmission(STEP + 9)
    samples = scipy.signal.resample_poly(bursts.ravel(), up, down)
    rate = FORMAT.sample_rate * up / down
    meta = write_pair("theirs", stored(samples, datatype)[:-1], datatype, sample_rate=rate)
    reports = []
    assert oddm.receive_file(meta, "copy.jpg", on_burst=reports.append).ok
    assert outputs() == {"copy.jpg": data}
    assert reports[1]["start"] == pytest.approx(LENGTH * up / down, abs=100)


def test_leading_zeros_and_nans(here):
    data, bursts = transmission(100)
    result = receive(np.zeros(70_001), np.full(5000, np.nan), bursts)
    assert outputs() == {"copy.jpg": data}
    assert "5,000 samples were NaN" in result.notes[0]


def test_a_loop_joined_halfway_gives_one_copy(here):
    data, bursts = transmission(2 * STEP + 5)
    assert receive(bursts.ravel()[LENGTH + 3000 :], bursts, bursts.ravel()[:-9000]).ok
    assert outputs() == {"copy.jpg": data}


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_lost_burst_leaves_a_partial_file_and_its_range(here, lost):
    data, bursts = transmission(2 * STEP + 5)
    result = receive(np.delete(bursts, lost, axis=0))
    start, stop = lost * STEP, min((lost + 1) * STEP, len(data))
    assert not result.ok
    assert result.files[0].missing == [(start, stop)]
    assert outputs() == {"copy.jpg.partial": data[:start] + bytes(stop - start) + data[stop:]}


@pytest.mark.parametrize("count", [1001, 60_000])
def test_an_overflow_costs_only_the_burst_that_it_touches(here, count):
    data, bursts = transmission(4 * STEP)
    result = receive(np.delete(bursts.ravel(), np.arange(count) + LENGTH + 20_000))
    assert result.files[0].missing in ([], [(STEP, 2 * STEP)])  # the burst may even survive
    (copy,) = outputs().values()
    assert copy[:STEP] + copy[2 * STEP :] == data[:STEP] + data[2 * STEP :]


def test_two_files_of_one_length_are_never_mixed(here):
    (first, one), (second, other) = transmission(STEP + 5, 1), transmission(STEP + 5, 2)
    assert receive(one[0], other[1], one[1], other[0]).ok
    assert outputs() == {"copy.jpg": first, "copy-2.jpg": second}
    for name in outputs():
        Path(name).unlink()
    assert not receive(one[0], other[1]).ok
    assert outputs().keys() == {"copy.jpg.partial", "copy-2.jpg.partial"}


@pytest.mark.parametrize(
    "samples",
    [[], np.zeros(200_000), np.ones(200_000), np.exp(0.3j * np.arange(200_000)), noise(400_000)],
    ids=["empty", "silence", "dc", "tone", "noise"],
)
def test_no_signal_gives_no_file_and_a_diagnosis(here, samples):
    result = receive(samples, plot="seen.png")
    assert Path("seen.png").exists() == bool(len(samples))
    assert (result.ok, result.bursts_decoded, outputs()) == (False, 0, {})
    assert result.diagnosis


def test_swapped_i_and_q_are_diagnosed_and_can_be_undone(here):
    data, bursts = transmission(2 * STEP)
    swapped = bursts.imag + 1j * bursts.real
    assert "swap" in " ".join(receive(swapped).diagnosis)
    receive(swapped, swap_iq=True)
    assert outputs() == {"copy.jpg": data}


@pytest.mark.filterwarnings("error:the signal does not fit")
def test_the_wrong_datatype_and_clipping_are_diagnosed(here):
    _, bursts = transmission(100)
    Path("rx.cs8").write_bytes(stored(bursts.ravel(), "cu8"))
    assert "try --datatype cu8" in oddm.receive_file("rx.cs8", "copy").diagnosis[0]
    Path("rx.cs8").write_bytes(stored(noise(100_000) / 10, "cu8"))
    unconfirmed = " ".join(oddm.receive_file("rx.cs8", "copy").diagnosis)
    assert "more like cu8" in unconfirmed and "--datatype" not in unconfirmed
    Path("rx.cs8").write_bytes(stored(noise(100_000), "ci8"))
    assert "clipping" in oddm.receive_file("rx.cs8", "copy").diagnosis[0]


@pytest.mark.parametrize("level", [0.02, 0.2])
def test_each_common_datatype_is_told_from_the_others(level):
    names = ["cf32_le", "cf32_be", "cf64_le", "ci16_le", "ci16_be", "ci32_le", "ci8", "cu8"]
    samples = np.concatenate([np.zeros(3000), level * noise(6000)])
    for name in names:
        data = stored(samples, name)
        guesses = {read: likelier_datatype(data, Datatype.named(read)) for read in names}
        assert guesses == {read: None if read == name else Datatype.named(name) for read in names}


def test_bursts_that_carry_no_file_give_none(here):
    transmitter = oddm.BurstTransmitter(FORMAT)
    result = receive(transmitter.transmit(b"a packet of someone's own", 0))
    assert (result.ok, result.bursts_decoded, outputs()) == (False, 1, {})
    assert "not from `oddm-pce send`" in result.notes[0]
    with pytest.raises(ValueError, match="version 9 of the transfer format"):
        receive(transmitter.transmit(b"OPF\x09" + hashlib.sha256().digest(), 0))


def test_reading_can_stop_early(here):
    data, bursts = transmission(100)
    assert receive(*[bursts] * 6, stop_when_whole=True).samples < 3 * LENGTH
    assert outputs() == {"copy.jpg": data}
    stop = threading.Event()
    result = receive(
        transmission(6 * STEP)[1], stop=stop, on_burst=lambda _: stop.set(), force=True
    )
    assert result.files[0].missing == [(STEP, 6 * STEP)]


@pytest.mark.parametrize("lead", [8000, 15_000, 70_000])
def test_the_burst_that_stopping_cuts_is_not_a_failure(here, lead):
    _, bursts = transmission(100)
    result = receive(np.zeros(lead), *[bursts] * 4, stop_when_whole=True)
    assert result.bursts_found == result.bursts_decoded >= 1


def test_a_format_that_contradicts_the_recording_is_a_warning(here):
    random_file("sent", 10)
    oddm.send_file("sent", "tx.sigmf-meta")
    with oddm.open_recording("tx.sigmf-meta") as recording:
        for choice in ({"modulation": "16qam"}, oddm.BurstFormat(oddm.Frame("16qam"))):
            with pytest.warns(UserWarning) as caught:
                chosen_format(choice, recording)
            assert "modulation is '4qam', but '16qam'" in str(caught[0].message)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            chosen_format({"modulation": "QPSK", "symbol_rate": 1_980_000}, recording)
            chosen_format(FORMAT, recording)


def test_the_level_for_a_twelve_bit_radio(here):
    data = random_file("sent", 3000)
    oddm.send_file("sent", "tx.sigmf-meta", datatype="ci16", level_db=-24.1)
    assert 1024 < np.abs(np.fromfile("tx.sigmf-data", "<i2")).max() <= 2047
    oddm.impair_recording("tx.sigmf-meta", "rx.mat", channel="awgn", snr_db=15)
    reports = []
    oddm.receive_file("rx.mat", "copy.jpg", on_burst=reports.append)
    assert outputs() == {"copy.jpg": data}
    assert reports[0]["snr_db"] == pytest.approx(15, abs=1)
    with pytest.warns(UserWarning, match="raise --level"):
        oddm.send_file("sent", "tx.cs8", level_db=-24.1)


def test_a_users_own_code_is_never_opened_on_the_recordings_word(here):
    data = random_file("sent", 100)
    matrix = oddm.LdpcCode.named("wifi-648-2/3").parity_check
    lists = [[row.indices + 1 for row in m.tocsr()] for m in (matrix.T, matrix)]
    weights = [[len(row) for row in rows] for rows in lists]
    lines = [matrix.shape[::-1], map(max, weights), *weights, *lists[0], *lists[1]]
    Path("own.alist").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    oddm.send_file("sent", "tx.sigmf-meta", format={"code": "own.alist"})
    with pytest.raises(ValueError, match=r"not built in.*--code"):
        oddm.receive_file("tx.sigmf-meta", "copy.jpg")
    oddm.receive_file("tx.sigmf-meta", "copy.jpg", format={"code": "own.alist"})
    assert outputs() == {"copy.jpg": data}


@settings(max_examples=150)
@given(st.sampled_from([*FORMAT.settings(), *FORMAT.frame.settings(), "other"]), JSON_VALUES)
def test_any_stored_setting_gives_a_format_or_a_value_error(tmp_path_factory, key, value):
    stored_settings = FORMAT.settings()
    (stored_settings if key in stored_settings else stored_settings["frame"])[key] = value
    meta = write_pair(tmp_path_factory.getbasetemp() / "settings", b"", "cf32_le")
    document = json.loads(meta.read_text())
    document["global"]["oddm_pce:burst_format"] = stored_settings
    meta.write_text(json.dumps(document))
    with oddm.open_recording(meta) as recording:
        try:
            assert chosen_format(None, recording).samples <= 1 << 22
        except ValueError as error:
            assert "settings.sigmf-meta" in str(error)
