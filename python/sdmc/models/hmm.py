"""A gating chain as it is recorded: sampled every dt, with Gaussian noise on each level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, Literal, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sdmc._support import checks
from sdmc._support.arrays import Floats, Integers, frozen
from sdmc._support.errors import InputError
from sdmc._support.tables import Block, Printable, Table
from sdmc.data.sweeps import Data, as_sweeps, sampling_interval, shaped_like
from sdmc.engine import Engine, States, Statistics, chains, seed_from
from sdmc.models.markov import Seed


class Chain(Protocol):
    """What a model of gating must offer to be recorded."""

    @property
    def n_channels(self) -> int: ...
    @property
    def levels(self) -> Floats: ...
    def transition_matrix(self, dt: float) -> Floats: ...
    def stationary_distribution(self) -> Floats: ...
    def blocks(self) -> list[Block]: ...


ChainT = TypeVar("ChainT", bound=Chain, covariant=True)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class SDHMM(Printable, Generic[ChainT]):
    """A gating chain as it is recorded, with white Gaussian noise and no filter.

    A sample in state s has the mean baseline + step · chain.levels[s].

    Args:
        chain: The gating: an `SDMC`, `MultistateSDMC`, `VND` or `ChungKennedy`.
        dt: The sampling interval in seconds.
        baseline: The current with all channels closed.
        step: The current of one open channel, with its sign.
        noise_sd: One number, or one for each state.
        initial: "stationary", or the distribution of the first state of every sweep.
    """

    chain: ChainT
    dt: float
    baseline: float
    step: float
    noise_sd: Floats
    initial: Floats | Literal["stationary"]

    def __init__(
        self,
        chain: ChainT,
        dt: float,
        baseline: float = 0.0,
        step: float = 1.0,
        noise_sd: ArrayLike = 0.2,
        initial: ArrayLike | Literal["stationary"] = "stationary",
    ) -> None:
        if not hasattr(chain, "transition_matrix"):
            raise InputError(f"chain must be a model of gating such as sdmc.SDMC, not {chain!r}.")
        size = len(chain.levels)
        sds = checks.array(np.atleast_1d(noise_sd), "noise_sd")
        if len(sds) not in (1, size) or sds.min() <= 0:
            raise InputError(f"noise_sd must be one positive number, or one for each of {size}.")
        if checks.finite(step, "step") == 0:
            raise InputError("step must not be zero: the levels would coincide.")
        fields = {
            "chain": chain,
            "dt": checks.positive(dt, "The sampling interval dt"),
            "baseline": checks.finite(baseline, "baseline"),
            "step": float(step),
            "noise_sd": frozen(np.broadcast_to(sds, size)),
            "initial": checks.choice(initial, "initial", ["stationary"])
            if isinstance(initial, str)
            else checks.distribution(initial, "initial", size),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def means(self) -> Floats:
        """The mean current in each state."""
        return self.baseline + self.step * self.chain.levels

    def initial_distribution(self) -> Floats:
        """The chance of each state at the first sample of a sweep."""
        if isinstance(self.initial, str):
            return self.chain.stationary_distribution()
        return self.initial

    def states(self) -> States:
        """The model as the engine takes it, with means measured from the baseline."""
        return States(
            self.chain.transition_matrix(self.dt),
            self.initial_distribution(),
            self.step * self.chain.levels,
            self.noise_sd,
        )

    def _engine(self, data: Data, n_threads: int | None, kernel: str) -> Engine:
        sampling_interval(data, self.dt)
        return Engine(as_sweeps(data), n_threads, kernel, origin=self.baseline)

    def loglik(self, data: Data, *, n_threads: int | None = None, kernel: str = "auto") -> float:
        """The log-likelihood of the samples.

        Args:
            data: One sweep as an array, a list of sweeps, or a `Recording`. NaN marks a gap.
            n_threads: By default `SDMC_NUM_THREADS`, or else all cores. It changes no digit.
            kernel: "auto" for the fastest vector code, "log" for the plain recursion in log space,
                or any of `sdmc.available_kernels()`.
        """
        return self._engine(data, n_threads, kernel).loglik(self.states())

    def expected_statistics(
        self, data: Data, *, n_threads: int | None = None, kernel: str = "auto"
    ) -> Statistics:
        """One E-step: `loglik`, `transitions`, `occupancy`, `sum_z`, `sum_z2` and `first`.

        Args:
            data: One sweep as an array, a list of sweeps, or a `Recording`. NaN marks a gap.
            n_threads: By default `SDMC_NUM_THREADS`, or else all cores. It changes no digit.
            kernel: "auto" for the fastest vector code, "log" for the plain recursion in log space,
                or any of `sdmc.available_kernels()`.
        """
        return self._engine(data, n_threads, kernel).statistics(self.states())

    def viterbi(self, data: Data, *, n_threads: int | None = None, kernel: str = "auto") -> Any:
        """The most likely state at each sample, shaped like `data`. For an SDMC, the open count.

        Args:
            data: One sweep as an array, a list of sweeps, or a `Recording`. NaN marks a gap.
            n_threads: By default `SDMC_NUM_THREADS`, or else all cores. It changes no digit.
            kernel: "auto" for the fastest vector code, "log" for the plain recursion in log space,
                or any of `sdmc.available_kernels()`.
        """
        return shaped_like(data, self._engine(data, n_threads, kernel).viterbi(self.states()))

    def posterior(self, data: Data, *, n_threads: int | None = None, kernel: str = "auto") -> Any:
        """P(state | data): a row per sample and a column per state, for each sweep.

        Args:
            data: One sweep as an array, a list of sweeps, or a `Recording`. NaN marks a gap.
            n_threads: By default `SDMC_NUM_THREADS`, or else all cores. It changes no digit.
            kernel: "auto" for the fastest vector code, "log" for the plain recursion in log space,
                or any of `sdmc.available_kernels()`.
        """
        return shaped_like(data, self._engine(data, n_threads, kernel).posterior(self.states()))

    def simulate(self, n: int, rng: Seed = None) -> tuple[Integers, Floats]:
        """The states and the recorded current of one sweep of n samples.

        Args:
            n: The number of samples.
            rng: A seed, or a NumPy generator.
        """
        n, rng, states = checks.whole(n, "n"), np.random.default_rng(rng), self.states()
        path = chains.sample_states(states.transition, states.initial, n, seed_from(rng))
        return path, self.means[path] + self.noise_sd[path] * rng.standard_normal(n)

    def blocks(self) -> list[Block]:
        rows = list(zip(range(len(self.means)), self.means, self.noise_sd, strict=True))
        title = f"Levels, sampled every {self.dt:g} s"
        return [*self.chain.blocks(), Table(title, ["State", "Mean", "Noise SD"], rows)]
