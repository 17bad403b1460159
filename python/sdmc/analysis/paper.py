"""The paper's procedure, and nothing more."""

from __future__ import annotations

from sdmc._support import progress
from sdmc.analysis.effects import effect_sizes, log_rate_covariance
from sdmc.analysis.findings import Criterion, Flag
from sdmc.analysis.result import Analysis
from sdmc.analysis.settings import Settings
from sdmc.analysis.verdict import CLAIMS, NOT_CONVERGED, from_test
from sdmc.conditioning.correction import Correction, missing
from sdmc.data.recording import Recording
from sdmc.fitting.selection import select_channels
from sdmc.inference.scot import pair_errors, scot
from sdmc.models.pairs import crossings

CANDIDATES = range(1, 9)

UNCHECKED = Flag(
    "unchecked_model",
    "The paper's test assumes white noise, a flat baseline and identical two-state channels. "
    "Where a recording breaks that, it calls independent channels cooperative.",
    'Confirm the result with the default method, "robust".',
)


def analyze_as_paper(recording: Recording, settings: Settings, n_threads: int | None) -> Analysis:
    candidates = [settings.n_channels] if settings.n_channels else CANDIDATES
    selection = select_channels(
        recording, candidates=candidates, polarity=settings.polarity, n_threads=n_threads
    )
    fit = selection.best
    test = scot(fit, settings.alpha)
    effects = effect_sizes(fit, test, pair_errors(log_rate_covariance(fit)))
    verdict, reason = from_test(fit, test, effects)

    flags = [UNCHECKED] if verdict in CLAIMS else []
    if not fit.converged:
        flags.append(NOT_CONVERGED)
    if fit.undetermined:
        finding = f"The data do not determine {', '.join(fit.undetermined)}."
        advice = "Pairs with such a rate are not tested. A level may never have been visited."
        flags.append(Flag("undetermined", finding, advice))
    if not settings.n_channels and fit.n_channels == CANDIDATES[-1]:
        finding = f"BIC chose {fit.n_channels} channels, the most that were tried."
        advice = "Filtering and drift do that. State the number, or use the robust method."
        flags.append(Flag("channel_limit", finding, advice))

    progress.advance("Idealising")
    return Analysis(
        verdict,
        reason,
        settings,
        recording,
        paths=fit.model.viterbi(recording, n_threads=n_threads),
        single_array=False,
        correction=Correction(missing(recording.sweeps)),
        fit=fit,
        test=test,
        events=tuple(crossings(fit.transition_counts).tolist()),
        effects=effects,
        flags=tuple(flags),
        criteria=tuple(Criterion(n, f.loglik, f.aic, f.bic) for n, f in selection.fits.items()),
    )
