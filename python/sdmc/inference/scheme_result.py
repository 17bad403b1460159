"""A fitted scheme, in the user's units and words."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sdmc._support.attributes import plain_values
from sdmc._support.tables import Block, Cell, Printable, Table
from sdmc.fitting.scheme_likelihood import BASELINE, STEP, VARIANCE, WIDTH, Parameter, level_names
from sdmc.inference.estimate import Estimate
from sdmc.inference.scheme_errors import SchemeErrors
from sdmc.models.gaussian_filter import cutoff_of
from sdmc.models.scheme import GREATEST_RATE, Scheme


@dataclass(frozen=True)
class Treatment:
    """What was done to the corrected samples before the fit, in the unit of the signal."""

    thinning: int  # one sample in this many was kept
    bin_width: float
    slow_noise_sd: float  # was predicted from earlier samples, and taken off
    added_noise_sd: float  # was added, if the trace is very quiet


@dataclass(frozen=True, eq=False, repr=False)
class SchemeFit(Printable):
    """What `sdmc.fit_scheme` returns. Currents are in the unit of the signal.

    Attributes:
        scheme: The scheme with the fitted rates and levels.
        n_channels: How many channels were pooled.
        rates: For each move, its rate per second while no other channel is open.
        factors: For each coupled move, what multiplies its rate for each other open channel.
        levels: For each state that conducts, its share of the step.
        step: The current of a full opening, with its sign.
        baseline: The current with all channels closed.
        noise_sd: The baseline's noise.
        open_noise_sd: For each state that conducts, the noise that a channel in it adds.
        filter_cutoff: In Hz, or None if the data show no filter.
        filter_source: Where the cutoff came from: "user", "file" or "data".
        undetermined: The names of the estimates that the data leave open.
        warnings: Sentences on what else limits the fit.
        converged: Whether the fit ended at a maximum of the likelihood.
        loglik: The log-likelihood of the kept samples.
        n_parameters: How many were fitted.
        n_samples: How many were kept, without gaps.
        treatment: The `thinning`, `bin_width`, `slow_noise_sd` that was taken off, and
            `added_noise_sd`. `noise_sd` includes neither of those.
        alpha: The intervals have the level 1 − alpha.
        dt: The recording's sampling interval, in seconds.
        unit: The signal's unit, if the file gave it.
        dead_time: In seconds, for a list of events. Its `n_samples` are dwells, its step is 1, and
            it has no noise or filter. Its `dt` is the true length from which a stay is seen.
    """

    scheme: Scheme
    n_channels: int
    rates: dict[str, Estimate]
    factors: dict[str, Estimate]
    levels: dict[str, Estimate]
    step: Estimate
    baseline: Estimate
    noise_sd: Estimate
    open_noise_sd: dict[str, Estimate]
    filter_cutoff: Estimate | None
    filter_source: str
    undetermined: tuple[str, ...]
    warnings: tuple[str, ...]
    converged: bool
    loglik: float
    n_parameters: int
    n_samples: int
    treatment: Treatment
    alpha: float
    dt: float
    unit: str
    dead_time: float | None = None

    @property
    def bic(self) -> float:
        """Lower is better. It compares fits whose `treatment` is equal."""
        return self.n_parameters * math.log(self.n_samples) - 2 * self.loglik

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain values, ready for strict JSON. None stands for "not known"."""
        scheme = {"rates": self.scheme.rates, "levels": self.scheme.levels}
        return plain_values({**asdict(self), "scheme": scheme, "bic": self.bic})

    def blocks(self) -> list[Block]:
        unit = f" ({self.unit})" if self.unit else ""
        recording = {
            f"Step{unit}": self.step,
            f"Baseline{unit}": self.baseline,
            **{f"Level of {s}": e for s, e in self.levels.items() if e != Estimate.exact(1)},
            f"Noise SD{unit}": self.noise_sd,
            **{f"Noise SD added by {s}{unit}": e for s, e in self.open_noise_sd.items()},
        }
        if self.filter_cutoff:
            recording[f"Filter cutoff (Hz), from the {self.filter_source}"] = self.filter_cutoff
        thinning = self.treatment.thinning
        kept = "every sample" if thinning == 1 else f"one sample in {thinning}"
        kept += " through the filter" if self.filter_cutoff else " with no filter"
        if self.dead_time is not None:
            kept = f"{self.n_samples} dwells with a dead time of {1e3 * self.dead_time:.4g} ms"
        blocks: list[Block] = [
            f"{self.n_channels} channel(s) with {len(self.scheme.states)} states, fitted to "
            f"{kept}. Log-likelihood {self.loglik:.1f}, BIC {self.bic:.1f}."
        ]
        blocks += [
            *self.kinetic_tables(),
            *([self._table("The recording", "", recording)] if self.dead_time is None else []),
            self.scheme.blocks()[1],
        ]
        left_open = f"The data do not determine: {', '.join(self.undetermined)}."
        notes = [*([left_open] if self.undetermined else []), *self.warnings]
        return [*blocks, "\n".join(f"- {note}" for note in notes)] if notes else blocks

    def kinetic_tables(self) -> list[Table]:
        """The factors, if there are any, and the rates."""
        tables = [
            self._table("Factors for each other open channel", "Move", self.factors),
            self._table("The scheme's rates per second", "Move", self.rates),
        ]
        return [table for table in tables if table.rows]

    def _table(self, title: str, header: str, estimates: dict[str, Estimate]) -> Table:
        def cells(estimate: Estimate) -> Sequence[Cell]:
            if not estimate.determined:
                return estimate.value, None, None, "not determined"
            if estimate.standard_error == 0:
                return estimate.value, None, None, "fixed"
            return estimate.value, estimate.low, estimate.high, ""

        rows = [(name, *cells(estimate)) for name, estimate in estimates.items()]
        level = f"{100 * (1 - self.alpha):g}%"
        return Table(f"{title}, with {level} intervals", [header, "Value", "Low", "High", ""], rows)


def summarise_scheme(
    errors: SchemeErrors, alpha: float, filter_source: str, unit: str, warnings: Sequence[str]
) -> SchemeFit:
    solution = errors.solution
    mechanism, kept, trace = solution.problem.mechanism, solution.kept, solution.kept.trace
    scheme, names = mechanism.scheme, level_names(mechanism.scheme)
    held = mechanism.held()

    def found(name: Parameter) -> Estimate:
        return errors.estimate(name, alpha)

    def each(kind: str, given: dict[str, float]) -> dict[str, Estimate]:
        keys = {label: Parameter(kind, names.get(label, label)) for label in given}
        return {
            label: Estimate.exact(given[label]) if key in held else found(key)
            for label, key in keys.items()
        }

    rates = each("rate", scheme.rates)
    factors = each("factor", dict.fromkeys(mechanism.coupled, 1.0))
    levels = each("level", {state: scheme.levels[state] for state in names})
    step = _mapped(found(STEP), lambda x: trace.step * x, trace.step)
    baseline = _mapped(found(BASELINE), lambda x: trace.baseline + trace.step * x, trace.step)
    cutoff = None
    if solution.window.length or filter_source != "data":
        cutoff = _as_cutoff(found(WIDTH), trace.dt)
    open_noise = {s: _as_sd(found(Parameter("open_variance", names[s])), trace.step) for s in names}
    noise = _as_sd(found(VARIANCE), trace.step)
    labelled = {
        **rates,
        **{f"factor of {move}": estimate for move, estimate in factors.items()},
        **{f"level of {state}": estimate for state, estimate in levels.items()},
        **{f"noise of {state}": estimate for state, estimate in open_noise.items()},
        **{"step": step, "baseline": baseline, "noise": noise},
        **({"filter cutoff": cutoff} if cutoff else {}),
    }
    scales = kept.engine.bins.width, math.sqrt(kept.engine.slow_variance), kept.dither
    return SchemeFit(
        Scheme(
            {m: min(max(e.value, 1 / GREATEST_RATE), GREATEST_RATE) for m, e in rates.items()},
            {**scheme.levels, **{state: estimate.value for state, estimate in levels.items()}},
        ),
        mechanism.n_channels,
        rates,
        factors,
        levels,
        step,
        baseline,
        noise,
        open_noise,
        cutoff,
        filter_source,
        undetermined=tuple(name for name, estimate in labelled.items() if not estimate.determined),
        warnings=tuple(warnings),
        converged=errors.at_maximum,
        loglik=kept.log_density(solution.summit.loglik),
        n_parameters=len(solution.problem.free),
        n_samples=kept.engine.n_observed,
        treatment=Treatment(kept.stride, *(float(abs(trace.step) * x) for x in scales)),
        alpha=alpha,
        dt=trace.dt,
        unit=unit,
    )


def _mapped(estimate: Estimate, function: Callable[[float], float], slope: float) -> Estimate:
    """Through a monotone function, which has this slope at the value."""
    low, high = sorted([function(estimate.low), function(estimate.high)])
    return Estimate(function(estimate.value), low, high, abs(slope) * estimate.standard_error)


def _as_cutoff(width: Estimate, dt: float) -> Estimate:
    slope = cutoff_of(width.value, dt) / width.value
    # Twelve digits give a stated cutoff back as it was stated.
    return _mapped(width, lambda x: float(f"{cutoff_of(x, dt):.12g}") if x else math.inf, slope)


def _as_sd(variance: Estimate, unit: float) -> Estimate:
    # A secant for the slope, since that of the square root is infinite at 0.
    value, error = max(variance.value, 0), variance.standard_error
    slope = unit / (math.sqrt(value + error) + math.sqrt(value)) if variance.determined else 1
    return _mapped(variance, lambda x: abs(unit) * math.sqrt(max(x, 0)), slope)
