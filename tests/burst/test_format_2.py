"""Format 2 as sent, against docs/burst-format-2.md, and its header's reader."""

import hashlib
import math
import zlib
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.header import Header, read_header
from gnuradio.oddm_pce.burst.modes import MODES, RATES
from hypothesis import given, settings
from hypothesis import strategies as st

FORMAT = oddm.BurstFormat(version=2)
DIGEST = "4ae6af54c2a0f3ed62a0a8cd0268bef5af1397ff2e89c0a379f66ad731643f30"
HEADERS = st.builds(
    Header, st.sampled_from(MODES), *(st.integers(0, 2**bits - 1) for bits in (16, 32, 16))
)


def sequence_bits(label, count):
    octets = hashlib.shake_128(f"ODDM burst {label}".encode()).digest(count // 8 + 1)
    return np.unpackbits(np.frombuffer(octets, "u1"))[:count]


def qam4(bits, power):
    return np.sqrt(power / 2) * ((1 - 2.0 * bits[0::2]) + 1j * (1 - 2.0 * bits[1::2]))


def beacon_from_the_page(fields, period):
    header = fields + (zlib.crc32(fields) % 65536).to_bytes(2, "big")
    coded = oddm.as_code("nr-512-88/512").encode(np.unpackbits(np.frombuffer(header, "u1")))
    word = qam4(sequence_bits("beacon", period // 2 * 2), 3)
    count = 8 * (period - len(word))
    pieces = qam4(np.resize(coded, count) ^ sequence_bits("header", count), 3).reshape(-1, 4).T
    parts = [word, pieces[0], word, pieces[1], word, pieces[2], -word, pieces[3], word]
    return np.concatenate(parts)


def symbols_from_the_page(data, sequence, modulation, rate, M=132, R=100):
    """The codes, the interleaver and the constellations have tests of their own."""
    G, b, c = M - R, oddm.MODULATIONS[modulation], Fraction(rate)
    check = zlib.crc32(sequence.to_bytes(4, "big") + data)
    bits = np.unpackbits(np.frombuffer(data + check.to_bytes(4, "big"), "u1"))

    def rows_of_a_word(N):
        allowed = [W for W in range(1, R + 1) if R % W == 0 and W * N * b * c <= 8448]
        return min((W for W in allowed if W * N * b >= 1900), default=max(allowed))

    def held(N):
        return math.floor(rows_of_a_word(N) * N * b * c) * R // rows_of_a_word(N)

    large_primes = [p for p in range(13, 331) if all(p % q for q in range(2, p))]
    sizes = [N for N in range(12, 331) if all(N % p for p in large_primes) and M * N <= 65536]
    F = math.ceil(len(bits) / held(max(sizes)))
    N = min(N for N in sizes if F * held(N) >= len(bits))
    bits = np.pad(bits, (0, F * held(N) - len(bits))) ^ sequence_bits("scrambler", F * held(N))
    code = oddm.as_code(f"nr-{rows_of_a_word(N) * N * b}-{rate}")
    order = oddm.Frame("bpsk", code).interleaver
    mode = 4 * list(oddm.MODULATIONS).index(modulation) + RATES.index(rate)

    def beacon(number):
        fields = bytes([4 * mode + number]) + len(data).to_bytes(2, "big")
        fields += sequence.to_bytes(4, "big") + (check % 65536).to_bytes(2, "big")
        return np.pad(beacon_from_the_page(fields, M * math.ceil(128 / M)), (0, G))

    parts = [beacon(0)]
    for number, part in enumerate(bits.reshape(F, -1), 1):
        coded = code.encode(part.reshape(-1, code.k))[:, order].ravel()
        rows = np.zeros((M, N), complex)
        rows[:R] = np.fft.ifft(
            oddm.Constellation(modulation).map(coded).reshape(R, N), norm="ortho"
        )
        rows[R + 3 * G // 8] = qam4(sequence_bits("pilot", 2 * N), 10 if N < 64 else 5)
        parts += [rows.T.ravel(), beacon(number) if number <= 2 else []]
    return np.pad(np.concatenate(parts), (0, 64 if F <= 2 else G + 64))


@pytest.mark.parametrize(
    ("size", "modulation", "rate", "M", "R"),
    [
        (100, "4qam", "1/2", 132, 100),
        (0, "256qam", "5/6", 132, 100),
        (7000, "bpsk", "2/3", 132, 100),
        (3000, "16qam", "3/4", 45, 31),
        (3000, "64qam", "1/2", 300, 200),
    ],
)
def test_a_burst_is_what_the_page_describes(size, modulation, rate, M, R):
    format = oddm.BurstFormat(oddm.Frame(delay_bins=M, data_rows=R), version=2)
    data = np.random.default_rng(0).bytes(size)
    sent = oddm.BurstTransmitter(format).transmit(
        data, 0xF1020304, modulation=modulation, rate=rate
    )
    symbols = symbols_from_the_page(data, 0xF1020304, modulation, rate, M, R)
    np.testing.assert_allclose(sent, 10 ** (-12 / 20) * format.pulse.shape(symbols), atol=2e-6)
    assert len(sent) == format.samples_for(size, modulation, rate)
    (burst,) = oddm.BurstReceiver(oddm.BurstFormat(format.frame)).push(sent)
    assert (burst.payload, burst.sequence) == (data, 0xF1020304)


def test_version_2_never_changes():
    """A digest of every symbol's quadrant, which rounding cannot disturb."""
    symbols = FORMAT.pulse.match(oddm.BurstTransmitter(FORMAT).transmit(b"ODDM", 7))
    rows = symbols[626:2210].reshape(12, 132).T
    points = np.concatenate(
        [symbols[:594], np.fft.fft(rows[:100]).ravel(), rows[112], symbols[2210:2804]]
    )
    signs = np.packbits(np.stack([points.real, points.imag], axis=1) < 0)
    assert FORMAT.settings()["version"] == 2
    assert hashlib.sha256(signs).hexdigest() == DIGEST


def test_the_length_follows_the_payload():
    assert FORMAT.samples_for(100) <= 1.5e-3 * FORMAT.sample_rate
    assert FORMAT.samples_for(1500) <= 9e-3 * FORMAT.sample_rate
    assert (FORMAT.capacity, oddm.BurstFormat().version) == (65535, 1)
    assert oddm.BurstFormat.from_settings(FORMAT.settings()) == FORMAT != oddm.BurstFormat()


@settings(max_examples=100)
@given(HEADERS)
def test_any_header_asks_for_bounded_work_and_little_waste(header):
    plan = FORMAT.plan(header.mode, header.length)
    needed, held = 8 * (header.length + 4), plan.count * plan.frame.info_bits
    assert plan.count <= 32 and plan.frame.samples <= 132 * 330
    assert needed <= held and (held <= 1.17 * needed or plan.frame.doppler_bins == 12)


@given(HEADERS, st.integers(0, 2), st.sets(st.integers(0, 87), min_size=1, max_size=4))
def test_a_header_returns_whole_or_not_at_all(header, number, errors):
    bits = header.bits(number)
    assert read_header(bits) == (header, number)
    bits[list(errors)] ^= 1
    assert read_header(bits) is None


@settings(max_examples=200)
@given(st.binary(min_size=9, max_size=9))
def test_any_fields_under_a_good_check_are_read_or_ignored(fields):
    data = fields + (zlib.crc32(fields) % 65536).to_bytes(2, "big")
    bits = np.unpackbits(np.frombuffer(data, "u1"))
    found = read_header(bits)
    assert (found is None) == (fields[0] // 4 >= 20 or fields[0] % 4 == 3)
    assert found is None or np.array_equal(found[0].bits(found[1]), bits)


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: oddm.BurstTransmitter().transmit(b"", modulation="16qam"), "use version 2"),
        (lambda: oddm.BurstTransmitter(FORMAT).transmit(b"", rate="7/8"), "1/2, 2/3, 3/4, 5/6"),
        (lambda: oddm.BurstTransmitter(FORMAT).transmit(b"", modulation="8psk"), "bpsk"),
        (lambda: oddm.BurstTransmitter(FORMAT).transmit(bytes(65536)), "at most 65535"),
        (lambda: oddm.BurstFormat(oddm.Frame(code="nr-648-1/5"), version=2), "has rate 0.199"),
        (lambda: oddm.BurstFormat(version=3), "from 1 to 2"),
    ],
)
def test_what_cannot_be_sent_is_refused(make, says):
    with pytest.raises(ValueError, match=says):
        make()
