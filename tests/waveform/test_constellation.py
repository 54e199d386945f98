import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from hypothesis import given
from hypothesis import strategies as st

# 3GPP TS 38.211 section 5.1, for one axis, in terms of s = 1 - 2 b.
AXES = {
    "4qam": lambda s: s[0] / np.sqrt(2),
    "16qam": lambda s: s[0] * (2 - s[1]) / np.sqrt(10),
    "64qam": lambda s: s[0] * (4 - s[1] * (2 - s[2])) / np.sqrt(42),
    "256qam": lambda s: s[0] * (8 - s[1] * (4 - s[2] * (2 - s[3]))) / np.sqrt(170),
}

every_modulation = pytest.mark.parametrize("name", oddm.MODULATIONS)


def standard(name):
    """Every label's bits, and its point."""
    width = oddm.MODULATIONS[name]
    labels = np.array(list(np.ndindex(*[2] * width)))
    signs = 1 - 2 * labels.T
    if name == "bpsk":
        return labels, signs[0] + 0j
    return labels, AXES[name](signs[0::2]) + 1j * AXES[name](signs[1::2])


@every_modulation
def test_points_are_the_standards(name, simd_target):
    labels, points = standard(name)
    constellation = oddm.Constellation(name)
    np.testing.assert_allclose(constellation.points, points, atol=2e-7)
    np.testing.assert_allclose(constellation.map(labels)[:, 0], points, atol=2e-7)
    assert np.mean(abs(constellation.points) ** 2) == pytest.approx(1)


@every_modulation
@pytest.mark.parametrize("variance", [0.003, 0.2, 5])
@pytest.mark.parametrize("with_prior", [False, True])
def test_llrs_equal_the_sum_over_points(name, variance, with_prior, simd_target):
    check_llrs(name, variance, 5 * with_prior, seed=1)


@given(st.floats(-2, 0), st.sampled_from([0, 3, 20]), st.integers(0, 1000))
def test_256qam_where_its_probabilities_outgrow_a_float(log_variance, prior_rms, seed):
    check_llrs("256qam", 10**log_variance, prior_rms, seed)


def check_llrs(name, variance, prior_rms, seed):
    labels, points = standard(name)
    rng = np.random.default_rng(seed)
    y = rng.normal(0, 0.8, (37, 2)) @ [1, 1j]
    prior = rng.normal(0, prior_rms, (37, labels.shape[1]))
    metric = -(abs(y[:, None] - points) ** 2) / variance - prior @ labels.T
    zero, one = (
        np.logaddexp.reduce(np.where(labels == bit, metric[..., None], -np.inf), axis=1)
        for bit in (0, 1)
    )
    llr = oddm.Constellation(name).demap(y, variance, prior=prior.ravel() if prior_rms else None)
    np.testing.assert_allclose(llr, (zero - one - prior).ravel(), atol=1e-5 + 2e-6 / variance)


@every_modulation
def test_soft_symbols_equal_the_sum_over_points(name, simd_target):
    labels, points = standard(name)
    llr = np.random.default_rng(2).normal(0, 4, (37, labels.shape[1]))
    weights = np.exp(-llr @ labels.T)
    weights /= weights.sum(axis=1, keepdims=True)
    means, variance = oddm.Constellation(name).soften(llr.ravel())
    np.testing.assert_allclose(means, weights @ points, atol=1e-6)
    expected = np.mean(weights @ abs(points) ** 2 - abs(weights @ points) ** 2)
    assert variance == pytest.approx(expected, rel=1e-5)


@given(st.sampled_from(list(oddm.MODULATIONS)), st.integers(0, 70), st.sampled_from([0, 1e-3]))
def test_clean_symbols_give_their_bits_back(name, count, variance):
    constellation = oddm.Constellation(name)
    bits = np.random.default_rng(count).integers(0, 2, (2, count * constellation.bits_per_symbol))
    symbols = constellation.map(bits)
    llr = constellation.demap(symbols, variance)
    np.testing.assert_array_equal(llr < 0, bits)
    means, spread = constellation.soften(np.where(bits, -np.inf, np.inf))
    np.testing.assert_allclose(means, symbols, atol=1e-6)
    assert spread < 1e-15


@every_modulation
def test_a_sample_that_is_not_finite_says_nothing(name, simd_target):
    llr = oddm.Constellation(name).demap([complex(np.nan, np.inf), 1 + 1j], 0.1).reshape(2, -1)
    assert not llr[0].any()
    assert llr[1, 0] > 10


@pytest.mark.parametrize(
    ("typed", "name"), [("QPSK", "4qam"), ("16-QAM", "16qam"), ("qam64", "64qam")]
)
def test_names_as_people_type_them(typed, name):
    assert oddm.Constellation(typed) == oddm.Constellation(name)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda c: oddm.Constellation("61qam"), "did you mean"),
        (lambda c: c.map([0, 1, 1]), "multiple of 4"),
        (lambda c: c.map([0, 1, 2, 0]), "holds 2"),
        (lambda c: c.soften([1.0]), "multiple of 4"),
        (lambda c: c.demap([1], -1), "at least 0"),
        (lambda c: c.demap([1], 1, prior=[0, 0]), r"shape \(4,\)"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(oddm.Constellation("16qam"))
