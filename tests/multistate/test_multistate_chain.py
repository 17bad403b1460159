import itertools
import math

import numpy as np
import pytest
from scipy import linalg

import sdmc
from sdmc import MultistateSDMC

ALPHABETS = {2: "0,1", 3: "0,2/7,1", 4: [0, 1 / math.pi, 2**-0.5, 1]}
SIZES = [(2, 4), (3, 1), (3, 2), (3, 4), (4, 3)]


def random_chain(kappa, size):
    rng = np.random.default_rng([kappa, size])
    return MultistateSDMC.from_function(ALPHABETS[kappa], size, lambda *_: rng.uniform(1, 9))


@pytest.mark.parametrize("size", [1, 2, 5])
def test_two_levels_are_the_binary_model(size):
    chain = random_chain(2, size)
    binary = sdmc.SDMC.from_rates(chain.rates)
    np.testing.assert_array_equal(chain.levels, binary.levels)
    for name in ["generator", "full_generator", "full_states", "full_stationary_distribution"]:
        np.testing.assert_allclose(getattr(chain, name)(), getattr(binary, name)())
    assert chain.is_reversible()


@pytest.mark.parametrize(("kappa", "size"), SIZES)
def test_the_parameter_count_is_the_papers(kappa, size):
    chain = random_chain(kappa, size)
    expected = kappa * (kappa - 1) * math.comb(size + kappa - 2, kappa - 1)
    assert len(chain.rates) == len(set(chain.rate_names)) == expected


def test_the_full_generator_follows_the_definition():
    def rate(old, new, configuration):
        return 1 + old + 3 * new + np.dot(configuration, [10, 100, 1000])

    states = list(itertools.product(range(3), repeat=3))
    expected = np.zeros((27, 27))
    for (a, x), (b, y) in itertools.product(enumerate(states), repeat=2):
        changed = np.flatnonzero(np.not_equal(x, y))
        if len(changed) == 1:
            expected[a, b] = rate(x[changed[0]], y[changed[0]], np.bincount(x, minlength=3))
    chain = MultistateSDMC.from_function(ALPHABETS[3], 3, rate)
    np.testing.assert_allclose(chain.full_generator(), expected - np.diag(expected.sum(axis=1)))


@pytest.mark.parametrize(("kappa", "size"), SIZES)
def test_lumping_the_full_chain_gives_the_sum_process(kappa, size):
    chain = random_chain(kappa, size)
    sums = chain.alphabet.values[chain.full_states()].sum(axis=1)
    lump, full = np.isclose(sums[:, None], chain.levels).astype(float), chain.full_generator()
    np.testing.assert_allclose(full @ lump, lump @ chain.generator(), atol=1e-12)
    np.testing.assert_allclose(linalg.expm(0.1 * full) @ lump, lump @ chain.transition_matrix(0.1))
    law = linalg.null_space(full.T)[:, 0]
    np.testing.assert_allclose(chain.full_stationary_distribution(), law / law.sum())
    np.testing.assert_allclose(chain.stationary_distribution(), law @ lump / law.sum())
    back = MultistateSDMC.from_generator(chain.alphabet, size, chain.generator())
    np.testing.assert_allclose(back.rates, chain.rates)


def test_independent_channels_are_a_kronecker_sum():
    single = np.array([[-3.0, 1, 2], [3, -7, 4], [5, 6, -11]])
    chain = MultistateSDMC.independent(ALPHABETS[3], 2, single)
    expected = np.kron(single, np.eye(3)) + np.kron(np.eye(3), single)
    np.testing.assert_allclose(chain.full_generator(), expected)


def test_the_triangle_criterion_does_not_imply_reversibility():
    chain = MultistateSDMC.from_function(
        "0,1/3,1", 2, lambda old, new, m: 2 if (old, m) == (0, (1, 1, 0)) else 1
    )
    assert chain.satisfies_triangle_criterion()
    assert not chain.is_reversible()
    flux = chain.stationary_distribution()[:, None] * chain.generator()
    assert np.abs(flux - flux.T).max() == pytest.approx(0.053, abs=5e-4)


def test_rates_from_an_energy_are_reversible_and_random_ones_are_not():
    def rate(old, new, configuration):
        return (1 + old + new) * math.exp(configuration[1] * configuration[2] + configuration[0])

    chain = MultistateSDMC.from_function(ALPHABETS[3], 3, rate)
    assert chain.is_reversible()
    assert chain.satisfies_triangle_criterion()
    assert not random_chain(3, 3).is_reversible()
    assert not random_chain(3, 3).satisfies_triangle_criterion()


def test_irreducibility_does_not_need_every_rate():
    cycle = MultistateSDMC.independent("0,1/3,1", 2, [[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    trap = MultistateSDMC.independent("0,1/3,1", 2, [[0, 1, 1], [1, 0, 1], [0, 0, 0]])
    assert cycle.is_irreducible()
    assert not cycle.is_reversible()
    assert not trap.is_irreducible()
    np.testing.assert_allclose(trap.stationary_distribution(), [0, 0, 0, 0, 0, 1])


def test_simulated_channels_follow_the_full_chain():
    chain = random_chain(3, 2)
    codes = chain.simulate_channels(60_000, 0.05, rng=1) @ [3, 1]
    counts = np.bincount(9 * codes[:-1] + codes[1:], minlength=81).reshape(9, 9)
    expected = counts.sum(axis=1, keepdims=True) * linalg.expm(0.05 * chain.full_generator())
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MultistateSDMC("0,1/2,1", 2, np.ones(18)), r"\(0, 2, 0\) and \(1, 0, 1\)"),
        (lambda: MultistateSDMC("0,1/3,1", 2, np.ones(17)), "18 rates"),
        (lambda: MultistateSDMC("0,1/3,1", 2, -np.ones(18)), "negative"),
        (lambda: MultistateSDMC(ALPHABETS[4], 30, [1]), "limit"),
        (lambda: MultistateSDMC.independent("0,1/3,1", 2, np.ones((2, 2))), "3 × 3"),
        (lambda: MultistateSDMC.from_generator("0,1/3,1", 2, np.ones((6, 6))), "one channel"),
        (lambda: random_chain(4, 7).full_generator(), "limit"),
        (lambda: random_chain(3, 2).simulate_jumps(1e9), "jumps"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(sdmc.InputError, match=message):
        call()
