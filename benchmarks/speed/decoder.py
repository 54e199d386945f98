"""The LDPC decoders, a word at a time, beside IT++ if it is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import oddm_pce as oddm

from ..studies.ldpc_channel import NoisyWords
from .baselines import compiled
from .timing import Row, fastest

ITERATIONS = 50


def _itpp(code: oddm.LdpcCode, llr: np.ndarray, repeats: int) -> tuple[float | None, str]:
    """IT++'s seconds a word on these LLRs, and a note."""
    if not shutil.which("itpp-config"):
        return None, "install libitpp-dev to compare with IT++"
    with tempfile.TemporaryDirectory() as folder:
        ones, words = Path(folder, "ones"), Path(folder, "llr")
        matrix = code.parity_check
        np.column_stack(matrix.nonzero()).astype(np.int32).tofile(ones)
        llr.tofile(words)
        command = [compiled("itpp_decoder", "-litpp"), *matrix.shape, ITERATIONS, ones, words]
        runs = [subprocess.check_output(list(map(str, command))).split() for _ in range(repeats)]
    seconds, failed = min(tuple(map(float, run)) for run in runs)
    return seconds, f"IT++ fails {failed:.4f}"


def _ours(decoder: oddm.LdpcDecoder, llr: np.ndarray, repeats: int) -> tuple[float, str]:
    """Our seconds a word, from float LLRs to float LLRs and bits, and a note."""
    out = decoder.decode(llr)
    seconds = fastest(lambda: decoder.decode(llr), repeats) / len(llr)
    return seconds, f"{out.iterations.mean():.1f} iterations, fails {1 - out.ok.mean():.4f}"


def measure(quick: bool) -> list[Row]:
    """Each decoder against its baseline, on the same words where the baseline is run."""
    repeats = 3 if quick else 15
    rows = []

    code = oddm.LdpcCode.named("wifi-648-1/2")
    words = NoisyWords(code, 200 if quick else 2000)
    llr = words.llr(2.0)
    baseline, itpp_note = _itpp(code, llr, 1 if quick else 2)
    for algorithm, target in (("fast", 150), ("sum-product", 25)):
        seconds, note = _ours(oddm.LdpcDecoder(code, algorithm, ITERATIONS), llr, repeats)
        name = f"{algorithm} decoder, {code.name}, Eb/N0 2 dB"
        against = ("IT++", baseline, target) if baseline else ()
        rows.append(Row(name, seconds, *against, note=f"{note}; {itpp_note}"))

    hopeless = words.llr(-1.0)[:200]
    patient, _ = _ours(oddm.LdpcDecoder(code, iterations=ITERATIONS), hopeless, repeats)
    seconds, note = _ours(oddm.LdpcDecoder(code, give_up=True), hopeless, repeats)
    name = f"fast decoder giving up, {code.name}, Eb/N0 -1 dB"
    rows.append(Row(name, seconds, f"all {ITERATIONS} iterations", patient, note=note))

    decoder = oddm.LdpcDecoder("dvbs2-64800-1/2", iterations=ITERATIONS)
    long_words = NoisyWords(decoder.code, 4 if quick else 32).llr(1.3)
    seconds = float(np.mean([_ours(decoder, word[None], repeats)[0] for word in long_words]))
    name = f"fast decoder, {decoder.code.name}, Eb/N0 1.3 dB"
    note = f"one word a call; {_ours(decoder, long_words, 1)[1]}"
    rows.append(Row(name, seconds, note=note))
    return rows
