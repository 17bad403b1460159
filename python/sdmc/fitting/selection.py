"""The number of channels, by an information criterion."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sdmc._support import checks, progress
from sdmc._support.errors import InputError
from sdmc._support.tables import Block, Printable, Table
from sdmc.data.sweeps import Data, as_sweeps, check_fittable, sampling_interval
from sdmc.fitting.estimator import fit, least_samples
from sdmc.fitting.result import Fit
from sdmc.models.chain import SDMC


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Printable):
    """What `sdmc.select_channels` returns.

    Attributes:
        fits: The `Fit` for each number of channels that was tried.
        criterion: "bic" or "aic".
    """

    fits: dict[int, Fit[SDMC]]
    criterion: str

    @property
    def best(self) -> Fit[SDMC]:
        """The fit with the lowest criterion."""
        return min(self.fits.values(), key=lambda f: f.bic if self.criterion == "bic" else f.aic)

    @property
    def n_channels(self) -> int:
        """The number of channels of the best fit."""
        return self.best.n_channels

    def blocks(self) -> list[Block]:
        rows = [
            (
                count,
                f"{f.loglik:.1f}",
                f"{f.aic:.1f}",
                f"{f.bic:.1f}",
                "yes" if f.converged else "no",
            )
            for count, f in self.fits.items()
        ]
        title = f"{self.criterion.upper()} chooses {self.n_channels} channel(s)"
        return [Table(title, ["Channels", "Log-likelihood", "AIC", "BIC", "Converged"], rows)]


def select_channels(
    data: Data,
    dt: float | None = None,
    candidates: Iterable[int] = range(1, 9),
    criterion: str = "bic",
    **options: Any,
) -> Selection:
    """Choose the number of channels by an information criterion.

    This is the paper's rule. Filtered or drifting recordings make it choose too many channels.

    Args:
        data: One sweep as an array, a list of sweeps, or a `Recording`. NaN marks a gap.
        dt: The sampling interval in seconds, unless `data` is a `Recording`.
        candidates: The numbers of channels to fit. Those that the data are too short for are left
            out.
        criterion: "bic" or "aic".
        options: Further arguments of `sdmc.fit`.
    """
    criterion = checks.choice(criterion, "criterion", ["bic", "aic"])
    if not isinstance(candidates, Iterable):
        raise InputError("candidates must list numbers of channels, such as range(1, 9).")
    counts = sorted({checks.channel_count(count) for count in candidates})
    if not counts:
        raise InputError("candidates is empty. Give at least one number of channels.")
    dt, sweeps = sampling_interval(data, dt), as_sweeps(data)
    n_samples = check_fittable(sweeps, least_samples(counts[0])).count
    fits = {}
    for count in counts:
        if n_samples >= least_samples(count):
            progress.advance(f"Fitting {count} channel(s)")
            fits[count] = fit(sweeps, count, dt, **options)
    return Selection(fits, criterion)
