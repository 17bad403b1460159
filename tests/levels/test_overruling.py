"""What the user knows, and recordings of several conditions."""

from dataclasses import replace

import numpy as np
import pytest

import sdmc
from scenarios import SCENARIOS
from troubles import DT, patch

Y = patch(np.random.default_rng(3), 3, seconds=4)


def test_a_stated_step_is_kept_and_gives_the_polarity():
    up, down = sdmc.analyze(Y, DT, step=1.02), sdmc.analyze(Y, DT, step=-1)
    assert (up.n_channels, up.amplitude, down.amplitude) == (3, pytest.approx(1.02), -1)
    assert up.npo + down.npo == pytest.approx(3, abs=0.05)


def test_a_stated_baseline_counts_the_channels_that_never_close():
    result = sdmc.analyze(Y + 7, DT, baseline=5)
    assert (result.n_channels, result.fit.model.baseline) == (5, 5)
    assert result.npo == pytest.approx(2 + Y.mean(), abs=0.05)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_excluded_stretches_count_for_nothing(method):
    spoilt = Y.copy()
    spoilt[10_000:20_000], spoilt[35_000:] = 2 * Y[:10_000] - 1, 0.5
    one, other = (
        sdmc.analyze(y, DT, 3, method=method, exclude=[(1, 2), "3.5:"]) for y in (Y, spoilt)
    )
    assert one.to_dict() == other.to_dict()
    assert np.isnan(one.corrected()[0][np.r_[10_000:20_000, 35_000:40_000]]).all()
    assert one.duration == pytest.approx(2.5, abs=0.01)
    true_events = np.count_nonzero(np.diff(np.rint(Y[np.r_[:10_000, 20_000:35_000]][::5])))
    assert sum(one.events) < 1.3 * true_events


def test_exclude_counts_from_the_start_of_each_sweep_in_the_file(tmp_path):
    np.save(tmp_path / "sweeps.npy", Y.reshape(2, -1).T)
    recording = sdmc.read(tmp_path / "sweeps.npy", sweeps="all", window=(0.5, None), dt=DT)
    result = sdmc.analyze(recording, exclude=(1, 1.2), artefacts="off")
    assert result.correction.gaps.tolist() == [[5000, 7000], [20_000, 22_000]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"step": 0}, "step must not be zero"),
        ({"step": 1, "polarity": "down"}, "contradicts"),
        ({"step": 1e-3}, "signal's unit"),
        ({"baseline": -500}, "signal's unit"),
        ({"baseline": 9, "step": 1}, "sign"),
        ({"baseline": np.nan}, "baseline must be a finite"),
        ({"exclude": [(2, 1)]}, "START < END"),
        ({"exclude": [(5, 6)]}, "holds no sample"),
        ({"exclude": [(0, 9)]}, "leaves no sample"),
        ({"step": 1, "method": "paper"}, "robust method"),
    ],
    ids=str,
)
def test_an_impossible_statement_is_refused(options, cause):
    with pytest.raises(sdmc.InputError, match=cause):
        sdmc.analyze(Y, DT, **options)


@pytest.fixture(scope="module")
def family():
    """Two channels of 40 pS that reverse at 10 mV, in one sweep."""
    voltage = np.repeat([-40.0, 60.0, 85.0], [20_000, 25_000, 15_000])
    drive = 0.04 * (voltage - 10)
    y = drive * (0.1 + patch(np.random.default_rng(4), 2, noise=0.05))
    return sdmc.Recording([y], DT, unit="pA", voltage=[voltage])


def test_each_voltage_has_its_result_and_they_give_the_conductance(family):
    results = sdmc.analyze_conditions(family)
    assert [(r.voltage, r.n_channels) for r in results] == [(-40, 2), (60, 2), (85, 2)]
    np.testing.assert_allclose([r.amplitude for r in results], [-2, 2, 3], rtol=0.02)
    np.testing.assert_allclose([r.duration for r in results], [2, 2.5, 1.5], atol=0.01)
    assert results[0].conductance == pytest.approx(50, rel=0.02)
    assert results.slope_conductance == pytest.approx(40, rel=0.02)
    assert results.reversal_potential == pytest.approx(10, abs=1)
    assert "Slope conductance" in str(results)


@pytest.mark.parametrize("has_voltage", [True, False])
def test_analyze_never_pools_conditions(family, has_voltage):
    result = sdmc.analyze(family if has_voltage else replace(family, voltage=[]))
    assert result.verdict == "inconclusive" and result.flags[0].name == "several_conditions"
    assert (result.amplitude, result.duration) == pytest.approx((2, 2.5), rel=0.03)


def test_the_papers_method_says_that_it_pooled(family):
    result = sdmc.analyze(family, n_channels=2, method="paper")
    assert "several_conditions" in {flag.name for flag in result.flags}


def test_one_condition_is_the_plain_analysis():
    (result,) = sdmc.analyze_conditions(Y, DT, alpha=0.01)
    assert result.to_dict() == sdmc.analyze(Y, DT, alpha=0.01).to_dict()


def test_a_ramp_of_voltage_leaves_nothing_to_analyse():
    result = sdmc.analyze(sdmc.Recording([Y], DT, voltage=[np.linspace(-80, 80, len(Y))]))
    assert result.amplitude is None and "voltage is not steady" in result.reason


@pytest.mark.parametrize(
    "data",
    [Y[:12], list(Y[:300, None]), np.where(np.arange(len(Y)) % 2, np.nan, Y), np.arange(500.0)],
    ids=["12 samples", "sweeps of one sample", "every other sample", "a line"],
)
def test_too_little_to_see_is_inconclusive(data):
    assert sdmc.analyze(data, DT).verdict == "inconclusive"


def test_a_stated_step_that_is_finer_than_the_noise_keeps_the_levels():
    assert sdmc.analyze(SCENARIOS["filtered"].record(1)[:20_000], DT, step=0.5).n_channels == 6


def test_two_dozen_events_behind_a_filter_show_their_levels():
    results = (sdmc.analyze(SCENARIOS["filtered"].record(s)[:1500], DT) for s in range(4, 8))
    assert [round(result.amplitude or 0) for result in results] == [1] * 4
