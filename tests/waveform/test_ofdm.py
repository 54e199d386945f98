"""OFDM frames, against the definition written out."""

import dataclasses

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from hypothesis import given
from hypothesis import strategies as st


def sent(frame, frames=1):
    bits = np.random.default_rng(0).integers(0, 2, frames * frame.info_bits)
    return bits, oddm.Transmitter(frame).transmit(bits)


def test_it_has_oddms_length_bits_and_words():
    ofdm, frame = oddm.Frame("16qam", waveform="ofdm"), oddm.Frame("16qam")
    assert (ofdm.samples, ofdm.info_bits, ofdm.codewords) == (frame.samples, frame.info_bits, 100)
    assert (ofdm.subcarrier_bins, frame.subcarrier_bins) == (100, 132)
    assert (ofdm.overhead_energy_db, ofdm.pilot_energy_db) == (pytest.approx(1.206, abs=1e-3), 0)


@given(st.integers(2, 40), st.integers(0, 40), st.integers(1, 20), st.sampled_from([None, 2, 3]))
def test_each_symbol_is_a_sum_of_subcarriers_after_its_prefix(carriers, prefix, symbols, spacing):
    prefix = min(prefix, carriers)
    frame = oddm.Frame(
        code=None, delay_bins=carriers + prefix, data_rows=carriers, doppler_bins=symbols + 1,
        waveform="ofdm", pilot=bool(spacing), pilot_spacing=spacing,
    )  # fmt: skip
    bits, samples = sent(frame, 2)
    data = oddm.Transmitter(frame).encode(bits)
    grids = oddm.add_guard_rows(frame, data)
    tones = np.exp(2j * np.pi * np.outer(range(carriers), range(-prefix, carriers)) / carriers)
    expected = np.einsum("fkn,kt->fnt", grids.reshape(2, *frame.grid_shape), tones) / carriers**0.5
    assert samples.size == 2 * frame.samples
    np.testing.assert_allclose(samples, expected.ravel(), atol=1e-5)
    np.testing.assert_allclose(abs(grids), 1, atol=1e-6)
    np.testing.assert_allclose(
        oddm.remove_guard_rows(frame, oddm.demodulate(frame, samples)), data, atol=1e-5
    )
    assert frame.ofdm_grid.pilots.size - data.size // 2 == np.count_nonzero(frame.ofdm_grid.pilots)


def test_each_codeword_is_spread_over_all_of_time_and_frequency():
    frame = oddm.Frame(waveform="ofdm")
    carriers, symbols = np.divmod(frame.ofdm_grid.data_cells.reshape(100, -1), 324)
    for tile in carriers // 25 * 3 + symbols // 108:
        assert np.bincount(tile, minlength=12).min() >= 10  # of 27 on average


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"pilot": True},
        {"guard": "cp", "cyclic_prefix": 900},
        {"waveform": "ofdm"},
        {"cyclic_prefix": 2000, "pilot": True},
        {"waveform": "ofdm", "pilot": True},
    ],
)
def test_the_overhead_is_the_energy_that_is_sent(settings):
    frame = oddm.Frame(**settings)
    energy = np.sum(abs(sent(frame, 4)[1]) ** 2) / (4 * frame.data_rows * frame.doppler_bins)
    assert 10 * np.log10(energy) == pytest.approx(frame.overhead_energy_db, abs=0.015)


def test_pilots_are_as_dense_as_the_doppler_needs():
    frame = oddm.Frame(waveform="ofdm", pilot=True)
    fitted = [frame.fitted_to(cycles / 132) for cycles in (0, 0.06, 0.12, 0.19, 0.3, 2)]
    assert [one.pilot_spacing for one in fitted] == [8, 6, 3, 2, 1, 1]
    assert {one.info_bits for one in fitted} == {frame.info_bits}
    assert fitted[0].samples < frame.samples < fitted[2].samples
    for other in (fitted[0], oddm.Frame(pilot=True), oddm.Frame(waveform="ofdm")):
        assert other.fitted_to(0.01) is other


def test_settings_name_only_what_the_last_release_lacks_when_it_is_used():
    assert not {"waveform", "pilot_spacing"} & set(oddm.Frame(pilot=True).settings())
    frame = oddm.Frame(waveform="OFDM", pilot=True, pilot_spacing=3)
    assert oddm.Frame(**frame.settings()) == frame == dataclasses.replace(frame)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"guard": "cp"}, "its own prefix"),
        ({"cyclic_prefix": 8}, "its own prefix"),
        ({"data_rows": 50}, "delay_bins to at most 100"),
        ({"pilot_spacing": 2}, "pilot=True"),
        ({"pilot": True, "pilot_spacing": 0}, "pilot_spacing is 0"),
        ({"pilot": True, "pilot_spacing": 1, "delay_bins": 200}, "pilot_spacing is 1"),
        ({"pilot": True, "pilot_spacing": 2, "waveform": "oddm"}, "waveform='ofdm'"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, says):
    with pytest.raises(ValueError, match=says):
        oddm.Frame(**{"waveform": "ofdm"} | settings)
