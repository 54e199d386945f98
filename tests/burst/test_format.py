"""The burst as sent, against docs/burst-format.md."""

import hashlib
import json
import pickle
import zlib

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst import packet
from hypothesis import given
from hypothesis import strategies as st
from support.bursts import burst_format, payload


def shake(label, count):
    return np.frombuffer(hashlib.shake_128(label).digest(count), np.uint8)


def qam4(bits):
    return ((1 - 2.0 * bits[0::2]) + 1j * (1 - 2.0 * bits[1::2])) / np.sqrt(2)


def burst_from_the_page(data, sequence):
    """The default burst in plain NumPy. The code and the interleaver have tests of their own."""
    frame = oddm.Frame()
    body = b"\x01" + len(data).to_bytes(3, "big") + sequence.to_bytes(4, "big") + data
    octets = np.frombuffer((zlib.crc32(body).to_bytes(4, "big") + body).ljust(4050, b"\0"), "u1")
    bits = np.unpackbits(octets ^ shake(b"ODDM burst scrambler", 4050))
    codewords = frame.code.encode(bits.reshape(100, 324))[:, frame.interleaver]

    rows = np.zeros((132, 324), complex)
    rows[:100] = np.fft.ifft(qam4(codewords.ravel()).reshape(100, 324), norm="ortho")
    rows[112] = np.sqrt(5) * 1j ** (shake(b"oddm-pce pilot", 324) % 4)
    words = np.sqrt(0.0045 * 32400 / 132) * qam4(np.unpackbits(shake(b"ODDM burst words", 66)))
    symbols = np.concatenate([words[:132], np.zeros(32), rows.T.ravel(), words[132:], np.zeros(96)])

    t = np.arange(-32, 33) / 2 + 1e-8  # off the formula's 0 / 0
    pulse = (np.sin(0.9 * np.pi * t) + 0.4 * t * np.cos(1.1 * np.pi * t)) / (t - 0.16 * t**3)
    pulse *= np.sqrt(2 / np.sum(pulse**2))
    samples = 10 ** (-12 / 20) * np.convolve(np.kron(symbols, [1, 0]), pulse)
    return samples / np.maximum(np.abs(samples) / 0.9999, 1)


def test_a_burst_is_what_the_page_describes():
    data = payload(oddm.BurstFormat(), 1)[:3000]
    sent = oddm.BurstTransmitter().transmit(data, 0x01020304)
    assert sent.dtype == np.complex64
    np.testing.assert_allclose(sent, burst_from_the_page(data, 0x01020304), atol=2e-6)


def test_version_1_never_changes():
    """A digest of every symbol's place in its constellation, which rounding cannot disturb."""
    format = oddm.BurstFormat()
    symbols = format.pulse.match(oddm.BurstTransmitter(format).transmit(b"ODDM", 7))
    rows = symbols[164:-228].reshape(324, 132).T
    data = np.fft.fft(rows[:100]).ravel()
    points = np.concatenate([symbols[:132], data, rows[112] * (1 + 1j), symbols[-228:-96]])
    signs = np.packbits(np.stack([points.real, points.imag], axis=1) < 0)
    assert format.settings()["version"] == 1
    assert (
        hashlib.sha256(signs).hexdigest()
        == "d2900cd8a98fb8b9a0d009ea97b291251e3924766a5908667838816e7898b8ec"
    )


@pytest.mark.parametrize("modulation", oddm.MODULATIONS)
def test_overhead_and_levels(modulation):
    format = burst_format(modulation)
    frame = format.frame
    sent = oddm.BurstTransmitter(format).transmit(payload(format, 0))
    useful = 8 * format.capacity / frame.info_bits
    assert len(sent) == format.samples
    assert len(sent) / (2 * frame.samples * useful) <= 1.05
    data_energy = frame.data_rows * frame.doppler_bins * format.symbol_energy
    assert 0.15 < 10 * np.log10(np.sum(np.abs(sent) ** 2) / (data_energy * useful)) <= 0.5
    assert np.abs(sent).max() <= 1


@pytest.mark.parametrize("data", [b"", bytes(4038), b"\xff" * 4038], ids=["empty", "0", "ff"])
def test_a_dull_payload_makes_no_peaks(data):
    sent = oddm.BurstTransmitter().transmit(data)
    assert np.count_nonzero(np.abs(sent) > 0.9) <= 2


def test_a_payload_that_undoes_the_scrambler_is_limited():
    sent = oddm.BurstTransmitter().transmit(shake(b"ODDM burst scrambler", 4050)[12:])
    assert 0.999 < np.abs(sent).max() <= 1


@given(st.binary(max_size=38), st.integers(0, 2**32 - 1), st.integers(400, 407), st.data())
def test_a_packet_returns_whole_or_not_at_all(data, sequence, info_bits, more):
    bits = packet.pack(packet.Packet(sequence, data), info_bits)
    assert packet.unpack(bits) == (sequence, data)
    bits[list(more.draw(st.sets(st.integers(0, 8 * (12 + len(data)) - 1), min_size=1)))] ^= 1
    with pytest.raises(packet.BadPacket, match="CRC"):
        packet.unpack(bits)


@given(st.binary(min_size=13, max_size=60) | st.sampled_from([bytes(20), b"\xff" * 20]))
def test_arbitrary_bits_are_no_packet(data):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    for candidate in (bits, bits ^ packet.pseudo_random_bits("scrambler", bits.size)):
        with pytest.raises(packet.BadPacket):
            packet.unpack(candidate)


def test_a_newer_version_is_refused(monkeypatch):
    with pytest.raises(ValueError, match=r"version 3.*newer"):
        oddm.BurstFormat.from_settings(oddm.BurstFormat().settings() | {"version": 3})
    with monkeypatch.context() as patch:
        patch.setattr(packet, "VERSION", 2)
        bits = packet.pack(packet.Packet(0, b"new"), 400)
    with pytest.raises(packet.BadPacket, match="version 2"):
        packet.unpack(bits)


def test_settings_and_pickles_give_an_equal_format():
    format = burst_format(samples_per_symbol=3, symbol_rate=250e3, roll_off=0.25, span=8)
    assert oddm.BurstFormat.from_settings(json.loads(json.dumps(format.settings()))) == format
    assert {pickle.loads(pickle.dumps(format))} == {format}
    assert format != burst_format()


@pytest.mark.parametrize(
    "change",
    [
        {"version": None},
        {"frame": []},
        {"frame": {"colour": 1}},
        {"frame": {"code": __file__}},
        {"frame": {"code": 7}},
        {"Span": 16},
        {"samples_per_symbol": 1e9},
        {"symbol_rate": 0},
    ],
    ids=str,
)
def test_bad_settings_are_refused(change):
    with pytest.raises((ValueError, TypeError)):
        oddm.BurstFormat.from_settings(oddm.BurstFormat().settings() | change)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        ({"guard": "cp"}, {}, "rows without data"),
        ({"code": None, "doppler_bins": 16}, {}, "Doppler bins"),
        ({"code": None, "doppler_bins": 8000}, {}, "at most"),
        ({"data_rows": 8}, {}, "data_rows is 8"),
        ({"delay_bins": 24, "data_rows": 16}, {}, "delay_bins is 24"),
        ({"delay_bins": 1000}, {}, "900 zero rows"),
        ({"modulation": "bpsk"}, {"samples_per_symbol": 64}, "limit"),
    ],
)
def test_formats_that_cannot_work_are_refused(frame, options, message):
    with pytest.raises(ValueError, match=message):
        oddm.BurstFormat(oddm.Frame(**frame), **options)


def test_the_transmitter_takes_any_bytes_and_nothing_else():
    transmitter = oddm.BurstTransmitter(burst_format())
    expected = transmitter.transmit(b"ac")
    for data in (bytearray(b"ac"), np.frombuffer(b"abc", np.uint8)[::2], [97, 99]):
        np.testing.assert_array_equal(transmitter.transmit(data), expected)
    for data in ("text", 5, None, np.zeros(3), [256]):
        with pytest.raises(TypeError, match="payload"):
            transmitter.transmit(data)
    with pytest.raises(ValueError, match=r"4039 bytes.*at most 4038"):
        transmitter.transmit(bytes(4039))
    for sequence in (-1, 2**32):
        with pytest.raises(ValueError, match="sequence"):
            transmitter.transmit(b"", sequence)
