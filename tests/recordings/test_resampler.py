import numpy as np
import pytest
from gnuradio.oddm_pce.recordings.resampler import resample


def tone(hertz, rate, count):
    return np.exp(2j * np.pi * hertz / rate * np.arange(count))


@pytest.mark.parametrize("rate", [2.4e6, 2.56e6, 3.96e6 * (1 + 15e-6), 4e6, 1e7 / 3, 20e6, 61.44e6])
@pytest.mark.parametrize("hertz", [-1.08e6, 123e3])
def test_a_tone_keeps_its_time_phase_and_level(rate, hertz):
    count = int(rate * 0.005)
    blocks = np.array_split(tone(hertz, rate, count).astype(np.complex64), [1, 1, 999, 5000])
    result = np.concatenate(list(resample(blocks, rate, 3.96e6)))
    assert len(result) == pytest.approx(count * 3.96e6 / rate, abs=1)
    assert np.abs(result - tone(hertz, 3.96e6, len(result)))[500:-500].max() < 1e-3


def test_a_neighbouring_signal_does_not_alias_in():
    result = np.concatenate(list(resample([tone(3.5e6, 20e6, 50_000)], 20e6, 3.96e6)))
    assert np.abs(result[500:-500]).max() < 1e-5


def test_a_large_ratio_keeps_blocks_small_and_an_absurd_one_is_refused():
    sizes = [len(block) for block in resample([np.ones(4000, np.complex64)], 1, 1000)]
    assert sum(sizes) == 4_000_000
    assert max(sizes) < 2_000_000
    with pytest.raises(ValueError, match="factor of 1000"):
        resample([], 1, 3.96e6)
