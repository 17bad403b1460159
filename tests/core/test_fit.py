"""The paper's estimator, its errors and its test, on simulated recordings."""

import numpy as np
import pytest
from scipy import optimize, stats

import sdmc
from calibration import random_recording
from scenarios import SCENARIOS

MODEL = sdmc.SDHMM(sdmc.SDMC([40, 90], [150, 80]), 1e-3, 0.3, 2.0, [0.4, 0.5, 0.6])
Y = MODEL.simulate(8000, 0)[1]


def loglik_at(parameters, initial="stationary"):
    chain = sdmc.SDMC.from_rates(parameters[:4])
    return sdmc.SDHMM(chain, 1e-3, *parameters[4:6], parameters[6:], initial).loglik(Y)


@pytest.mark.parametrize("initial", ["free", "stationary"])
def test_a_general_optimiser_finds_nothing_better(initial):
    fit = sdmc.fit(Y, 2, 1e-3, initial=initial)
    assert fit.converged
    assert loglik_at(fit.estimates, fit.model.initial) == pytest.approx(fit.loglik, abs=1e-8)
    best = optimize.minimize(
        lambda z: -loglik_at(fit.estimates + z * fit.standard_errors, fit.model.initial), np.ones(9)
    )
    assert -best.fun == pytest.approx(fit.loglik, abs=1e-5)
    truth = [*MODEL.chain.rates, MODEL.baseline, MODEL.step, *MODEL.noise_sd]
    assert (np.abs(fit.estimates - truth) < 4 * fit.standard_errors).all()


def test_the_covariance_inverts_the_numerical_hessian():
    fit = sdmc.fit(Y, 2, 1e-3, initial="stationary")
    steps = np.diag(0.05 * fit.standard_errors)

    def second_difference(a, b):
        corners = [(1, a + b), (-1, a - b), (-1, b - a), (1, -a - b)]
        return sum(sign * loglik_at(fit.estimates + shift) for sign, shift in corners) / 4

    hessian = np.array([[second_difference(a, b) for a in steps] for b in steps]) / 0.05**2
    correlation = fit.covariance / np.outer(fit.standard_errors, fit.standard_errors)
    np.testing.assert_allclose(correlation, np.linalg.inv(-hessian), atol=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_random_models_reach_the_likelihood_of_the_truth(seed):
    model, y = random_recording(np.random.default_rng(seed))
    fit = sdmc.fit(y, model.chain.n_channels, model.dt)
    assert fit.converged
    assert fit.loglik >= model.loglik(y)


@pytest.mark.parametrize(("gain", "dt"), [(1e-12, 1e-3), (-1e9, 1e-3), (1, 1e-9), (1e-3, 100.0)])
def test_units_do_not_matter(gain, dt):
    plain, scaled = sdmc.fit(Y, 2, 1e-3), sdmc.fit(gain * Y, 2, dt)
    factors = np.array([1e-3 / dt] * 4 + [gain] * 2 + [abs(gain)] * 3)
    np.testing.assert_allclose(scaled.estimates, factors * plain.estimates, rtol=1e-6)
    np.testing.assert_allclose(scaled.standard_errors, abs(factors) * plain.standard_errors, 1e-4)
    np.testing.assert_allclose(sdmc.scot(scaled).statistics, sdmc.scot(plain).statistics, 1e-4)


def test_the_other_polarity_mirrors_the_rates():
    up, down = (sdmc.fit(Y, 2, 1e-3, polarity) for polarity in ("up", "down"))
    assert down.model.step == pytest.approx(-up.model.step, rel=1e-6)
    np.testing.assert_allclose(down.model.chain.rates, up.model.chain.mirrored().rates, rtol=1e-5)


def test_running_out_of_iterations_is_not_convergence():
    start = sdmc.SDHMM(sdmc.SDMC([1, 1], [1, 1]), 1e-3, 0.0, 1.5, 1.0)
    assert not sdmc.fit(Y, 2, 1e-3, start=start, max_iterations=2).converged
    assert sdmc.fit(Y, 2, 1e-3, start=start).loglik == pytest.approx(sdmc.fit(Y, 2, 1e-3).loglik)


def test_a_level_that_is_never_visited_is_named_and_decides_nothing():
    y = sdmc.SDHMM(sdmc.SDMC([30, 30, 0], [90, 90, 90]), 1e-3, noise_sd=0.1).simulate(5000, 1)[1]
    fit = sdmc.fit(y, 3, 1e-3)
    test = sdmc.scot(fit)
    assert {"lambda_2", "mu_3"} <= set(fit.undetermined)
    for pair, rejected, p_value in zip(test.pairs, test.rejected, test.p_values, strict=True):
        if set(pair) & set(fit.undetermined):
            assert (rejected, p_value) == (False, 1)


def test_the_test_tells_cancellation_from_independence():
    found = {}
    for name, rates in {"mixed": [30, 90, 60, 180], "no_evidence": [30, 30, 60, 60]}.items():
        y = sdmc.SDHMM(sdmc.SDMC.from_rates(rates), 1e-3).simulate(20_000, 2)[1]
        found[name] = sdmc.scot(sdmc.fit(y, 2, 1e-3), alpha=0.01)
    assert all((test.verdict, test.index) == (name, 0) for name, test in found.items())


def test_adjusted_p_values_lie_between_the_raw_ones_and_holms():
    test = sdmc.scot(sdmc.fit(SCENARIOS["ideal"].record(3), 3, 1e-4))
    raw = 2 * stats.norm.sf(np.abs(test.statistics))
    order = np.argsort(raw)
    holm = np.maximum.accumulate(raw[order] * np.arange(6, 0, -1)).clip(0, 1)
    assert (test.p_values[order] >= raw[order] - 2e-3).all()
    assert (test.p_values[order] <= holm + 2e-3).all()
    assert (np.diff(test.critical_values[order]) <= 0).all()


@pytest.mark.parametrize("criterion", ["bic", "aic"])
def test_the_criteria_choose_the_true_count(criterion):
    selection = sdmc.select_channels(Y, 1e-3, range(1, 4), criterion)
    assert (selection.n_channels, list(selection.fits)) == (2, [1, 2, 3])
    assert selection.best.bic == pytest.approx(9 * np.log(8000) - 2 * selection.best.loglik)
