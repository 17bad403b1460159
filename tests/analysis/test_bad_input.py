"""Every way in refuses the same bad input, and copes with the same awkward input."""

import json

import numpy as np
import pytest

import sdmc

MODEL = sdmc.SDHMM(sdmc.SDMC([30, 30], [60, 60]), 1e-3)
COUNTS, Y = MODEL.simulate(6000, 0)

WAYS_IN = {
    "fit": lambda y, size, dt: sdmc.fit(y, size, dt),
    "paper": lambda y, size, dt: sdmc.analyze(y, dt, size, method="paper").fit,
    "robust": lambda y, size, dt: sdmc.analyze(y, dt, size).fit,
}
BAD = {
    "empty": ([], 2, 1e-3),
    "every sample is a gap": (np.full(100, np.nan), 2, 1e-3),
    "constant": (np.ones(100), 2, 1e-3),
    "infinite": (np.append(Y, np.inf), 2, 1e-3),
    "too short": (Y[:5], 2, 1e-3),
    "one-dimensional": (Y.reshape(2, -1), 2, 1e-3),
    "real numbers": (Y + 1j, 2, 1e-3),
    "sdmc.read": (["patch.abf"], 2, 1e-3),
    "dt must be positive": (Y, 2, 0),
    "dt must be a finite": (Y, 2, np.nan),
    "interval is missing": (Y, 2, None),
    "at least 1": (Y, 0, 1e-3),
    "whole number": (Y, 2.5, 1e-3),
    "limit of 32": (Y, 33, 1e-3),
}
AWKWARD = {
    "noise-free": COUNTS.astype(float),
    "float32": Y.astype(np.float32),
    "int16": np.rint(8000 * Y).astype(np.int16),
    "coarse": np.rint(4 * Y).astype(np.int16),
    "strided": np.column_stack([Y, -Y])[:, 0],
    "offset": Y + 1e9,
    "gaps": np.where(np.arange(len(Y)) % 1000 < 30, np.nan, Y),
    "sweeps": [Y[:4000], Y[4000:4001], Y[4001:]],
}


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("cause", BAD)
def test_bad_input_names_its_cause(way, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        WAYS_IN[way](*BAD[cause])
    assert isinstance(caught.value, sdmc.InputError)


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_input_gives_the_true_rates(way, kind):
    fit = WAYS_IN[way](AWKWARD[kind], 2, 1e-3)
    assert np.isfinite([fit.loglik, *fit.estimates]).all()
    np.testing.assert_allclose(fit.model.chain.rates, MODEL.chain.rates, rtol=0.3)


@pytest.mark.parametrize("method", ["paper", "robust"])
def test_one_spike_of_a_thousand_sigma(method):
    y = Y.copy()
    y[3000] = 200
    result = sdmc.analyze(y, 1e-3, 2, method=method)
    assert np.isfinite([result.fit.loglik, *result.fit.estimates]).all()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == result.verdict
    if method == "robust":
        assert result.verdict == "no_evidence"
        assert np.mean(result.path == COUNTS) > 0.99


@pytest.mark.parametrize("method", ["paper", "robust"])
def test_one_channel_fits_and_leaves_nothing_to_test(method):
    y = sdmc.SDHMM(sdmc.SDMC([30], [60]), 1e-3).simulate(20_000, 0)[1]
    result = sdmc.analyze(y, 1e-3, 1, method=method)
    assert result.verdict == "inconclusive"
    assert "nothing to test" in result.reason
    np.testing.assert_allclose(result.fit.model.chain.rates, [30, 60], rtol=0.2)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1},
        {"polarity": "left"},
        {"method": "best"},
        {"drift": -1},
        {"hum": "yes"},
        {"thinning": 1.5},
        {"filter_cutoff": 0},
        {"noise": "pink"},
        {"min_events": -1},
        {"n_threads": 0},
        {"thinning": 3, "method": "paper"},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(sdmc.InputError, match=next(iter(options))):
        sdmc.analyze(Y, 1e-3, **options)
