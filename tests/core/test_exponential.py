"""The Padé exponential and its Fréchet derivative, against SciPy and a positive series."""

import math

import numpy as np
import pytest
from scipy import linalg

import sdmc
from sdmc import _core

SCALES = [1e-12, 1e-6, 1e-2, 0.2, 1, 5, 100, 1e4]


def random_generator(n_channels, scale, seed=0):
    rng = np.random.default_rng(seed)
    return sdmc.SDMC.from_rates(scale * 10 ** rng.uniform(-1, 1, 2 * n_channels)).generator()


@pytest.mark.parametrize("n_channels", [1, 3, 8, 32])
@pytest.mark.parametrize("scale", SCALES)
def test_exponential_and_derivative_equal_scipys(n_channels, scale):
    generator, direction = (random_generator(n_channels, scale, seed) for seed in (0, 1))
    value, derivatives = _core.exponential(generator, [direction], True)
    expected, expected_derivative = linalg.expm_frechet(generator, direction)
    # SciPy's own error grows with the number of squarings.
    tolerance = 1e-14 * max(10, np.abs(generator).max())
    np.testing.assert_allclose(value, expected, rtol=0, atol=tolerance)
    if n_channels > 1:  # older SciPy has a 2 × 2 formula that overflows
        np.testing.assert_allclose(value, linalg.expm(generator), rtol=0, atol=tolerance)
    size = np.abs(expected_derivative).max()
    np.testing.assert_allclose(derivatives[0], expected_derivative, atol=10 * tolerance * size)


@pytest.mark.parametrize("scale", [1e-3, 1, 6])
def test_a_general_matrix(scale):
    matrix, direction = scale * np.random.default_rng(2).normal(size=(2, 5, 5))
    value, derivatives = _core.exponential(matrix, [direction], False)
    for found, expected in zip(
        (value, derivatives[0]), linalg.expm_frechet(matrix, direction), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12 * np.abs(expected).max())


def test_stiff_rates():
    chain = sdmc.SDMC([1e-3, 1e6, 1], [1e5, 1e-2, 1e7])
    transition = chain.transition_matrix(0.01)
    np.testing.assert_allclose(transition, linalg.expm(0.01 * chain.generator()), atol=1e-10)
    np.testing.assert_allclose(transition.sum(axis=1), 1, rtol=1e-14)
    assert transition.min() >= 0


@pytest.mark.parametrize("scale", [1e-9, 1e-4, 1e-2])
def test_tiny_entries_are_positive_and_have_their_leading_digits(scale):
    generator = random_generator(12, scale)
    shift = -generator.diagonal().min()
    positive = generator + shift * np.eye(13)
    series = sum(np.linalg.matrix_power(positive, k) / math.gamma(k + 1) for k in range(40))
    value, _ = _core.exponential(generator, [generator], True)
    np.testing.assert_allclose(value, math.exp(-shift) * series, rtol=1e-3)


def test_a_long_interval_forgets_the_start():
    chain = sdmc.SDMC([3, 50, 7], [20, 1, 400])
    expected = np.tile(chain.stationary_distribution(), (4, 1))
    np.testing.assert_allclose(chain.transition_matrix(1e9), expected, rtol=1e-10)
