"""Cutting a file into payloads and putting it together, without any signal."""

import hashlib
import io

import numpy as np
import pytest
from gnuradio.oddm_pce.bench import file_payloads
from gnuradio.oddm_pce.bench.assembly import MAX_FILES, Assembler, Assembly
from gnuradio.oddm_pce.bench.pieces import (
    MAX_FILE_BYTES,
    FileCutter,
    FileIdentity,
    NewerVersionError,
    Piece,
)
from gnuradio.oddm_pce.bench.saving import save
from hypothesis import given, settings
from hypothesis import strategies as st

DATA = np.random.default_rng(3).bytes(200)
IDENTITY = FileIdentity.of(iter([DATA]))


def assembled(pieces):
    assembly = Assembly(pieces[0].file, io.BytesIO())
    for piece in pieces:
        assembly.add(piece)
    return assembly


def test_the_header_is_as_documented(tmp_path):
    (tmp_path / "f").write_bytes(b"hello world")
    header = b"OPF\1" + b"\0\0\0\0\0\x0b" + b"\0\0\0\0\0\x06"
    digest = hashlib.sha256(b"hello world").digest()[:8]
    assert list(file_payloads(tmp_path / "f", 30))[1] == header + digest + b"world"


@given(st.binary(max_size=300), st.integers(25, 90), st.randoms())
def test_any_order_and_any_repeats_give_the_file(data, capacity, random):
    payloads = list(FileCutter(io.BytesIO(data), capacity, "f"))
    assert max(map(len, payloads)) <= capacity
    payloads += random.choices(payloads, k=5)
    random.shuffle(payloads)
    assembly = assembled([Piece.unpack(payload) for payload in payloads])
    assert assembly.is_whole()
    assert b"".join(chunk for _, chunk in assembly.chunks()) == data


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 199), st.integers(1, 60)), min_size=1, max_size=12))
def test_overlapping_pieces_leave_exactly_the_uncovered_bytes_missing(spans):
    assembly = assembled([Piece(IDENTITY, start, DATA[start:][:size]) for start, size in spans])
    covered = {i for start, size in spans for i in range(start, min(start + size, 200))}
    missing = [i for start, stop in assembly.missing() for i in range(start, stop)]
    assert missing == sorted(set(range(200)) - covered)
    assert assembly.received == len(covered)
    assert all(DATA[offset:].startswith(chunk) for offset, chunk in assembly.chunks())


@settings(max_examples=200)
@given(st.integers(0, 23), st.binary(max_size=6), st.integers(0, 60))
def test_a_damaged_header_is_refused_or_stays_within_its_file(position, patch, length):
    payload = bytearray(Piece(IDENTITY, 100, DATA[100:130]).pack())
    payload[position : position + len(patch)] = patch
    try:
        piece = Piece.unpack(bytes(payload[:length]))
    except ValueError:
        return
    assert piece.pack() == payload[:length]
    assert piece.offset + len(piece.data) <= piece.file.length <= MAX_FILE_BYTES


def test_a_newer_version_is_refused_clearly():
    with pytest.raises(NewerVersionError, match=r"version 2.*update"):
        Piece.unpack(b"OPF\2" + bytes(40))


def test_a_wrong_byte_that_passed_its_crc_never_takes_the_files_name(tmp_path):
    wrong = assembled([Piece(IDENTITY, 0, DATA[:-1] + bytes([DATA[-1] ^ 1]))])
    saved = save(wrong, tmp_path / "copy.jpg", 0, force=False)
    assert (saved.whole, saved.missing) == (False, [])
    assert [path.name for path in tmp_path.iterdir()] == ["copy.jpg.partial"]


def test_a_header_that_claims_gigabytes_costs_only_what_arrived(tmp_path):
    piece = Piece(FileIdentity(MAX_FILE_BYTES, bytes(8)), MAX_FILE_BYTES - 5, b"hello")
    saved = save(assembled([Piece.unpack(piece.pack())]), tmp_path / "copy", 0, force=False)
    assert (saved.packed, saved.missing) == (True, [(0, MAX_FILE_BYTES - 5)])
    assert (tmp_path / "copy.partial").read_bytes() == b"hello"


def test_an_earlier_partial_file_is_kept_unless_forced(tmp_path):
    (tmp_path / "copy.jpg.partial").write_text("earlier")
    assembly = assembled([Piece(IDENTITY, 50, DATA[50:100])])
    assert save(assembly, tmp_path / "copy.jpg", 0, force=False).path.endswith("copy-2.jpg.partial")
    assert (tmp_path / "copy.jpg.partial").read_text() == "earlier"
    save(assembly, tmp_path / "copy.jpg", 0, force=True)
    assert (tmp_path / "copy.jpg.partial").read_bytes() == bytes(50) + DATA[50:100] + bytes(100)


def test_force_covers_only_the_name_that_was_given(tmp_path):
    (tmp_path / "copy-2.jpg").write_text("mine")
    save(assembled([Piece(IDENTITY, 0, DATA)]), tmp_path / "copy.jpg", 1, force=True)
    assert (tmp_path / "copy-2.jpg").read_text() == "mine"
    assert (tmp_path / "copy-3.jpg").read_bytes() == DATA


def test_the_number_of_files_is_limited():
    assembler = Assembler(io.BytesIO())
    numbers = [assembler.number_of(FileIdentity(n, bytes(8))) for n in [*range(MAX_FILES + 1), 3]]
    assert numbers == [*range(MAX_FILES), None, 3]


def test_a_file_that_changes_while_it_is_sent_is_an_error():
    file = io.BytesIO(DATA)
    cutter = FileCutter(file, 100, "f")
    file.getbuffer()[0] ^= 1
    with pytest.raises(ValueError, match="changed while"):
        list(cutter)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "f", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        next(file_payloads(tmp_path / "f", 100))
