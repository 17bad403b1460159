"""The SDMC, against the chain of its individual channels and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import sdmc

chains = st.integers(1, 5).flatmap(
    lambda size: st.lists(st.floats(0.1, 100), min_size=2 * size, max_size=2 * size).map(
        sdmc.SDMC.from_rates
    )
)
seeded = settings(max_examples=30, derandomize=True, deadline=None)


def test_the_generator():
    expected = [[-6, 6, 0], [7, -12, 5], [0, 22, -22]]
    np.testing.assert_array_equal(sdmc.SDMC([3, 5], [7, 11]).generator(), expected)


def test_independent_channels_are_binomial():
    chain = sdmc.SDMC([30] * 20, [70] * 20)
    expected = stats.binom.pmf(np.arange(21), 20, 0.3)
    np.testing.assert_allclose(chain.stationary_distribution(), expected, rtol=1e-12)
    np.testing.assert_allclose(chain.opening_probabilities(0.01), 0.3 * -np.expm1(-1), rtol=1e-12)


@seeded
@given(chains)
def test_the_full_chain_lumps_to_the_sum_process(chain):
    full, law = chain.full_generator(), chain.full_stationary_distribution()
    lumping = np.eye(chain.n_channels + 1)[chain.full_states().sum(axis=1)]
    np.testing.assert_allclose(full @ lumping, lumping @ chain.generator(), atol=1e-10)
    np.testing.assert_allclose(law @ full, 0, atol=1e-11)
    np.testing.assert_allclose(law @ lumping, chain.stationary_distribution(), rtol=1e-12)
    np.testing.assert_allclose(chain.dwell_rates(), -chain.generator().diagonal())


@seeded
@given(chains)
def test_conditional_probabilities_follow_one_channel_of_the_full_chain(chain):
    states = chain.full_states()
    open_later = linalg.expm(0.01 * chain.full_generator()) @ states[:, 0]
    others, is_open = states[:, 1:].sum(axis=1), states[:, 0] == 1
    opening, closing = chain.opening_probabilities(0.01), chain.closing_probabilities(0.01)
    np.testing.assert_allclose(np.where(is_open, 1 - closing[others], opening[others]), open_later)


@seeded
@given(chains)
def test_rates_are_recovered_from_either_matrix(chain):
    np.testing.assert_allclose(sdmc.SDMC.from_generator(chain.generator()).rates, chain.rates)
    transition = linalg.expm(0.003 * chain.generator())
    recovered = sdmc.SDMC.from_transition_matrix(transition, 0.003)
    np.testing.assert_allclose(recovered.rates, chain.rates, rtol=1e-7)


@seeded
@given(chains)
def test_swapping_the_ends_keeps_the_index(chain):
    mirrored = chain.mirrored()
    np.testing.assert_allclose(mirrored.generator(), chain.generator()[::-1, ::-1])
    assert mirrored.cooperativity_index() == chain.cooperativity_index()


@pytest.mark.parametrize(
    ("opening", "closing", "kind", "index"),
    [
        ([1, 2, 3], [3, 2, 1], "fully_positive", 1),
        ([3, 2, 1], [1, 2, 3], "fully_negative", -1),
        ([1, 1, 1], [5, 5, 5], "null", 0),
        ([1, 2, 3], [1, 2, 3], "other", 0),
        ([1, 2, 3], [5, 5, 5], "other", 0.5),
        ([1], [2], "null", 0),
    ],
)
def test_classification_and_index(opening, closing, kind, index):
    chain = sdmc.SDMC(opening, closing)
    assert (chain.classification(), chain.cooperativity_index()) == (kind, index)


def test_the_threshold_hides_small_differences():
    assert sdmc.SDMC([1, 1.1], [9, 5]).cooperativity_index(threshold=0.5) == 0.5


def transition_shares(path, size):
    counts = np.zeros((size, size))
    np.add.at(counts, (path[:-1], path[1:]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def test_simulated_counts_and_noise_have_the_right_law():
    chain = sdmc.SDMC([40, 90], [120, 60])
    model = sdmc.SDHMM(chain, 0.005, baseline=3, step=-2, noise_sd=[0.1, 0.2, 0.4])
    counts, y = model.simulate(200_000, 0)
    expected = linalg.expm(0.005 * chain.generator())
    np.testing.assert_allclose(transition_shares(counts, 3), expected, atol=0.01)
    assert stats.kstest((y - 3 + 2 * counts) / model.noise_sd[counts], "norm").pvalue > 1e-3
    np.testing.assert_array_equal(model.simulate(200_000, 0)[1], y)


def test_simulated_channels_have_the_law_of_the_full_chain():
    chain = sdmc.SDMC([40, 90], [120, 60])
    codes = chain.simulate_channels(200_000, 0.005, 0) @ [2, 1]
    expected = linalg.expm(0.005 * chain.full_generator())
    np.testing.assert_allclose(transition_shares(codes, 4), expected, atol=0.012)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sdmc.SDMC([1, -2], [1, 1]), "negative rate"),
        (lambda: sdmc.SDMC([1, 2], [1]), "same length"),
        (lambda: sdmc.SDMC([np.nan], [1]), "finite"),
        (lambda: sdmc.SDMC([], []), "at least 1"),
        (lambda: sdmc.SDMC([1] * 33, [1] * 33), "limit of 32"),
        (lambda: sdmc.SDMC([1] * 20, [1] * 20).full_generator(), "limit is 12"),
        (lambda: sdmc.SDMC([1], [1]).transition_matrix(0), "must be positive"),
        (lambda: sdmc.SDMC.from_generator(np.ones((3, 3)) - 3 * np.eye(3)), "tridiagonal"),
        (lambda: sdmc.SDMC.from_transition_matrix([[0.1, 0.9], [0.9, 0.1]], 1), "not the trans"),
        (lambda: sdmc.SDHMM(sdmc.SDMC([1], [1]), 1, noise_sd=0), "noise_sd"),
        (lambda: sdmc.SDHMM(sdmc.SDMC([1], [1]), 1, initial=[0.2, 0.2]), "sum to 1"),
        (lambda: sdmc.SDHMM(sdmc.SDMC([1], [1]), 1).loglik([0, np.inf]), "infinite"),
        (lambda: sdmc.SDHMM(sdmc.SDMC([1], [1]), 1).loglik([0, 1], kernel="gpu"), "kernel"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(sdmc.InputError, match=cause):
        make()
