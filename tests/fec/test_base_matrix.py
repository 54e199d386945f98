import json
import pickle

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.fec import table_files
from hypothesis import given
from hypothesis import strategies as st

BASE = [[3, 7, 1, 0, -1, -1], [5, 2, 9, 0, 0, -1], [11, 4, 6, -1, 0, 0]]


def text_of(base, between=" ", entry=str):
    return "".join(between.join(map(entry, row)) + "\n" for row in base)


def code_from(folder, text, name="code.qc"):
    (folder / name).write_text(text)
    return oddm.as_code(str(folder / name))


def lifted(base, size):
    blocks = [[np.roll(np.eye(size, dtype=int), s, 1) * (s >= 0) for s in row] for row in base]
    return np.block(blocks)


def assert_corrects_errors(code):
    bits = np.random.default_rng(0).integers(0, 2, (20, code.k))
    words = code.encode(bits)
    assert not (code.parity_check @ words.T % 2).any()
    llr = 6 - 12.0 * words
    llr[:, 5] *= -0.3
    np.testing.assert_array_equal(oddm.LdpcDecoder(code).decode(llr).bits, bits)


ROWS = text_of(BASE)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["code.qc", "code.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "6 3 16\n\n" + ROWS,
        "6 3 16\n\n" + ROWS + "\n1 1 1 1 1 1\n",
        "3 6 16\n" + ROWS.replace("11", "27"),
        "16\n" + ROWS,
        "# Z = 16\n" + text_of(BASE, entry="{:.18e}".format),
        "Z: 16\n" + ROWS.replace("-1", "\u2013"),
        "\ufeff6;3;16;;;\r\n" + text_of(BASE, ";"),
        "blockSize = 16;\nP = [" + ROWS.strip().replace("\n", "; ") + "];",
        f"Z = 16\nH = {BASE}",
    ],
)
def test_each_form_gives_the_lifted_matrix(tmp_path, text, name):
    code = code_from(tmp_path, text, name)
    np.testing.assert_array_equal(code.parity_check.toarray(), lifted(BASE, 16))


def test_the_base_matrix_of_a_named_code_is_that_code(tmp_path):
    base = [
        [dict(row).get(j, -1) for j in range(24)] for row in table_files.layers("wifi", "648-1/2")
    ]
    (tmp_path / "bare.txt").write_text(text_of(base))
    assert oddm.LdpcCode.from_qc(tmp_path / "bare.txt", 27) == oddm.as_code("wifi-648-1/2")


def test_punctured_columns_are_not_sent_and_survive_storage(tmp_path):
    whole = code_from(tmp_path, "6 3 16\n" + ROWS, "whole.qc")
    code = code_from(tmp_path, "6 3 16\n" + ROWS + "\n0 1 1 1 1 1\n")
    bits = oddm.frame_bits(0, 0, 48)
    np.testing.assert_array_equal(code.encode(bits), whole.encode(bits)[16:])
    assert_corrects_errors(code)
    frame = oddm.Frame(code=code.name)
    assert oddm.Frame(**json.loads(json.dumps(frame.settings()))) == frame
    (tmp_path / "code.qc").unlink()
    assert pickle.loads(pickle.dumps(frame)).code == code


def test_any_parity_part_and_redundant_checks_work(tmp_path):
    base = [[i * j % 13 for j in range(6)] for i in range(3)]  # an array code, of rank 3 Z - 2
    code = code_from(tmp_path, "6 3 13\n" + text_of(base) + "1 1 1 1 1 0\n")
    assert (code.n, code.k) == (65, 78 - 37)
    np.testing.assert_array_equal(code.graph.toarray(), lifted(base, 13))
    assert_corrects_errors(code)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "no lifting size"),
        ("# Z = 8\n6 3 16\n" + ROWS, "given as 8 and 16"),
        ("6 4 16\n" + ROWS, "3 rows, but the header says 4"),
        ("6 2 16\n" + ROWS, "line 4: .*only a puncturing line"),
        ("6 3 16\n" + ROWS.replace(" 9", ""), "line 3: found 5 entries"),
        ("6 3 16\n" + ROWS.replace("9", "-9"), "line 3: found '-9'"),
        ("6 3 16\n" + ROWS + "0 0 1 1 1 1", "punctures so many"),
        ("Z = 16\n" + ROWS + "0 1 1 1 1 1", "a row or a puncturing line"),
        ("6 3 99999\n" + ROWS, "number of bits is 599994"),
        ("3 1 4\n0 1 -1", "column 3 is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"code.qc: .*{message}"):
        code_from(tmp_path, text)


@given(st.lists(st.integers(0, 40), min_size=18, max_size=18), st.integers(1, 20))
def test_any_shifts_encode_to_codewords(tmp_path_factory, shifts, size):
    base = np.where(np.array(BASE) < 0, -1, np.reshape(shifts, (3, 6)))
    code = code_from(tmp_path_factory.mktemp("qc"), f"6 3 {size}\n" + text_of(base))
    assert not (lifted(base, size) @ code.encode(oddm.frame_bits(1, 0, code.k)) % 2).any()
