"""Answers from R's msm and mvtnorm, on simulated traces with a uniform initial distribution."""

import json
from pathlib import Path

import numpy as np
import pytest

import sdmc

FOLDER = Path(__file__).parents[1] / "reference"

pytestmark = pytest.mark.parametrize("kernel", sdmc.available_kernels())


@pytest.fixture(params=["two_channels", "three_channels"])
def case(request):
    answers = json.loads((FOLDER / f"{request.param}.json").read_text())
    given = dict(answers["given"])
    chain = sdmc.SDMC(given.pop("opening_rates"), given.pop("closing_rates"))
    uniform = np.full(chain.n_channels + 1, 1 / (chain.n_channels + 1))
    model = sdmc.SDHMM(chain, initial=uniform, **given)
    return model, np.loadtxt(FOLDER / f"{request.param}.txt"), answers


def test_at_the_given_parameters(case, kernel):
    model, y, answers = case
    expected = answers["at_given"]
    assert model.loglik(y, kernel=kernel) == pytest.approx(expected["loglik"], abs=1e-8)
    transition = model.chain.transition_matrix(model.dt)
    np.testing.assert_allclose(transition, expected["transition_matrix"], rtol=0, atol=1e-12)
    path = "".join(map(str, model.viterbi(y, kernel=kernel)[1:]))
    assert path == expected["viterbi_from_second_sample"]


def test_rates_errors_and_the_test_with_the_emissions_fixed(case, kernel):
    model, y, answers = case
    expected, size = answers["rates_fitted_with_emissions_fixed"], model.chain.n_channels
    assert not np.allclose(model.chain.rates, expected["rates"], rtol=1e-2)
    options = {"start": model, "initial": model.initial, "fit_emissions": False, "kernel": kernel}
    fit = sdmc.fit(y, size, model.dt, **options)
    assert fit.converged
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    np.testing.assert_allclose(fit.model.chain.rates, expected["rates"], rtol=1e-5)
    errors = np.sqrt(np.diag(expected["covariance"]))
    np.testing.assert_allclose(fit.standard_errors[: 2 * size], errors, rtol=1e-3)
    test = sdmc.scot(fit)
    np.testing.assert_allclose(test.statistics, expected["statistics"], rtol=1e-3)
    first = expected["first_critical_value_at_5_percent"]
    assert test.critical_values.max() == pytest.approx(first, abs=0.01)
