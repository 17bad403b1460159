import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import sdmc
from sdmc import Alphabet

RATIOS = [(p, q) for q in range(2, 10) for p in range(1, q) if math.gcd(p, q) == 1]


@pytest.mark.parametrize("divide", [Fraction, lambda p, q: p / q], ids=["exact", "float"])
def test_a_rational_level_is_informative_exactly_below_its_denominator(divide):
    for (p, q), size in itertools.product(RATIOS, range(1, 11)):
        alphabet = Alphabet([0, divide(p, q), 1])
        assert alphabet.is_informative(size) == (size < q)
        pair = alphabet.collision(size)
        assert (pair is None) == (size < q)
        if pair:
            first, second = pair
            assert first != second
            assert sum(first) == sum(second) == size
            assert p * first[1] + q * first[2] == p * second[1] + q * second[2]


def test_irrational_levels_must_be_independent_over_the_rationals():
    assert Alphabet([0, 2**-0.5, 1]).is_informative(30)
    assert not Alphabet([0, 1 - 2**-0.5, 2**-0.5, 1]).is_informative(2)


def test_fractions_are_exact_where_floats_have_a_tolerance():
    tiny = Fraction(1, 10**30)
    assert Alphabet([0, Fraction(1, 2) + tiny, 1]).discernibility(2) == 2 * tiny
    assert not Alphabet([0, 0.5 + 1e-11, 1]).is_informative(2)
    assert Alphabet([0, 0.5 + 1e-8, 1]).is_informative(2)


@pytest.mark.parametrize("seed", range(8))
def test_configurations_and_discernibility_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    count, size = int(rng.integers(2, 6)), int(rng.integers(1, 5))
    levels = [0, *np.sort(rng.random(count - 2)), 1]
    everything = itertools.product(range(size + 1), repeat=count)
    expected = sorted((m for m in everything if sum(m) == size), key=lambda m: np.dot(m, levels))
    alphabet = Alphabet(levels)
    np.testing.assert_array_equal(alphabet.configurations(size), expected)
    gaps = [abs(np.dot(np.subtract(*pair), levels)) for pair in itertools.combinations(expected, 2)]
    assert alphabet.discernibility(size) == pytest.approx(min(gaps))


@pytest.mark.parametrize("text", ["0,1/4,1", "0, 0.25, 1.0"])
def test_delta_informativity_needs_twice_delta_strictly(text):
    assert Alphabet(text).is_informative(2, delta=0.124)
    assert not Alphabet(text).is_informative(2, delta=Fraction(1, 8))


def test_the_recovery_bound_holds_for_the_nearest_level():
    alphabet, rng = Alphabet("0,1/3,1"), np.random.default_rng(0)
    sums = alphabet.configurations(2) @ alphabet.values
    assert alphabet.recovery_bound(2, 1 / 12) == pytest.approx(1 - 2 * math.exp(-2))
    assert alphabet.recovery_bound(2, 1) == 0
    for noise in (0.05, 0.1):
        y = sums[2] + noise * rng.standard_normal(20_000)
        right = np.abs(y[:, None] - sums).argmin(axis=1) == 2
        assert 0 < alphabet.recovery_bound(2, noise) <= right.mean()


def test_text_and_numbers_give_the_same_alphabet():
    assert Alphabet(" 0, 1/3 ,1") == Alphabet([0.0, Fraction(1, 3), np.int64(1)])
    assert Alphabet("0,1/3,1").is_exact
    assert not Alphabet("0,0.3,1").is_exact


@pytest.mark.parametrize(
    "levels",
    [
        "",
        "1",
        "0,x,1",
        "0,1/0,1",
        "0,nan,1",
        "0,2",
        "0.1,1",
        "0,0.6,0.4,1",
        "0,1,1",
        3,
        [0, None, 1],
    ],
)
def test_bad_alphabets_are_refused(levels):
    with pytest.raises(sdmc.InputError, match="alphabet"):
        Alphabet(levels)


def test_too_many_configurations_are_refused_before_listing():
    with pytest.raises(sdmc.InputError, match="limit"):
        Alphabet(np.linspace(0, 1, 20)).is_informative(10**6)
