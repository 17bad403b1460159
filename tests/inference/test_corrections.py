import numpy as np
import pytest
from scipy import stats

import sdmc

TESTS = [sdmc.holm, sdmc.benjamini_hochberg]


def fit_of(rates, seed, n=1000, n_channels=None):
    model = sdmc.SDHMM(sdmc.SDMC.from_rates(rates), 2**-6, noise_sd=0.1)
    return sdmc.fit(model.simulate(n, seed)[1], n_channels or len(rates) // 2, model.dt)


@pytest.fixture(scope="module")
def fits():
    return [fit_of([2, 5, 8, 8, 5, 2], seed) for seed in range(12)]


def raw_p_values(test):
    return 2 * stats.norm.sf(np.abs(test.statistics[test.tested]))


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
def test_holm_rejects_what_the_textbook_loop_does(fits, alpha):
    for fit in fits:
        test = sdmc.holm(fit, alpha)
        left = dict(enumerate(raw_p_values(test)))
        while left and min(left.values()) < alpha / len(left):
            del left[min(left, key=left.get)]
        assert np.flatnonzero(~test.rejected).tolist() == list(left)


def test_benjamini_hochberg_matches_scipy(fits):
    for fit in fits:
        test = sdmc.benjamini_hochberg(fit)
        np.testing.assert_allclose(test.p_values, stats.false_discovery_control(raw_p_values(test)))


@pytest.mark.parametrize("procedure", TESTS)
def test_critical_values_and_index_agree_with_the_rejections(fits, procedure):
    for fit in fits:
        test = procedure(fit)
        np.testing.assert_array_equal(test.rejected, np.abs(test.statistics) > test.critical_values)
        assert test.index == pytest.approx(np.sign(test.statistics[test.rejected]).sum() / 6)
    assert len({procedure(fit).index for fit in fits}) > 1


def test_scot_and_benjamini_hochberg_reject_whatever_holm_does(fits):
    for fit in fits:
        assert (sdmc.scot(fit).rejected >= sdmc.holm(fit).rejected).all()
        assert (sdmc.benjamini_hochberg(fit).rejected >= sdmc.holm(fit).rejected).all()


@pytest.mark.parametrize("procedure", TESTS)
def test_pairs_with_an_undetermined_rate_are_left_out(procedure):
    test = procedure(fit_of([2, 8, 8, 2], 0, n=3000, n_channels=3))
    assert 0 < test.tested.sum() < 6
    assert (test.p_values[~test.tested] == 1).all()
    assert test.p_values.min() == pytest.approx(test.tested.sum() * raw_p_values(test).min())


@pytest.mark.parametrize("procedure", TESTS)
def test_one_channel_and_bad_levels(procedure):
    fit = fit_of([5, 5], 0)
    assert procedure(fit).verdict == "inconclusive"
    with pytest.raises(sdmc.InputError, match="alpha"):
        procedure(fit, 5)
