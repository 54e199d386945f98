"""The kernels' FFTW and GNU Radio's must not notice each other. Each case is a new process."""

import subprocess
import sys

PRELUDE = """
import ctypes, ctypes.util, hashlib, os, threading
import numpy as np
from gnuradio import oddm_pce as oddm

SIZES = (64, 162, 324, 648, 1296)
fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f"))
fftw.fftwf_export_wisdom_to_string.restype = ctypes.c_char_p

def digest():
    frames = [oddm.Frame(code=None, delay_bins=4, data_rows=3, doppler_bins=n) for n in SIZES]
    sent = [oddm.Transmitter(f).transmit(oddm.frame_bits(0, 0, f.info_bits)) for f in frames]
    return hashlib.sha256(np.concatenate(sent)).hexdigest()
"""

BESIDE_GNU_RADIO = """
from gnuradio import fft

def plan(sizes):
    return [fft.fft_vcc(n, forward, [], False, 2) for n in sizes for forward in (True, False)]

blocks = plan(SIZES[:3])
wisdom, threads = fftw.fftwf_export_wisdom_to_string(), os.listdir("/proc/self/task")
digests = {digest()}
assert fftw.fftwf_export_wisdom_to_string() == wisdom, "we changed GNU Radio's wisdom"
assert os.listdir("/proc/self/task") == threads, "our plans use GNU Radio's threads"

other = threading.Thread(target=plan, args=([48, 100],))
other.start()
while other.is_alive():
    digests.add(digest())
print(*digests)
"""


def test_gnu_radios_threads_and_wisdom_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # where GNU Radio keeps its wisdom
    alone, beside = (
        subprocess.check_output([sys.executable, "-c", PRELUDE + script], text=True)
        for script in ("print(digest())", BESIDE_GNU_RADIO)
    )
    assert beside == alone
